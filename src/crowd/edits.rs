//! Migrating, saving and loading all agents of a crowd at once.

use bt_core::edit::Transfer;
use bt_core::{Blackboard, Context, Environment, Registry, Status};

use super::Crowd;
use crate::edit::passage::{Arrival, Departure, Ender, Passage};
use crate::save::portable::{Agents, Stored};
use crate::save::{Unpacked, unpack};
use crate::{Error, ErrorKind, Program, Report, SavedState};

impl<B: Blackboard, W: Environment> Crowd<B, W> {
    /// Moves all agents to an edit of their program, as a [`Migration`](crate::Migration) does. All
    /// are then due, unless `program` is the same build on another back end.
    ///
    /// Agents in which the edit leaves a node to start anew take their next tick one after another
    /// on the interpreter. If a leaf panics, that agent's run is abandoned, all agents are moved, and
    /// then the first panic reaches the caller.
    ///
    /// # Errors
    /// If there is not one blackboard for each agent, or if code for the new program cannot be
    /// compiled. Nothing is changed then.
    pub fn migrate(
        &mut self,
        program: &Program<B, W>,
        blackboards: &mut [B],
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Result<Report, Error> {
        self.check_len(blackboards)?;
        self.prepare_for(program)?;
        let old = self.program.clone();
        let transfer = Transfer::new(old.blueprint().clone(), program.blueprint().clone());
        let passage = Passage::new(&transfer, &self.agents.states);
        let passage = passage.expect("the states of a crowd hold what its ticks leave behind");
        let mut departure = Departure {
            states: std::mem::take(&mut self.agents.states),
            owned: std::mem::take(&mut self.agents.owned),
        };
        let (ender, cx) = (Ender::Program(&old), &mut cx.lend(0));
        let arrival = passage.go(ender, program, &mut departure, blackboards, cx, self.generation);
        if old.0.plan().serial != program.0.plan().serial {
            self.agents.wakes.clear();
            self.trace.clear();
        }
        self.program = program.clone();
        Ok(self.take_in(arrival))
    }

    /// Saves all agents with their statuses and wake times, and their tree once. The report names
    /// each value that could not be saved. The blackboards and the clock are the caller's to save.
    ///
    /// ```
    /// use pleach::{Backend, Clock, Context, Crowd, Program, Registry, Status, tree};
    ///
    /// let (leaves, mut boards, mut world) = (Registry::<()>::new(), [(); 100], ());
    /// let mut cx = Context::new(&mut world, Clock::default());
    /// let shipped = Program::new(&tree! { Sleep(msec = 500) }, &leaves, Backend::Auto)?;
    /// let mut crowd = Crowd::new(&shipped, boards.len())?;
    /// crowd.tick(&mut boards, &mut cx)?;
    /// let (saved, _) = crowd.save();
    ///
    /// let patched = Program::new(&tree! { Inverter { Sleep(msec = 500) } }, &leaves, Backend::Auto)?;
    /// let mut crowd = Crowd::new(&patched, 0)?;
    /// let report = crowd.load(&saved, &leaves, &mut boards, &mut cx)?;
    /// assert_eq!(report.to_string(), "continued: Sleep in 100 agents\nentered: Inverter in 100 agents");
    /// assert_eq!(crowd.statuses(), [Status::Running; 100]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn save(&self) -> (SavedState, Report) {
        let super::Roster { states, owned, statuses, wakes } = &self.agents;
        self.program.save_agents(&Agents {
            generation: self.generation,
            states,
            owned,
            statuses,
            wakes,
        })
    }

    /// Replaces all agents with those that were [saved](Self::save) under this tree or an earlier
    /// form of it, as [`Program::load_portable`] loads one. The agents that were here are not told.
    /// Sleepers sleep on if the tree is written as it was, and are due otherwise.
    ///
    /// # Errors
    /// If the bytes are damaged or are not of format 2, or if there is not one blackboard for each
    /// saved agent. Nothing is changed then.
    pub fn load(
        &mut self,
        saved: impl AsRef<[u8]>,
        registry: &Registry<B, W>,
        blackboards: &mut [B],
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Result<Report, Error> {
        let Unpacked::Portable(body) = unpack(saved.as_ref())? else {
            let message =
                "this is one agent in format 1, for `Program::load` and `Crowd::set_state`";
            return Err(Error::new(ErrorKind::LengthMismatch, message));
        };
        let body = body.of_agents(blackboards.len())?;
        let arrival = self.program.load_agents(&body, registry, blackboards, &mut cx.lend(0))?;
        // A leaf that has lost its state needs a tick to start over.
        let is_whole = !body.values.iter().any(|value| matches!(value, Stored::NotSaved))
            && arrival.notes.iter().all(|note| note.cause.is_none());
        let sleeps_on = is_whole && body.blueprint.is_written_as(self.program.blueprint());
        self.agents.wakes = if sleeps_on { body.wakes } else { Vec::new() };
        self.agents.statuses = body.statuses;
        self.watched = self.watched.filter(|&agent| agent < self.len());
        Ok(self.take_in(arrival))
    }

    /// Compiles all that this crowd needs of `program`, so that moving to it cannot fail halfway.
    pub(super) fn prepare_for(&self, program: &Program<B, W>) -> Result<(), Error> {
        program.0.crowd_code()?;
        if self.watched.is_some() { program.0.prepare(true) } else { Ok(()) }
    }

    fn take_in(&mut self, mut arrival: Arrival) -> Report {
        std::mem::swap(&mut self.agents.states, &mut arrival.states);
        std::mem::swap(&mut self.agents.owned, &mut arrival.owned);
        for (status, &is_running) in self.agents.statuses.iter_mut().zip(&arrival.are_running) {
            *status =
                if *status == Status::Running && !is_running { Status::Skipped } else { *status };
        }
        (self.generation, self.may_have_starting) = (arrival.generation, arrival.has_starting);
        self.fit_buffers();
        arrival.finish()
    }

    /// Finds out whether an agent still has a node that an edit left to start anew.
    #[inline]
    pub(super) fn look_for_starting(&mut self) {
        if self.may_have_starting {
            let mut states = self.agents.states.chunks_exact(self.program.state_size());
            self.may_have_starting =
                states.any(|state| self.program.0.bound.ir().has_starting(state));
        }
    }
}
