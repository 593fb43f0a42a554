//! Migrates, saves and loads all agents at once.
//!
//! If one of these fails with [`Error::Run`], nothing has changed. If a leaf fails, every agent has
//! still been moved. Moving ends any recording, which is of one tree and one agent.

use pleach::{Clock, Report, Signal};

use super::{Agents, saved_signals};
use crate::{Error, Program, Record, Registry, contain};

impl Agents {
    /// Moves all agents to an edit of their tree, and keeps what still has a place in it.
    ///
    /// Both programs get `records`, so ask [`crate::Rows::check_schema`] first.
    pub fn migrate(&mut self, program: &Program, records: &mut [Record]) -> Result<Report, Error> {
        let result = contain(|| Ok(self.run(|crowd, cx| crowd.migrate(program, records, cx))?));
        self.after_moving(result)
    }

    /// All agents without their structs but with the signals for their next tick, and what could
    /// not be saved of them.
    pub fn save_all(&self) -> (Vec<u8>, Report) {
        let (saved, report) = self.crowd.save();
        let mut coming = self.signals.clone();
        coming.next_frame();
        (saved_signals::join(coming.current().iter().map(Signal::name), saved.into()), report)
    }

    /// Replaces all agents with those of a save, one for each of `records`, without halting any.
    ///
    /// The save may be of an earlier form of the tree. Its running leaves that are gone are built
    /// from `registry` to be halted, and nodes that are new count as entered at `clock`.
    pub fn load_all(
        &mut self,
        saved: &[u8],
        registry: &Registry,
        records: &mut [Record],
        clock: Clock,
    ) -> Result<Report, Error> {
        let before = std::mem::replace(&mut self.clock, clock);
        let signals = std::mem::take(&mut self.signals);
        let (names, saved) = saved_signals::split(saved);
        names.into_iter().for_each(|name| self.raise(name));
        let result =
            contain(|| Ok(self.run(|crowd, cx| crowd.load(saved, registry, records, cx))?));
        if matches!(result, Err(Error::Run(_))) {
            (self.clock, self.signals) = (before, signals);
        }
        self.after_moving(result)
    }

    fn after_moving(&mut self, result: Result<Report, Error>) -> Result<Report, Error> {
        if !matches!(result, Err(Error::Run(_))) {
            self.stop_recording()?;
        }
        result
    }
}
