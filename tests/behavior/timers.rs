//! Nodes that read the clock.

use std::time::Duration;

use pleach::tree;

use crate::rig::{assert_refused, expect, runs};

#[test]
fn sleep_succeeds_once_its_time_has_come() {
    expect(tree! { Sleep(msec = 200) }, &["=> R", "=> R", "=> S", "=> R"]);
    expect(tree! { Sleep(msec = 201) }, &["=> R", "=> R", "=> R", "=> S"]);
    expect(tree! { Sleep(msec = 0) }, &["=> S"]);
    assert_refused(&tree! { Sleep(msec = -1) }, "cannot be negative");
}

#[test]
fn durations_may_have_fractions() {
    for mut run in runs(&tree! { Sleep(msec = 0.5) }) {
        for (micros, tick) in [(0, "=> R"), (499, "=> R"), (500, "=> S")] {
            run.now = Duration::from_micros(micros);
            run.tick(tick);
        }
    }
}

#[test]
fn a_deadline_stays_once_it_is_set() {
    for mut run in runs(&tree! { Sleep(msec = "{n}") }) {
        run.bot.n = 200;
        run.tick("=> R");
        run.bot.n = 0;
        run.ticks(&["=> R", "=> S", "=> S"]);
    }
}

#[test]
fn a_halt_forgets_a_deadline() {
    for mut run in runs(&tree! { Sleep(msec = 200) }) {
        run.ticks(&["=> R", "=> R"]);
        run.halt("");
        run.ticks(&["=> R", "=> R", "=> S"]);
    }
}

#[test]
fn a_delay_ticks_its_child_from_the_deadline_on_but_never_in_its_first_tick() {
    expect(
        tree! { Delay(delay_msec = 200) { A(does = "RF") } },
        &["=> R", "=> R", "+A:R => R", "A:F => F", "=> R"],
    );
    expect(tree! { Delay(delay_msec = 0) { A } }, &["=> R", "+A:S => S"]);
}

#[test]
fn a_timeout_halts_its_child_without_ticking_it() {
    expect(
        tree! { Timeout(msec = 200) { A(does = "RRRS") } },
        &["+A:R => R", "A:R => R", "!A => F", "+A:R => R", "A:S => S"],
    );
    for mut run in runs(&tree! { Timeout(msec = 0) { A(does = "R") } }) {
        run.tick("+A:R => R");
        run.at(1 << 40).tick("A:R => R");
    }
}

#[test]
fn a_cooldown_counts_from_the_last_success() {
    expect(
        tree! { Cooldown(msec = 200) { A(does = "FRSS") } },
        &["+A:F => F", "+A:R => R", "A:S => S", "=> F", "+A:S => S", "=> F"],
    );
}

#[test]
fn a_cooldown_survives_a_halt_but_not_a_reset() {
    for mut run in runs(&tree! { Cooldown(msec = 9000) { A } }) {
        run.tick("+A:S => S");
        run.halt("");
        run.tick("=> F");
        run.reset("");
        run.tick("+A:S => S");
    }
}

#[test]
fn a_rate_controller_throttles_only_under_a_parent_that_does_not_reset_it() {
    expect(tree! { RateController(hz = 1) { A } }, &["+A:S => S", "+A:S => S"]);
    expect(
        tree! { PipelineSequence { RateController(hz = 5) { A }, B(does = "R") } },
        &["+A:S +B:R => R", "B:R => R", "+A:S B:R => R", "B:R => R", "+A:S B:R => R"],
    );
}
