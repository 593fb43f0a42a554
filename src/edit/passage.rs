//! Takes agents from one layout to another, for a migration or a load, alone or in a crowd.
//!
//! All agents are looked at before any is touched, and from then on nothing fails: a panic in the
//! user's code abandons the run of one agent, and is kept until all have arrived.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bt_core::edit::{Effect, Halt, Outcome, Route, Routes, Transfer};
use bt_core::host::{Agent, Panic, keep_first};
use bt_core::ir::NodeId;
use bt_core::state::OwnedCell;
use bt_core::{Blackboard, Context, Environment};
use bt_interp::Interpreter;

use super::{Fate, Note, Report};
use crate::engine::{Runner, open_scratch};
use crate::state::Header;
use crate::{AgentState, Program};

type Kept<'a> = (&'a mut [u8], &'a mut [OwnedCell]);

/// The bytes and the cells of some agents side by side, as the old tree lays them out.
#[derive(Default)]
pub(crate) struct Departure {
    pub states: Vec<u8>,
    pub owned: Vec<OwnedCell>,
}

impl Departure {
    pub fn new_agent<B: Blackboard, W: Environment>(program: &Program<B, W>, seed: usize) -> Self {
        let mut states = vec![0; program.state_size()];
        let mut owned = vec![OwnedCell::default(); program.0.layout().owned_cells];
        program.0.initialize(&mut states, &mut owned, 1, seed as u64);
        Self { states, owned }
    }
}

/// The same agents in the new tree.
pub(crate) struct Arrival {
    pub states: Vec<u8>,
    pub owned: Vec<OwnedCell>,
    /// For each agent, whether any of its nodes runs.
    pub are_running: Vec<bool>,
    pub has_starting: bool,
    /// The last generation that was given out.
    pub generation: u32,
    pub notes: Vec<Note>,
    panic: Option<Panic>,
}

impl Arrival {
    /// Moves the only agent into `state`, which has room for it.
    pub fn put_into<B: Blackboard, W: Environment>(
        &mut self,
        state: &mut impl AgentState,
        program: &Program<B, W>,
    ) {
        let (header, bytes, owned) = state.parts_mut();
        *header = Header { key: program.key_for(&self.states), generation: self.generation };
        bytes[..self.states.len()].copy_from_slice(&self.states);
        owned.swap_with_slice(&mut self.owned);
    }

    /// Passes on the first panic, if there was one.
    pub fn finish(self) -> Report {
        if let Some(panic) = self.panic {
            resume_unwind(panic);
        }
        Report::new(self.notes)
    }
}

/// What tells the nodes of the old tree that they are halted.
pub(crate) enum Ender<'a, B, W> {
    Program(&'a Program<B, W>),
    /// The tree of a save as far as it could be built again, and the way from the save to that.
    Rebuilt(&'a Program<B, W>, &'a Transfer, Routes),
    Nothing,
}

pub(crate) struct Passage<'t> {
    transfer: &'t Transfer,
    routes: Routes,
    /// For each agent, the index of its route.
    route_of: Vec<u32>,
}

impl<'t> Passage<'t> {
    /// `None` if one of the `states` holds what no tick leaves behind.
    pub fn new(transfer: &'t Transfer, states: &[u8]) -> Option<Self> {
        let (states, mut routes) =
            (states.chunks_exact(transfer.old.state_size), Routes::default());
        let mut route_of = vec![0; states.len()];
        for (route, state) in route_of.iter_mut().zip(states) {
            *route = routes.find(transfer, state)?;
        }
        Some(Self { transfer, routes, route_of })
    }

    /// Whether any agent has a node that must be told that it is halted.
    pub fn halts_any(&self) -> bool {
        self.routes.list.iter().any(|route| !route.halts.is_empty())
    }

    /// Moves the agents, which are numbered from that of `cx` on. Each agent that begins to count
    /// its runs gets a generation of its own, from the one after `generation` on.
    pub fn go<B: Blackboard, W: Environment>(
        mut self,
        mut ender: Ender<'_, B, W>,
        new: &Program<B, W>,
        old: &mut Departure,
        blackboards: &mut [B],
        cx: &mut Context<'_, W::Borrowed<'_>>,
        generation: u32,
    ) -> Arrival {
        let (transfer, layout, count) = (self.transfer, new.0.layout(), blackboards.len());
        let idle = self.routes.find(transfer, &vec![0; transfer.old.state_size]);
        let idle = idle.expect("zeroed bytes are an idle agent") as usize;
        let mut arrival = Arrival {
            states: layout.initial.repeat(count),
            owned: vec![OwnedCell::default(); count * layout.owned_cells],
            are_running: vec![false; count],
            has_starting: false,
            generation,
            notes: Vec::new(),
            panic: None,
        };
        let mut tally = Tally {
            routes: vec![0; self.routes.list.len()],
            losses: vec![0; transfer.losses()],
            not_ended: BTreeMap::new(),
        };
        let (lacks_generator, lacks_count) = transfer.lacks_generator_and_count();
        let is_more_than_bytes = lacks_generator || lacks_count || layout.owned_cells > 0;
        let (first, old_cells) = (cx.agent(), transfer.old.cells.len());
        let states = old.states.chunks_exact_mut(transfer.old.state_size);
        let states = states.zip(arrival.states.chunks_exact_mut(layout.state_size()));
        for (index, ((from, to), board)) in states.zip(blackboards).enumerate() {
            let from = (from, &mut old.owned[index * old_cells..][..old_cells]);
            let to = (to, &mut arrival.owned[index * layout.owned_cells..][..layout.owned_cells]);
            let (mut taken, cx) =
                (self.route_of[index] as usize, &mut cx.lend(first.wrapping_add(index)));
            let halts = &self.routes.list[taken].halts;
            if !halts.is_empty() {
                let halt = || ender.halt(halts, (from.0, from.1), board, cx, &mut tally.not_ended);
                if let Err(panic) = catch_unwind(AssertUnwindSafe(halt)) {
                    keep_first(&mut arrival.panic, panic);
                    taken = idle;
                }
            }
            if is_more_than_bytes {
                if lacks_count {
                    arrival.generation = arrival.generation.wrapping_add(1);
                }
                let generation = if lacks_count { arrival.generation } else { 0 };
                new.0.initialize(to.0, to.1, generation, cx.agent() as u64);
            }
            let mut route = &self.routes.list[taken];
            transfer.carry(route, (from, (to.0, to.1)), board, &mut tally.losses);
            if !route.effects.is_empty() {
                let enter = || enter(new, route, (to.0, to.1), board, cx);
                if let Err(panic) = catch_unwind(AssertUnwindSafe(enter)) {
                    keep_first(&mut arrival.panic, panic);
                    layout.abandon_run(to.0, to.1);
                    route = &self.routes.list[idle];
                }
            }
            tally.routes[taken] += 1;
            arrival.are_running[index] = route.is_running;
            arrival.has_starting |= route.has_starting;
        }
        arrival.notes = self.notes(&tally, count);
        arrival
    }

    fn notes(&self, tally: &Tally, agents: usize) -> Vec<Note> {
        let (transfer, mut outcomes) = (self.transfer, BTreeMap::<_, usize>::new());
        for (route, &count) in self.routes.list.iter().zip(&tally.routes) {
            route.outcomes.iter().for_each(|&it| *outcomes.entry(it).or_default() += count);
        }
        let outcomes = outcomes.into_iter().map(|((outcome, node), count)| {
            let not_ended = tally.not_ended.get(&node).copied().unwrap_or(0);
            let (fate, tree, count) = match outcome {
                Outcome::Continued => (Fate::Continued, &transfer.new, count),
                Outcome::Entered => (Fate::Entered, &transfer.new, count),
                Outcome::Restarted => (Fate::Restarted, &transfer.new, count),
                Outcome::Halted => (Fate::Halted, &transfer.old, count.saturating_sub(not_ended)),
            };
            Note::new(fate, (tree.node_name(node), Some(node)), count)
        });
        let not_ended = tally.not_ended.iter().map(|(&node, &count)| {
            Note::new(Fate::NotEnded, (transfer.old.node_name(node), Some(node)), count)
        });
        let losses = tally.losses.iter().copied().enumerate().filter(|&(_, count)| count > 0);
        let losses = losses.chain(transfer.certain_losses().iter().map(|&loss| (loss, agents)));
        let losses =
            losses.map(|(loss, count)| Note::new(Fate::Dropped, transfer.loss_name(loss), count));
        outcomes.chain(not_ended).chain(losses).collect()
    }
}

/// How many agents took each route, had each loss, and could not end each old node.
struct Tally {
    routes: Vec<usize>,
    losses: Vec<usize>,
    not_ended: BTreeMap<usize, usize>,
}

impl<B: Blackboard, W: Environment> Ender<'_, B, W> {
    /// Halts some nodes of one agent, and counts those that cannot be told in `not_ended`.
    fn halt(
        &mut self,
        halts: &[Halt],
        old: Kept<'_>,
        board: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        not_ended: &mut BTreeMap<usize, usize>,
    ) {
        let mut miss = |node: usize| *not_ended.entry(node).or_default() += 1;
        match self {
            Self::Program(program) => {
                for &halt in halts {
                    if !halt_node(program, halt, (old.0, old.1), board, cx) {
                        miss(halt.node);
                    }
                }
            }
            Self::Rebuilt(program, transfer, routes) => {
                let route = routes.find(transfer, old.0).expect("the lanes were checked");
                let (route, mut lent) =
                    (&routes.list[route as usize], Departure::new_agent(program, cx.agent()));
                transfer.lend(route, (old.0, old.1), (&mut lent.states, &mut lent.owned));
                let halted = catch_unwind(AssertUnwindSafe(|| {
                    for &halt in halts {
                        let goes_on =
                            |&it: &usize| route.outcomes.contains(&(Outcome::Continued, it));
                        let kept = (&mut lent.states[..], &mut lent.owned[..]);
                        let rebuilt = transfer
                            .new_node(halt.node)
                            .filter(goes_on)
                            .map(|node| Halt { node, ..halt });
                        if !rebuilt.is_some_and(|halt| halt_node(program, halt, kept, board, cx)) {
                            miss(halt.node);
                        }
                    }
                }));
                transfer.take_back(route, old, (&mut lent.states, &mut lent.owned));
                halted.unwrap_or_else(|panic| resume_unwind(panic));
            }
            Self::Nothing => halts.iter().for_each(|halt| miss(halt.node)),
        }
    }
}

/// Halts one node of the outline but not its children, and says whether it had its state to end.
fn halt_node<B: Blackboard, W: Environment>(
    program: &Program<B, W>,
    Halt { node, may_clean_up }: Halt,
    kept: Kept<'_>,
    board: &mut B,
    cx: &mut Context<'_, W::Borrowed<'_>>,
) -> bool {
    let blueprint = program.blueprint();
    let has_state = blueprint.state_cell(node).is_none_or(|cell| kept.1[cell].is_in_use());
    interpret(program, kept, board, cx, |interpreter, cx, mut agent| {
        for part in blueprint.halting_parts(node) {
            interpreter.halt_alone(cx, agent.reborrow(), NodeId(part as u32), may_clean_up);
        }
    });
    has_state
}

fn enter<B: Blackboard, W: Environment>(
    program: &Program<B, W>,
    route: &Route,
    kept: Kept<'_>,
    board: &mut B,
    cx: &mut Context<'_, W::Borrowed<'_>>,
) {
    interpret(program, kept, board, cx, |interpreter, cx, mut agent| {
        for &effect in &route.effects {
            match effect {
                Effect::Enter(node) => interpreter.enter_alone(cx, agent.reborrow(), node),
                Effect::PointAt(node, child) => {
                    interpreter.point_at(cx, agent.reborrow(), node, child)
                }
                Effect::NumberRun(node) => {
                    let runs = program.0.plan().run_numbers(node);
                    runs.into_iter()
                        .for_each(|runs| runs.begin(agent.state, agent.id, cx.now_nanos()));
                }
            }
        }
        route.settle(agent.state);
    });
}

/// Lends `work` one agent with scratch bytes, and an interpreter for `program`.
fn interpret<'t, 'w, B: Blackboard, W: Environment>(
    program: &Program<B, W>,
    (state, owned): Kept<'_>,
    blackboard: &mut B,
    cx: &mut Context<'t, W::Borrowed<'w>>,
    work: impl FnOnce(&Interpreter<B, W>, &mut Context<'t, W::Borrowed<'w>>, Agent<'_, B>),
) {
    let Runner::Interpreter(interpreter) = &program.after_edit().0.runner else {
        unreachable!("the form for agents after an edit is interpreted")
    };
    let scratch = &mut vec![0; program.0.layout().scratch_size];
    open_scratch(program.0.layout(), scratch, cx.signal_set());
    let agent = Agent { blackboard, state, owned, scratch, id: cx.agent(), special: None };
    work(interpreter, cx, agent);
}
