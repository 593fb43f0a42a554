//! The scripts that any node may carry.

use pleach::tree;

use crate::rig::{expect, runs};

#[test]
fn tests_on_entry_go_from_failure_to_success_to_skip() {
    let tree = tree! { A(_skipIf = "n > 0", _successIf = "n > 1", _failureIf = "n > 2") };
    for mut run in runs(&tree) {
        for (n, tick) in [(0, "+A:S => S"), (1, "=> K"), (2, "=> S"), (3, "=> F")] {
            run.bot.n = n;
            run.tick(tick);
        }
    }
    expect(tree! { A(_while = false, _successIf = true) }, &["=> S"]);
}

#[test]
fn tests_on_entry_leave_a_running_node_alone() {
    let tree = tree! { A(does = "R", _skipIf = "flag", _successIf = "flag", _failureIf = "flag") };
    for mut run in runs(&tree) {
        run.tick("+A:R => R");
        run.bot.flag = true;
        run.tick("A:R => R");
    }
}

#[test]
fn a_false_while_halts_the_node_and_skips_it() {
    let tree = tree! { A(does = "R", _while = "!flag", _onHalted = "n += 1", _post = "m += 1") };
    for mut run in runs(&tree) {
        run.tick("+A:R => R");
        run.bot.flag = true;
        run.ticks(&["!A => K", "=> K"]);
        assert_eq!((run.bot.n, run.bot.m), (1, 0));
    }
}

#[test]
fn post_runs_after_the_script_for_the_result() {
    let tree = tree! {
        A(
            does = "RSF",
            _successIf = "flag",
            _onSuccess = "n = n * 10 + 1",
            _onFailure = "n = n * 10 + 2",
            _post = "n = n * 10 + 3",
        )
    };
    for mut run in runs(&tree) {
        run.ticks(&["+A:R => R", "A:S => S", "+A:F => F"]);
        run.bot.flag = true;
        run.tick("=> S");
        assert_eq!(run.bot.n, 13_23_13);
    }
}

#[test]
fn on_halted_runs_once_for_each_running_node_from_the_inside_out() {
    let tree = tree! {
        Sequence(_onHalted = "n = n * 10 + 1") {
            A(_onHalted = "n = n * 10 + 2"),
            B(does = "R", _onHalted = "n = n * 10 + 3"),
            C(_onHalted = "n = n * 10 + 4"),
        }
    };
    for mut run in runs(&tree) {
        run.tick("+A:S +B:R => R");
        run.halt("!B");
        run.halt("");
        assert_eq!(run.bot.n, 31);
    }
}
