//! The boundary between the engines and the user's code.
//!
//! Every leaf, callback and custom node becomes a [`Host`]. The interpreter calls it through the
//! trait, and native code through the trampolines in [`native`].

mod closure;
mod control;
mod handle;
pub mod native;
mod order;
mod port;
mod registry;
mod setup;
mod task;

use std::any::Any;

pub use closure::ActionResult;
pub use control::{Children, Control, Memory, Prompt, Step};
pub use handle::{Argument, Input, NodeContext, Output, Token, Tokens};
pub(crate) use order::{Ordered, Priority, Rule};
pub use port::Port;
pub(crate) use port::{PortKind, short_name};
pub(crate) use registry::{Behavior, Build, Catalog, Finish, Prepared, Signature, Site};
pub use registry::{Declaration, Registry};
pub use setup::Setup;
pub use task::{Event, Reaction, Task};

use crate::blackboard::Blackboard;
use crate::context::{Ambient, Context, Environment};
use crate::ir::{Layout, NodeId};
use crate::plan::Plan;
use crate::repr::{read, write};
use crate::signal::SignalBits;
use crate::status::{Outcomes, Status};

/// What all agents share in one call into an engine.
// Native code reads the first two fields, at offsets that must not depend on `T`.
#[repr(C)]
pub struct Turn<'a, T> {
    pub signals: SignalBits,
    ambient: &'a Ambient<'a>,
    world: &'a mut T,
    pub plan: &'a Plan,
    /// What running leaves get in place of their tick.
    pub event: Option<&'a dyn Any>,
    pub event_taken: bool,
    /// Where a traced tick notes what its nodes do.
    pub trace: Option<&'a mut Vec<(NodeId, Mark)>>,
}

impl<'a, T> Turn<'a, T> {
    /// A turn that sees no signal until [`match_signals`](Self::match_signals) is called, which is a
    /// step of its own so that the turn is built in place.
    #[inline(always)]
    pub fn new(
        plan: &'a Plan,
        context: &'a mut Context<'_, T>,
        trace: Option<&'a mut Vec<(NodeId, Mark)>>,
    ) -> Self {
        let (world, ambient) = context.split();
        let signals = SignalBits::default();
        Self { signals, ambient, world, plan, event: None, event_taken: false, trace }
    }

    /// Sets the bits of the patterns that this frame's signals match.
    #[inline(always)]
    pub fn match_signals(&mut self) -> &mut Self {
        if let Some(raised) = self.ambient.signals {
            raised.match_patterns(&self.plan.ir().patterns, &mut self.signals);
        }
        self
    }

    /// The time in nanoseconds.
    #[inline]
    pub fn now(&self) -> i64 {
        self.ambient.clock.now_nanos()
    }

    /// A context for one leaf. It is a copy, so nothing that the leaf does to it reaches the engine.
    #[inline(always)]
    fn context(&mut self, agent: usize) -> Context<'_, T> {
        Context::from_parts(self.world, *self.ambient, agent)
    }

    #[inline]
    pub fn mark(&mut self, node: NodeId, mark: Mark) {
        if let Some(trace) = &mut self.trace {
            trace.push((node, mark));
        }
    }
}

/// One step of a traced tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Returned(Status),
    Started,
    Halted,
    /// The halts that follow are this node's doing.
    Halts,
}

impl Mark {
    pub fn encode(self) -> u32 {
        match self {
            Self::Returned(status) => status as u32,
            Self::Started => 4,
            Self::Halted => 5,
            Self::Halts => 6,
        }
    }

    fn decode(code: u32) -> Self {
        match code {
            0..4 => Self::Returned(Status::from_code(code)),
            4 => Self::Started,
            5 => Self::Halted,
            _ => Self::Halts,
        }
    }
}

/// The memory of the agent that is being ticked.
pub struct Agent<'a, B> {
    pub blackboard: &'a mut B,
    pub state: &'a mut [u8],
    pub scratch: &'a mut [u8],
    /// What leaves get from `Context::agent`.
    pub id: usize,
}

impl<B> Agent<'_, B> {
    /// Asks for a tick no later than `time`.
    #[inline]
    fn wake_by(&mut self, offset: Option<usize>, time: i64) {
        if let Some(offset) = offset {
            let wake = &mut self.scratch[offset..];
            write(wake, read::<i64>(wake).min(time));
        }
    }
}

/// Agents that lie side by side, and which of them to tick.
pub struct Batch<'a, B> {
    /// One for each agent.
    pub blackboards: &'a mut [B],
    /// The state of each agent in turn.
    pub states: &'a mut [u8],
    /// The scratch bytes of each agent in turn.
    pub scratch: &'a mut [u8],
    /// Where the status of each agent that is ticked goes.
    pub statuses: &'a mut [Status],
    /// The id of the first agent.
    pub first_id: usize,
    /// The indices of the agents to tick.
    pub due: &'a [native::AgentIndex],
}

/// What a host panicked with.
pub type Panic = Box<dyn Any + Send>;

/// Forgets what runs, without telling anyone. After a panic, nothing in the run can be trusted.
#[cold]
pub fn abandon_run(layout: &Layout, state: &mut [u8]) {
    state[..layout.run_end].fill(0);
}

/// What an engine asks of a host. Children are given by their position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Start,
    Resume,
    Halt,
    /// Answer as the condition of a guard, which cannot stay running.
    Test,
    ChildReturned(u32, Status),
    ChildHalted(u32),
}

impl Call {
    pub const fn encode(self) -> u32 {
        match self {
            Self::Start => 4,
            Self::Resume => 5,
            Self::Halt => 6,
            Self::Test => 7,
            Self::ChildReturned(child, status) => child << 4 | status as u32,
            Self::ChildHalted(child) => child << 4 | 8,
        }
    }

    #[inline]
    fn decode(code: u32) -> Self {
        match code & 15 {
            0..4 => Self::ChildReturned(code >> 4, Status::from_code(code)),
            4 => Self::Start,
            5 => Self::Resume,
            6 => Self::Halt,
            7 => Self::Test,
            _ => Self::ChildHalted(code >> 4),
        }
    }
}

/// What a host answers. Only control nodes name children.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reply {
    Return(Status),
    TickChild(u32),
    HaltChild(u32),
}

impl Reply {
    /// What native code gets in place of a reply when the host panicked.
    pub const PANICKED: u32 = 4;

    #[inline]
    pub const fn encode(self) -> u32 {
        match self {
            Self::Return(status) => status as u32,
            Self::TickChild(child) => 5 + 2 * child,
            Self::HaltChild(child) => 6 + 2 * child,
        }
    }
}

pub trait Host<B, W: Environment>: Send + Sync + 'static {
    /// The statuses that it may return.
    fn outcomes() -> Outcomes
    where
        Self: Sized;

    fn call(
        &self,
        call: Call,
        turn: &mut Turn<'_, W::Borrowed<'_>>,
        agent: &mut Agent<'_, B>,
    ) -> Reply;
}

/// A host with the entry points through which native code calls it.
pub struct BoundHost<B, W> {
    host: Box<dyn Host<B, W>>,
    entries: native::Entries,
}

impl<B: Blackboard, W: Environment> BoundHost<B, W> {
    /// Erased, so that the binder need not be compiled again for each `B` and `W`.
    fn erased<H: Host<B, W>>(host: H, entries: native::Entries) -> Box<dyn Any> {
        Box::new(Self { host: Box::new(host), entries })
    }

    fn leaf<H: Host<B, W>>(host: H) -> Box<dyn Any> {
        Self::erased(host, native::Entries::leaf::<B, W, H>())
    }

    pub(crate) fn other<H: Host<B, W>>(host: H) -> Box<dyn Any> {
        Self::erased(host, native::Entries::general::<B, W, H>())
    }

    #[inline]
    pub fn call(
        &self,
        call: Call,
        turn: &mut Turn<'_, W::Borrowed<'_>>,
        agent: &mut Agent<'_, B>,
    ) -> Reply {
        self.host.call(call, turn, agent)
    }

    /// The first argument of each of the [`entries`](Self::entries).
    pub fn address(&self) -> usize {
        std::ptr::from_ref(&*self.host).expose_provenance()
    }

    pub fn entries(&self) -> native::Entries {
        self.entries
    }
}
