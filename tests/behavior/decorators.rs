//! Decorators that map results, test conditions or loop, and the leaves that are built in.

use pleach::{Node, Tree, tree};

use crate::rig::{assert_refused, expect, leaves, runs, runs_with};

#[test]
fn maps_change_results_and_pass_on_running_and_skipped() {
    for (id, success, failure) in [
        ("Inverter", "A:S => F", "+A:F => S"),
        ("ForceSuccess", "A:S => S", "+A:F => S"),
        ("ForceFailure", "A:S => F", "+A:F => F"),
    ] {
        let over = |port, value| Tree::new(Node::new(id).child(Node::new("A").port(port, value)));
        expect(over("does", "RSF"), &["+A:R => R", success, failure]);
        expect(over("_skipIf", "true"), &["=> K"]);
    }
}

#[test]
fn a_guard_tests_on_entry_only() {
    for mut run in runs(&tree! { Guard(condition = "Flag") { A(does = "RS") } }) {
        run.tick("Flag:F => F");
        run.bot.flag = true;
        run.tick("Flag:S +A:R => R");
        run.bot.flag = false;
        run.ticks(&["A:S => S", "Flag:F => F"]);
    }
}

#[test]
fn a_guard_or_precondition_that_is_false_returns_its_else() {
    expect(tree! { Precondition(if = "flag") { A } }, &["=> F"]);
    for (result, tick) in [("SUCCESS", "=> S"), ("RUNNING", "=> R"), ("SKIPPED", "=> K")] {
        expect(tree! { Precondition(if = "flag", else = result) { A } }, &[tick]);
        expect(tree! { Guard(if = "flag", else = result) { A } }, &[tick]);
    }
}

#[test]
fn a_precondition_is_tested_whenever_its_child_is_not_running() {
    for mut run in runs(&tree! { Precondition(if = "flag", else = "RUNNING") { A(does = "R") } }) {
        run.ticks(&["=> R", "=> R"]);
        run.bot.flag = true;
        run.tick("+A:R => R");
        run.bot.flag = false;
        run.tick("A:R => R");
        run.halt("!A");
        run.tick("=> R");
    }
}

#[test]
fn a_guard_needs_exactly_one_test() {
    assert_refused(&tree! { Guard { A } }, "needs the port `if`");
    assert_refused(&tree! { Guard(if = "flag", condition = "Flag") { A } }, "not both");
    assert_refused(&tree! { Guard(condition = "Flog") { A } }, "unknown condition `Flog`");
}

#[test]
fn a_loop_yields_after_a_fresh_child_only() {
    expect(
        tree! { Repeat(num_cycles = 3) { A(does = "SRSSF") } },
        &["+A:S => R", "+A:R => R", "A:S +A:S => S", "+A:F => F"],
    );
    expect(
        tree! { RetryUntilSuccessful(num_attempts = 3) { A(does = "FRFFS") } },
        &["+A:F => R", "+A:R => R", "A:F +A:F => F", "+A:S => S"],
    );
}

#[test]
fn a_loop_without_laps_leaves_its_child_alone() {
    for count in [0, -2] {
        expect(tree! { Repeat(num_cycles = count) { A } }, &["=> S"]);
        expect(tree! { RetryUntilSuccessful(num_attempts = count) { A } }, &["=> F"]);
    }
    expect(tree! { Repeat(num_cycles = 2) { A(_skipIf = true) } }, &["=> K"]);
}

#[test]
fn yield_always_ticks_the_child_once_a_tick() {
    expect(
        tree! { Repeat(num_cycles = 2, yield = "always") { A(does = "RSS") } },
        &["+A:R => R", "A:S => R", "+A:S => S"],
    );
    expect(
        tree! { RetryUntilSuccessful(num_attempts = 2, yield = "always") { A(does = "RFF") } },
        &["+A:R => R", "A:F => R", "+A:F => F"],
    );
}

#[test]
fn yield_never_runs_all_laps_in_one_tick_and_needs_a_count() {
    expect(tree! { Repeat(num_cycles = 3, yield = "never") { A } }, &["+A:S +A:S +A:S => S"]);
    expect(
        tree! { RetryUntilSuccessful(num_attempts = 9, yield = "never") { A(does = "FFS") } },
        &["+A:F +A:F +A:S => S"],
    );
    assert_refused(&tree! { Repeat(num_cycles = -1, yield = "never") { A } }, "endless");
    assert_refused(&tree! { RepeatUntil(successes = 1, yield = "never") { A } }, "endless");
}

#[test]
fn a_limit_that_drops_to_the_count_halts_the_child() {
    for mut run in runs(&tree! { Repeat(num_cycles = "{n}") { A(does = "SR") } }) {
        run.bot.n = 5;
        run.ticks(&["+A:S => R", "+A:R => R"]);
        run.bot.n = 1;
        run.tick("!A => S");
    }
}

#[test]
fn a_loop_counts_past_the_width_of_a_byte_and_a_word() {
    for laps in [255, 256, 65_535, 65_536, 70_000] {
        let tree = tree! { Repeat(num_cycles = laps, yield = "never") { script("n += 1") } };
        for mut run in runs(&tree) {
            run.tick("=> S");
            assert_eq!(run.bot.n, laps);
        }
    }
}

#[test]
fn repeat_until_goes_on_whatever_its_child_returns() {
    expect(
        tree! { RepeatUntil(successes = 2) { A(does = "SFRFS") } },
        &["+A:S => R", "+A:F => R", "+A:R => R", "A:F +A:S => S"],
    );
    expect(
        tree! { RepeatUntil(successes = 2, max_cycles = 3, yield = "never") { A(does = "FSFFSS") } },
        &["+A:F +A:S +A:F => F", "+A:F +A:S +A:S => S"],
    );
    expect(
        tree! { RepeatUntil(successes = 1, yield = "always") { A(does = "RFS") } },
        &["+A:R => R", "A:F => R", "+A:S => S"],
    );
}

#[test]
fn keep_running_until_failure_ticks_its_child_once_a_tick() {
    expect(
        tree! { KeepRunningUntilFailure { A(does = "RSSF") } },
        &["+A:R => R", "A:S => R", "+A:S => R", "+A:F => F"],
    );
    expect(tree! { KeepRunningUntilFailure { A(_skipIf = true) } }, &["=> R"]);
}

#[test]
fn run_once_is_used_up_by_a_result_until_a_reset() {
    for mut run in runs(&tree! { RunOnce { A(does = "RFS") } }) {
        run.tick("+A:R => R");
        run.halt("!A");
        run.ticks(&["+A:F => F", "=> K"]);
        run.halt("");
        run.tick("=> K");
        run.reset("");
        run.tick("+A:S => S");
    }
    expect(tree! { RunOnce(then_skip = false) { A(does = "FS") } }, &["+A:F => F", "=> F"]);
}

#[test]
fn a_single_trigger_fails_only_until_its_parent_resets_it() {
    expect(tree! { SingleTrigger { A } }, &["+A:S => S", "+A:S => S"]);
    expect(
        tree! { PipelineSequence { SingleTrigger { A }, B(does = "R") } },
        &["+A:S +B:R => R", "!B => F", "+A:S +B:R => R"],
    );
}

#[test]
fn constant_leaves_and_scripts() {
    expect(tree! { AlwaysSuccess }, &["=> S"]);
    expect(tree! { AlwaysFailure }, &["=> F"]);
    expect(tree! { script("flag = false") }, &["=> S"]);
    expect(tree! { when("n += 1; n == 2") }, &["=> F", "=> S", "=> F"]);
}

#[test]
fn set_blackboard_converts_text_and_copies_entries() {
    let tree = tree! {
        Sequence {
            SetBlackboard(output_key = "n", value = 7),
            SetBlackboard(output_key = "m", value = "{n}"),
            SetBlackboard(output_key = "x", value = 2),
            SetBlackboard(output_key = "flag", value = "True"),
            SetBlackboard(output_key = "made", value = "calm"),
            SetBlackboard(output_key = "mood", value = "{made}"),
        }
    };
    for mut run in runs(&tree) {
        run.tick("=> S");
        let bot = run.bot;
        assert_eq!((bot.n, bot.m, bot.x, bot.flag, bot.mood), (7, 7, 2.0, true, "calm".into()));
    }
}

#[test]
fn a_registered_name_wins_over_a_built_in_one() {
    let mut leaves = leaves();
    leaves.action("AlwaysSuccess", |_, _| false);
    leaves.passthrough("Inverter");
    leaves.passthrough("RunOnce");
    for mut run in runs_with(&leaves, &tree! { RunOnce { Inverter(any = 1) { A, AlwaysSuccess } } })
    {
        run.ticks(&["+A:S => F", "+A:S => F"]);
    }
}
