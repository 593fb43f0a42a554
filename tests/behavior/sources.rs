//! The macro, the builder and XML are three ways to write one tree.

use pleach::{Backend, Node, Tree, tree};

use crate::rig::{build, expect, fault, leaves, rich_tree, runs};

#[test]
fn the_macro_the_builder_and_xml_give_the_same_program() {
    let (millis, errand) = (100, tree! { Sequence(name = "errand") { A, script("n += 1") } });
    let from_macro = tree! {
        ReactiveFallback { when("n > 1"), Timeout(msec = millis) { Repeat(num_cycles = 9) { { errand } } } }
    };
    let errand = Node::new("Sequence")
        .port("name", "errand")
        .children([Node::new("A"), Node::script("n += 1")]);
    let laps = Node::new("Repeat").port("num_cycles", 9).child(errand);
    let from_builder = Tree::new(
        Node::new("ReactiveFallback")
            .child(Node::when("n > 1"))
            .child(Node::new("Timeout").port("msec", 100).child(laps)),
    );
    let from_xml = pleach::parse(
        r#"<root BTCPP_format="4"><BehaviorTree ID="Main">
             <ReactiveFallback>
               <ScriptCondition code="n &gt; 1"/>
               <Timeout msec="100"><Repeat num_cycles="9">
                 <Control ID="Sequence" name="errand"><Action ID="A"/><Script code="n += 1"/></Control>
               </Repeat></Timeout>
             </ReactiveFallback>
           </BehaviorTree></root>"#,
    )
    .unwrap();

    let first = build(&from_macro, Backend::Interpreter);
    for tree in [from_macro, from_builder, from_xml] {
        let program = build(&tree, Backend::Interpreter);
        assert_eq!(program.structure_hash(), first.structure_hash());
        assert_eq!(program.explain(), first.explain());
        expect(tree, &["+A:S => R", "=> F", "+A:S => R", "=> S"]);
    }
}

#[test]
fn written_xml_loads_back_to_the_same_program() {
    let awkward =
        tree! { Sequence(name = "<\"&'>") { when("n < 1 && 'a' != \"b\""), A(does = "RS") } };
    for tree in [rich_tree(), awkward] {
        let xml = pleach::to_xml(&tree, &leaves()).unwrap();
        let loaded = pleach::parse(&xml).unwrap();
        for (mut original, mut copy) in runs(&tree).into_iter().zip(runs(&loaded)) {
            assert_eq!(copy.program.structure_hash(), original.program.structure_hash());
            assert_eq!(copy.program.outline()[0].label, original.program.outline()[0].label);
            assert_eq!(copy.steps(12), original.steps(12));
        }
    }
}

#[test]
fn an_embedded_tree_brings_its_subtrees_along() {
    let using = |leaf| tree! { SubTree(ID = "Own") }.define("Own", Node::new(leaf));
    expect(tree! { Sequence { { using("A") }, { using("B") } } }, &["+A:S +B:S => S"]);
}

#[test]
fn a_fault_in_rust_code_is_located_there() {
    let (from_macro, macro_line) = (tree! { Sequence { Missing } }, line!());
    let (from_builder, builder_line) = (Node::new("Missing").into(), line!());
    for (tree, line) in [(from_macro, macro_line), (from_builder, builder_line)] {
        let fault = fault(&tree);
        let location = fault.span().location().unwrap();
        assert_eq!((location.file, location.line), (file!(), line as usize));
    }
}
