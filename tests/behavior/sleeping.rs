//! When a tick says that its agent next needs one.

use pleach::{Reaction, Tree, Wake, tree};

use crate::rig::{Poke, ms, runs};

const FOREVER: u64 = u64::MAX;

/// Checks the wake time of the first tick, which is at 1000 ms.
#[track_caller]
fn assert_wakes(tree: Tree, wake: Wake) {
    for mut run in runs(&tree) {
        assert_eq!(run.at(1000).try_tick().unwrap().wake(), wake, "{:?}", run.program);
    }
}

fn at(millis: u64) -> Wake {
    Wake::At(ms(millis))
}

#[test]
fn a_leaf_sleeps_only_if_it_says_so_and_keeps_running() {
    assert_wakes(tree! { A(does = "R") }, Wake::Now);
    assert_wakes(tree! { A(does = "R", nap = 250) }, at(1250));
    assert_wakes(tree! { A(does = "R", nap = 0) }, Wake::Now);
    assert_wakes(tree! { A(does = "R", nap = FOREVER) }, Wake::WhenWoken);
    assert_wakes(tree! { A(nap = 250) }, Wake::Now);
    assert_wakes(tree! { Sequence { A(nap = 5), B(does = "R", nap = 250) } }, at(1250));
}

#[test]
fn timers_wake_at_their_deadlines() {
    assert_wakes(tree! { Sleep(msec = 300) }, at(1300));
    assert_wakes(tree! { Delay(delay_msec = 300) { A } }, at(1300));
    assert_wakes(tree! { Timeout(msec = 300) { A(does = "R", nap = FOREVER) } }, at(1300));
    assert_wakes(tree! { Timeout(msec = 300) { Sleep(msec = 200) } }, at(1200));
    assert_wakes(tree! { Timeout(msec = 300) { A(does = "R") } }, Wake::Now);
    assert_wakes(tree! { Timeout(msec = 0) { Sleep(msec = 200) } }, at(1200));
    assert_wakes(
        tree! { RetryUntilSuccessful(num_attempts = 2, interval_msec = 300) { A(does = "F") } },
        at(1300),
    );
    assert_wakes(tree! { WaitForSignal(pattern = "*") }, Wake::WhenWoken);
}

#[test]
fn the_earliest_of_all_running_leaves_counts() {
    assert_wakes(tree! { Parallel { Sleep(msec = 300), A(does = "R", nap = 200) } }, at(1200));
    assert_wakes(tree! { Join { Sleep(msec = 300), A(does = "R", nap = FOREVER) } }, at(1300));
    assert_wakes(tree! { ParallelAll { Sleep(msec = 300), A(does = "R") } }, Wake::Now);
}

#[test]
fn a_leaf_that_was_halted_within_the_tick_does_not_count() {
    let race = tree! { Parallel(success_count = 1) { Sleep(msec = 10), A } };
    assert_wakes(tree! { Sequence { { race }, Sleep(msec = 300) } }, at(1300));
}

#[test]
fn a_node_that_rechecks_keeps_its_agent_due_unless_it_has_poll_msec() {
    let rechecking = [
        tree! { ReactiveSequence { when("!flag"), Sleep(msec = 300) } },
        tree! { ReactiveFallback { Flag, Sleep(msec = 300) } },
        tree! { ObserverFallback { Flag, Sleep(msec = 300) } },
        tree! { ReactiveParallel { A, Sleep(msec = 300) } },
        tree! { If(if = "!flag") { Sleep(msec = 300) } },
        tree! { Sleep(msec = 300, _while = "!flag") },
        tree! { WhileDoElse { A, Sleep(msec = 300) } },
        tree! { Fallback(order = "priority") { X, Sleep(msec = 300) } },
    ];
    for tree in rechecking {
        let polling = |millis: u64| {
            Tree::new(tree.main_definition().unwrap().root.clone().port("poll_msec", millis))
        };
        assert_wakes(polling(50), at(1050));
        assert_wakes(polling(900), at(1300));
        assert_wakes(tree, Wake::Now);
    }
}

#[test]
fn a_node_that_only_resumes_lets_its_agent_sleep() {
    assert_wakes(tree! { Guard(if = "!flag") { Inverter { Sleep(msec = 300) } } }, at(1300));
    assert_wakes(tree! { Repeat(num_cycles = -1) { Sleep(msec = 300) } }, at(1300));
    assert_wakes(tree! { Cooldown(msec = 5) { RunOnce { Sleep(msec = 300) } } }, at(1300));
    assert_wakes(tree! { IfThenElse { A, Sleep(msec = 300) } }, at(1300));
}

#[test]
fn a_node_that_yields_is_due_at_once() {
    assert_wakes(tree! { Sequence { Repeat(num_cycles = 2) { A }, Sleep(msec = 9) } }, Wake::Now);
    assert_wakes(tree! { AsyncSequence { A, Sleep(msec = 300) } }, Wake::Now);
    assert_wakes(tree! { Parallel { KeepRunningUntilFailure { A }, Sleep(msec = 9) } }, Wake::Now);
}

#[test]
fn an_early_tick_or_an_event_reports_the_time_again() {
    for mut run in runs(&tree! { Parallel { Sleep(msec = 300), A(does = "R", nap = 250) } }) {
        assert_eq!(run.tick("+A:R => R").wake(), at(250));
        assert_eq!(run.at(20).tick("A:R => R").wake(), at(270));
        let delivery = run.at(200).send(Poke('A', Reaction::Handled), "?A:H => R");
        assert_eq!(delivery.tick.unwrap().wake(), at(300));
    }
}

#[test]
fn a_wake_time_is_due_from_that_time_on() {
    let due = |wake: Wake| [0, 5, 6].map(|now| wake.is_due(ms(now)));
    assert_eq!(due(Wake::Now), [true; 3]);
    assert_eq!(due(at(5)), [false, true, true]);
    assert_eq!(due(Wake::WhenWoken), [false; 3]);
}
