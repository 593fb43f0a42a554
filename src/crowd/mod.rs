//! Many agents of one program, packed and ticked together.

mod agent;
#[cfg(feature = "rayon")]
mod cores;
mod due;
mod edits;
pub(crate) mod external;
mod frame;
mod order;
mod snapshot;
#[cfg(feature = "rayon")]
mod threads;
mod woken;

use std::fmt;

use bt_core::edit::BoardMoves;
use bt_core::state::{Layout, OwnedCell};
use bt_core::{Blackboard, Context, Environment, Status};

pub use order::TickOrder;
pub use snapshot::Snapshot;

use crate::{Error, ErrorKind, Program, TraceEvent};

/// The states of many agents of one [`Program`], ticked against a slice of their blackboards.
///
/// Agents are numbered from 0, like their blackboards. Each sees exactly the calls that it would see
/// alone, but **the order between agents is unspecified**, which is what makes a crowd fast. Agents
/// that are asleep are skipped.
///
/// ```
/// use pleach::{Backend, Blackboard, Clock, Context, Crowd, Program, Registry, Status, tree};
///
/// #[derive(Blackboard)]
/// struct Sheep { hunger: i32 }
///
/// let tree = tree! { Sequence { when("hunger > 2"), script("hunger = 0") } };
/// let program = Program::new(&tree, &Registry::<Sheep>::new(), Backend::Auto)?;
/// let mut flock: Vec<_> = (0..1000).map(|hunger| Sheep { hunger }).collect();
/// let mut crowd = Crowd::new(&program, flock.len())?;
///
/// crowd.tick(&mut flock, &mut Context::new(&mut (), Clock::default()))?;
/// assert_eq!(crowd.statuses()[2..4], [Status::Failure, Status::Success]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Panics
/// Methods that take the number of an agent panic if there is no such agent.
pub struct Crowd<B, W = ()> {
    program: Program<B, W>,
    agents: Roster,
    /// The generation of the agent that was started last. Each gets its own, so that a token of one
    /// is never current for another.
    generation: u32,
    /// Whether an agent may have a node that an edit left to start anew.
    may_have_starting: bool,
    order: Option<TickOrder>,
    /// One for each thread that has ticked this crowd.
    workers: Vec<frame::Worker>,
    watched: Option<usize>,
    trace: Vec<TraceEvent>,
    heard: woken::Heard,
}

/// What a crowd keeps for its agents, side by side.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Roster {
    states: Vec<u8>,
    owned: Vec<OwnedCell>,
    statuses: Vec<Status>,
    /// When each agent needs its next tick. Empty if the tree cannot sleep.
    wakes: Vec<i64>,
}

impl Roster {
    /// Gives the states, which are of a tree with the same structure hash, the marks of `layout`.
    fn adopt_marks(&mut self, layout: &Layout) {
        let Some(size) = self.states.len().checked_div(self.statuses.len()) else { return };
        let adopt =
            |state| layout.with_own_marks(state).expect("the hash covers all but the marks");
        self.states = self.states.chunks_exact(size).flat_map(adopt).collect();
    }
}

impl<B: Blackboard, W: Environment> fmt::Debug for Crowd<B, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Crowd")
            .field("program", &self.program)
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

impl<B: Blackboard, W: Environment> Crowd<B, W> {
    /// A crowd of `agents` new agents, each with its number as its random seed.
    ///
    /// # Errors
    /// If the program runs on the JIT and its code for crowds cannot be compiled.
    pub fn new(program: &Program<B, W>, agents: usize) -> Result<Self, Error> {
        program.0.crowd_code()?;

        let mut crowd = Self {
            program: program.clone(),
            agents: Roster {
                states: Vec::with_capacity(agents * program.state_size()),
                owned: Vec::with_capacity(agents * program.0.layout().owned_cells),
                statuses: Vec::with_capacity(agents),
                wakes: Vec::new(),
            },
            generation: 0,
            may_have_starting: false,
            order: None,
            workers: vec![frame::Worker::default()],
            watched: None,
            trace: Vec::new(),
            heard: woken::Heard::default(),
        };
        (0..agents).for_each(|_| crowd.push_agent());
        crowd.fit_buffers();
        Ok(crowd)
    }

    /// The program that the agents run.
    pub fn program(&self) -> &Program<B, W> {
        &self.program
    }

    /// How many agents there are.
    pub fn len(&self) -> usize {
        self.agents.statuses.len()
    }

    /// Whether there are no agents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// What each agent's last tick returned. It is `Skipped` for one that has had no tick since it
    /// was added, halted or started over, and `Failure` for one whose tick panicked or gave an error.
    pub fn statuses(&self) -> &[Status] {
        &self.agents.statuses
    }

    /// The bytes that the crowd keeps for each agent, without what owned values take on the heap.
    pub fn bytes_per_agent(&self) -> usize {
        self.program.state_size()
            + size_of::<Status>()
            + self.program.0.layout().owned_cells * size_of::<OwnedCell>()
            + if self.can_sleep() { size_of::<i64>() } else { 0 }
    }

    /// Ticks every agent that is due, allocating nothing but owned values. A signal that the tree
    /// listens for makes all of them due.
    ///
    /// If a leaf panics, that agent's run is abandoned, all others get their tick, and then the
    /// first panic reaches the caller.
    ///
    /// # Errors
    /// If there is not one blackboard for each agent, and then nothing is ticked. If an agent's tick
    /// spins or meets a [value that it cannot use](ErrorKind::BadValue), and then that agent is
    /// halted and all others get their tick.
    pub fn tick(
        &mut self,
        blackboards: &mut [B],
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Result<(), Error> {
        self.check_len(blackboards)?;
        self.hear_alarms();
        let mut faults = self.tick_watched(blackboards, cx);
        let (job, workers, agents) = self.job(blackboards);
        faults.merge(job.run(&mut workers[0], agents, cx));
        faults.raise()
    }

    /// Moves all agents to `program`, as [`Program::reload`] does, and says whether they keep
    /// running. This is also how a crowd changes its back end. To keep agents running through any
    /// edit, [`migrate`](Self::migrate) them.
    ///
    /// # Errors
    /// If there is not one blackboard for each agent, or if code for the new program cannot be
    /// compiled. Nothing is changed then.
    pub fn reload(
        &mut self,
        program: &Program<B, W>,
        blackboards: &mut [B],
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Result<bool, Error> {
        self.check_len(blackboards)?;
        self.prepare_for(program)?;
        let keeps_running = program.structure_hash() == self.program.structure_hash();
        if !keeps_running {
            let (old, new) = (self.program.for_agents(self.may_have_starting).clone(), &program.0);
            let mut states = vec![0; self.len() * program.state_size()];
            let cells = new.layout().owned_cells;
            let mut owned = vec![OwnedCell::default(); self.len() * cells];
            for (agent, (state, blackboard)) in
                states.chunks_exact_mut(program.state_size()).zip(&mut *blackboards).enumerate()
            {
                self.note_idle(agent);
                let (old_state, old_owned) = self.kept_mut(agent);
                let seed = old.0.retire(old_state, old_owned, blackboard, &mut cx.lend(agent));
                new.initialize(
                    state,
                    &mut owned[agent * cells..][..cells],
                    self.next_generation(),
                    seed,
                );
            }
            (self.agents.states, self.agents.owned) = (states, owned);
            self.trace.clear();
        } else if program.0.key != self.program.0.key {
            self.agents.adopt_marks(program.0.layout());
        }
        if B::CELLS > 0 {
            let moves = BoardMoves::between::<B>(self.program.0.plan(), program.0.plan());
            blackboards.iter_mut().for_each(|blackboard| moves.apply(blackboard));
        }
        // The times at which agents wake may follow from tuning values that have changed.
        if self.program.0.plan().serial != program.0.plan().serial {
            self.agents.wakes.clear();
        }
        self.program = program.clone();
        self.fit_buffers();
        Ok(keeps_running)
    }

    fn can_sleep(&self) -> bool {
        self.program.0.layout().wake.is_some()
    }

    fn next_generation(&mut self) -> u32 {
        self.generation = self.generation.wrapping_add(1);
        self.generation
    }

    /// Sizes what depends on the program and the number of agents, so that a tick need not.
    fn fit_buffers(&mut self) {
        let agents = self.len();
        self.agents.wakes.resize(if self.can_sleep() { agents } else { 0 }, 0);
        self.workers.iter_mut().for_each(|worker| worker.reserve(&self.program.0, agents));
    }

    fn check_len(&self, blackboards: &[B]) -> Result<(), Error> {
        if blackboards.len() == self.len() {
            return Ok(());
        }
        let message = format!(
            "the crowd has {} agents, but was given {} blackboards",
            self.len(),
            blackboards.len()
        );
        Err(Error::new(ErrorKind::LengthMismatch, message))
    }
}
