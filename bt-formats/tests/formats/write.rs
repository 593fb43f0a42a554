use bt_core::{Direction, Node, NodeModel, PortModel, Role, Tree};
use bt_formats::{parse, to_xml};
use proptest::prelude::*;
use proptest::{collection, option, sample};

use crate::{assert_refused, shape};

const ROLES: &[Role] = &[Role::Action, Role::Condition, Role::Decorator, Role::Control];

fn model(id: &str, role: Role, ports: &[&str]) -> NodeModel {
    let mut model = NodeModel::new(id, role);
    model.ports.extend(ports.iter().map(|&name| PortModel::new(name, Direction::Input)));
    model
}

#[test]
fn a_file_is_written_as_editors_expect_it() {
    let root = Node::new("Sequence").child(Node::new("Is Near")).child(Node::subtree("Go"));
    let mut tree =
        Tree::default().define("Go", Node::script("a := 'x';\nb := a")).define("Top", root);
    tree.definitions[0].included = true;
    tree.models.push(model("Is Near", Role::Condition, &["to"]));
    let given =
        [model("Is Near", Role::Condition, &["within", "to"]), model("Walk", Role::Action, &[])];
    let expected = r#"<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="Top">
  <BehaviorTree ID="Go">
    <Script code="a := 'x';&#10;b := a"/>
  </BehaviorTree>
  <BehaviorTree ID="Top">
    <Sequence>
      <Condition ID="Is Near"/>
      <SubTree ID="Go"/>
    </Sequence>
  </BehaviorTree>
  <TreeNodesModel>
    <Condition ID="Is Near">
      <input_port name="to"/>
      <input_port name="within"/>
    </Condition>
    <Action ID="Walk"/>
  </TreeNodesModel>
</root>
"#;
    assert_eq!(to_xml(&tree, &given).unwrap(), expected);
}

#[test]
fn what_xml_cannot_hold_is_a_located_error() {
    let node = Node::new("Say")
        .port("text", "a\0b")
        .port("two words", 1)
        .port("ID", 1)
        .child(Node::new(""));
    let error = to_xml(&Tree::new(node), &[]).unwrap_err();
    assert!(
        error.diagnostics().iter().all(|fault| fault.span().location().unwrap().file == file!())
    );
    let expected = [("", "U+0000"), ("", "not an XML name"), ("", "`ID`"), ("", "empty")];
    assert_refused(Err::<(), _>(error), &expected);
}

/// Text that is not empty and is rich in what XML treats specially.
fn text() -> impl Strategy<Value = String> {
    let special = ["&amp;", "&#10;", "]]>", "<!--", "\r\n", "${x}", "{x}", "\u{85}", "\u{A0}"];
    let piece = prop_oneof![
        "[ \t\r\n<>&\"';:=a]",
        "[\\PC&&[^\u{FFFE}\u{FFFF}]]",
        sample::select(special.to_vec()).prop_map(str::to_owned)
    ];
    collection::vec(piece, 1..5).prop_map(|pieces| pieces.concat())
}

fn node() -> impl Strategy<Value = Node> {
    let id = prop_oneof![
        text(),
        "Action|Control|include|BehaviorTree|root|SubTree|SubTreePlus|SetBlackboard|ns::Go|Ж"
    ];
    let ports = collection::vec(("[a-z_é][a-z0-9._:-]{0,3}|output_key", option::of(text())), 0..4);
    let leaf = (id, option::of(sample::select(ROLES)), ports).prop_map(|(id, role, ports)| {
        let mut node = if id == "SubTree" { Node::subtree(" Go ") } else { Node::new(id) };
        node.role = role.filter(|_| node.id != "SubTree");
        ports
            .into_iter()
            .fold(node, |node, (name, value)| node.port(name, value.unwrap_or_default()))
    });
    let leaf = leaf.boxed();
    leaf.clone().prop_recursive(4, 16, 3, move |inner| {
        (leaf.clone(), collection::vec(inner, 1..4)).prop_map(|(node, below)| node.children(below))
    })
}

fn port() -> impl Strategy<Value = PortModel> {
    let direction = sample::select(&[Direction::Input, Direction::Output, Direction::InOut][..]);
    let details = [(); 3].map(|()| option::of(text()));
    (text(), direction, details).prop_map(|(name, direction, details)| {
        let mut port = PortModel::new(name, direction);
        [port.type_name, port.default, port.description] = details;
        port
    })
}

proptest! {
    #[test]
    fn any_tree_loads_back_the_same(
        definitions in collection::btree_map(text(), node(), 1..3),
        main in text(),
        (id, role, port) in (text(), sample::select(ROLES), port()),
    ) {
        let mut tree = definitions.into_iter().fold(Tree::default(), |tree, (id, root)| tree.define(id, root));
        tree.main = Some(main);
        let mut declared = model(&id, role, &[]);
        declared.ports.push(port);

        let xml = to_xml(&tree, std::slice::from_ref(&declared)).unwrap();
        let back = parse(&xml).unwrap();
        let shapes = |tree: &Tree| -> Vec<_> {
            tree.definitions.iter().map(|tree| (tree.id.clone(), shape(&tree.root))).collect()
        };
        prop_assert_eq!((shapes(&back), &back.main), (shapes(&tree), &tree.main));
        for (before, after) in tree.nodes().zip(back.nodes()) {
            prop_assert!(before.role.is_none() || before.role == after.role);
        }
        let [found] = &back.models[..] else { panic!("one model in {xml}") };
        prop_assert_eq!((&found.id, found.role, &found.ports), (&id, role, &declared.ports));
        prop_assert!(back.warnings.is_empty());
        prop_assert_eq!(to_xml(&back, &[]).unwrap(), xml);
    }
}
