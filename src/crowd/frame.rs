//! One frame of a crowd: finds the agents that are due, and ticks them a batch at a time.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bt_core::host::native::AgentIndex;
use bt_core::host::{Batch, Panic};
use bt_core::{Blackboard, Context, Environment, Status};

use super::Crowd;
use super::due::{self, Due};
use super::order::{self, TickOrder};
use crate::engine::{Engine, open_scratch, runaway, wake_time};
use crate::native::{NativeCrowd, Workspace};
use crate::{Error, Tick};

/// Fills `bytes` with copies of its first `len`.
fn repeat_start(bytes: &mut [u8], mut len: usize) {
    while len < bytes.len() {
        bytes.copy_within(..len.min(bytes.len() - len), len);
        len *= 2;
    }
}

/// The first of each kind of fault in a frame.
#[derive(Default)]
pub(super) struct Faults {
    panic: Option<Panic>,
    error: Option<Error>,
}

impl Faults {
    pub fn merge(&mut self, later: Faults) {
        self.panic = self.panic.take().or(later.panic);
        self.error = self.error.take().or(later.error);
    }

    /// The agent's tick, which is a failure if it had a fault.
    #[inline]
    pub fn absorb(&mut self, result: Result<Result<Tick, Error>, Panic>) -> Tick {
        match result {
            Ok(Ok(tick)) => return tick,
            Ok(Err(error)) => _ = self.error.get_or_insert(error),
            Err(panic) => _ = self.panic.get_or_insert(panic),
        }
        Tick { status: Status::Failure, wake: 0 }
    }

    pub fn raise(self) -> Result<(), Error> {
        if let Some(panic) = self.panic {
            resume_unwind(panic);
        }
        self.error.map_or(Ok(()), Err)
    }
}

/// The buffers of one thread.
#[derive(Clone, Default)]
pub(super) struct Worker {
    due: Due,
    scratch: Vec<u8>,
    /// The scratch bytes of as many agents as a batch ticks, as a tick must find them.
    fresh_scratch: Vec<u8>,
    lists: Workspace,
}

impl Worker {
    pub fn reserve<B: Blackboard, W: Environment>(&mut self, engine: &Engine<B, W>, agents: usize) {
        let (code, room) = (engine.crowd_code().ok().flatten(), agents.next_power_of_two());
        let (ticked, spanned) = due::batch_sizes(engine.layout());
        let (ticked, spanned) = (ticked.min(room), spanned.min(room));
        self.due.resize(ticked, spanned);
        // The interpreter keeps its scratch bytes on the stack.
        let scratch_size = code.map_or(0, |_| engine.layout().scratch_size);
        self.scratch.resize(spanned * scratch_size, 0);
        self.fresh_scratch.resize(ticked * scratch_size, 0);
        code.into_iter().for_each(|code| code.reserve(&mut self.lists, ticked));
    }
}

/// Agents that lie side by side in a crowd.
pub(super) struct Agents<'a, B> {
    first: usize,
    blackboards: &'a mut [B],
    states: &'a mut [u8],
    statuses: &'a mut [Status],
    /// Empty if the tree cannot sleep.
    wakes: &'a mut [i64],
}

impl<B> Agents<'_, B> {
    /// Splits off the first `count`, or as many as are left.
    pub fn take(&mut self, count: usize) -> Option<Self> {
        let count = count.min(self.blackboards.len());
        let state_size = self.states.len().checked_div(self.blackboards.len())?;
        self.first += count;
        Some(Self {
            first: self.first - count,
            blackboards: self.blackboards.split_off_mut(..count)?,
            states: self.states.split_off_mut(..count * state_size)?,
            statuses: self.statuses.split_off_mut(..count)?,
            wakes: self.wakes.split_off_mut(..count).unwrap_or_default(),
        })
    }
}

/// What all threads of one frame share.
pub(super) struct Job<'a, B, W> {
    engine: &'a Engine<B, W>,
    order: Option<TickOrder>,
    /// It has had its tick already.
    watched: Option<usize>,
}

impl<B: Blackboard, W: Environment> Crowd<B, W> {
    pub(super) fn job<'a>(
        &'a mut self,
        blackboards: &'a mut [B],
    ) -> (Job<'a, B, W>, &'a mut [Worker], Agents<'a, B>) {
        let super::Roster { states, statuses, wakes } = &mut self.agents;
        let job = Job { engine: &self.program.0, order: self.order, watched: self.watched };
        (job, &mut self.workers, Agents { first: 0, blackboards, states, statuses, wakes })
    }
}

impl<B: Blackboard, W: Environment> Job<'_, B, W> {
    pub fn run(
        &self,
        worker: &mut Worker,
        mut agents: Agents<'_, B>,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Faults {
        let (layout, code) = (self.engine.layout(), self.engine.crowd_code().ok().flatten());
        let (signals, mut faults) = (cx.signal_set(), Faults::default());
        let horizon = self.engine.horizon(cx);
        let Worker { due, scratch, fresh_scratch, lists } = worker;
        if let Some(row) = fresh_scratch.get_mut(..layout.scratch_size) {
            row.fill(0);
            open_scratch(layout, row, signals);
            repeat_start(fresh_scratch, layout.scratch_size);
        }
        loop {
            let (span, due) =
                due.find(agents.blackboards.len(), agents.wakes, horizon, self.watched_in(&agents));
            let Some(mut batch) = agents.take(span) else { return faults };
            let cx = &mut cx.lend(batch.first);
            match code {
                _ if due.is_empty() => {}
                Some(code) => {
                    self.open(due, scratch, fresh_scratch);
                    let panic = self.run_native(code, cx, &mut batch, due, scratch, lists);
                    faults.merge(Faults { panic, error: None });
                    self.close(cx, batch, due, scratch, &mut faults);
                }
                None => self.interpret(cx, batch, due, &mut faults),
            }
        }
    }

    /// The index in `batch` of the agent that has had its tick already.
    fn watched_in(&self, batch: &Agents<'_, B>) -> Option<usize> {
        self.watched?.checked_sub(batch.first).filter(|&index| index < batch.blackboards.len())
    }

    fn open(&self, due: &[AgentIndex], scratch: &mut [u8], fresh: &[u8]) {
        let size = self.engine.layout().scratch_size;
        let used = (usize::from(due[due.len() - 1]) + 1) * size;
        // One long copy beats many short ones unless few agents are due.
        if used <= fresh.len().min(256 * due.len()) {
            return scratch[..used].copy_from_slice(&fresh[..used]);
        }
        for &index in due {
            scratch[usize::from(index) * size..][..size].copy_from_slice(&fresh[..size]);
        }
    }

    fn run_native(
        &self,
        code: &NativeCrowd<B, W>,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        agents: &mut Agents<'_, B>,
        due: &[AgentIndex],
        scratch: &mut [u8],
        lists: &mut Workspace,
    ) -> Option<Panic> {
        // Native code stores every status but Running, which is also that of all who are asleep.
        let watched = self.watched_in(agents).map(|index| (index, agents.statuses[index]));
        let Agents { blackboards, states, statuses, .. } = agents;
        statuses.fill(Status::Running);
        watched.into_iter().for_each(|(index, status)| statuses[index] = status);
        let batch = Batch { blackboards, states, scratch, statuses, due };
        match order::choose(Some(code), self.order, due.len()).0 {
            TickOrder::AgentMajor => code.tick_agent_major(cx, batch),
            TickOrder::LeafMajor => code.tick_leaf_major(cx, batch, lists),
        }
    }

    /// Reads from the scratch bytes when each agent wakes, and whether its tick spun.
    fn close(
        &self,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        batch: Agents<'_, B>,
        due: &[AgentIndex],
        scratch: &[u8],
        faults: &mut Faults,
    ) {
        let layout = self.engine.layout();
        let rows = || {
            due.iter().map(|&index| {
                (usize::from(index), &scratch[usize::from(index) * layout.scratch_size..])
            })
        };
        if layout.visits.is_some() {
            for (index, culprit) in
                rows().filter_map(|(index, row)| Some((index, runaway(layout, row)?)))
            {
                let (state, blackboard) = (
                    &mut batch.states[index * layout.state_size()..],
                    &mut batch.blackboards[index],
                );
                let stopped = catch_unwind(AssertUnwindSafe(|| {
                    Err(self.engine.stop_runaway(
                        state,
                        blackboard,
                        &mut cx.lend(batch.first + index),
                        None,
                        culprit,
                    ))
                }));
                batch.statuses[index] = faults.absorb(stopped).status;
            }
        }
        if layout.wake.is_some() {
            rows().for_each(|(index, row)| {
                batch.wakes[index] = wake_time(layout, row, batch.statuses[index], cx.now_nanos())
            });
        }
    }

    fn interpret(
        &self,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        batch: Agents<'_, B>,
        due: &[AgentIndex],
        faults: &mut Faults,
    ) {
        let size = self.engine.layout().state_size();
        for index in due.iter().map(|&index| usize::from(index)) {
            let (state, blackboard) =
                (&mut batch.states[index * size..][..size], &mut batch.blackboards[index]);
            let tick = faults.absorb(catch_unwind(AssertUnwindSafe(|| {
                self.engine.tick(state, blackboard, &mut cx.lend(batch.first + index), None)
            })));
            batch.statuses[index] = tick.status;
            if let Some(wake) = batch.wakes.get_mut(index) {
                *wake = tick.wake;
            }
        }
    }
}
