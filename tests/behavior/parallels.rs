//! Control nodes that run several children at once.

use pleach::tree;

use crate::rig::{assert_refused, expect, runs};

#[test]
fn a_parallel_by_default_needs_all_and_fails_with_the_first() {
    expect(
        tree! { Parallel { A, B(does = "RSRF"), C(does = "RSR") } },
        &["+A:S +B:R +C:R => R", "B:S C:S => S", "+A:S +B:R +C:R => R", "B:F !C => F"],
    );
}

#[test]
fn a_parallel_decides_after_each_child() {
    expect(tree! { Parallel(success_count = 1) { A(does = "R"), B, C } }, &["+A:R +B:S !A => S"]);
    expect(tree! { Parallel(success_count = -2) { A, B, C } }, &["+A:S +B:S => S"]);
    expect(
        tree! {
            Parallel(success_count = 1, failure_count = 2) { A(does = "F"), B(does = "RF"), C(does = "R") }
        },
        &["+A:F +B:R +C:R => R", "B:F !C => F"],
    );
}

#[test]
fn a_parallel_fails_once_its_successes_are_out_of_reach() {
    expect(
        tree! { Parallel(success_count = 2, failure_count = 3) { A(does = "F"), B(does = "F"), C } },
        &["+A:F +B:F => F"],
    );
}

#[test]
fn skips_count_as_successes_only_for_a_negative_count() {
    expect(tree! { Parallel { A(_skipIf = true), B } }, &["+B:S => S"]);
    let tree = tree! { Parallel(success_count = 2) { A(_skipIf = "!flag"), B } };
    for mut run in runs(&tree) {
        run.ticks(&["+B:S => R", "=> R"]);
        run.bot.flag = true;
        run.tick("+A:S => S");
    }
    expect(tree! { Parallel(success_count = 1) { A(_skipIf = true) } }, &["=> K"]);
}

#[test]
fn parallel_all_waits_for_every_child() {
    for (most, last) in [(1, "B:S => F"), (2, "B:S => S"), (-1, "B:S => S")] {
        expect(
            tree! { ParallelAll(max_failures = most) { A(does = "F"), B(does = "RS") } },
            &["+A:F +B:R => R", last],
        );
    }
    expect(tree! { ParallelAll { A(_skipIf = true), B(_skipIf = true) } }, &["=> K"]);
}

#[test]
fn a_reactive_parallel_ticks_every_child_on_every_tick() {
    expect(
        tree! { ReactiveParallel { A(does = "SSFS"), B(does = "RRRS") } },
        &["+A:S +B:R => R", "+A:S B:R => R", "+A:F B:R !B => F", "+A:S +B:S => S"],
    );
}

#[test]
fn a_join_decides_only_after_it_ticked_every_unfinished_child() {
    expect(tree! { Join { A, B(does = "RS") } }, &["+A:S +B:R => R", "B:S => S"]);
    expect(tree! { Join(require = 1) { A, B(does = "R"), C } }, &["+A:S +B:R +C:S !B => S"]);
    expect(tree! { Join { A(does = "F"), B(does = "R") } }, &["+A:F +B:R !B => F"]);
}

#[test]
fn a_join_counts_what_it_is_told_to() {
    expect(
        tree! { Join(require = 2, count = "failure") { A(does = "F"), B, C(does = "RFRS") } },
        &["+A:F +B:S +C:R => R", "C:F => S", "+A:F +B:S +C:R => R", "C:S => F"],
    );
    expect(
        tree! { Join(require = 2, count = "finished") { A(does = "F"), B(does = "RS"), C(does = "R") } },
        &["+A:F +B:R +C:R => R", "B:S C:R !C => S"],
    );
}

#[test]
fn a_join_without_fail_fast_fails_only_when_all_have_finished() {
    expect(
        tree! { Join(fail_fast = false) { A(does = "F"), B(does = "RRS") } },
        &["+A:F +B:R => R", "B:R => R", "B:S => F"],
    );
}

#[test]
fn counts_may_come_from_entries() {
    for mut run in runs(&tree! { Parallel(success_count = "{n}") { A, B(does = "R") } }) {
        run.bot.n = 2;
        run.tick("+A:S +B:R => R");
        run.bot.n = 1;
        run.tick("!B => S");
    }
}

#[test]
fn counts_that_cannot_be_met_are_refused() {
    assert_refused(&tree! { Parallel(success_count = 3) { A, B } }, "only 2 children");
    assert_refused(&tree! { Join(require = 3) { A, B } }, "only 2 children");
    assert_refused(&tree! { Join(count = "wins") { A } }, "`count` cannot be `wins`");
}

#[test]
fn halting_goes_innermost_first_and_left_to_right() {
    let tree = tree! {
        Parallel {
            Twice { Parallel { A(does = "R"), B(does = "R") } },
            C,
            Twice { D(does = "R") },
            E(does = "R"),
        }
    };
    for mut run in runs(&tree) {
        run.tick("+A:R +B:R +C:S +D:R +E:R => R");
        run.halt("!A !B !Twice !D !Twice !E");
    }
}
