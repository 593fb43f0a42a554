//! Leaves that are called once with all the agents that have reached them.

use std::fmt;
use std::sync::Arc;

use bytemuck::Pod;

use super::batch::{AgentArrays, Members};
use super::closure::sealed::Sealed;
use super::room::{load, store};
use super::task::TaskSite;
use super::{Agent, Call, Context, Environment, Host, NodeContext, Reply, Site};
use crate::plan::Plan;
use crate::types::{Blackboard, Outcomes, Status};

/// A batch leaf that has ports, remembers something while it runs, or must know when it is halted.
///
/// One value serves one node of the tree for all agents. A run begins with the first `tick` that
/// has the agent, and ends either with Success or Failure, or with one `halt`. A batch leaf ignores
/// events, and keeps its agent awake while it runs.
pub trait BatchTask<B, W: Environment = ()>: Send + Sync + 'static {
    /// What one agent remembers during one run. It starts zeroed.
    type State: Pod;

    /// Does one tick's work for all of `batch`.
    fn tick(&self, batch: &mut Batch<'_, B, Self::State>, cx: &mut Context<'_, W::Borrowed<'_>>);

    /// Called for agents whose run is stopped from above. Statuses that it sets are ignored.
    #[allow(unused_variables)]
    fn halt(&self, batch: &mut Batch<'_, B, Self::State>, cx: &mut Context<'_, W::Borrowed<'_>>) {}

    /// Whether `halt` does anything. A crowd halts agents one by one, so saying no saves much.
    #[doc(hidden)]
    fn minds_halts(&self) -> bool {
        true
    }
}

/// The agents that have reached a batch leaf, in no particular order. It is never empty.
///
/// Each has a position from 0. Its status is Success unless the leaf sets another.
///
/// # Panics
/// Methods that take a position panic if there is no such position.
pub struct Batch<'a, B, S = ()> {
    agents: AgentArrays<'a, B>,
    members: Members<'a>,
    statuses: &'a mut [u8],
    /// The number of the agent at index 0.
    first: usize,
    /// How many start. They come first.
    starting: usize,
    site: &'a TaskSite,
    /// The state of a run that ends within this call, and so has no slot.
    passing_state: Option<&'a mut S>,
}

impl<B, S> fmt::Debug for Batch<'_, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch").field("len", &self.statuses.len()).finish_non_exhaustive()
    }
}

#[allow(clippy::len_without_is_empty, reason = "it never is")]
impl<B, S: Pod> Batch<'_, B, S> {
    /// How many agents there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.members.indices().len()
    }

    /// The number of the agent at `position`: its index in the crowd, or what the caller set.
    #[inline]
    pub fn agent(&self, position: usize) -> usize {
        self.first.wrapping_add(self.members.indices()[position].into())
    }

    /// Whether the run of the agent at `position` begins with this call.
    #[inline]
    pub fn is_starting(&self, position: usize) -> bool {
        assert!(
            position < self.len(),
            "there is no position {position} in a batch of {}",
            self.len()
        );
        position < self.starting
    }

    /// The blackboard of each agent, by position.
    #[inline]
    pub fn blackboards(&self) -> impl ExactSizeIterator<Item = &B> {
        self.members.indices().iter().map(|&index| self.agents.blackboard(index))
    }

    /// The blackboard of the agent at `position`.
    #[inline]
    pub fn blackboard_mut(&mut self, position: usize) -> &mut B {
        self.agents.agent(self.members.indices()[position], self.first).blackboard
    }

    /// Sets what the leaf returns for the agent at `position`.
    #[inline]
    pub fn set_status(&mut self, position: usize, status: impl Into<Status>) {
        self.statuses[position] = status.into().status() as u8;
    }

    /// Lends the statuses as their numbers, beside the batch, which lacks them meanwhile. `lend`
    /// must leave numbers of statuses in them, or panic.
    #[doc(hidden)]
    pub fn with_status_codes(&mut self, lend: impl FnOnce(&mut Self, &mut [u8])) {
        let codes = std::mem::take(&mut self.statuses);
        lend(self, codes);
        self.statuses = codes;
    }

    /// Lends the agent at `position` as a [`Task`](super::Task) gets it: its state, its blackboard,
    /// and the context through which ports are read and written.
    #[inline]
    pub fn visit<T, R>(
        &mut self,
        position: usize,
        cx: &mut Context<'_, T>,
        visit: impl FnOnce(&mut S, &mut B, &mut NodeContext<'_, T>) -> R,
    ) -> R {
        let mut agent = self.agents.agent(self.members.indices()[position], self.first);
        let (site, passing_state) = (self.site, self.passing_state.as_deref_mut());
        let lend = |state: &mut S, agent: &mut Agent<'_, B>| {
            let (blackboard, mut cx) = NodeContext::split(site.node, &site.plan, cx, agent);
            visit(state, blackboard, &mut cx)
        };
        match passing_state {
            Some(state) => lend(state, &mut agent),
            None => site.room.lend(|state| {
                load(state, &agent.state[site.state..]);
                let result = lend(state, &mut agent);
                store(&mut agent.state[site.state..], state);
                result
            }),
        }
    }

    /// Readies the agents for a tick.
    fn open(&mut self, now: i64) {
        self.statuses.fill(Status::Success as u8);
        if size_of::<S>() == 0 && !self.site.has_tokens() {
            return;
        }
        for &index in &self.members.indices()[..self.starting] {
            let Agent { state, id, .. } = self.agents.agent(index, self.first);
            self.site.number_run(state, id, now);
            if self.passing_state.is_none() {
                state[self.site.state..][..size_of::<S>()].fill(0);
            }
        }
    }
}

pub(crate) struct BatchHost<T> {
    task: T,
    site: TaskSite,
    can_run: bool,
}

impl<T> BatchHost<T> {
    pub fn new(task: T, outcomes: Outcomes, plan: &Arc<Plan>, site: &Site) -> Self {
        Self { task, site: TaskSite::new(plan, site), can_run: outcomes.has(Status::Running) }
    }

    fn tick<B: Blackboard, W: Environment>(
        &self,
        batch: &mut Batch<'_, B, T::State>,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) where
        T: BatchTask<B, W>,
    {
        batch.open(cx.now_nanos());
        self.task.tick(batch, &mut cx.lend(batch.first));
        if !self.can_run {
            for status in batch.statuses.iter_mut() {
                *status = Status::from(*status == Status::Success as u8) as u8;
            }
        }
    }

    /// Calls the leaf with a batch of one.
    fn call_one<B: Blackboard, W: Environment>(
        &self,
        call: Call,
        passing_state: Option<&mut T::State>,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        agent: &mut Agent<'_, B>,
    ) -> Status
    where
        T: BatchTask<B, W>,
    {
        let Agent { blackboard, state, scratch, owned, id, .. } = agent.reborrow();
        let (layout, blackboards) = (&self.site.plan.ir().layout, std::slice::from_mut(blackboard));
        let mut status = [0];
        let mut batch = Batch {
            agents: AgentArrays::new(layout, blackboards, state, scratch, owned),
            members: Members::new(&[0]),
            statuses: &mut status,
            first: id,
            starting: usize::from(call.starts()),
            site: &self.site,
            passing_state,
        };
        let mut status = Status::Running;
        if call != Call::Halt {
            self.tick(&mut batch, cx);
            status = Status::from_code(batch.statuses[0].into());
        }
        if status == Status::Running && matches!(call, Call::Halt | Call::Test) {
            batch.starting = 0;
            self.task.halt(&mut batch, &mut cx.lend(id));
            status = Status::Failure;
        }
        status
    }
}

impl<B: Blackboard, W: Environment, T: BatchTask<B, W>> Host<B, W> for BatchHost<T> {
    fn outcomes() -> Outcomes {
        Outcomes::LEAF
    }

    fn call(
        &self,
        call: Call,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        agent: &mut Agent<'_, B>,
    ) -> Reply {
        if call == Call::Resume && agent.event().is_some() {
            return Reply::Return(Status::Running);
        }
        Reply::Return(match call {
            Call::Test => self.site.room.lend(|state| self.call_one(call, Some(state), cx, agent)),
            _ => self.call_one(call, None, cx, agent),
        })
    }

    fn call_batch(
        &self,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        agents: &mut AgentArrays<'_, B>,
        members: Members<'_>,
        starting: usize,
        replies: &mut [u8],
    ) {
        let mut batch = Batch {
            agents: agents.reborrow(),
            members,
            statuses: replies,
            first: cx.agent(),
            starting,
            site: &self.site,
            passing_state: None,
        };
        self.tick(&mut batch, cx);
    }
}
