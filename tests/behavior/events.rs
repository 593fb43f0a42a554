//! Values that are sent to one agent.

use pleach::{Reaction, Status, tree};

use crate::rig::{Poke, leaves, runs, runs_with};

#[test]
fn every_running_leaf_gets_the_event_in_place_of_its_tick() {
    for mut run in runs(&tree! { Parallel { A(does = "R"), B, C(does = "R") } }) {
        run.tick("+A:R +B:S +C:R => R");
        assert!(run.send(Poke('A', Reaction::Handled), "?A:H ?C:I => R").taken);
        assert!(!run.send("of another type", "?A:I ?C:I => R").taken);
        run.tick("A:R C:R => R");
    }
}

#[test]
fn the_tree_goes_on_in_the_same_call_and_new_leaves_get_a_tick() {
    let tree = tree! { Sequence { A(does = "R"), B, C(does = "R") } };
    for mut run in runs(&tree) {
        run.program.prepare_for_events().unwrap();
        run.tick("+A:R => R");
        assert!(run.send(Poke('A', Reaction::Success), "?A:S +B:S +C:R => R").taken);
        assert!(run.send(Poke('C', Reaction::Failure), "?C:F => F").taken);
        assert_eq!(run.log.open_runs, 0);
    }
}

#[test]
fn a_leaf_that_starts_again_within_the_call_does_not_get_the_event_twice() {
    for mut run in runs(&tree! { Repeat(num_cycles = 3) { A(does = "R") } }) {
        run.tick("+A:R => R");
        run.send(Poke('A', Reaction::Success), "?A:S +A:R => R");
    }
}

#[test]
fn an_event_is_a_tick_to_guards_and_timers() {
    let tree = tree! { ReactiveFallback { Flag, Timeout(msec = 500) { A(does = "R") } } };
    for mut run in runs(&tree) {
        run.tick("Flag:F +A:R => R");
        run.send((), "Flag:F ?A:I => R");
        assert!(!run.at(500).send(Poke('A', Reaction::Handled), "Flag:F !A => F").taken);
    }
}

#[test]
fn an_idle_agent_stays_idle() {
    for mut run in runs(&tree! { A(does = "SR") }) {
        assert!(!run.send(Poke('A', Reaction::Handled), "idle").taken);
        run.tick("+A:S => S");
        run.send((), "idle");
        run.tick("+A:R => R");
        run.halt("!A");
        run.send((), "idle");
    }
}

#[test]
fn a_running_closure_ignores_events() {
    let mut leaves = leaves();
    leaves.action("Count", |bot, _| {
        bot.n += 1;
        Status::Running
    });
    for mut run in runs_with(&leaves, &tree! { Count }) {
        run.tick("=> R");
        assert!(!run.send((), "=> R").taken);
        assert_eq!(run.bot.n, 1);
    }
}
