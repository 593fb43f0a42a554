//! One frame of a crowd: finds the agents that are due, and ticks them a batch at a time.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bt_core::host::{AgentArrays, AgentIndex, Members, Panic, keep_first};
use bt_core::state::{Layout, OwnedCell};
use bt_core::{Blackboard, Context, Environment, Signals, Status, read};
use bt_flow::crowd::{Backend, Interpreted, Results, Workspace};

use super::Crowd;
use super::due::{self, Due};
use super::order::{self, TickOrder};
use crate::engine::{CrowdCode, Engine, Runner, open_scratch};
use crate::{Error, Tick};

/// The first of each kind of fault in a frame.
#[derive(Default)]
pub(super) struct Faults {
    panic: Option<Panic>,
    error: Option<Error>,
}

impl Faults {
    pub fn merge(&mut self, later: Faults) {
        later.panic.into_iter().for_each(|panic| keep_first(&mut self.panic, panic));
        self.error = self.error.take().or(later.error);
    }

    /// The agent's tick, which is a failure if it had a fault.
    #[inline]
    pub fn absorb(&mut self, result: Result<Result<Tick, Error>, Panic>) -> Tick {
        match result {
            Ok(Ok(tick)) => return tick,
            Ok(Err(error)) => _ = self.error.get_or_insert(error),
            Err(panic) => keep_first(&mut self.panic, panic),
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
    lists: Workspace,
}

impl Worker {
    pub fn reserve<B: Blackboard, W: Environment>(&mut self, engine: &Engine<B, W>, agents: usize) {
        let (room, stages) =
            (agents.next_power_of_two(), engine.crowd_code().ok().flatten().map(CrowdCode::stages));
        let (ticked, spanned) = due::batch_sizes::<B>(engine.bound.ir(), stages);
        let (ticked, spanned) = (ticked.min(room), spanned.min(room));
        self.due.resize(ticked, spanned);
        // Agents that go one by one keep their scratch bytes on the stack.
        if let Some(stages) = stages {
            self.scratch.resize(spanned * engine.layout().scratch_size, 0);
            self.lists.reserve(stages, ticked);
        }
    }
}

/// Agents that lie side by side in a crowd.
pub(super) struct Agents<'a, B> {
    first: usize,
    blackboards: &'a mut [B],
    states: &'a mut [u8],
    owned: &'a mut [OwnedCell],
    statuses: &'a mut [Status],
    /// Empty if the tree cannot sleep.
    wakes: &'a mut [i64],
}

impl<B> Agents<'_, B> {
    /// Splits off the first `count`, or as many as are left.
    #[inline]
    pub fn take(&mut self, count: usize, layout: &Layout) -> Option<Self> {
        let count = Some(count.min(self.blackboards.len())).filter(|&count| count > 0)?;
        self.first += count;
        Some(Self {
            first: self.first - count,
            blackboards: self.blackboards.split_off_mut(..count)?,
            states: self.states.split_off_mut(..count * layout.state_size())?,
            owned: self.owned.split_off_mut(..count * layout.owned_cells)?,
            statuses: self.statuses.split_off_mut(..count)?,
            wakes: self.wakes.split_off_mut(..count).unwrap_or_default(),
        })
    }

    /// The state, the owned cells and the blackboard of the agent at `index`.
    #[inline(always)]
    fn memory(
        &mut self,
        index: usize,
        state_size: usize,
        cells: usize,
    ) -> (&mut [u8], &mut [OwnedCell], &mut B) {
        let state = &mut self.states[index * state_size..][..state_size];
        (state, &mut self.owned[index * cells..][..cells], &mut self.blackboards[index])
    }

    #[inline(always)]
    fn note(&mut self, index: usize, tick: Tick) {
        self.statuses[index] = tick.status;
        if let Some(wake) = self.wakes.get_mut(index) {
            *wake = tick.wake;
        }
    }
}

/// What all threads of one frame share.
pub(super) struct Job<'a, B, W> {
    pub engine: &'a Engine<B, W>,
    /// The form for agents that an edit has left a node to start anew, while there are any.
    after_edit: Option<&'a Engine<B, W>>,
    order: Option<TickOrder>,
    /// It has had its tick already.
    watched: Option<usize>,
}

impl<B: Blackboard, W: Environment> Crowd<B, W> {
    pub(super) fn job<'a>(
        &'a mut self,
        blackboards: &'a mut [B],
    ) -> (Job<'a, B, W>, &'a mut [Worker], Agents<'a, B>) {
        self.look_for_starting();
        let engine = &*self.program.0;
        let after_edit = self.may_have_starting.then(|| &*self.program.after_edit().0);
        let super::Roster { states, owned, statuses, wakes, .. } = &mut self.agents;
        let job = Job { engine, after_edit, order: self.order, watched: self.watched };
        (job, &mut self.workers, Agents { first: 0, blackboards, states, owned, statuses, wakes })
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
        let (horizon, mut faults) = (self.engine.horizon(cx), Faults::default());
        let Worker { due, scratch, lists } = worker;
        while !agents.blackboards.is_empty() {
            let except = self.watched_in(&agents);
            let (span, due) = due.find(agents.blackboards.len(), agents.wakes, horizon, except);
            let batch = &mut agents.take(span, layout).expect("a batch spans an agent");
            let cx = &mut cx.lend(batch.first);
            let parted = self.after_edit.map(|engine| (engine, self.part_by_starting(batch, due)));
            let due = parted.as_ref().map_or(due, |(_, (_, others))| others);
            match (code, order::choose(code.map(CrowdCode::stages), self.order, due.len()).0) {
                _ if due.is_empty() => {}
                (Some(code), TickOrder::LeafMajor) => {
                    preset_scratch(layout, due, scratch, cx.signal_set());
                    let panic = self.run_stages(code, cx, batch, due, scratch, lists);
                    faults.merge(Faults { panic, error: None });
                    self.stop_runaways(cx, batch, due, scratch, &mut faults);
                }
                _ => Self::run_one_by_one(self.engine, cx, batch, due, &mut faults),
            }
            if let Some((engine, (starting, _))) = &parted {
                Self::run_one_by_one(engine, cx, batch, starting, &mut faults);
            }
        }
        faults
    }

    /// Those of `due` that an edit has left a node to start anew, and the others.
    #[cold]
    fn part_by_starting(
        &self,
        batch: &Agents<'_, B>,
        due: &[AgentIndex],
    ) -> (Vec<AgentIndex>, Vec<AgentIndex>) {
        let (ir, size) = (self.engine.bound.ir(), self.engine.state_size);
        due.iter().partition(|&&index| ir.has_starting(&batch.states[usize::from(index) * size..]))
    }

    /// The index in `batch` of the agent that has had its tick already.
    fn watched_in(&self, batch: &Agents<'_, B>) -> Option<usize> {
        self.watched?.checked_sub(batch.first).filter(|&index| index < batch.blackboards.len())
    }

    fn run_stages(
        &self,
        code: &CrowdCode<B, W>,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        batch: &mut Agents<'_, B>,
        due: &[AgentIndex],
        scratch: &mut [u8],
        lists: &mut Workspace,
    ) -> Option<Panic> {
        // The driver stores every status but Running, which is also that of all who are asleep.
        let watched = self.watched_in(batch).map(|index| (index, batch.statuses[index]));
        let Agents { blackboards, states, owned, statuses, wakes, .. } = batch;
        statuses.fill(Status::Running);
        watched.into_iter().for_each(|(index, status)| statuses[index] = status);
        let (layout, stages) = (self.engine.layout(), code.stages());
        let backend: &dyn Backend<B, W> = match (code, &self.engine.runner) {
            (CrowdCode::Native(native), _) => native,
            (_, Runner::Interpreter(interpreter)) => {
                &Interpreted { interpreter, layout, kernels: &stages.kernels }
            }
            (_, Runner::Native(_)) => unreachable!("a native program has native code for crowds"),
        };
        let agents = &mut AgentArrays::new(layout, blackboards, states, scratch, owned);
        stages.run(
            &self.engine.bound,
            backend,
            cx,
            agents,
            Members::new(due),
            Results { statuses, wakes },
            lists,
        )
    }

    /// Halts the agents whose scratch bytes say that their tick spun or met a bad value.
    fn stop_runaways(
        &self,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        batch: &mut Agents<'_, B>,
        due: &[AgentIndex],
        scratch: &[u8],
        faults: &mut Faults,
    ) {
        let layout = self.engine.layout();
        let (size, Some(culprit)) = (layout.scratch_size, layout.fault()) else { return };
        let culprit_of = |row: &[u8]| read::<u32>(&row[culprit..]);
        // Rows of sleepers may hold an old culprit, but that only costs a closer look.
        let span = usize::from(due[due.len() - 1]) + 1;
        if span <= 2 * due.len()
            && scratch[..span * size].chunks_exact(size).fold(0, |any, row| any | culprit_of(row))
                == 0
        {
            return;
        }
        for index in due.iter().map(|&index| usize::from(index)) {
            let culprit @ 1.. = culprit_of(&scratch[index * size..]) else { continue };
            let cx = &mut cx.lend(batch.first + index);
            let (state, owned, blackboard) =
                batch.memory(index, layout.state_size(), layout.owned_cells);
            let stop =
                || Err(self.engine.stop_runaway(state, owned, blackboard, cx, None, culprit));
            let tick = faults.absorb(catch_unwind(AssertUnwindSafe(stop)));
            batch.note(index, tick);
        }
    }

    #[inline(never)]
    fn run_one_by_one(
        engine: &Engine<B, W>,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        batch: &mut Agents<'_, B>,
        due: &[AgentIndex],
        faults: &mut Faults,
    ) {
        let (state_size, cells) = (engine.state_size, engine.layout().owned_cells);
        if let Runner::Native(native) = &engine.runner
            && engine.layout().scratch_size == 0
        {
            // Such a tree cannot sleep or spin, and native code catches its panics itself.
            let layout = engine.layout();
            let mut agents =
                AgentArrays::new(layout, batch.blackboards, batch.states, &mut [], batch.owned);
            let panic = native.tick_each(cx, &mut agents, Members::new(due), batch.statuses);
            return faults.merge(Faults { panic, error: None });
        }
        for index in due.iter().map(|&index| usize::from(index)) {
            cx.set_agent(batch.first + index);
            let (state, owned, blackboard) = batch.memory(index, state_size, cells);
            let tick = || engine.tick(state, owned, blackboard, cx, None);
            let tick = faults.absorb(catch_unwind(AssertUnwindSafe(tick)));
            batch.note(index, tick);
        }
    }
}

/// Sets the scratch bytes of the agents that are `due`, in ascending order, as a tick must find them.
fn preset_scratch(
    layout: &Layout,
    due: &[AgentIndex],
    scratch: &mut [u8],
    signals: Option<&Signals>,
) {
    let (size, preset) = (layout.scratch_size, layout.preset_end);
    if preset == 0 {
        return;
    }
    scratch[..preset].fill(0);
    open_scratch(layout, &mut scratch[..preset], signals);
    let used = (usize::from(due[due.len() - 1]) + 1) * size;
    let is_dense = used <= 2 * due.len() * size;
    if let Some(&start) = scratch[..size].first_chunk::<16>().filter(|_| preset <= 16) {
        if is_dense {
            scratch[..used]
                .chunks_exact_mut(size)
                .for_each(|row| row[..16].copy_from_slice(&start));
        } else {
            due.iter().for_each(|&index| {
                scratch[usize::from(index) * size..][..16].copy_from_slice(&start)
            });
        }
    } else if used <= due.len() * (preset + 64) {
        // A few long copies beat many short ones, unless most of what they copy is not needed.
        let mut done = size;
        while done < used {
            scratch.copy_within(..done.min(used - done), done);
            done *= 2;
        }
    } else {
        due.iter().for_each(|&index| scratch.copy_within(..preset, usize::from(index) * size));
    }
}
