//! The tree `npc` with a million agents: on one thread and two, awake and asleep.

use pleach::{Backend, Clock, Context, Crowd, Program, Status};

use crate::common::engines::{crowd, in_crowd, one_by_one, program};
use crate::common::hand::{self, Step};
use crate::common::npc::Npc;
use crate::common::protocol::{Agent, Engine, Run, mix, start};
use crate::common::workloads::{Form, NPC, Workload};
use crate::race::{Entry, entry};

/// A shorter run than the others, and so the smaller crowd that it is held against has one too.
const MILLION: Workload = Workload {
    name: "npc-1m",
    agents: 1_000_000,
    frames: 50,
    checksum: 0x1581_a308_ae5f_e925,
    ..NPC
};
const FEW: Workload =
    Workload { name: "npc-10k", agents: 10_000, checksum: 0x63e8_1be7_4d97_6fe6, ..MILLION };
const AWAKE: Workload = Workload { name: "awake-1m", ..MILLION };
const ASLEEP: Workload = Workload { name: "asleep-1m", checksum: 0xbba6_ce69_b348_a418, ..MILLION };

pub const NAMES: [&str; 4] = [FEW.name, MILLION.name, AWAKE.name, ASLEEP.name];

const PERCENT_ASLEEP: u64 = 95;

pub fn entries() -> Vec<Entry> {
    let build = |form| program::<Npc>(&NPC.tree(form), Backend::Jit);
    let mut entries = Vec::new();
    for workload in [&FEW, &MILLION] {
        entries.extend([
            entry(workload, "hand", workload.hand),
            entry(workload, "crowd", move |agents| in_crowd(build(Form::Host), agents)),
            entry(workload, "crowd-inline", move |agents| in_crowd(build(Form::Inline), agents)),
        ]);
    }
    entries.extend([
        entry(&MILLION, "crowd-2-threads", move |agents| {
            start(agents, TwoThreads(crowd(&build(Form::Host), agents)))
        }),
        entry(&AWAKE, "crowd", |agents| in_crowd(drowsy(0), agents)),
        entry(&ASLEEP, "hand", drowsy_by_hand),
        entry(&ASLEEP, "crowd", |agents| in_crowd(drowsy(PERCENT_ASLEEP), agents)),
    ]);
    entries
}

struct TwoThreads(Crowd<Npc>);

impl Engine<Npc> for TwoThreads {
    fn tick(&mut self, agents: &mut [Npc], (): &mut (), clock: Clock) {
        let mut worlds = [(), ()];
        let mut contexts = worlds.each_mut().map(|world| Context::new(world, clock));
        self.0.par_tick(agents, &mut contexts).expect("no workload spins");
    }

    fn statuses(&self) -> &[Status] {
        self.0.statuses()
    }
}

fn is_sleeper(agent: usize, percent: u64) -> bool {
    mix(!agent as u64) % 100 < percent
}

/// `npc`, after a branch that puts `percent` of the agents to sleep for an hour.
fn drowsy(percent: u64) -> Program<Npc> {
    let mut leaves = Npc::leaves();
    leaves.condition("IsSleeper", move |_, cx| is_sleeper(cx.agent(), percent));
    let npc = NPC.tree(Form::Host);
    let tree =
        pleach::tree! { Fallback { Sequence { IsSleeper, Sleep(msec = 3_600_000) }, { npc } } };
    Program::new(&tree, &leaves, Backend::Jit).unwrap_or_else(|error| panic!("{error}"))
}

/// No sleeper wakes within a run, so the baseline only has to know who they are.
fn drowsy_by_hand(agents: usize) -> Box<dyn Run> {
    one_by_one(
        agents,
        |agent| (!is_sleeper(agent, PERCENT_ASLEEP)).then_some(Step::Idle),
        |step, npc: &mut Npc, _| step.as_mut().map_or(Status::Running, |step| hand::npc(step, npc)),
    )
}
