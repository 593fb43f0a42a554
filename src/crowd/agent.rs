//! What can be done to one agent of a crowd.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use bt_core::host::{Marks, Special};
use bt_core::state::OwnedCell;
use bt_core::{Blackboard, Context, Environment, Status, Token};

use super::Crowd;
use super::frame::Faults;
use crate::events::Letter;
use crate::inspect::trace;
use crate::state::Header;
use crate::state::sealed::Storage;
use crate::{AgentState, Delivery, Error, ErrorKind, Program, State, Tick, TraceEvent, Wake};

impl<B: Blackboard, W: Environment> Crowd<B, W> {
    /// Adds a new agent after the last, and returns its number.
    pub fn add(&mut self) -> usize {
        self.push_agent();
        self.fit_buffers();
        self.len() - 1
    }

    /// Appends a new agent. The caller fits the buffers afterwards.
    pub(super) fn push_agent(&mut self) {
        let (agent, generation) = (self.len(), self.next_generation());
        self.agents.states.resize((agent + 1) * self.program.state_size(), 0);
        self.agents.statuses.push(Status::Skipped);
        let (program, seed) = (&self.program.0, u64::from(generation.wrapping_sub(1)));
        let first_cell = self.agents.owned.len();
        self.agents
            .owned
            .resize_with(first_cell + program.layout().owned_cells, OwnedCell::default);
        let range = self.range(agent);
        program.initialize(
            &mut self.agents.states[range],
            &mut self.agents.owned[first_cell..],
            generation,
            seed,
        );
    }

    /// Halts an agent and removes it. As with [`Vec::swap_remove`], which the caller should use on
    /// the blackboards, the last agent takes its number.
    pub fn swap_remove(
        &mut self,
        agent: usize,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) {
        self.halt(agent, blackboard, cx);
        let last = self.len() - 1;
        let (from, to) = (self.range(last), self.range(agent));
        let cells = self.cells(last).zip(self.cells(agent));
        cells.for_each(|(from, to)| self.agents.owned.swap(from, to));
        self.agents.states.copy_within(from.clone(), to.start);
        self.agents.states.truncate(from.start);
        self.agents.statuses.swap_remove(agent);
        if self.can_sleep() {
            self.agents.wakes.swap_remove(agent);
        }
        self.watched = self
            .watched
            .filter(|&watched| watched != agent)
            .map(|watched| if watched == last { agent } else { watched });
        // Last, so that a drop which panics leaves the crowd whole.
        self.agents.owned.truncate(self.cells(last).start);
    }

    /// A copy of an agent's state, to inspect, save or tick by itself.
    pub fn state(&self, agent: usize) -> State {
        let mut state = self.program.new_state();
        let (header, bytes, owned) = state.parts_mut();
        owned.clone_from_slice(self.cells_of(agent));
        *header =
            Header { key: self.program.key_for(self.bytes(agent)), generation: self.generation };
        bytes[..self.program.state_size()].copy_from_slice(self.bytes(agent));
        state
    }

    /// Replaces an agent's state, as after loading it. No leaf is told, and the agent is due.
    ///
    /// # Errors
    /// If the state belongs to a tree with another structure hash.
    pub fn set_state(&mut self, agent: usize, state: &impl AgentState) -> Result<(), Error> {
        let (header, _, owned) = state.parts();
        let bytes = self.program.bytes(state).ok_or_else(|| self.program.other_tree(header.key))?;
        let (own_bytes, own_cells) = self.kept_mut(agent);
        own_cells.clone_from_slice(owned);
        own_bytes.copy_from_slice(&bytes);
        self.may_have_starting |= self.program.marks_starting(header);
        self.generation = self.generation.max(header.generation);
        let status = if self.program.0.is_idle(&bytes) { Status::Skipped } else { Status::Running };
        self.note(agent, Tick { status, wake: 0 });
        Ok(())
    }

    /// [`Program::seed`] for one agent.
    pub fn seed(&mut self, agent: usize, seed: u64) {
        let range = self.range(agent);
        self.program.0.seed(&mut self.agents.states[range], seed);
    }

    /// [`Program::halt`] for one agent.
    pub fn halt(
        &mut self,
        agent: usize,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) {
        self.note_idle(agent);
        self.alone(agent, |program, state, owned, marks| {
            program.0.halt(
                state,
                owned,
                blackboard,
                &mut cx.lend(agent),
                Special::new(None, marks).as_ref(),
            );
        });
    }

    /// [`Program::reset`] for one agent.
    pub fn reset(
        &mut self,
        agent: usize,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) {
        self.halt(agent, blackboard, cx);
        self.alone(agent, |program, state, owned, _| program.0.forget(state, owned));
    }

    /// [`Program::send`] for one agent, with the same errors.
    pub fn send(
        &mut self,
        agent: usize,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        event: &dyn Any,
    ) -> Result<Delivery, Error> {
        self.deliver(agent, blackboard, cx, Letter { event, quiet: None })
    }

    /// [`Program::send_quietly`] for one agent, with the same errors.
    pub fn send_quietly(
        &mut self,
        agent: usize,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        event: &dyn Any,
    ) -> Result<Delivery, Error> {
        self.deliver(agent, blackboard, cx, Letter { event, quiet: Some(self.wakes(agent)) })
    }

    fn deliver(
        &mut self,
        agent: usize,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        letter: Letter<'_>,
    ) -> Result<Delivery, Error> {
        let before = Tick { status: self.agents.statuses[agent], wake: 0 };
        // This stands if the event panics or spins.
        self.note(agent, Tick { status: Status::Failure, wake: 0 });
        let delivery = self.alone(agent, |program, state, owned, marks| {
            program.deliver(state, owned, blackboard, &mut cx.lend(agent), letter, marks)
        });
        match &delivery {
            Ok(delivery) => self.note(agent, delivery.tick.unwrap_or(before)),
            Err(error) if error.kind() == ErrorKind::NoNativeCode => self.note(agent, before),
            Err(_) => {}
        }
        delivery
    }

    /// Makes an agent due, even if it is asleep.
    pub fn wake(&mut self, agent: usize) {
        self.note(agent, Tick { status: self.agents.statuses[agent], wake: 0 });
    }

    /// When an agent is next due.
    pub fn wakes(&self, agent: usize) -> Wake {
        self.range(agent);
        if self.cells_of(agent).iter().any(OwnedCell::is_woken) {
            return Wake::Now;
        }
        Wake::from_nanos(self.agents.wakes.get(agent).copied().unwrap_or(0))
    }

    /// [`Program::is_current`] for one agent. An agent that no longer exists has no current token.
    pub fn is_current(&self, agent: usize, token: Token) -> bool {
        agent < self.len() && token.is_current(self.program.0.plan(), self.bytes(agent))
    }

    /// The agent for which `token` is current, if any, whatever number it had when it took the token.
    /// This looks at every agent, unless the one with that number still has the run.
    pub fn owner_of(&self, token: Token) -> Option<usize> {
        [token.agent()]
            .into_iter()
            .chain(0..self.len())
            .find(|&agent| self.is_current(agent, token))
    }

    /// Traces one agent from now on, or none. The others run the same code as before.
    ///
    /// # Errors
    /// If the traced form of the tree cannot be compiled.
    pub fn watch(&mut self, agent: Option<usize>) -> Result<(), Error> {
        if let Some(agent) = agent {
            self.range(agent);
            self.program.0.prepare(true)?;
        }
        self.watched = agent;
        self.trace.clear();
        Ok(())
    }

    /// What the nodes of the [watched](Self::watch) agent have done since this was last called.
    pub fn take_trace(&mut self) -> Vec<TraceEvent> {
        std::mem::take(&mut self.trace)
    }

    /// Ticks the watched agent if it is due. The rest of the frame leaves it out.
    pub(super) fn tick_watched(
        &mut self,
        blackboards: &mut [B],
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Faults {
        let mut faults = Faults::default();
        let Some(agent) = self.watched else { return faults };
        if self.agents.wakes.get(agent).is_none_or(|&wake| wake <= self.program.0.horizon(cx)) {
            let result = catch_unwind(AssertUnwindSafe(|| {
                self.alone(agent, |program, state, owned, marks| {
                    let special = Special::new(None, marks);
                    program.0.tick(
                        state,
                        owned,
                        &mut blackboards[agent],
                        &mut cx.lend(agent),
                        special.as_ref(),
                    )
                })
            }));
            self.note(agent, faults.absorb(result));
        }
        faults
    }

    /// Does something to one agent's state, traced if that agent is watched.
    fn alone<R>(
        &mut self,
        agent: usize,
        work: impl FnOnce(&Program<B, W>, &mut [u8], &mut [OwnedCell], Marks<'_>) -> R,
    ) -> R {
        let range = self.range(agent);
        let program = self.program.for_agents(self.may_have_starting);
        let state = &mut self.agents.states[range];
        let cells = program.0.layout().owned_cells;
        let owned = &mut self.agents.owned[agent * cells..][..cells];
        if self.watched == Some(agent) {
            trace::record(program.0.bound.ir(), &mut self.trace, |marks| {
                work(program, state, owned, marks)
            })
        } else {
            work(program, state, owned, None)
        }
    }

    fn note(&mut self, agent: usize, tick: Tick) {
        self.agents.statuses[agent] = tick.status;
        if let Some(wake) = self.agents.wakes.get_mut(agent) {
            *wake = tick.wake;
        }
    }

    pub(super) fn note_idle(&mut self, agent: usize) {
        self.note(agent, Tick { status: Status::Skipped, wake: 0 });
    }

    /// Where an agent's state is.
    #[track_caller]
    fn range(&self, agent: usize) -> Range<usize> {
        assert!(agent < self.len(), "there is no agent {agent} in a crowd of {}", self.len());
        let size = self.program.state_size();
        agent * size..(agent + 1) * size
    }

    pub(super) fn bytes(&self, agent: usize) -> &[u8] {
        &self.agents.states[self.range(agent)]
    }

    /// Where the cells of an agent are.
    fn cells(&self, agent: usize) -> Range<usize> {
        let count = self.program.0.layout().owned_cells;
        agent * count..(agent + 1) * count
    }

    pub(super) fn cells_of(&self, agent: usize) -> &[OwnedCell] {
        &self.agents.owned[self.cells(agent)]
    }

    pub(super) fn kept_mut(&mut self, agent: usize) -> (&mut [u8], &mut [OwnedCell]) {
        let (range, cells) = (self.range(agent), self.cells(agent));
        (&mut self.agents.states[range], &mut self.agents.owned[cells])
    }
}
