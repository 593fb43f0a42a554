//! Clocks that stand still, jump or run backwards, and durations at the edges.

use std::time::Duration;

use pleach::{Clock, Status, Wake, tree};

use crate::rig::{ms, rich_tree, runs};

#[test]
fn timers_wait_while_the_clock_stands_still() {
    let tree = tree! { Parallel { Sleep(msec = 1), Timeout(msec = 1) { A(does = "R") } } };
    for mut run in runs(&tree) {
        run.at(50).tick("+A:R => R");
        (0..100).for_each(|_| _ = run.at(50).tick("A:R => R"));
        run.at(51).tick("!A => F");
    }
}

#[test]
fn a_jump_ends_the_timer_that_runs_and_none_after_it() {
    for mut run in runs(&tree! { Sequence { Sleep(msec = 10), A, Sleep(msec = 10), B } }) {
        run.tick("=> R");
        assert_eq!(run.at(1 << 40).tick("+A:S => R").wake(), Wake::At(ms((1 << 40) + 10)));
    }
}

#[test]
fn deadlines_hold_when_the_clock_runs_backwards() {
    for mut run in
        runs(&tree! { Cooldown(msec = 100) { Delay(delay_msec = 100) { A(does = "RS") } } })
    {
        run.at(1000).tick("=> R");
        assert_eq!(run.at(0).tick("=> R").wake(), Wake::At(ms(1100)));
        run.at(1100).tick("+A:R => R");
        run.at(500).tick("A:S => S");
        run.at(0).tick("=> F");
        run.at(600).tick("=> R");
    }
}

#[test]
fn a_duration_from_an_entry_is_cut_to_what_time_can_hold() {
    for (millis, ticks) in [
        (-5.0, ["=> S", "=> S"]),
        (f64::NEG_INFINITY, ["=> S", "=> S"]),
        (f64::NAN, ["=> S", "=> S"]),
        (1e300, ["=> R", "=> R"]),
        (f64::INFINITY, ["=> R", "=> R"]),
    ] {
        for mut run in runs(&tree! { Sleep(msec = "{x}") }) {
            run.bot.x = millis;
            run.at(7).tick(ticks[0]);
            run.now = Duration::MAX;
            run.tick(ticks[1]);
        }
    }
}

#[test]
fn time_stops_at_its_end_instead_of_wrapping() {
    let mut clock = Clock::default();
    clock.advance(Duration::MAX);
    let end = clock.now();
    clock.advance(Duration::MAX);
    assert_eq!((clock.now(), clock.frame(), end.as_secs() / (86_400 * 365)), (end, 2, 292));

    for mut run in runs(&rich_tree()) {
        run.now = Duration::MAX;
        (0..20).for_each(|_| assert_eq!(run.try_tick().unwrap().status(), Status::Running));
        assert!(!run.log.take().contains("+B"), "the Sleep before B never ends");
    }
}
