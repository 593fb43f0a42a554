//! Leaves whose state is any type, lasts between runs, or is very large.

use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use pleach::{
    Backend, Batch, BatchTask, Blackboard, Clock, Context, Control, Crowd, Ending, Leaf, Memory,
    NodeContext, Ports, Program, Prompt, Reader, Registry, State, Status, Step, Task, Tree, Wake,
    leaf, tree,
};

use crate::rig::BACKENDS;

#[derive(Blackboard, Clone, Default)]
struct Walker {
    goal: i32,
    trips: bool,
    log: Vec<String>,
    /// Each path holds a clone.
    paths: Arc<()>,
}

type Cx<'a> = NodeContext<'a, ()>;

#[derive(Clone)]
struct Path(Vec<i32>, #[allow(dead_code, reason = "it is counted")] Arc<()>);

struct Unique(Path);

#[derive(Ports)]
struct MoveTo {
    goal: Reader<i32>,
}

impl MoveTo {
    fn plan(&self, walker: &mut Walker, cx: &mut Cx<'_>) -> Option<Path> {
        let goal = self.goal.get(walker, cx).filter(|&goal| goal > 0)?;
        Some(Path((1..=goal).rev().collect(), walker.paths.clone()))
    }
}

impl Leaf<Walker> for MoveTo {
    type State = Path;

    fn enter(&self, path: &mut Path, walker: &mut Walker, _: &mut Cx<'_>) {
        walker.log.push(format!("enter{}", path.0.len()));
    }

    fn tick(&self, path: &mut Path, walker: &mut Walker, _: &mut Cx<'_>) -> Status {
        assert!(!walker.trips, "the walker trips");
        walker.log.extend(path.0.pop().map(|step| step.to_string()));
        if path.0.is_empty() { Status::Success } else { Status::Running }
    }

    fn end(&self, path: &mut Path, walker: &mut Walker, _: &mut Cx<'_>, ending: Ending) {
        walker.log.push(format!("{ending:?}{}", path.0.len()));
    }
}

/// It sleeps, and its state cannot be cloned.
#[derive(Ports)]
struct Creep;

impl Leaf<Walker> for Creep {
    type State = Unique;

    fn tick(&self, path: &mut Unique, walker: &mut Walker, cx: &mut Cx<'_>) -> Status {
        walker.log.extend(path.0.0.pop().map(|step| step.to_string()));
        cx.sleep_until_woken();
        Status::Running
    }
}

/// Succeeds if the goal is another than when it last looked.
#[derive(Ports)]
struct Updated<S: 'static, const UNTIL_HALT: bool> {
    #[port(skip)]
    state: PhantomData<fn(S)>,
}

impl<S, const UNTIL_HALT: bool> Leaf<Walker> for Updated<S, UNTIL_HALT>
where
    S: From<i32> + PartialEq + Send + Sync,
{
    type State = S;

    fn tick(&self, seen: &mut S, walker: &mut Walker, _: &mut Cx<'_>) -> Status {
        (std::mem::replace(seen, walker.goal.into()) != walker.goal.into()).into()
    }

    fn memory(&self) -> Memory {
        if UNTIL_HALT { Memory::UntilHalt } else { Memory::UntilReset }
    }
}

struct Run {
    program: Program<Walker>,
    state: State,
    walker: Walker,
}

fn runs(tree: &Tree) -> [Run; 2] {
    let mut leaves = Registry::<Walker>::new();
    leaf!(leaves, "MoveTo", MoveTo, MoveTo::plan);
    leaf!(leaves, "Creep", Creep, |_, walker, _| Some(Unique(Path(
        vec![3, 2, 1],
        walker.paths.clone()
    ))));
    leaf!(leaves, "BytesToHalt", Updated<i32, true>, |_, _, _| Some(-1)).condition();
    leaf!(leaves, "BytesToReset", Updated<i32, false>, |_, _, _| Some(-1)).condition();
    leaf!(leaves, "CellToHalt", Updated<Option<i32>, true>).condition();
    leaf!(leaves, "CellToReset", Updated<Option<i32>, false>).condition();
    BACKENDS.map(|backend| {
        let program = Program::new(tree, &leaves, backend).unwrap();
        Run { state: program.new_state(), program, walker: Walker::default() }
    })
}

impl Run {
    #[track_caller]
    fn tick(&mut self, log: &str, status: Status) {
        let mut world = ();
        let cx = &mut Context::new(&mut world, Clock::default());
        let tick = self.program.tick(&mut self.state, &mut self.walker, cx).unwrap();
        assert_eq!((self.logged().as_str(), tick.status()), (log, status));
    }

    fn stop(&mut self, resets: bool) {
        let mut world = ();
        let cx = &mut Context::new(&mut world, Clock::default());
        match resets {
            true => self.program.reset(&mut self.state, &mut self.walker, cx),
            false => self.program.halt(&mut self.state, &mut self.walker, cx),
        }
    }

    fn logged(&mut self) -> String {
        std::mem::take(&mut self.walker.log).join(" ")
    }

    fn paths(&self) -> usize {
        Arc::strong_count(&self.walker.paths) - 1
    }
}

#[test]
fn a_state_is_made_on_entry_and_dropped_however_the_run_ends() {
    for mut run in runs(&tree! { MoveTo(goal = "{goal}") }) {
        run.tick("", Status::Failure);
        run.walker.goal = 2;
        run.tick("enter2 1", Status::Running);
        assert_eq!(run.paths(), 1);
        run.tick("2 Success0", Status::Success);
        assert_eq!(run.paths(), 0);

        run.tick("enter2 1", Status::Running);
        run.stop(false);
        assert_eq!((run.logged().as_str(), run.paths()), ("Halted1", 0));

        run.tick("enter2 1", Status::Running);
        run.walker.trips = true;
        catch_unwind(AssertUnwindSafe(|| run.tick("", Status::Failure))).unwrap_err();
        assert_eq!(run.paths(), 0);
        run.walker.trips = false;

        run.tick("enter2 1", Status::Running);
        run.state = State::default();
        assert_eq!(run.paths(), 0);
    }
}

#[test]
fn a_guard_ends_the_run_of_its_condition_within_the_test() {
    for mut run in runs(&tree! { Guard(condition = "MoveTo", goal = 3) { AlwaysSuccess } }) {
        run.tick("enter3 1 Halted2", Status::Failure);
        assert_eq!(run.paths(), 0);
        run.program.new_inline_state::<8>().unwrap();
    }
}

#[test]
fn a_copy_goes_on_with_a_clone_of_the_state() {
    for mut run in runs(&tree! { MoveTo(goal = 3) }) {
        run.tick("enter3 1", Status::Running);
        let copy = run.state.clone();
        assert!(run.program.restarting(&copy).is_empty() && !copy.is_woken());
        run.tick("2", Status::Running);
        run.state = copy;
        run.tick("2", Status::Running);
    }
}

#[test]
fn a_state_that_cannot_be_cloned_starts_over_in_a_copy_and_the_caller_is_told() {
    for mut run in runs(&tree! { Sequence { AlwaysSuccess, Creep } }) {
        run.tick("1", Status::Running);
        run.tick("2", Status::Running);
        assert!(run.program.restarting(&run.state).is_empty());
        run.state = run.state.clone().clone();
        assert_eq!(run.program.restarting(&run.state)[0].id, "Creep");
        assert!(run.state.is_woken());
        run.tick("1", Status::Running);
        assert!(run.program.restarting(&run.state).is_empty() && !run.state.is_woken());

        let (mut crowd, mut world) = (Crowd::new(&run.program, 1).unwrap(), ());
        let (cx, walkers) =
            (&mut Context::new(&mut world, Clock::default()), &mut [Walker::default()]);
        crowd.tick(walkers, cx).unwrap();
        assert_eq!(crowd.wakes(0), Wake::WhenWoken);
        crowd.restore(&crowd.snapshot()).unwrap();
        assert_eq!(crowd.restarting(0).len(), 1);
        crowd.tick(walkers, cx).unwrap();
        assert_eq!(walkers[0].log, ["1", "1"]);
    }
}

#[test]
fn a_state_can_last_between_runs_as_a_node_as_a_guard_and_in_a_script() {
    for id in ["BytesToHalt", "BytesToReset", "CellToHalt", "CellToReset"] {
        let node = Tree::new(pleach::Node::new(id));
        let guard = tree! { Guard(condition = id) { AlwaysSuccess } };
        for mut run in [node, guard, tree! { when(id) }].iter().flat_map(runs) {
            run.tick("", Status::Success);
            run.tick("", Status::Failure);
            run.walker.goal = 4;
            run.tick("", Status::Success);
            run.stop(false);
            run.tick("", id.ends_with("Halt").into());
            run.tick("", Status::Failure);
            run.stop(true);
            run.tick("", Status::Success);
            assert_eq!(run.program.new_inline_state::<16>().is_ok(), id.starts_with("Bytes"));
        }
    }
}

const WORDS: usize = 1 << 17;

/// Counts its ticks at the far end of a state of 1 MiB.
struct Huge;

fn count(state: &mut [u64; WORDS], walker: &mut Walker) -> Status {
    state[WORDS - 1] += 1;
    walker.goal = state[WORDS - 1] as i32;
    if walker.goal < 2 { Status::Running } else { Status::Success }
}

impl Task<Walker> for Huge {
    type State = [u64; WORDS];

    fn tick(&self, state: &mut Self::State, walker: &mut Walker, _: &mut Cx<'_>) -> Status {
        count(state, walker)
    }
}

impl Control<Walker> for Huge {
    type State = [u64; WORDS];

    fn step(
        &self,
        _: Prompt,
        state: &mut Self::State,
        walker: &mut Walker,
        _: &mut Cx<'_>,
    ) -> Step {
        Step::Return(count(state, walker))
    }
}

impl BatchTask<Walker> for Huge {
    type State = [u64; WORDS];

    fn tick(&self, batch: &mut Batch<'_, Walker, Self::State>, cx: &mut Context<'_, ()>) {
        for position in 0..batch.len() {
            let status = batch.visit(position, cx, |state, walker, _| count(state, walker));
            batch.set_status(position, status);
        }
    }
}

fn tick_huge(tree: &Tree, backend: Backend, counts: [i32; 3]) {
    let mut leaves = Registry::<Walker>::new();
    leaves.task("Task", |_| Ok(Huge));
    leaves.batch_task("Batch", |_| Ok(Huge));
    leaves.decorator("Control", |_| Ok(Huge));
    let program = Program::new(tree, &leaves, backend).unwrap();
    let (mut state, mut crowd) = (program.new_state(), Crowd::new(&program, 1).unwrap());
    let (mut walkers, mut world) = ([Walker::default(), Walker::default()], ());
    let cx = &mut Context::new(&mut world, Clock::default());
    for count in counts {
        program.tick(&mut state, &mut walkers[0], cx).unwrap();
        crowd.tick(&mut walkers[1..], cx).unwrap();
        assert_eq!([walkers[0].goal, walkers[1].goal], [count; 2]);
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "wasm has no threads")]
fn a_plain_state_may_be_larger_than_the_stack() {
    let work = || {
        for backend in BACKENDS {
            for tree in [tree! { Task }, tree! { Batch }, tree! { Control { AlwaysSuccess } }] {
                tick_huge(&tree, backend, [1, 2, 1]);
            }
            for id in ["Task", "Batch"] {
                tick_huge(&tree! { Guard(condition = id) { AlwaysSuccess } }, backend, [1; 3]);
            }
        }
    };
    std::thread::Builder::new().stack_size(WORDS * 8).spawn(work).unwrap().join().unwrap();
}
