//! Runs a host's agents. A lone agent is a crowd of one, and a wrong index is an error.

mod edits;
mod entries;
mod saved_signals;

use std::any::Any;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use pleach::{Clock, Context, Crowd, Recorder, Signals, State, Status, Wake};

use crate::{Error, Message, Program, Record, World};

/// A crowd with its clock, signals and recording. Call its methods within [`crate::enter`].
pub struct Agents {
    crowd: Crowd<Record, World>,
    world: World,
    clock: Clock,
    signals: Signals,
    recording: Option<(usize, Recorder<Record, World, File>)>,
}

/// Leaves get the indices of agents as `u32`s, and C# has `int`s for them.
const MOST_AGENTS: usize = i32::MAX as usize;

/// Checks that `count` agents can join those that are `present`. A crowd would abort the process if
/// it could not allocate.
fn check_room(program: &Program, present: usize, count: usize) -> Result<(), Error> {
    let bytes = count.saturating_mul(program.state_size() + 1 + size_of::<i64>());
    if Vec::<u8>::new().try_reserve(bytes).is_err() {
        Err(Error::Argument(format!("there is no memory for {count} agents")))
    } else if present.saturating_add(count) > MOST_AGENTS {
        Err(Error::Argument(format!("a crowd may have at most {MOST_AGENTS} agents")))
    } else {
        Ok(())
    }
}

impl Agents {
    /// `count` agents that have not started.
    pub fn new(program: &Program, count: usize) -> Result<Self, Error> {
        check_room(program, 0, count)?;
        Ok(Self {
            crowd: Crowd::new(program, count)?,
            world: World::default(),
            clock: Clock::default(),
            signals: Signals::new(),
            recording: None,
        })
    }

    /// The result of each agent's last tick.
    pub fn statuses(&self) -> &[Status] {
        self.crowd.statuses()
    }

    /// The time of the last tick.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// Sets what leaves find as [`World::host`].
    pub fn set_host(&mut self, host: Option<Arc<dyn Any + Send + Sync>>) {
        self.world.host = host;
    }

    fn run<T>(
        &mut self,
        action: impl FnOnce(&mut Crowd<Record, World>, &mut Context<'_, World>) -> T,
    ) -> T {
        let mut cx = Context::new(&mut self.world, self.clock).with_signals(&self.signals);
        action(&mut self.crowd, &mut cx)
    }

    fn check(&self, agent: usize) -> Result<(), Error> {
        match self.crowd.len() {
            len if agent < len => Ok(()),
            len => Err(Error::Argument(format!("there is no agent {agent} in a crowd of {len}"))),
        }
    }

    /// Ticks every agent. They see the signals that were raised since the last tick.
    pub fn tick(&mut self, records: &mut [Record], clock: Clock) -> Result<(), Error> {
        self.clock = clock;
        self.signals.next_frame();
        self.run(|crowd, cx| crowd.tick(records, cx))?;
        if let Some((agent, recorder)) = &mut self.recording {
            let (events, state) = (self.crowd.take_trace(), self.crowd.state(*agent));
            recorder.record(clock, &events, &state, &records[*agent]).map_err(Error::Io)?;
        }
        Ok(())
    }

    /// Raises a signal for the next tick.
    pub fn raise(&self, name: &str) {
        self.signals.raise(name, ());
    }

    /// Sends an event to one agent, and says whether a leaf took it.
    pub fn send(
        &mut self,
        agent: usize,
        record: &mut Record,
        event: Message,
    ) -> Result<bool, Error> {
        self.check(agent)?;
        Ok(self.run(|crowd, cx| crowd.send(agent, record, cx, &event))?.taken)
    }

    /// Halts what one agent runs.
    pub fn halt(&mut self, agent: usize, record: &mut Record) -> Result<(), Error> {
        self.check(agent)?;
        self.run(|crowd, cx| crowd.halt(agent, record, cx));
        Ok(())
    }

    /// Makes one agent due, however long it meant to sleep.
    pub fn wake(&mut self, agent: usize) -> Result<(), Error> {
        self.check(agent)?;
        self.crowd.wake(agent);
        Ok(())
    }

    /// When one agent is next due.
    pub fn wakes(&self, agent: usize) -> Result<Wake, Error> {
        self.check(agent)?;
        Ok(self.crowd.wakes(agent))
    }

    /// Seeds the random generator of one agent.
    pub fn seed(&mut self, agent: usize, seed: u64) -> Result<(), Error> {
        self.check(agent)?;
        self.crowd.seed(agent, seed);
        Ok(())
    }

    /// Halts one agent, and makes it forget what its nodes and entries hold.
    pub fn reset(&mut self, agent: usize, record: &mut Record) -> Result<(), Error> {
        self.check(agent)?;
        self.run(|crowd, cx| crowd.reset(agent, record, cx));
        Ok(())
    }

    /// Adds `count` agents at the end.
    pub fn add(&mut self, count: usize) -> Result<(), Error> {
        check_room(self.crowd.program(), self.crowd.len(), count)?;
        (0..count).for_each(|_| _ = self.crowd.add());
        Ok(())
    }

    /// Halts an agent, and moves the last one into its place. A recording follows its agent.
    pub fn swap_remove(&mut self, agent: usize, record: &mut Record) -> Result<(), Error> {
        self.check(agent)?;
        self.run(|crowd, cx| crowd.swap_remove(agent, record, cx));
        self.recording.take_if(|(recorded, _)| *recorded == agent);
        match &mut self.recording {
            Some((recorded, _)) if *recorded == self.crowd.len() => *recorded = agent,
            _ => {}
        }
        Ok(self.crowd.watch(self.recording.as_ref().map(|(agent, _)| *agent))?)
    }

    /// Changes to `program`, ends any recording, and says whether the agents keep running.
    ///
    /// Both programs get `records`, so ask [`crate::Rows::check_schema`] first.
    pub fn reload(&mut self, program: &Program, records: &mut [Record]) -> Result<bool, Error> {
        let kept = self.run(|crowd, cx| crowd.reload(program, records, cx))?;
        self.stop_recording()?;
        Ok(kept)
    }

    /// The state of one agent, without its struct.
    pub fn save(&self, agent: usize) -> Result<Vec<u8>, Error> {
        self.check(agent)?;
        Ok(self.crowd.program().save(&self.crowd.state(agent))?.into())
    }

    /// Replaces the state of one agent, without halting it.
    pub fn load(&mut self, agent: usize, saved: &[u8]) -> Result<(), Error> {
        self.check(agent)?;
        let state: State = self.crowd.program().load(saved)?;
        Ok(self.crowd.set_state(agent, &state)?)
    }

    /// The tree as plain text, with what one agent runs.
    pub fn view(&self, agent: usize) -> Result<String, Error> {
        self.check(agent)?;
        Ok(self.crowd.program().view(&self.crowd.state(agent)).color(false).to_string())
    }

    /// The indices in the program's outline of the nodes that one agent runs.
    pub fn running_nodes(&self, agent: usize) -> Result<Vec<usize>, Error> {
        self.check(agent)?;
        Ok(self.crowd.program().running_nodes(&self.crowd.state(agent)))
    }

    /// Records each later tick of one agent to a new file, in place of any other recording.
    pub fn record(&mut self, agent: usize, path: &Path) -> Result<(), Error> {
        self.check(agent)?;
        let file = File::create(path).map_err(Error::Io)?;
        let recorder = Recorder::new(self.crowd.program(), file).map_err(Error::Io)?;
        self.crowd.watch(Some(agent))?;
        self.recording = Some((agent, recorder));
        Ok(())
    }

    /// Closes the recording, if there is one.
    pub fn stop_recording(&mut self) -> Result<(), Error> {
        self.recording = None;
        Ok(self.crowd.watch(None)?)
    }
}
