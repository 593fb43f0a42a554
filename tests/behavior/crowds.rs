//! Many agents of one program, in every way that a crowd can be ticked.

use std::time::Duration;

use pleach::{
    Backend, Clock, Context, Crowd, Error, ErrorKind, Reaction, Signals, State, Status, TickOrder,
    Tree, Wake, tree,
};

use crate::panics::caught;
use crate::rig::{Boom, Bot, FRAME, Log, Poke, Run, build, letter, ms, rich_tree};
use crate::tracing::written;

/// A crowd with all that it needs.
struct Herd {
    crowd: Crowd<Bot, Log>,
    bots: Vec<Bot>,
    /// One for each thread.
    logs: Vec<Log>,
    signals: Signals,
    now: Duration,
}

/// A crowd for each back end, order and number of threads.
fn herds(tree: &Tree, agents: usize) -> Vec<Herd> {
    let [interpreted, native] = crate::rig::BACKENDS.map(|backend| build(tree, backend));
    let ways = [
        (&interpreted, TickOrder::AgentMajor),
        (&interpreted, TickOrder::LeafMajor),
        (&native, TickOrder::AgentMajor),
        (&native, TickOrder::LeafMajor),
    ];
    let mut herds = Vec::new();
    for (program, order) in ways {
        for threads in if cfg!(feature = "rayon") { 1..=3 } else { 1..=1 } {
            let mut crowd = Crowd::new(program, agents).unwrap();
            crowd.set_order(Some(order));
            assert_eq!(crowd.order().0, order);
            herds.push(Herd {
                crowd,
                bots: vec![Bot::default(); agents],
                logs: (0..threads).map(|_| Log::default()).collect(),
                signals: Signals::new(),
                now: Duration::ZERO,
            });
        }
    }
    herds
}

impl Herd {
    fn act<R>(
        &mut self,
        act: impl FnOnce(&mut Crowd<Bot, Log>, &mut [Bot], &mut Context<'_, Log>) -> R,
    ) -> R {
        let mut cx = Context::new(&mut self.logs[0], Clock::new(self.now, FRAME, 0));
        act(&mut self.crowd, &mut self.bots, &mut cx)
    }

    fn try_tick(&mut self) -> Result<(), Error> {
        self.signals.next_frame();
        let clock = Clock::new(self.now, FRAME, 0);
        self.now += FRAME;
        let context = |log| Context::new(log, clock).with_signals(&self.signals);
        match &mut self.logs.iter_mut().map(context).collect::<Vec<_>>()[..] {
            #[cfg(feature = "rayon")]
            several @ [_, _, ..] => self.crowd.par_tick(&mut self.bots, several),
            one => self.crowd.tick(&mut self.bots, &mut one[0]),
        }
    }

    /// Each agent's calls since this was last asked, and its status.
    fn report(&mut self) -> Vec<String> {
        let mut calls = vec![String::new(); self.crowd.len()];
        for (agent, call) in self.logs.iter_mut().flat_map(|log| log.calls.drain(..)) {
            calls[agent] += &(call + " ");
        }
        let line = |(calls, &status)| format!("{calls}=> {}", letter(status));
        calls.into_iter().zip(self.crowd.statuses()).map(line).collect()
    }

    #[track_caller]
    fn reports(&mut self, expected: &[&str]) {
        let way = (self.crowd.program().backend(), self.crowd.order().0, self.logs.len());
        assert_eq!(self.report(), expected, "on {way:?}");
    }

    #[track_caller]
    fn tick(&mut self, expected: &[&str]) {
        self.try_tick().unwrap();
        self.reports(expected);
    }
}

fn errand() -> Tree {
    tree! { Sequence { when("!flag"), Cooldown(msec = 900) { A }, B(does = "R", token = true) } }
}

const STARTS: &str = "+A:S +B:R => R";

#[test]
fn each_agent_sees_the_calls_that_it_would_see_alone() {
    for mut herd in herds(&rich_tree(), 70) {
        let loner = |agent| {
            let mut run = Run::new(herd.crowd.program());
            run.program.seed(&mut run.state, agent).unwrap();
            run
        };
        let mut loners: Vec<_> = (0..70).map(loner).collect();
        for frame in 0..13 {
            if frame % 5 == 3 {
                herd.signals.raise("alarm.gate", ());
                loners.iter().for_each(|run| run.signals.raise("alarm.gate", ()));
            }
            for (agent, (bot, run)) in herd.bots.iter_mut().zip(&mut loners).enumerate() {
                (bot.flag, bot.x) = ((agent + frame) % 7 == 0, (agent * frame % 3) as f64 - 1.0);
                (run.bot.flag, run.bot.x) = (bot.flag, bot.x);
            }
            let alone: Vec<_> = loners.iter_mut().map(Run::step).collect();
            herd.tick(&alone.iter().map(String::as_str).collect::<Vec<_>>());
            assert!(herd.bots.iter().eq(loners.iter().map(|run| &run.bot)));
        }
    }
}

#[test]
fn inline_conditions_and_scripts_reach_every_agent_of_a_large_crowd() {
    let tree = tree! {
        ReactiveFallback {
            Sequence { when("n % 3 == 0"), when("n % 5 == 0"), script("m = 15") },
            Sequence { when("n % 3 == 0"), script("m = 3") },
            Inverter { when("n % 5 != 0") },
        }
    };
    for mut herd in herds(&tree, 10_007) {
        (0..).zip(&mut herd.bots).for_each(|(n, bot)| bot.n = n);
        herd.try_tick().unwrap();
        for (bot, &status) in herd.bots.iter().zip(herd.crowd.statuses()) {
            let wanted = match (bot.n % 3, bot.n % 5) {
                (0, 0) => (15, Status::Success),
                (0, _) => (3, Status::Success),
                (_, rest) => (0, (rest == 0).into()),
            };
            assert_eq!((bot.m, status), wanted);
        }
    }
}

#[test]
fn agents_are_added_and_removed_like_their_blackboards() {
    for mut herd in herds(&errand(), 0) {
        assert!(herd.crowd.is_empty());
        herd.tick(&[]);
        assert_eq!([(); 3].map(|()| herd.crowd.add()), [0, 1, 2]);
        herd.reports(&["=> K"; 3]);
        herd.bots = [false, false, true].map(|flag| Bot { flag, ..Bot::default() }).into();
        herd.tick(&[STARTS, STARTS, "=> F"]);

        herd.act(|crowd, bots, cx| crowd.swap_remove(0, &mut bots[0], cx));
        herd.bots.swap_remove(0);
        herd.reports(&["!B => F", "=> R"]);
        herd.bots[0].flag = false;
        herd.tick(&[STARTS, "B:R => R"]);
    }
}

#[test]
fn one_agent_is_halted_reset_or_sent_an_event() {
    for mut herd in herds(&errand(), 4) {
        herd.tick(&[STARTS; 4]);
        herd.act(|crowd, bots, cx| {
            crowd.halt(0, &mut bots[0], cx);
            crowd.reset(1, &mut bots[1], cx);
            let poke = Poke('B', Reaction::Success);
            assert!(crowd.send(2, &mut bots[2], cx, &poke).unwrap().taken);
            assert_eq!(crowd.send(0, &mut bots[0], cx, &poke).unwrap().tick, None);
        });
        herd.reports(&["!B => K", "!B => K", "?B:S => S", "=> R"]);
        herd.tick(&["=> F", STARTS, "=> F", "B:R => R"]);
    }
}

#[test]
fn sleepers_are_skipped_until_their_time_a_request_an_event_or_a_signal() {
    let tree = tree! {
        Parallel(success_count = 1) { A(does = "R", nap = 250), WaitForSignal(pattern = "door.*") }
    };
    for mut herd in herds(&tree, 3) {
        herd.tick(&["+A:R => R"; 3]);
        assert_eq!(herd.crowd.wakes(1), Wake::At(ms(250)));
        herd.crowd.wake(1);
        assert_eq!(herd.crowd.wakes(1), Wake::Now);
        herd.act(|crowd, bots, cx| crowd.send(2, &mut bots[2], cx, &()).unwrap());
        herd.tick(&["=> R", "A:R => R", "?A:I => R"]);
        herd.signals.raise("window.opened", ());
        herd.tick(&["=> R"; 3]);
        herd.tick(&["A:R => R", "=> R", "=> R"]);
        herd.signals.raise("door.opened", ());
        herd.tick(&["A:R !A => S"; 3]);
    }
}

#[test]
fn a_wrong_number_of_blackboards_is_an_error_and_nothing_is_ticked() {
    for mut herd in herds(&errand(), 2) {
        herd.bots.push(Bot::default());
        let error = herd.try_tick().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::LengthMismatch);
        assert_eq!(error.to_string(), "the crowd has 2 agents, but was given 3 blackboards");
        let program = herd.crowd.program().clone();
        assert_eq!(herd.act(|crowd, bots, cx| crowd.reload(&program, bots, cx)), Err(error));
        #[cfg(feature = "rayon")]
        assert_eq!(
            herd.crowd.par_tick(&mut herd.bots[1..], &mut []).unwrap_err().kind(),
            ErrorKind::LengthMismatch
        );
        herd.reports(&["=> K"; 2]);
    }
}

#[test]
#[should_panic = "there is no agent 2 in a crowd of 2"]
fn naming_an_agent_that_does_not_exist_is_a_panic() {
    Crowd::new(&build(&errand(), Backend::Interpreter), 2).unwrap().state(2);
}

#[test]
fn a_snapshot_brings_back_the_agents_their_statuses_and_their_sleep() {
    let tree = tree! { Sequence { A(does = "RS", nap = 150), B } };
    for mut herd in herds(&tree, 2) {
        herd.tick(&["+A:R => R"; 2]);
        let (snapshot, bots) = (herd.crowd.snapshot(), herd.bots.clone());
        for _ in 0..2 {
            herd.tick(&["=> R"; 2]);
            herd.tick(&["A:S +B:S => S"; 2]);
            herd.crowd.add();
            herd.crowd.restore(&snapshot).unwrap();
            (herd.bots, herd.now) = (bots.clone(), FRAME);
            herd.reports(&["=> R"; 2]);
        }
        let mut other = Crowd::new(&build(&errand(), Backend::Interpreter), 2).unwrap();
        assert_eq!(other.restore(&snapshot).unwrap_err().kind(), ErrorKind::OtherTree);
        assert_eq!(
            other.set_state(0, &herd.crowd.state(0)).unwrap_err().kind(),
            ErrorKind::OtherTree
        );
    }
}

#[test]
fn a_snapshot_from_other_tuning_values_leaves_nobody_asleep() {
    let waiting =
        |msec| tree! { ReactiveSequence(poll_msec = msec) { A(does = "R", nap = 60_000) } };
    let mut hasty = Crowd::new(&build(&waiting(10), Backend::Interpreter), 1).unwrap();
    for mut herd in herds(&waiting(50_000), 1) {
        herd.tick(&["+A:R => R"]);
        assert_eq!(herd.crowd.wakes(0), Wake::At(Duration::from_secs(50)));
        hasty.restore(&herd.crowd.snapshot()).unwrap();
        assert_eq!((hasty.wakes(0), hasty.statuses()), (Wake::Now, &[Status::Running][..]));
    }
}

#[test]
fn one_agent_is_inspected_saved_and_put_back() {
    for mut herd in herds(&errand(), 2) {
        herd.bots[1].flag = true;
        herd.tick(&[STARTS, "=> F"]);
        let program = herd.crowd.program().clone();
        assert_eq!(program.running_nodes(&herd.crowd.state(0)), [0, 4]);
        let loaded: State = program.load(program.save(&herd.crowd.state(0)).unwrap()).unwrap();
        herd.crowd.set_state(1, &loaded).unwrap();
        herd.crowd.set_state(0, &program.new_state()).unwrap();
        herd.reports(&["=> K", "=> R"]);
        herd.tick(&[STARTS, "B:R => R"]);
    }
}

#[test]
fn a_reload_keeps_all_running_or_halts_them_all() {
    let napping = |nap| tree! { A(does = "R", nap = nap) };
    for mut herd in herds(&napping(9000), 2) {
        let backend = herd.crowd.program().backend();
        let reload = |herd: &mut Herd, tree, backend| {
            herd.act(|crowd, bots, cx| crowd.reload(&build(&tree, backend), bots, cx)).unwrap()
        };
        herd.tick(&["+A:R => R"; 2]);
        assert!(reload(&mut herd, napping(5), Backend::Interpreter));
        herd.tick(&["A:R => R"; 2]);
        assert!(!reload(&mut herd, errand(), backend));
        herd.reports(&["!A => K"; 2]);
        herd.tick(&[STARTS; 2]);
    }
}

#[test]
fn a_token_is_current_for_its_own_agent_only() {
    for mut herd in herds(&errand(), 2) {
        herd.tick(&[STARTS; 2]);
        let mut tokens = herd.logs.iter().flat_map(|log| &log.tokens);
        let token = *tokens.find(|token| token.agent() == 1).unwrap();
        let holders = |herd: &Herd| [0, 1, 2].map(|agent| herd.crowd.is_current(agent, token));
        assert_eq!(holders(&herd), [false, true, false]);

        herd.act(|crowd, bots, cx| crowd.swap_remove(0, &mut bots[0], cx));
        herd.crowd.add();
        herd.try_tick().unwrap();
        assert_eq!(holders(&herd), [true, false, false]);
        herd.act(|crowd, bots, cx| crowd.reset(0, &mut bots[0], cx));
        herd.try_tick().unwrap();
        assert_eq!(holders(&herd), [false; 3]);
    }
}

#[test]
fn agents_draw_differently_unless_they_are_seeded_alike() {
    for mut herd in herds(&tree! { Sequence(order = "random") { A, B, C, D, E, G, H } }, 3) {
        herd.crowd.seed(2, 0);
        herd.try_tick().unwrap();
        let report = herd.report();
        assert!(report[0] == report[2] && report[0] != report[1], "{report:?}");
    }
}

#[test]
fn a_watched_agent_is_traced_and_ticked_once() {
    for mut herd in herds(&tree! { A(does = "R") }, 3) {
        let trace = |herd: &mut Herd| {
            let events = herd.crowd.take_trace();
            written(herd.crowd.program(), &events)
        };
        herd.crowd.watch(Some(2)).unwrap();
        herd.tick(&["+A:R => R"; 3]);
        assert_eq!(trace(&mut herd), ">A A=R");

        // The watch follows the agent to its new number.
        herd.act(|crowd, bots, cx| {
            crowd.swap_remove(0, &mut bots[0], cx);
            crowd.halt(0, &mut bots[2], cx);
        });
        assert_eq!(trace(&mut herd), "A!caller");
        herd.bots.swap_remove(0);
        herd.crowd.watch(None).unwrap();
        herd.tick(&["!A !A +A:R => R", "A:R => R"]);
        assert_eq!(trace(&mut herd), "");
    }
}

#[test]
fn a_panic_in_any_call_abandons_one_agent_and_the_others_get_their_tick() {
    for mut herd in herds(&rich_tree(), 3) {
        let start = herd.crowd.snapshot();
        let mut first_ticks = |fuse| {
            herd.crowd.restore(&start).unwrap();
            (herd.bots, herd.now) = (vec![Bot::default(); 3], Duration::ZERO);
            herd.logs.iter_mut().for_each(|log| log.fuse = fuse);
            let mut panics = 0;
            let others = [(); 3].map(|()| {
                if let Some(panic) = caught(|| herd.try_tick().unwrap()) {
                    assert!(panic.is::<Boom>());
                    assert_eq!(herd.crowd.program().running_nodes(&herd.crowd.state(1)), [0; 0]);
                    panics += 1;
                }
                let mut report = herd.report();
                report.remove(1);
                report
            });
            (panics, others)
        };
        let (_, calm) = first_ticks(None);
        for fuse in 0..70 {
            assert_eq!(first_ticks(Some((1, fuse))), (1, calm.clone()), "after {fuse} calls");
        }
    }
}

#[test]
fn an_agent_that_spins_is_halted_and_the_others_get_their_tick() {
    let lap =
        tree! { Fallback { when("!flag"), Repeat(num_cycles = 9000, yield = "never") { B } } };
    let tree = tree! { Parallel { A(does = "R"), Repeat(num_cycles = "{n}", yield = "never") { { lap } } } };
    for mut herd in herds(&tree, 3) {
        herd.bots[1].n = i64::MAX;
        assert_eq!(herd.try_tick().unwrap_err().kind(), ErrorKind::Runaway);
        herd.reports(&["+A:R => R", "+A:R !A => F", "+A:R => R"]);
    }
}

#[test]
fn a_crowd_picks_its_order_and_counts_its_bytes() {
    let order = |backend, agents| Crowd::new(&build(&errand(), backend), agents).unwrap().order();
    for backend in crate::rig::BACKENDS {
        assert_eq!(order(backend, 2).0, TickOrder::AgentMajor);
        assert_eq!(order(backend, 5000).0, TickOrder::LeafMajor);
    }

    // Each agent passes all of these stages, but native code for one agent makes no call in them.
    let steps = (0..100).map(|_| tree! { Fallback { when("n < 5"), script("m += 1") } });
    let roots = steps.map(|step| step.main_definition().unwrap().root.clone());
    let long = Tree::new(pleach::Node::new("Sequence").children(roots));
    for backend in crate::rig::BACKENDS {
        let crowd = Crowd::new(&build(&long, backend), 80).unwrap();
        let is_native = crowd.program().backend() == Backend::Jit;
        assert_eq!(crowd.order().0 == TickOrder::AgentMajor, is_native);
    }

    // Beside its state, an agent has a status, and a wake time if it can sleep.
    for (tree, extra) in [(tree! { when("flag") }, 1), (tree! { Sleep(msec = 5) }, 9)] {
        let crowd = Crowd::new(&build(&tree, Backend::Auto), 1).unwrap();
        assert_eq!(crowd.bytes_per_agent(), crowd.program().state_size() + extra);
    }
}

#[test]
fn a_tick_that_spins_and_then_panics_is_abandoned_and_not_halted() {
    #[derive(pleach::Blackboard)]
    struct Board {
        laps: i64,
        turn: i32,
    }
    let mut leaves = pleach::Registry::<Board>::new();
    leaves.action("Boom", |_, _| -> bool { std::panic::resume_unwind(Box::new("boom")) });
    // Each lap counts as the million visits that it might take. A halt would rewind the turn.
    let tree = pleach::tree! {
        Sequence {
            RoundRobin(wrap_around = true) { script("turn = 1"), script("turn = 2") },
            Fallback {
                Repeat(num_cycles = "{laps}", yield = "never") {
                    Fallback {
                        AlwaysSuccess,
                        Repeat(num_cycles = 1_000_000, yield = "never") { AlwaysSuccess },
                    }
                },
                Boom,
            }
        }
    };
    for backend in [pleach::Backend::Interpreter, pleach::Backend::Auto] {
        for order in [TickOrder::AgentMajor, TickOrder::LeafMajor] {
            let program = pleach::Program::new(&tree, &leaves, backend).unwrap();
            let mut crowd = pleach::Crowd::new(&program, 1).unwrap();
            crowd.set_order(Some(order));
            let mut boards = [Board { laps: 100, turn: 0 }];
            for turn in [1, 2] {
                let tick = std::panic::AssertUnwindSafe(|| {
                    crowd.tick(&mut boards, &mut pleach::Context::new(&mut (), Default::default()))
                });
                assert!(std::panic::catch_unwind(tick).is_err());
                assert_eq!(boards[0].turn, turn, "{backend} in {order:?}");
            }
        }
    }
}
