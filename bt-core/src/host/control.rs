//! Custom decorators and control nodes.

use std::sync::Arc;

use bytemuck::Pod;

use super::room::{Room, load, store};
use super::{Agent, Call, Context, Environment, Host, NodeContext, Reply, Site};
use crate::ir::{Kind, NodeId};
use crate::limits::MAX_VISITS_PER_TICK;
use crate::plan::Plan;
use crate::state::Lane;
use crate::types::{Outcomes, Status, read, write};

/// A node that decides which of its children to tick, written as a small state machine.
///
/// On each tick the engine calls [`step`](Self::step) with [`Prompt::Entered`] or
/// [`Prompt::Resumed`], does what the answer says, and calls again with the outcome, until the
/// answer is [`Step::Return`]. When the node ends or is halted, the engine halts every child that
/// still runs.
pub trait Control<B, W: Environment = ()>: Send + Sync + 'static {
    /// What one agent remembers. It starts zeroed, and [`memory`](Self::memory) says when it is
    /// zeroed again.
    type State: Pod;

    /// Decides what happens next.
    fn step(
        &self,
        prompt: Prompt,
        state: &mut Self::State,
        blackboard: &mut B,
        cx: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step;

    /// Called when the running node is halted, after its children. Return `true` to have the
    /// [`cleanup_child`](Self::cleanup_child) ticked once, and halted if it does not finish.
    #[allow(unused_variables)]
    fn halted(
        &self,
        state: &mut Self::State,
        blackboard: &mut B,
        cx: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> bool {
        false
    }

    /// How long the state lasts. Asked once, at build.
    fn memory(&self) -> Memory {
        Memory::Run
    }

    /// Whether the node has work of its own on every tick, which keeps its agent awake. Say no if
    /// it only resumes its running children. Asked once, at build.
    fn rechecks(&self) -> bool {
        true
    }

    /// The child that [`halted`](Self::halted) may ask for. Asked once, at build.
    fn cleanup_child(&self) -> Option<usize> {
        None
    }
}

/// Why a [`Control`] is called. Children are given by their position.
///
/// A prompt that a later release adds will only answer a [`Step`] that it adds too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prompt {
    /// The node is ticked and was not running.
    Entered,
    /// The node is ticked and was running.
    Resumed,
    /// The child that it asked to tick returned this status.
    Returned(usize, Status),
    /// The child that it asked to reset is idle now.
    WasReset(usize),
}

/// What a [`Control`] asks for. Naming a child that does not exist is a panic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// Resume this child if it is running, otherwise start it.
    Tick(usize),
    /// Halt this child if it is running, and forget that it finished.
    Reset(usize),
    /// End this tick of the node.
    Return(Status),
}

/// How long the state of a [`Control`] lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Memory {
    /// It is zeroed whenever the node is entered.
    Run,
    /// As `Run`, but it is kept if the node had finished and its parent, another custom node,
    /// ticks it again without a [`Step::Reset`].
    UntilParentResets,
    /// It is zeroed when the whole tree is halted or reset.
    UntilHalt,
    /// It is zeroed when the whole tree is reset.
    UntilReset,
}

/// Lets a [`Control`] ask about its children.
#[derive(Clone, Copy, Debug)]
pub struct Children(pub(crate) usize);

impl Children {
    /// How many there are.
    pub fn count(self) -> usize {
        self.0
    }

    /// Whether the child at `position` is running.
    pub fn is_running<T>(self, position: usize, cx: &NodeContext<'_, T>) -> bool {
        let (ir, state) = cx.ir_and_state();
        ir.children(cx.node()).nth(position).is_some_and(|child| ir.runs_in_lane(child, state))
    }
}

/// The engine's side of a custom node: it checks the steps, counts visits and notes wake times.
pub(crate) struct ControlHost<C> {
    control: C,
    plan: Arc<Plan>,
    node: NodeId,
    /// Each child, with the visits that one tick of it may take apart from those counted below it.
    children: Box<[(NodeId, u32)]>,
    state: usize,
    room: Room,
    visits: usize,
    wake: Option<usize>,
    memory: Memory,
    cleanup: Option<u32>,
    /// Whether a mark in its lane says that this very node finished, and not a node above it.
    marked_when_finished: bool,
}

impl<C> ControlHost<C> {
    pub fn new(control: C, memory: Memory, plan: &Arc<Plan>, site: &Site) -> Self {
        let ir = plan.ir();
        let node = &ir[site.node];
        let Kind::Control(kind) = &node.kind else {
            unreachable!("a control host serves a control node")
        };
        Self {
            control,
            plan: plan.clone(),
            node: site.node,
            children: ir.children(site.node).zip(site.charges.iter().copied()).collect(),
            state: site.slot.map_or(0, |slot| ir.layout[slot].offset as usize),
            room: Room::new(site.slot.map_or(0, |slot| ir.layout[slot].size as usize)),
            visits: ir.layout.visits.expect("a tree with a control node counts visits"),
            wake: ir.layout.wake.filter(|_| site.may_sleep),
            memory,
            cleanup: kind.cleanup,
            marked_when_finished: ir[node.top].origin == node.origin
                && matches!(ir[ir.lane_owner(site.node)].kind, Kind::Machine(_) | Kind::Control(_)),
        }
    }

    #[inline(always)]
    fn starts_afresh(&self, state: &[u8]) -> bool {
        match self.memory {
            Memory::Run => true,
            Memory::UntilParentResets => {
                !self.marked_when_finished
                    || self.plan.ir().lane(self.node, state) != Lane::Finished
            }
            Memory::UntilHalt | Memory::UntilReset => false,
        }
    }

    /// What the engine must do for `step`, or `None` if it is done and the node goes on.
    /// `wake` is when a node that returns Running without a running child needs its next tick.
    #[inline(always)]
    fn carry_out<B>(&self, step: Step, wake: i64, agent: &mut Agent<'_, B>) -> Option<Reply> {
        let (position, ticks) = match step {
            Step::Tick(position) => (position, true),
            Step::Reset(position) => (position, false),
            Step::Return(status) => {
                if status == Status::Running
                    && self.wake.is_some()
                    && !self.any_child_runs(agent.state)
                {
                    agent.wake_by(self.wake, wake);
                }
                return Some(Reply::Return(status));
            }
        };
        let Some(&(child, charge)) = self.children.get(position) else { self.no_such_child(step) };
        let total = read::<u32>(&agent.scratch[self.visits..]).saturating_add(if ticks {
            charge
        } else {
            1
        });
        write(&mut agent.scratch[self.visits..], total);
        if u64::from(total) > MAX_VISITS_PER_TICK {
            self.take_the_blame(agent.scratch);
            Some(Reply::Return(Status::Failure))
        } else if ticks {
            Some(Reply::TickChild(position as u32))
        } else if self.plan.ir().runs_in_lane(child, agent.state) {
            Some(Reply::HaltChild(position as u32))
        } else {
            self.plan.ir().set_lane(child, agent.state, Lane::Idle);
            None
        }
    }

    fn any_child_runs(&self, state: &[u8]) -> bool {
        self.children.iter().any(|&(child, _)| self.plan.ir().runs_in_lane(child, state))
    }

    #[cold]
    fn no_such_child(&self, step: Step) -> ! {
        panic!("a control node with {} children asked for {step:?}", self.children.len())
    }

    /// Names this node as the one that passed the bound on visits, unless another did before.
    #[cold]
    fn take_the_blame(&self, scratch: &mut [u8]) {
        let fault =
            self.plan.ir().layout.fault().expect("a tree with a control node counts visits");
        let culprit = &mut scratch[fault..];
        if read::<u32>(culprit) == 0 {
            write(culprit, self.plan.ir()[self.node].origin + 1);
        }
    }
}

impl<B, W: Environment, C: Control<B, W>> Host<B, W> for ControlHost<C> {
    fn outcomes() -> Outcomes {
        Outcomes::ALL
    }

    #[inline(always)]
    fn has_children(&self) -> bool {
        true
    }

    #[inline(always)]
    fn call(
        &self,
        call: Call,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        agent: &mut Agent<'_, B>,
    ) -> Reply {
        self.room.lend(
            #[inline(always)]
            |state: &mut C::State| {
                if call != Call::Start || !self.starts_afresh(agent.state) {
                    load(state, &agent.state[self.state..]);
                }
                let reply = self.step::<B, W>(call, state, cx, agent);
                store(&mut agent.state[self.state..], state);
                reply
            },
        )
    }
}

impl<C> ControlHost<C> {
    /// Calls the node until it asks for something that only the engine can do.
    #[inline(always)]
    fn step<B, W: Environment>(
        &self,
        call: Call,
        state: &mut C::State,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        agent: &mut Agent<'_, B>,
    ) -> Reply
    where
        C: Control<B, W>,
    {
        let mut prompt = match call {
            Call::ChildReturned(child, status) => Prompt::Returned(child as usize, status),
            Call::ChildHalted(child) => Prompt::WasReset(child as usize),
            Call::Resume => Prompt::Resumed,
            Call::Start | Call::Test | Call::Halt => Prompt::Entered,
        };
        loop {
            let (blackboard, mut cx) = NodeContext::split(self.node, &self.plan, cx, agent);
            if call == Call::Halt {
                let wants_cleanup = self.control.halted(state, blackboard, &mut cx);
                let cleanup = self.cleanup.filter(|_| wants_cleanup);
                break cleanup.map_or(Reply::Return(Status::Failure), Reply::TickChild);
            }
            let step = self.control.step(prompt, state, blackboard, &mut cx);
            // The commonest way to keep running needs no search for the running child.
            if step == Step::Return(Status::Running)
                && matches!(prompt, Prompt::Returned(_, Status::Running))
            {
                break Reply::Return(Status::Running);
            }
            match (self.carry_out(step, cx.wake(), agent), step) {
                (Some(reply), _) => break reply,
                (None, Step::Reset(position)) => prompt = Prompt::WasReset(position),
                (None, _) => unreachable!("only a reset needs nothing of the engine"),
            }
        }
    }
}
