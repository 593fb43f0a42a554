//! What leaves are told, and what they are lent.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pleach::{Backend, Clock, Context, Ending, Environment, Program, Registry, Status, Task, tree};

use crate::rig::{BACKENDS, Bot, Cx, Leaves, Log, leaves, ms, note, runs_with, status};

/// Gives its answers in turn within one run, and logs each hook with the count of its ticks.
struct Witness(Vec<Status>);

impl Task<Bot, Log> for Witness {
    type State = u32;

    fn enter(&self, ticks: &mut u32, _: &mut Bot, cx: &mut Cx<'_>) {
        note(cx, format_args!("enter({ticks})"));
    }

    fn tick(&self, ticks: &mut u32, _: &mut Bot, cx: &mut Cx<'_>) -> Status {
        note(cx, format_args!("tick({ticks})"));
        *ticks += 1;
        self.0[*ticks as usize - 1]
    }

    fn end(&self, ticks: &mut u32, _: &mut Bot, cx: &mut Cx<'_>, ending: Ending) {
        note(cx, format_args!("{ending:?}({ticks})"));
    }
}

fn witnesses() -> Leaves {
    let mut leaves = leaves();
    for answers in ["S", "F", "K", "RS", "RRF"] {
        leaves.task(answers, |setup| Ok(Witness(setup.id().chars().map(status).collect())));
    }
    leaves.task("R", |_| Ok(Witness(vec![Status::Running]))).condition();
    leaves
}

#[test]
fn a_run_is_enter_ticks_and_one_end_with_a_state_that_starts_zeroed() {
    for mut run in runs_with(&witnesses(), &tree! { Sequence { S, RRF } }) {
        let first = "enter(0) tick(0) Success(1) enter(0) tick(0) => R";
        run.ticks(&[first, "tick(1) => R", "tick(2) Failure(3) => F", first, "tick(1) => R"]);
        run.halt("Halted(2)");
        run.tick(first);
    }
}

#[test]
fn tasks_that_run_at_once_have_a_state_each() {
    for mut run in
        runs_with(&witnesses(), &tree! { Parallel { RRF, Delay(delay_msec = 0) { RS } } })
    {
        run.ticks(&[
            "enter(0) tick(0) => R",
            "tick(1) enter(0) tick(0) => R",
            "tick(2) Failure(3) Halted(1) => F",
        ]);
    }
}

#[test]
fn a_leaf_that_returns_skipped_fails() {
    let mut leaves = witnesses();
    leaves.action("Skip", |_, _| Status::Skipped);
    for mut run in runs_with(&leaves, &tree! { Sequence { Inverter { Skip }, K } }) {
        run.tick("enter(0) tick(0) Failure(1) => F");
    }
}

#[test]
fn a_task_that_runs_when_it_is_tested_is_halted_and_counts_as_false() {
    for mut run in runs_with(&witnesses(), &tree! { Guard(condition = "R") { A } }) {
        run.tick("enter(0) tick(0) Halted(1) => F");
    }
}

#[test]
fn the_build_hook_runs_once_for_each_node_and_never_in_a_tick() {
    let (builds, mut leaves) = (Arc::new(AtomicUsize::new(0)), leaves());
    let counter = builds.clone();
    leaves.task("Counted", move |_| {
        counter.fetch_add(1, Ordering::Relaxed);
        Ok(Witness(vec![Status::Success]))
    });
    for mut run in runs_with(&leaves, &tree! { Sequence { Counted, Counted, Counted } }) {
        run.steps(5);
        run.program.with_backend(Backend::Auto).unwrap();
    }
    assert_eq!(builds.load(Ordering::Relaxed), 3 * BACKENDS.len());
}

#[test]
fn a_closure_returns_nothing_a_bool_or_a_status() {
    let mut leaves = leaves();
    leaves.action("Bump", |bot, _| bot.n += 1);
    leaves.action("IsOdd", |bot, _| bot.n % 2 == 1);
    leaves.action("Wait", |bot, _| if bot.flag { Status::Success } else { Status::Running });
    for mut run in runs_with(&leaves, &tree! { Sequence { Bump, IsOdd, Wait } }) {
        run.ticks(&["=> R", "=> R"]);
        run.bot.flag = true;
        run.ticks(&["=> S", "=> F", "=> S"]);
    }
}

#[test]
fn a_leaf_sees_the_clock_its_agent_and_a_world_that_borrows() {
    #[derive(Environment)]
    struct Scene<'a>(&'a mut String);

    let mut leaves = Registry::<(), Scene>::new();
    leaves.action("Report", |_, cx| {
        *cx.world.0 = format!("{:?} {:?} {} {}", cx.now(), cx.delta(), cx.frame(), cx.agent());
    });
    for backend in BACKENDS {
        let program = Program::new(&tree! { Report }, &leaves, backend).unwrap();
        let mut report = String::new();
        let mut scene = Scene(&mut report);
        let mut cx = Context::new(&mut scene, Clock::new(ms(500), ms(20), 25));
        cx.set_agent(7);
        program.tick(&mut program.new_state(), &mut (), &mut cx).unwrap();
        assert_eq!(report, "500ms 20ms 25 7");
    }
}
