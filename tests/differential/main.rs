//! Holds the JIT and crowds to the interpreter on generated trees. See `docs/testing.md`.
#![cfg(all(feature = "jit", feature = "formats"))]

mod coverage;
mod edits;
mod foreign;
mod harness;
mod replay;
mod runner;
mod shrink;

use harness::case::{Expr, Node, Round};
use harness::{Case, Choices, Suite, Tally, check};

#[test]
fn agents() {
    let expected =
        ["steps that halt", "events taken", "panics", "runaways", "reloads while running"];
    runner::run(Suite::Agents, 400, &expected);
}

#[test]
fn skeletons() {
    runner::run(Suite::Skeletons, 1000, &["steps that halt"]);
}

#[test]
fn crowds() {
    let expected = ["leaf-major crowds", "ticks slept through", "events taken", "panics"];
    runner::run(Suite::Crowds, 150, &expected);
}

#[test]
fn forged_states() {
    runner::run(Suite::ForgedStates, 100, &["steps after forging"]);
}

#[test]
fn values() {
    let expected = ["steps with owned values", "bad values", "panics", "leaf-major crowds"];
    runner::run(Suite::Values, 300, &expected);
}

/// Generated spinners reach the bound in a few long strides. This one takes all ten million steps.
#[test]
fn a_custom_node_that_spins_is_stopped_alike() {
    let mut case = Case::generate(&mut Choices::Bytes(&[]), Some(Suite::Agents));
    let spin = Node::new("Spin", vec![Node::new("Task", Vec::new())]);
    (case.tree, case.rounds) = (spin.with("resets", Expr::text(true)), vec![Round::default()]);
    let mut tally = Tally::default();
    assert_eq!(check(&case, &mut tally), Ok(()));
    assert_eq!(tally.0["runaways"], 1);
}

#[test]
fn any_bytes_make_a_case() {
    let (mut choices, mut tally) = (Choices::Seeded(0), Tally::default());
    for _ in 0..20 {
        let bytes = choices.list(0, 600, |choices| choices.below(256) as u8);
        let case = Case::generate(&mut Choices::Bytes(&bytes), None);
        assert_eq!(check(&case, &mut tally), Ok(()), "{bytes:?}");
    }
    assert!(tally.0["trees"] > 15);
}
