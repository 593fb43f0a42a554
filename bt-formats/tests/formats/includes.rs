use std::fs;
use std::path::Path;

use bt_formats::limits::MAX_INCLUDE_DEPTH;
use bt_formats::{Loader, Resolved, load, parse};

use crate::{assert_refused, folder, main_shape, shape};

/// A file that includes `paths` and defines the tree `id` as the leaf `leaf`.
fn file(paths: &[&str], id: &str, leaf: &str) -> String {
    let includes: String = paths.iter().map(|path| format!("<include path='{path}'/>")).collect();
    format!(
        "<root BTCPP_format='4'><BehaviorTree ID='{id}'><{leaf}/></BehaviorTree>{includes}</root>"
    )
}

fn in_memory(text: impl Fn(&str) -> String + Send + 'static) -> Loader<'static> {
    Loader::new().resolver(move |include| {
        Ok(Some(Resolved::Memory { name: include.path.into(), bytes: text(include.path).into() }))
    })
}

#[test]
fn includes_are_relative_to_their_file_and_never_the_main_tree() {
    let folder = folder(&[
        ("main.xml", file(&["lib\\a.xml"], "Main", "M")),
        (
            "lib/a.xml",
            file(&["b.xml"], "A", "X").replace("<root", "<root main_tree_to_execute='A'"),
        ),
        ("lib/b.xml", file(&[], "B", "Y")),
    ]);
    let tree = load(folder.path().join("main.xml")).unwrap();
    let found: Vec<_> = tree.definitions.iter().map(|tree| (&*tree.id, tree.included)).collect();
    assert_eq!(found, [("B", true), ("A", true), ("Main", false)]);
    assert_eq!(main_shape(&tree), "M");
}

#[test]
fn the_last_include_wins_and_the_including_file_wins_over_all() {
    let mut loader = in_memory(|name| file(&[], "T", name));
    let mut winner = |paths: &[&str], own| {
        shape(&loader.parse("main", file(paths, own, "own")).unwrap().definition("T").unwrap().root)
    };
    assert_eq!(winner(&["a", "b"], "Main"), "b");
    assert_eq!(winner(&["a", "b", "a"], "Main"), "a");
    assert_eq!(winner(&["a"], "T"), "own");
}

#[test]
fn files_are_listed_even_when_the_load_fails() {
    let folder = folder(&[
        ("main.xml", file(&["broken.xml", "missing.xml", "lib/../broken.xml"], "Main", "M")),
        ("broken.xml", "<root>".to_owned()),
    ]);
    fs::create_dir(folder.path().join("lib")).unwrap();
    let mut loader = Loader::new();
    let refused = loader.load(folder.path().join("main.xml"));
    assert_refused(refused, &[("root", "never closed"), ("missing.xml", "cannot read")]);
    let expected = ["main.xml", "broken.xml", "missing.xml"].map(|name| folder.path().join(name));
    assert_eq!(loader.files(), expected);
}

#[test]
fn a_cycle_is_refused_however_it_is_spelled() {
    let folder = folder(&[
        ("main.xml", file(&["lib/a.xml"], "Main", "M")),
        ("lib/a.xml", file(&["../main.xml"], "A", "X")),
    ]);
    assert_refused(load(folder.path().join("main.xml")), &[("../main.xml", "cycle")]);
}

#[test]
fn a_file_is_read_once_however_often_it_is_included() {
    let doubling = |last: usize| {
        move |name: &str| {
            let level: usize = name.parse().unwrap();
            let next = (level + 1).to_string();
            file(&[next.as_str(); 2][..if level < last { 2 } else { 0 }], name, "A")
        }
    };
    let top = file(&["1"], "Main", "A");
    let tree = in_memory(doubling(MAX_INCLUDE_DEPTH)).parse("top", &top).unwrap();
    assert_eq!(tree.definitions.len(), MAX_INCLUDE_DEPTH + 1);
    let endless = in_memory(doubling(usize::MAX)).parse("top", &top);
    assert_refused(endless, &[(&(MAX_INCLUDE_DEPTH + 1).to_string(), "nested more than")]);
}

#[test]
fn packages_and_includes_from_memory_need_a_resolver() {
    let main = file(&["a.xml"], "Main", "M").replace("<include", "<include ros_pkg='nav'");
    let folder = folder(&[("main.xml", main.clone()), ("lib/a.xml", file(&[], "A", "X"))]);
    let path = folder.path().join("main.xml");
    assert_refused(load(&path), &[("a.xml", "ROS package `nav`")]);
    assert_refused(parse(&main), &[("a.xml", "no resolver")]);

    let mut loader = Loader::new().resolver(|include| {
        assert_eq!((include.ros_pkg, Path::new(include.from)), (Some("nav"), &*path));
        Ok(Some(Resolved::File(folder.path().join("lib").join(include.path))))
    });
    assert!(loader.load(&path).unwrap().definition("A").is_some());
}

#[cfg(unix)]
#[test]
fn including_a_pipe_does_not_wait_for_it() {
    let folder = folder(&[("main.xml", file(&["pipe"], "Main", "M"))]);
    let made = std::process::Command::new("mkfifo").arg(folder.path().join("pipe")).status();
    assert!(made.unwrap().success());
    assert_refused(load(folder.path().join("main.xml")), &[("pipe", "not a regular file")]);
}
