//! Control nodes that run one child at a time.

use pleach::tree;

use crate::rig::{assert_refused, expect, runs};

#[test]
fn a_sequence_resumes_its_running_child_and_starts_over_when_it_ends() {
    expect(
        tree! { Sequence { A, B(does = "RS"), C(does = "FS"), D } },
        &["+A:S +B:R => R", "B:S +C:F => F", "+A:S +B:R => R", "B:S +C:S +D:S => S"],
    );
}

#[test]
fn a_fallback_or_selector_goes_on_after_failures() {
    let ticks = ["+A:F +B:R => R", "B:F +C:S => S", "+A:F +B:R => R", "B:F +C:F => F"];
    expect(tree! { Fallback { A(does = "F"), B(does = "RF"), C(does = "SF") } }, &ticks);
    expect(tree! { Selector { A(does = "F"), B(does = "RF"), C(does = "SF") } }, &ticks);
}

#[test]
fn a_composite_is_skipped_only_if_all_its_children_are() {
    expect(tree! { Sequence { A(_skipIf = true), B(_skipIf = true) } }, &["=> K"]);
    expect(tree! { Sequence { A(does = "RS"), B(_skipIf = true) } }, &["+A:R => R", "A:S => S"]);
    expect(tree! { Fallback { A(_skipIf = true), B(does = "F") } }, &["+B:F => F"]);
    expect(tree! { ReactiveFallback { A(_skipIf = true), B(_skipIf = true) } }, &["=> K"]);
    expect(tree! { ReactiveSequence { A, B(_skipIf = true) } }, &["+A:S => S"]);
}

#[test]
fn a_reactive_composite_halts_a_later_child_after_the_call_that_preempts_it() {
    expect(
        tree! { ReactiveSequence { A(does = "SSRSF"), B(does = "R") } },
        &["+A:S +B:R => R", "+A:S B:R => R", "+A:R !B => R", "A:S +B:R => R", "+A:F !B => F"],
    );
    expect(
        tree! { ReactiveFallback { A(does = "FRFS"), B(does = "R") } },
        &["+A:F +B:R => R", "+A:R !B => R", "A:F +B:R => R", "+A:S !B => S"],
    );
}

#[test]
fn an_observer_watches_conditions_guards_and_leading_conditions_only() {
    let tree = tree! {
        ObserverFallback {
            Flag,
            A(does = "F"),
            Guard(condition = "Other") { B },
            Sequence { Other, Flag, C },
            Sequence { D(does = "F"), Flag },
            E(does = "R"),
        }
    };
    for mut run in runs(&tree) {
        run.tick("Flag:F +A:F Other:F Other:F +D:F +E:R => R");
        run.tick("Flag:F Other:F Other:F E:R => R");
        run.bot.other = true;
        run.tick("Flag:F Other:S !E +B:S => S");
        run.bot.other = false;
        run.tick("Flag:F +A:F Other:F Other:F +D:F +E:R => R");
        run.bot.flag = true;
        run.tick("Flag:S !E => S");
    }
}

#[test]
fn an_observer_needs_all_leading_conditions_and_goes_on_as_a_fallback() {
    let tree = tree! {
        ObserverFallback { Sequence { Flag, Other, A(does = "RF") }, B(does = "F"), C(does = "R") }
    };
    for mut run in runs(&tree) {
        run.tick("Flag:F +B:F +C:R => R");
        run.bot.flag = true;
        run.tick("Flag:S Other:F C:R => R");
        run.bot.other = true;
        run.tick("Flag:S Other:S !C +A:R => R");
        // The guard of the child that runs is not watched.
        run.bot.flag = false;
        run.tick("A:F +B:F +C:R => R");
    }
}

#[test]
fn an_observer_does_not_test_a_rechecking_guard_twice() {
    let branches = [
        tree! { If(condition = "Flag") { A(does = "R") } },
        tree! { ReactiveSequence { Flag, A(does = "R") } },
    ];
    for branch in branches {
        for mut run in runs(&tree! { ObserverFallback { { branch }, B(does = "R") } }) {
            run.tick("Flag:F +B:R => R");
            run.bot.flag = true;
            run.ticks(&["Flag:S !B +A:R => R", "Flag:S A:R => R"]);
            run.bot.flag = false;
            run.tick("Flag:F !A +B:R => R");
        }
    }
}

#[test]
fn a_switch_takes_the_first_case_that_holds_on_every_tick() {
    let tree = tree! {
        Switch { Case(if = "n == 1") { A(does = "R") }, Case(if = "n < 3") { B(does = "R") } }
    };
    for mut run in runs(&tree) {
        for (n, tick) in
            [(0, "+B:R => R"), (1, "+A:R !B => R"), (2, "!A +B:R => R"), (3, "!B => F")]
        {
            run.bot.n = n;
            run.tick(tick);
        }
    }
}

#[test]
fn a_numbered_switch_halts_the_old_case_first() {
    let tree = tree! {
        Switch2(variable = "{n}", case_1 = 1, case_2 = 2.0) { A(does = "R"), B(does = "R"), C }
    };
    for mut run in runs(&tree) {
        for (n, tick) in
            [(1, "+A:R => R"), (1, "A:R => R"), (2, "!A +B:R => R"), (7, "!B +C:S => S")]
        {
            run.bot.n = n;
            run.tick(tick);
        }
    }
    let by_text = tree! {
        Switch3(variable = "{mood}", case_1 = "calm", case_3 = "angry") { A, B, C, D }
    };
    for mut run in runs(&by_text) {
        run.tick("+D:S => S");
        run.bot.mood = "angry".into();
        run.tick("+C:S => S");
    }
    expect(tree! { Switch4(variable = 4, case_4 = 4) { A, A, A, B, A } }, &["+B:S => S"]);
    expect(tree! { Switch5(variable = 5, case_5 = 5) { A, A, A, A, B, A } }, &["+B:S => S"]);
    expect(tree! { Switch6(variable = 6, case_6 = 6) { A, A, A, A, A, B, A } }, &["+B:S => S"]);
}

#[test]
fn async_composites_yield_after_a_fresh_child_that_is_not_the_last() {
    expect(
        tree! { AsyncSequence { A, B(does = "RS"), C(_skipIf = true), D } },
        &["+A:S => R", "+B:R => R", "B:S +D:S => S"],
    );
    expect(tree! { AsyncFallback { A(does = "F"), B(does = "F") } }, &["+A:F => R", "+B:F => F"]);
}

#[test]
fn a_sequence_with_memory_survives_failures_and_halts_but_not_a_reset() {
    for mut run in runs(&tree! { SequenceWithMemory { A, B(does = "FRSR") } }) {
        run.ticks(&["+A:S => R", "+B:F => F", "+B:R => R"]);
        run.halt("!B");
        run.ticks(&["+B:S => S", "+A:S => R", "+B:R => R"]);
        run.reset("!B");
        run.tick("+A:S => R");
    }
}

#[test]
fn if_then_else_stays_with_its_branch() {
    expect(
        tree! { IfThenElse { A(does = "RSF"), B(does = "RF"), C } },
        &["+A:R => R", "A:S +B:R => R", "B:F => F", "+A:F +C:S => S"],
    );
    expect(tree! { IfThenElse { A(does = "FS"), B } }, &["+A:F => F", "+A:S +B:S => S"]);
}

#[test]
fn while_do_else_halts_the_other_branch_before_it_ticks_one() {
    expect(
        tree! { WhileDoElse { A(does = "SRFS"), B(does = "RS"), C(does = "R") } },
        &["+A:S +B:R => R", "+A:R => R", "A:F !B +C:R => R", "+A:S !C +B:S => S"],
    );
    expect(
        tree! { WhileDoElse { A(does = "SF"), B(does = "R") } },
        &["+A:S +B:R => R", "+A:F !B => F"],
    );
}

#[test]
fn try_catch_runs_its_handler_after_a_failure_and_then_fails() {
    expect(
        tree! { TryCatch { A, B(does = "SF"), C(does = "RS") } },
        &["+A:S +B:S => S", "+A:S +B:F +C:R => R", "C:S => F"],
    );
    for (catches, calls) in [(false, "!A"), (true, "!A +B:R !B")] {
        let tree = tree! { TryCatch(catch_on_halt = catches) { A(does = "R"), B(does = "R") } };
        for mut run in runs(&tree) {
            run.tick("+A:R => R");
            run.halt(calls);
        }
    }
}

#[test]
fn a_pipeline_keeps_ticking_the_children_before_the_furthest() {
    expect(
        tree! { PipelineSequence { A(does = "RSRR"), B(does = "RRS") } },
        &["+A:R => R", "A:S +B:R => R", "+A:R B:R => R", "A:R B:S !A => S"],
    );
}

#[test]
fn a_nonblocking_sequence_succeeds_when_all_do_in_one_tick() {
    expect(
        tree! { NonblockingSequence { A(does = "RSSF"), B(does = "SSR") } },
        &["+A:R +B:S => R", "A:S +B:S => S", "+A:S +B:R => R", "+A:F !B => F"],
    );
}

#[test]
fn a_persistent_sequence_keeps_its_position_in_an_entry() {
    let tree = tree! { PersistentSequence(current_child_idx = "{n}") { A, B, C(does = "RS") } };
    for mut run in runs(&tree) {
        run.bot.n = 1;
        run.tick("+B:S +C:R => R");
        run.halt("!C");
        assert_eq!(run.bot.n, 2);
        run.tick("+C:S => S");
        assert_eq!(run.bot.n, 0);
    }
}

#[test]
fn a_recovery_node_retries_after_each_recovery() {
    expect(
        tree! { RecoveryNode(number_of_retries = 2) { A(does = "F"), B(does = "RSSF") } },
        &["+A:F +B:R => R", "B:S +A:F +B:S +A:F => F", "+A:F +B:F => F"],
    );
    expect(tree! { RecoveryNode { A(does = "FS"), B } }, &["+A:F +B:S +A:S => S"]);
}

#[test]
fn a_round_robin_moves_on_with_each_run_until_the_tree_is_halted() {
    expect(
        tree! { RoundRobin { A, B(does = "F"), C } },
        &["+A:S => S", "+B:F +C:S => F", "+A:S => S"],
    );
    for mut run in runs(&tree! { RoundRobin(wrap_around = true) { A, B } }) {
        run.ticks(&["+A:S => S", "+B:S => S", "+A:S => S"]);
        run.halt("");
        run.tick("+A:S => S");
    }
}

#[test]
fn a_wrong_number_of_children_is_refused() {
    assert_refused(&tree! { Sequence }, "takes at least one child, but has 0");
    assert_refused(&tree! { Inverter { A, B } }, "takes exactly one child, but has 2");
    assert_refused(&tree! { A { B } }, "takes no children, but has 1");
    assert_refused(&tree! { IfThenElse { A } }, "takes 2 to 3 children, but has 1");
    assert_refused(&tree! { RecoveryNode { A, B, C } }, "takes exactly 2 children, but has 3");
}
