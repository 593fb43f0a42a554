//! Subtrees, and what a name means inside one.

use pleach::{Node, Tree, tree};

use crate::rig::{assert_refused, expect, runs};

/// Runs `script` in the tree `Inner` for three ticks of `main`, and checks the fields `n` and `m`.
#[track_caller]
fn assert_scoped(main: Tree, script: &str, wanted: (i64, i64)) {
    let middle = Node::subtree("Inner").port("deep", "{passed}");
    let tree = main.define("Inner", Node::script(script));
    let uses_middle = tree.nodes().any(|node| node.subtree_id() == Some("Middle"));
    for mut run in runs(&if uses_middle { tree.define("Middle", middle) } else { tree }) {
        run.ticks(&["=> S"; 3]);
        assert_eq!((run.bot.n, run.bot.m), wanted);
    }
}

#[test]
fn a_subtree_returns_what_its_top_node_does() {
    let inner = Node::new("A").port("does", "RF");
    expect(tree! { SubTree(ID = "Inner") }.define("Inner", inner), &["+A:R => R", "A:F => F"]);
}

#[test]
fn names_are_local_unless_they_are_passed_in() {
    assert_scoped(tree! { SubTree(ID = "Inner") }, "n := 5; @m += n", (0, 15));
    assert_refused(
        &tree! { SubTree(ID = "Inner") }.define("Inner", Node::when("flag")),
        "unknown name `flag`",
    );
}

#[test]
fn a_port_in_braces_is_an_alias_at_any_depth() {
    assert_scoped(
        tree! { SubTree(ID = "Inner", it = "{n}", m = "{=}") },
        "it += 1; m += 2",
        (3, 6),
    );
    assert_scoped(tree! { SubTree(ID = "Middle", passed = "{m}") }, "deep += 1; @n += 2", (6, 3));
}

#[test]
fn autoremap_passes_in_all_names_but_those_with_an_underscore() {
    let main = tree! {
        Sequence { script("_own := 1"), SubTree(ID = "Inner", _autoremap = true), script("m += _own") }
    };
    assert_scoped(main, "_own := 100; n += _own", (300, 3));
}

#[test]
fn a_literal_port_is_an_entry_of_that_use_which_keeps_what_is_written() {
    let main = tree! {
        Sequence { SubTree(ID = "Inner", count = 10, out = "{n}"), SubTree(ID = "Inner", count = 20, out = "{m}") }
    };
    assert_scoped(main, "count += 1; out = count", (13, 23));
}

#[test]
fn local_entries_survive_a_halt_but_not_a_reset() {
    let tree = tree! { SubTree(ID = "Inner", count = 0) }
        .define("Inner", Node::when("count += 1; count == 1"));
    for mut run in runs(&tree) {
        run.tick("=> S");
        run.halt("");
        run.tick("=> F");
        run.reset("");
        run.tick("=> S");
    }
}

#[test]
fn scripts_on_the_subtree_element_use_the_parents_names() {
    assert_scoped(tree! { SubTree(ID = "Inner", n = 7, _post = "n += 1") }, "@m = n", (3, 7));
}

#[test]
fn the_model_of_a_subtree_gives_its_ports_their_defaults() {
    let file = |port: &str| {
        let xml = format!(
            r#"<root BTCPP_format="4" main_tree_to_execute="Main">
                 <BehaviorTree ID="Main"><SubTree ID="Nap"/></BehaviorTree>
                 <BehaviorTree ID="Nap"><Sleep msec="{{length}}"/></BehaviorTree>
                 <TreeNodesModel><SubTree ID="Nap"><input_port {port}/></SubTree></TreeNodesModel>
               </root>"#
        );
        pleach::parse(&xml).unwrap()
    };
    expect(file(r#"name="length" default="100""#), &["=> R", "=> S"]);
    assert_refused(&file(r#"name="length""#), "needs the port `length`");
}

#[test]
fn unknown_and_recursive_subtrees_are_refused() {
    assert_refused(&tree! { SubTree(ID = "Nowhere") }, "there is no tree called `Nowhere`");
    let ring = tree! { SubTree(ID = "One") }
        .define("One", Node::subtree("Two"))
        .define("Two", Node::subtree("One"));
    assert_refused(&ring, "contains itself");
}
