use std::fs;
use std::path::Path;

use bt_core::{BuildError, Tree};
use bt_formats::Loader;
use tempfile::TempDir;

use crate::{assert_refused, assert_says, folder, main_shape, shape};

/// A file with a tree for each ID and body.
fn trees(trees: &[(&str, &str)]) -> String {
    let tree = |(id, body): &(&str, &str)| format!("<BehaviorTree ID='{id}'>{body}</BehaviorTree>");
    format!("<root BTCPP_format='4'>{}</root>", trees.iter().map(tree).collect::<String>())
}

const USES_GO: (&str, &str) = ("Main", "<SubTree ID='Go'/>");

/// Loads `main` with the whole of `folder` as a library.
fn load(folder: &TempDir, main: &str) -> Result<Tree, BuildError> {
    Loader::new().library(folder.path()).load(folder.path().join(main))
}

fn body(tree: &Tree, id: &str) -> String {
    shape(&tree.definition(id).unwrap().root)
}

#[test]
fn the_main_file_wins_and_then_the_nearest() {
    let main = trees(&[
        ("Main", "<Sequence><SubTree ID='Go'/><SubTree ID='Own'/></Sequence>"),
        ("Own", "<Mine/>"),
    ]);
    let folder = folder(&[
        ("a/go.xml", trees(&[("Go", "<Far/>"), ("Rest", "<Sit/>")])),
        ("z/main.xml", main),
        (
            "z/parts/go.XML",
            trees(&[("Go", "<SubTree ID='Rest'/>"), ("Own", "<Theirs/>"), ("Idle", "<A/>")]),
        ),
    ]);
    let tree = load(&folder, "z/main.xml").unwrap();
    assert_eq!(
        ["Go", "Own", "Rest"].map(|id| body(&tree, id)),
        ["SubTree[ID=Rest]", "Mine", "Sit"]
    );
    assert_eq!((tree.definitions.len(), &*tree.main_definition().unwrap().id), (4, "Main"));
    assert_says(&tree.warnings, &[]);
}

#[test]
fn among_equally_near_files_the_user_wins_and_other_rivals_are_named() {
    let folder = folder(&[
        ("main.xml", trees(&[USES_GO])),
        ("a.xml", trees(&[("Step", "<Hop/>")])),
        ("b.xml", trees(&[("Go", "<SubTree ID='Step'/>"), ("Step", "<Stride/>")])),
        ("copy.xml", trees(&[("Go", "<SubTree ID='Step'/>")])),
    ]);
    let tree = load(&folder, "main.xml").unwrap();
    assert_eq!(body(&tree, "Step"), "Stride");
    assert_says(&tree.warnings, &[]);
    fs::write(folder.path().join("copy.xml"), trees(&[("Go", "<Run/>")])).unwrap();
    assert_says(&load(&folder, "main.xml").unwrap().warnings, &[("Go", "copy.xml` has another")]);
}

#[test]
fn what_is_not_used_does_no_harm() {
    let model = "<TreeNodesModel><Action ID='Walk'/><Action ID='Sleep'/></TreeNodesModel></root>";
    let moves = trees(&[("Draft", ""), ("Go", "<Walk/>"), ("Odd", "<Action/>text")]);
    let folder = folder(&[
        ("main.xml", trees(&[USES_GO])),
        ("moves.xml", moves.replace("</root>", &format!("<include path='gone.xml'/>{model}"))),
        ("draft.xml", "<root><BehaviorTree ID='Go'><Sequence>".to_owned()),
        ("old.xml", format!("<!-- {} -->", trees(&[("Go", "<Crawl/>")]))),
        (".trash/go.xml", trees(&[("Go", "<Crawl/>")])),
        ("package.xml", "<package><name>shop</name></package>".to_owned()),
        ("data.json", "[1, 2".to_owned()),
        ("empty.xml", String::new()),
    ]);
    #[cfg(unix)]
    for link in ["loop", "another"] {
        std::os::unix::fs::symlink(".", folder.path().join(link)).unwrap();
    }
    let tree = load(&folder, "main.xml").unwrap();
    assert_eq!((&*body(&tree, "Go"), tree.definitions.len()), ("Walk", 2));
    assert_eq!(tree.models.iter().map(|model| &model.id).collect::<Vec<_>>(), ["Walk"]);
    assert_says(&tree.warnings, &[]);
}

#[test]
fn a_broken_tree_is_an_error_only_if_the_main_one_cannot_do_without() {
    let broken = "<root><BehaviorTree ID='Go'><Walk></BehaviorTree></root>";
    let spare = trees(&[USES_GO, ("Other", "<A/>")]);
    let folder = folder(&[("main.xml", spare), ("go.xml", broken.to_owned())]);
    let load = |id| {
        Loader::new().library(folder.path()).main_tree(id).load(folder.path().join("main.xml"))
    };
    assert_refused(load("Main"), &[("BehaviorTree", "expected `</Walk>`")]);
    assert_says(&load("Other").unwrap().warnings, &[("Go", "left out")]);
    fs::create_dir(folder.path().join("old")).unwrap();
    fs::write(folder.path().join("old/go.xml"), trees(&[("Go", "<Crawl/>")])).unwrap();
    assert_says(&load("Main").unwrap().warnings, &[("Go", "go.xml` is used")]);
}

#[test]
fn a_library_file_brings_its_includes_its_version_and_json_trees() {
    let old = "<root BTCPP_format='3'><BehaviorTree ID='Go'><SubTree ID='Step' to='home'/></BehaviorTree></root>";
    let folder = folder(&[
        ("main.xml", trees(&[USES_GO])),
        (
            "shop.btproj",
            "<root><include path='old.txt'/><include path='step.json'/></root>".to_owned(),
        ),
        ("old.txt", old.to_owned()),
        (
            "step.json",
            r#"{"Root": {"Type": "Action", "Action": "Hop"}, "treename": "Step"}"#.to_owned(),
        ),
    ]);
    let mut loader = Loader::new().library(folder.path().join("shop.btproj"));
    let tree = loader.load(folder.path().join("main.xml")).unwrap();
    assert_eq!([body(&tree, "Go"), body(&tree, "Step")], ["SubTree[ID=Step][to={home}]", "Hop"]);
    assert_eq!(loader.files().len(), 4);
}

#[test]
fn a_folder_is_loaded_by_the_name_of_a_tree() {
    let folder = folder(&[("a.xml", trees(&[USES_GO])), ("b.xml", trees(&[("Go", "<Walk/>")]))]);
    let mut loader = Loader::new().main_tree("Main");
    let tree = loader.load(folder.path()).unwrap();
    assert_eq!([main_shape(&tree), body(&tree, "Go")], ["SubTree[ID=Go]", "Walk"]);
    assert!(loader.files().contains(&folder.path().to_owned()));
}

#[test]
fn without_a_library_the_sibling_is_named() {
    let folder =
        folder(&[("a.xml", trees(&[USES_GO])), ("parts/b.xml", trees(&[("Go", "<Walk/>")]))]);
    let tree = bt_formats::load(folder.path().join("a.xml")).unwrap();
    assert!(tree.definition("Go").is_none());
    assert_says(&tree.warnings, &[("Go", "b.xml`; `<include>` that file")]);
    let absent = Loader::new().library(Path::new("nowhere")).load(folder.path().join("a.xml"));
    assert_refused(absent, &[("", "cannot read the library `nowhere`")]);
}

#[test]
fn a_library_makes_up_for_an_include_of_another_machine() {
    let includes =
        "<include path='install/share/b.xml'/><include ros_pkg='shop' path='b.xml'/></root>";
    let main = trees(&[USES_GO]).replace("</root>", includes);
    let folder = folder(&[("a.xml", main), ("b.xml", trees(&[("Go", "<Walk/>")]))]);
    let tree = load(&folder, "a.xml").unwrap();
    assert_eq!(body(&tree, "Go"), "Walk");
    assert_says(&tree.warnings, &[("install/share/b.xml", "not found"), ("b.xml", "not found")]);
}

#[test]
fn an_include_that_moved_with_its_folder_is_found() {
    let path = "/nowhere/robot/trees/moves/go.xml";
    let folder = folder(&[
        ("trees/a.xml", format!("<root><include path='{path}'/></root>")),
        ("trees/moves/go.xml", trees(&[("Go", "<Walk/>")])),
    ]);
    let tree = bt_formats::load(folder.path().join("trees/a.xml")).unwrap();
    assert_eq!(body(&tree, "Go"), "Walk");
    assert_says(&tree.warnings, &[(path, "go.xml` is used")]);
}

#[test]
fn a_nested_include_may_start_from_the_loaded_file() {
    let including = |path| format!("<root><include path='{path}'/></root>");
    let go = trees(&[("Go", "<Walk/>")]);
    let folder = folder(&[
        ("a.xml", including("sub/b.xml")),
        ("sub/b.xml", including("sub/c.xml")),
        ("sub/c.xml", go),
    ]);
    assert_eq!(body(&bt_formats::load(folder.path().join("a.xml")).unwrap(), "Go"), "Walk");
}

#[test]
fn a_json_subtree_is_the_tree_of_its_file_whatever_that_is_called() {
    let subtree = |path| format!(r#"{{"Type": "Subtree", "Params": {{"subtreePath": "{path}"}}}}"#);
    let leaf = |id| format!(r#""Root": {{"Type": "Action", "Action": "{id}"}}"#);
    let children = ["a/go.json", "b/go.json", "a/go.json"].map(subtree).join(",");
    let folder = folder(&[
        (
            "main.json",
            format!(
                r#"{{"TreeName": "Orc", "Root": {{"Type": "Sequence", "Children": [{children}]}}}}"#
            ),
        ),
        ("a/go.json", format!("{{{}}}", leaf("Walk"))),
        ("b/go.json", format!(r#"{{"TreeName": "Orc", {}}}"#, leaf("Run"))),
    ]);
    let tree = bt_formats::load(folder.path().join("main.json")).unwrap();
    let uses = tree.main_definition().unwrap().root.children.iter();
    let bodies: Vec<_> = uses.map(|node| body(&tree, node.subtree_id().unwrap())).collect();
    assert_eq!(bodies, ["Walk", "Run", "Walk"]);
}
