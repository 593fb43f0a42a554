//! Takes a batch of agents through the stages of a tree. It allocates nothing.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bt_core::host::{ABANDONED, Agent, AgentArrays, Column, Columns, Members, Panic, keep_first};
use bt_core::ir::{Expr, Ir, NodeId};
use bt_core::{Blackboard, Bound, Context, Environment, Repr, Status};

use super::columns::{CHUNK, Registers};
use super::lists::{Lists, Tails};
use super::sieve::BLOCK;
use super::stage::{Next, Stages, Work};
use super::vector::Vectors;

/// What the driver needs of a back end. Leaves see an agent's index added to the context's number.
pub trait Backend<B, W: Environment> {
    /// Halts `running` and the nodes above it, up to the first that contains `spared`. A host's
    /// panic unwinds out of this.
    fn halt_path(
        &self,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        agent: Agent<'_, B>,
        running: NodeId,
        spared: NodeId,
    );

    /// Runs the kernel with this index in [`Stages::kernels`]. If hosts panic, it gives the first
    /// panic, and exactly those agents have the reply [`ABANDONED`].
    fn run_kernel(
        &self,
        kernel: usize,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        agents: &mut AgentArrays<'_, B>,
        members: Members<'_>,
        replies: &mut [u8],
    ) -> Option<Panic>;

    /// Runs a kernel that [sorts](super::Kernel::sorts) its agents itself, and so cannot panic.
    fn run_sorting_kernel(
        &self,
        kernel: usize,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        agents: &mut AgentArrays<'_, B>,
        tails: Tails<'_>,
    );
}

/// Where the outcome of each agent's tick goes. The caller sets it to Running and to 0 beforehand.
pub struct Results<'a> {
    pub statuses: &'a mut [Status],
    /// When the next tick is due, with 0 for at once. Empty if the tree cannot sleep.
    pub wakes: &'a mut [i64],
}

/// The buffers of the driver, which are kept from batch to batch.
#[derive(Clone, Default)]
pub struct Workspace {
    lists: Lists,
    replies: Vec<u8>,
    registers: Vec<Vec<i64>>,
    vectors: Option<Vectors>,
    /// The stages and the agents that there is room for.
    room: (usize, usize),
}

impl Workspace {
    /// Makes room for batches in which up to `agents` are ticked.
    pub fn reserve(&mut self, stages: &Stages, agents: usize) {
        if self.room.0 != stages.list.len() || self.room.1 < agents {
            self.room = (stages.list.len(), agents);
            self.lists = Lists::with_room(stages.list.len(), agents);
            self.replies = vec![0; agents + BLOCK];
            self.vectors = Vectors::detect();
        }
        if self.registers.len() < stages.registers {
            self.registers.resize(stages.registers, vec![0; CHUNK]);
        }
    }
}

/// Has `work` go through `members` with [`AgentArrays::for_each`]. If it panics, it goes on after
/// that agent. Gives the first panic.
#[inline]
pub(super) fn past_panics(
    members: Members<'_>,
    replies: &mut [u8],
    mut work: impl FnMut(Members<'_>, &mut [u8]),
) -> Option<Panic> {
    let (mut done, mut first) = (0, None);
    while let Err(panic) = catch_unwind(AssertUnwindSafe(|| {
        work(members.part(done..replies.len()), &mut replies[done..])
    })) {
        keep_first(&mut first, panic);
        done += 1 + replies[done..]
            .iter()
            .position(|&reply| reply == ABANDONED)
            .expect("one had no reply");
    }
    first
}

impl Stages {
    /// Ticks the agents that are `due`, each of which is listed once and has its scratch bytes set.
    /// A panic abandons only that agent's run, and the first is returned.
    #[allow(clippy::too_many_arguments, reason = "each is borrowed from another place")]
    pub fn run<B: Blackboard, W: Environment>(
        &self,
        bound: &Bound<B, W>,
        backend: &dyn Backend<B, W>,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        agents: &mut AgentArrays<'_, B>,
        due: Members<'_>,
        mut results: Results<'_>,
        workspace: &mut Workspace,
    ) -> Option<Panic> {
        let Workspace { lists, replies: all_replies, registers, vectors, .. } = workspace;
        let (ir, first_agent, now) = (bound.ir(), cx.agent(), cx.now_nanos());
        lists.open(due);
        let (mut first_panic, mut from) = (None, 0);
        while let Some(id) = lists.next_pending(from) {
            let (stage, mut starting) = (&self.list[usize::from(id)], 0);
            from = usize::from(id) + 1;
            match stage.work {
                Work::WaitFor(batch) => lists.mark(batch),
                Work::Batch { waiting: [to_start, to_resume], .. } => {
                    to_start.into_iter().for_each(|stage| lists.take(stage));
                    starting = lists.current().indices().len();
                    to_resume.into_iter().for_each(|stage| lists.take(stage));
                }
                _ => lists.take(id),
            }
            let (members, count) = (lists.current(), lists.current().indices().len());
            if count == 0 {
                continue;
            }
            let replies = &mut all_replies[..count];
            let panic = match stage.work {
                Work::Call(host, call) => {
                    let host = bound.host(host).get();
                    past_panics(members, replies, |members, replies| {
                        host.call_many(call, cx, agents, members, replies)
                    })
                }
                Work::Halt { lane, spared } => past_panics(members, replies, |members, replies| {
                    agents.for_each(members, first_agent, replies, |agent| {
                        let running = NodeId(ir.layout.read_lane(lane, agent.state));
                        backend.halt_path(
                            &mut cx.lend(agent.id),
                            agent.reborrow(),
                            running,
                            spared,
                        );
                        0
                    });
                }),
                Work::Columns(ref program) => {
                    let read_ambient = &|read: &Expr| match read {
                        Expr::Peek(peek) => peek.load_from_world::<W>(cx.world),
                        Expr::Delta => cx.delta_nanos(),
                        _ => now,
                    };
                    let registers =
                        Registers { words: registers, vectors: *vectors, ir, read_ambient };
                    program.run(&mut agents.columns(), members, registers, replies);
                    None
                }
                Work::SortingKernel(kernel) => {
                    let Next::Route(route) = &stage.next else {
                        unreachable!("it sorts along a route")
                    };
                    lists.lend_tails(route, |tails| {
                        backend.run_sorting_kernel(kernel, cx, agents, tails)
                    });
                    continue;
                }
                Work::Kernel(kernel) => backend.run_kernel(kernel, cx, agents, members, replies),
                Work::Batch { host, .. } => {
                    let call = || {
                        bound.host(host).get().call_batch(cx, agents, members, starting, replies)
                    };
                    catch_unwind(AssertUnwindSafe(call)).err().inspect(|_| replies.fill(ABANDONED))
                }
                Work::WaitFor(_) => unreachable!("its agents stay in its list"),
            };
            if let Some(panic) = panic {
                keep_first(&mut first_panic, panic);
                abandon(ir, agents, members, replies, &mut results);
                // A route has no stage for these agents anyway.
                if !matches!(stage.next, Next::Route(_)) {
                    lists.retain(|position| replies[position] != ABANDONED);
                }
            }
            match (&stage.work, &stage.next) {
                (Work::Batch { waiting, .. }, _) => {
                    for (stage, first) in waiting.iter().zip([0, starting]).rev() {
                        if let Some(Next::Route(route)) =
                            stage.map(|stage| &self.list[usize::from(stage)].next)
                        {
                            lists.sort(first, all_replies, route, *vectors);
                        }
                    }
                }
                (_, Next::Route(route)) => lists.sort(0, all_replies, route, *vectors),
                (_, &Next::Stage(next)) => lists.pass_on(next),
                (_, &Next::End { status, may_sleep }) => {
                    results.end(lists.current(), status);
                    if let Some(wake) = ir.layout.wake.filter(|_| may_sleep) {
                        results.note_wakes(
                            &agents.columns(),
                            Column::in_scratch(wake, Repr::I64),
                            lists.current(),
                            now,
                        );
                    }
                }
            }
            lists.clear_current();
        }
        first_panic
    }
}

#[cold]
fn abandon<B>(
    ir: &Ir,
    agents: &mut AgentArrays<'_, B>,
    members: Members<'_>,
    replies: &[u8],
    results: &mut Results<'_>,
) {
    for (&index, _) in
        members.indices().iter().zip(replies).filter(|&(_, &reply)| reply == ABANDONED)
    {
        let agent = agents.agent(index, 0);
        ir.layout.abandon_run(agent.state, agent.owned);
        // What the tick noted before it panicked, such as that it spun, no longer counts.
        agent.scratch.fill(0);
        results.statuses[usize::from(index)] = Status::Failure;
    }
}

impl Results<'_> {
    fn end(&mut self, members: Members<'_>, status: Status) {
        if status != Status::Running {
            members.indices().iter().for_each(|&index| self.statuses[usize::from(index)] = status);
        }
    }

    fn note_wakes(&mut self, columns: &Columns<'_>, wake: Column, members: Members<'_>, now: i64) {
        let mut times = [0; 64];
        for (first, indices) in
            (0..).step_by(times.len()).zip(members.indices().chunks(times.len()))
        {
            let part = members.part(first..first + indices.len());
            columns.load(wake, part, &mut times, |time| if time > now { time } else { 0 });
            indices
                .iter()
                .zip(times)
                .for_each(|(&index, time)| self.wakes[usize::from(index)] = time);
        }
    }
}
