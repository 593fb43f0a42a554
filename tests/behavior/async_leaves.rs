//! Futures as leaves: what they wait for, who wakes them, and how they end.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{self, Poll, Waker};
use std::thread;

use pleach::{
    Actor, Backend, Blackboard, Clock, Context, Crowd, Environment, Program, Reader, Registry,
    State, Status, Tree, Wake, Writer, leaf, tree,
};

use crate::rig::{BACKENDS, ms};

/// Something to wait for, which another thread can open.
#[derive(Default)]
struct Gate {
    is_open: AtomicBool,
    waker: Mutex<Option<Waker>>,
}

impl Gate {
    fn open(&self) {
        self.is_open.store(true, Ordering::SeqCst);
        self.waker.lock().unwrap().iter().for_each(Waker::wake_by_ref);
    }
}

#[derive(Blackboard, Default)]
struct Porter {
    load: i32,
    polls: u32,
    gate: Arc<Gate>,
    log: Vec<String>,
}

#[derive(Environment)]
struct Yard<'a> {
    name: &'a str,
}

type Me = Actor<Porter, Yard<'static>>;
type Built = Program<Porter, Yard<'static>>;

fn say(me: Me, text: impl ToString) {
    me.with(|porter, _| porter.log.push(text.to_string()));
}

async fn pass_gate(me: Me) {
    let gate = me.with(|porter, _| porter.gate.clone());
    me.on_halt(|porter, cx| porter.log.push(format!("leaves the {}", cx.world.name)));
    let poll = |task: &mut task::Context<'_>| {
        me.with(|porter, _| porter.polls += 1);
        *gate.waker.lock().unwrap() = Some(task.waker().clone());
        if gate.is_open.load(Ordering::SeqCst) { Poll::Ready(()) } else { Poll::Pending }
    };
    poll_fn(poll).await;
    say(me, "through");
}

#[derive(Default)]
struct Flag(AtomicBool, Mutex<Option<Waker>>);

impl task::Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::SeqCst);
        self.1.lock().unwrap().iter().for_each(Waker::wake_by_ref);
    }
}

/// Polls `future` only after its own waker was woken, as sets of futures do.
async fn frugally(future: impl Future<Output = ()>) {
    let (mut future, flag) = (pin!(future), Arc::new(Flag(true.into(), Mutex::default())));
    let poll = |task: &mut task::Context<'_>| {
        *flag.1.lock().unwrap() = Some(task.waker().clone());
        if !flag.0.swap(false, Ordering::SeqCst) {
            return Poll::Pending;
        }
        future.as_mut().poll(&mut task::Context::from_waker(&flag.clone().into()))
    };
    poll_fn(poll).await;
}

fn build(tree: &Tree, backend: Backend) -> Built {
    let mut leaves = Registry::<Porter, Yard>::new();
    let greeting = String::from("starts");
    leaf!(leaves, "Carry", async move |me, msec: u64| {
        say(me, &greeting);
        // A future need not be `Sync`.
        let trips = std::cell::Cell::new(1);
        me.next_tick().await;
        say(me, "lifts");
        me.sleep(ms(msec)).await;
        me.with(|porter, _| porter.load == trips.get())
    });
    leaf!(leaves, "Gate", async |me| pass_gate(me).await);
    leaf!(leaves, "Double", async |me, from: &Reader<i32>, to: &Writer<i32>| -> Status {
        while let Some(value) = me.get(from) {
            me.set(to, 2 * value);
            me.next_tick().await;
        }
        Status::Failure
    });
    leaf!(leaves, "Frugal", async |me| {
        frugally(me.next_tick()).await;
        frugally(me.sleep(ms(50))).await;
    });
    leaf!(leaves, "Yield", async |_| {
        let poll = |task: &mut task::Context<'_>| {
            task.waker().wake_by_ref();
            Poll::<()>::Pending
        };
        poll_fn(poll).await
    });
    leaf!(leaves, "Nest", async |me| me.with(|_, _| me.with(|_, _| ())));
    leaf!(leaves, "Stray", async |me| thread::spawn(move || say(me, "far")).join().is_err());
    Program::new(tree, &leaves, backend).unwrap()
}

/// Does `work` on another thread, except in wasm, which has only one.
fn from_afar(work: impl FnOnce() + Send + 'static) {
    if cfg!(target_family = "wasm") { work() } else { thread::spawn(work).join().unwrap() }
}

fn at<R>(millis: u64, act: impl FnOnce(&mut Context<'_, Yard<'_>>) -> R) -> R {
    let name = String::from("yard");
    act(&mut Context::new(&mut Yard { name: &name }, Clock::new(ms(millis), ms(0), 0)))
}

struct Run {
    program: Built,
    state: State,
    porter: Porter,
}

fn runs(tree: &Tree) -> [Run; 2] {
    let run =
        |program: Built| Run { state: program.new_state(), program, porter: Porter::default() };
    BACKENDS.map(|backend| run(build(tree, backend)))
}

impl Run {
    #[track_caller]
    fn tick(&mut self, millis: u64, log: &str, status: Status, wake: Wake) {
        let tick =
            at(millis, |cx| self.program.tick(&mut self.state, &mut self.porter, cx)).unwrap();
        let logged = std::mem::take(&mut self.porter.log).join(", ");
        assert_eq!((logged.as_str(), tick.status(), tick.wake()), (log, status, wake));
    }
}

#[test]
fn it_waits_for_the_next_tick_and_for_the_clock() {
    for mut run in runs(&tree! { Carry(msec = 100) }) {
        for (start, load, status) in [(0, 0, Status::Failure), (500, 1, Status::Success)] {
            run.tick(start, "starts", Status::Running, Wake::Now);
            run.tick(start + 10, "lifts", Status::Running, Wake::At(ms(start + 110)));
            run.tick(start + 109, "", Status::Running, Wake::At(ms(start + 110)));
            run.porter.load = load;
            run.tick(start + 110, "", status, Wake::Now);
        }
    }
}

#[test]
fn its_waits_work_under_a_combinator_with_wakers_of_its_own() {
    for mut run in runs(&tree! { Frugal }) {
        run.tick(0, "", Status::Running, Wake::Now);
        run.tick(0, "", Status::Running, Wake::At(ms(50)));
        run.tick(20, "", Status::Running, Wake::At(ms(50)));
        run.tick(50, "", Status::Success, Wake::Now);
    }
    runs(&tree! { Yield }).iter_mut().for_each(|run| run.tick(0, "", Status::Running, Wake::Now));
}

#[test]
fn an_event_is_no_tick_for_it_and_does_not_wake_it() {
    for mut run in runs(&tree! { Carry(msec = 100) }) {
        for (log, wake) in [("starts", Wake::Now), ("lifts", Wake::At(ms(100)))] {
            run.tick(0, log, Status::Running, wake);
            let sent =
                at(0, |cx| run.program.send(&mut run.state, &mut run.porter, cx, &())).unwrap();
            assert_eq!((sent.taken, sent.tick.unwrap().wake()), (false, wake));
            assert!(run.porter.log.is_empty());
        }
    }
}

#[test]
fn another_thread_wakes_a_lone_agent() {
    for mut run in runs(&tree! { Gate }) {
        run.tick(0, "", Status::Running, Wake::WhenWoken);
        let (gate, heard) = (run.porter.gate.clone(), Arc::new(Flag::default()));
        run.state.wake_with(&heard.clone().into());
        assert!(!run.state.is_woken() && !heard.0.load(Ordering::SeqCst));
        from_afar(move || gate.open());
        assert!(run.state.is_woken() && heard.0.swap(false, Ordering::SeqCst));
        run.state.wake_with(&heard.clone().into());
        assert!(heard.0.load(Ordering::SeqCst), "a wake from before the call counts too");
        run.tick(0, "through", Status::Success, Wake::Now);
    }
}

#[test]
fn halting_drops_it_and_a_late_wake_is_harmless() {
    for mut run in runs(&tree! { If(if = "load == 0", poll_msec = -1) { Gate } }) {
        run.tick(0, "", Status::Running, Wake::WhenWoken);
        run.porter.load = 1;
        run.tick(0, "leaves the yard", Status::Failure, Wake::Now);
        let old = std::mem::take(&mut run.porter.gate);
        assert_eq!(Arc::strong_count(&old), 1);

        run.porter.load = 0;
        run.tick(0, "", Status::Running, Wake::WhenWoken);
        old.open();
        assert!(!run.state.is_woken());
        let Run { porter, program, state } = run;
        drop((program, state));
        assert_eq!(Arc::strong_count(&porter.gate), 1);
        porter.gate.open();
    }
}

#[test]
fn as_a_guard_it_is_polled_once() {
    for mut run in runs(&tree! { Guard(condition = "Gate") { AlwaysSuccess } }) {
        run.tick(0, "leaves the yard", Status::Failure, Wake::Now);
        run.porter.gate.open();
        run.tick(0, "through", Status::Success, Wake::Now);
    }
}

#[test]
fn in_a_copy_it_starts_over_and_the_caller_is_told() {
    for mut run in runs(&tree! { Sequence { script("load += 1"), Carry(msec = 100) } }) {
        run.tick(0, "starts", Status::Running, Wake::Now);
        run.tick(0, "lifts", Status::Running, Wake::At(ms(100)));
        let mut halted = run.state.clone();
        assert_eq!(halted, run.state);
        run.state = run.state.clone();
        at(0, |cx| run.program.send(&mut run.state, &mut run.porter, cx, &())).unwrap();
        assert_eq!(run.program.restarting(&run.state)[0].id, "Carry");
        assert!(run.state.is_woken());
        run.tick(0, "starts", Status::Running, Wake::Now);
        assert!(run.program.restarting(&run.state).is_empty());

        at(0, |cx| run.program.halt(&mut halted, &mut run.porter, cx));
        assert!(run.program.restarting(&halted).is_empty());
        assert_eq!((run.porter.load, run.porter.log.len()), (1, 0));
    }
}

#[test]
fn its_handles_follow_a_reload() {
    let doubling = |from: i32| tree! { Double(from = from, to = "{load}") };
    for mut run in runs(&doubling(3)) {
        run.tick(0, "", Status::Running, Wake::Now);
        assert_eq!(run.porter.load, 6);
        let old = std::mem::replace(&mut run.program, build(&doubling(4), Backend::Auto));
        assert!(at(0, |cx| run.program.reload(&old, &mut run.state, &mut run.porter, cx)).unwrap());
        run.tick(0, "", Status::Running, Wake::Now);
        assert_eq!(run.porter.load, 8);
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "wasm has no threads")]
fn its_actor_cannot_be_borrowed_twice_or_from_elsewhere() {
    for mut run in runs(&tree! { Nest }) {
        let panic = catch_unwind(AssertUnwindSafe(|| run.tick(0, "", Status::Success, Wake::Now)));
        assert!(
            panic.unwrap_err().downcast_ref::<&str>().unwrap().contains("an `Actor` works only")
        );
    }
    runs(&tree! { Stray }).iter_mut().for_each(|run| run.tick(0, "", Status::Success, Wake::Now));
}

struct Team {
    crowd: Crowd<Porter, Yard<'static>>,
    porters: Vec<Porter>,
}

impl Team {
    /// Its porters have all gone to sleep at their gates.
    fn new(program: &Built, size: usize) -> Self {
        let porters = (0..size).map(|_| Porter::default()).collect();
        let mut team = Self { crowd: Crowd::new(program, size).unwrap(), porters };
        assert_eq!(team.polled().len(), size);
        assert!(team.polled().is_empty());
        team
    }

    /// Who is polled in one frame.
    fn polled(&mut self) -> Vec<usize> {
        at(0, |cx| self.crowd.tick(&mut self.porters, cx)).unwrap();
        let polls = self.porters.iter_mut().map(|porter| std::mem::take(&mut porter.polls));
        polls.enumerate().filter(|&(_, polls)| polls > 0).map(|(agent, _)| agent).collect()
    }

    fn open(&self, agents: impl IntoIterator<Item = usize>) {
        let gates: Vec<_> =
            agents.into_iter().map(|agent| self.porters[agent].gate.clone()).collect();
        from_afar(move || gates.iter().for_each(|gate| gate.open()));
    }
}

fn through_the_gate(backend: Backend) -> Built {
    build(&tree! { Sequence { Gate, Sleep(msec = 1000) } }, backend)
}

#[test]
fn a_crowd_ticks_just_the_sleepers_that_were_woken() {
    for program in BACKENDS.map(through_the_gate) {
        let (mut team, mut other) = (Team::new(&program, 6000), Team::new(&program, 10));
        team.open([7, 5999]);
        other.open([3]);
        assert_eq!((team.crowd.wakes(7), team.crowd.wakes(8)), (Wake::Now, Wake::WhenWoken));
        assert_eq!((team.polled(), other.polled()), (vec![7, 5999], vec![3]));
        team.open([7]);
        assert!(team.polled().is_empty());
        team.open(100..5100);
        assert_eq!(team.polled(), Vec::from_iter(100..5100));
    }
}

#[test]
fn a_wake_follows_an_agent_that_has_moved() {
    for program in BACKENDS.map(through_the_gate) {
        let mut team = Team::new(&program, 4);
        team.open([3]);
        for _ in 0..2 {
            at(0, |cx| team.crowd.swap_remove(0, &mut team.porters[0], cx));
            team.porters.swap_remove(0).gate.open();
            team.open([0]);
            assert_eq!(team.polled(), [0]);
        }

        let reloaded = through_the_gate(Backend::Interpreter);
        at(0, |cx| team.crowd.reload(&reloaded, &mut team.porters, cx)).unwrap();
        assert_eq!((team.polled(), team.polled()), (vec![1], vec![]));
        team.open([1]);
        assert_eq!(team.polled(), [1]);
    }
}

#[test]
fn a_crowd_on_threads_hears_wakes_too() {
    for program in BACKENDS.map(through_the_gate) {
        let mut team = Team::new(&program, 600);
        team.open([0, 599]);
        let mut yards = [Yard { name: "east" }, Yard { name: "west" }];
        let mut contexts = yards.each_mut().map(|yard| Context::new(yard, Clock::default()));
        team.crowd.par_tick(&mut team.porters, &mut contexts).unwrap();
        assert_eq!(team.polled(), [0, 599]);
    }
}
