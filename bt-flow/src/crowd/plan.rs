//! Cuts the flow graph of a tick into stages.
//!
//! Each call is a stage, and so is each run of blocks between calls, as a kernel. Conditions have no
//! effects and cannot trap, so a native kernel evaluates a whole run of them and picks its reply
//! with conditional moves. Those that few agents are likely to need are left to a later kernel.

use std::borrow::Cow;
use std::collections::{HashMap, VecDeque};

use bt_core::host::{ABANDONED, Call, Reply};
use bt_core::ir::{Expr, HostId, Ir, Kind, Place};
use bt_core::{Repr, Status};

use super::compile::compile;
use super::kernel::{Choice, Kernel, Selector};
use super::route::{Route, StageId};
use super::stage::{Next, Stage, Stages, Work};
use super::vector::Vectors;
use crate::graph::{BlockId, Callee, Exit, Graph, Op, Subject, jump_table, post_order};
use crate::lower::{Facts, Variant, tick_tree};
use crate::thread::{stores_openly, thread};

/// Beyond this, the lists take much memory and most are nearly empty.
const MOST_STAGES: usize = 8192;
/// The cases of one dispatch. Replies are bytes, and a kernel may hold several dispatches.
const MOST_CASES: usize = 96;
/// Operations that one kernel may repeat from others.
const MOST_REPEATED: usize = 96;
/// Operations in one kernel, unless they are a single statement.
const MOST_OPERATIONS: usize = 400;
/// Operations that one kernel may evaluate for agents that do not need them.
const MOST_SPECULATED: usize = 64;
/// What a further stage costs an agent, in operations.
const STAGE_COST: f32 = 16.0;
/// How likely a condition is to pass over what it guards. Trees put their exceptions first.
const PASSES_OVER: f32 = 0.8;
/// The same for a script after which all agents go on alike. It is low because the kernel of that
/// script evaluates the later conditions again.
const PASSES_OVER_A_DETOUR: f32 = 0.2;
/// The share that each way out of a node's own bookkeeping is thought to have. Nearly all agents
/// take the same way there, but which is not known.
const EITHER_WAY: f32 = 0.75;
/// Up to this many cases are chosen among by comparing, and more by a table.
const MOST_COMPARED_CASES: usize = 2;

/// The stages that are found first, going out from the entry, get nearly all agents. Beyond this
/// many, lists are short and it no longer pays to compile what only keeps the books.
const MOST_BUSY_STAGES: usize = 208;

/// How many stages an agent passes in the trees for which the least size of a crowd was measured.
const USUAL_PATH: usize = 4;

/// Who runs the kernels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// The driver runs all that it can, a column at a time.
    Interpreted,
    /// The back end compiles them, except for rare ones that only store constants and test a lane.
    Native,
}

/// Where a stage begins.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Head {
    Block(BlockId),
    Batch(HostId),
}

struct Planner<'a, 'ir> {
    ir: &'ir Ir,
    graph: &'a Graph<'ir>,
    style: Style,
    predecessors: Vec<u32>,
    heads: Vec<Head>,
    ids: HashMap<Head, usize>,
    /// The route of each dispatch on a reply. All calls of a custom node share one.
    routes: HashMap<BlockId, Route>,
    /// The blocks that start and that resume each batch leaf.
    batch_calls: HashMap<HostId, [Option<BlockId>; 2]>,
    kernels: Vec<Kernel>,
    /// Whether the stage that is being planned is compiled for speed, where it could do without.
    is_tuned: bool,
}

/// The decision at the end of a kernel, while it is being made.
#[derive(Default)]
struct Decision {
    choices: Vec<Choice>,
    /// The choice for each block. `None` while it is being made, so that a loop ends the kernel.
    made: HashMap<BlockId, Option<usize>>,
    /// The stage for each reply.
    targets: Vec<Option<StageId>>,
    speculated: usize,
}

impl Stages {
    /// The stages of a tick of `ir`, unless there would be too many.
    pub fn plan(ir: &Ir, style: Style) -> Option<Self> {
        let reply_fits =
            |id| Reply::HaltChild(ir.children(id).count() as u32).encode() < ABANDONED.into();
        if !ir.ids().filter(|&id| matches!(ir[id].kind, Kind::Control(_))).all(reply_fits) {
            return None;
        }
        let mut graph = thread(tick_tree(&Facts::new(ir, Variant::Plain)), ir);
        graph.join_dispatches(MOST_CASES);
        graph.halve_dispatches(|on, cases| on != Subject::Reply && cases.len() > MOST_CASES);
        if style == Style::Native {
            graph.branch_on_releases();
        }
        let mut predecessors = vec![0; graph.blocks.len()];
        let mut batch_calls = HashMap::<_, [_; 2]>::new();
        for id in graph.post_order() {
            if let Exit::Call {
                callee: Callee::Leaf(host, call @ (Call::Start | Call::Resume)),
                ..
            } = graph[id].exit
                && ir.hosts[host.index()].is_batched
            {
                batch_calls.entry(host).or_default()[usize::from(call == Call::Resume)] = Some(id);
            }
            graph[id].exit.targets().into_iter().for_each(|next| predecessors[next.0] += 1);
        }
        let (heads, ids, routes, kernels) = Default::default();
        let mut planner = Planner {
            ir,
            graph: &graph,
            style,
            predecessors,
            heads,
            ids,
            routes,
            batch_calls,
            kernels,
            is_tuned: false,
        };
        planner.id(Head::Block(graph.entry));
        let mut list = Vec::new();
        while let Some(&head) = planner.heads.get(list.len()) {
            if planner.heads.len() > MOST_STAGES {
                return None;
            }
            planner.is_tuned = style == Style::Native && list.len() < MOST_BUSY_STAGES;
            list.push(planner.stage(head));
        }
        // The more stages each agent must pass, the fewer agents fill their lists. Native code for
        // one agent is as quick as a kernel, so there only calls count.
        let gains =
            |stage: &Stage| style == Style::Interpreted || matches!(stage.work, Work::Call(..));
        let spread = list.len() * USUAL_PATH / count_on_shortest_path(&list, gains).max(USUAL_PATH);
        let pays_from = match style {
            // A batch leaf is meant to get many agents, however few there are.
            _ if ir.hosts.iter().any(|host| host.is_batched) => 1,
            Style::Interpreted => 24 + spread / 4,
            Style::Native => 32 + spread / 2,
        };
        let registers = |stage: &Stage| {
            if let Work::Columns(program) = &stage.work { program.registers } else { 0 }
        };
        let registers = list.iter().map(registers).max().unwrap_or(0);
        Some(Self { list: in_running_order(list), kernels: planner.kernels, registers, pays_from })
    }
}

/// Numbers the stages anew, each before those that it feeds, and tells each batch who waits for it.
fn in_running_order(mut list: Vec<Stage>) -> Vec<Stage> {
    let successors = |stage: usize| match &list[stage] {
        &Stage { work: Work::WaitFor(batch), .. } => vec![batch.into()],
        Stage { work: Work::Batch { waiting, .. }, .. } => waiting
            .iter()
            .flatten()
            .flat_map(|&stage| targets(&list[usize::from(stage)].next))
            .collect(),
        Stage { next, .. } => targets(next),
    };
    let mut order = post_order(0, list.len(), successors);
    order.reverse();
    let mut number = vec![0; list.len()];
    (0..).zip(&order).for_each(|(new, &old)| number[old] = new);
    let renumber = |stage: &mut StageId| *stage = number[usize::from(*stage)];
    let mut renumbered = HashMap::new();
    for stage in &mut list {
        match &mut stage.work {
            Work::WaitFor(batch) => renumber(batch),
            Work::Batch { waiting, .. } => waiting.iter_mut().flatten().for_each(renumber),
            _ => {}
        }
        match &mut stage.next {
            Next::Stage(next) => renumber(next),
            Next::Route(route) => {
                // The old route is kept until the end, so that no other can take its address.
                let (_, new) = renumbered.entry(route.identity()).or_insert_with(|| {
                    let new = Route::new(
                        route.targets().iter().map(|&stage| Some(number[usize::from(stage?)])),
                    );
                    (route.clone(), new)
                });
                *route = new.clone();
            }
            Next::End { .. } => {}
        }
    }
    let mut numbered: Vec<_> = number.iter().zip(list).collect();
    numbered.sort_by_key(|&(number, _)| number);
    numbered.into_iter().map(|(_, stage)| stage).collect()
}

/// How many stages are `counted` on the shortest path that a tick can take.
fn count_on_shortest_path(list: &[Stage], counted: impl Fn(&Stage) -> bool) -> usize {
    let (mut is_seen, mut pending) = (vec![false; list.len()], VecDeque::from([(0, 0)]));
    while let Some((stage, before)) = pending.pop_front() {
        let count = before + usize::from(counted(&list[stage]));
        match &list[stage].next {
            Next::End { .. } => return count,
            Next::Route(route) if route.targets().contains(&None) => return count,
            next => pending.extend(
                (targets(next).into_iter())
                    .filter(|&stage| !std::mem::replace(&mut is_seen[stage], true))
                    .map(|stage| (stage, count)),
            ),
        }
    }
    0
}

fn targets(next: &Next) -> Vec<usize> {
    match next {
        Next::Route(route) => route.targets().iter().flatten().map(|&stage| stage.into()).collect(),
        &Next::Stage(stage) => vec![stage.into()],
        Next::End { .. } => Vec::new(),
    }
}

fn size(op: &Op<'_>) -> usize {
    if let Op::Eval(expr) = op { expr.size() } else { 1 }
}

fn owned(op: &Op<'_>) -> Op<'static> {
    match op {
        Op::Eval(expr) => Op::Eval(Cow::Owned(Expr::clone(expr))),
        &Op::SetLane(lane, code) => Op::SetLane(lane, code),
        Op::Release(lane, codes) => Op::Release(*lane, codes.clone()),
        Op::Mark(..) => unreachable!("a crowd is not traced"),
    }
}

impl Planner<'_, '_> {
    fn id(&mut self, head: Head) -> StageId {
        let id = *self.ids.entry(head).or_insert_with(|| {
            self.heads.push(head);
            self.heads.len() - 1
        });
        // With more than fit, planning stops before any of them is used.
        id as StageId
    }

    /// Whether `op` has the agent woken in the next frame, which is what a crowd takes for granted.
    fn wakes_at_once(&self, op: &Op<'_>) -> bool {
        let Op::Eval(expr) = op else { return false };
        let Expr::Store(Place::Slot(slot), time) = &**expr else { return false };
        let layout = &self.ir.layout;
        let is_wake = layout[*slot].is_preset && layout.wake == Some(layout[*slot].offset as usize);
        is_wake && **time == Expr::Int(0)
    }

    /// The stage that begins at `block`, or `None` if its agents keep running and that is all.
    fn target(&mut self, block: BlockId) -> Option<StageId> {
        let (mut last, mut is_awake) = (block, self.ir.layout.wake.is_none());
        while self.graph[last].ops.iter().all(|op| self.wakes_at_once(op)) {
            is_awake |= !self.graph[last].ops.is_empty();
            match self.graph[last].exit {
                Exit::Jump(next) => last = next,
                Exit::Return(Status::Running) if is_awake => return None,
                _ => break,
            }
        }
        Some(self.id(Head::Block(block)))
    }

    fn stage(&mut self, head: Head) -> Stage {
        let block = match head {
            Head::Block(block) => block,
            Head::Batch(host) => {
                let waiting =
                    self.batch_calls[&host].map(|block| Some(self.id(Head::Block(block?))));
                return Stage {
                    work: Work::Batch { host, waiting },
                    next: Next::Route(Route::new([])),
                };
            }
        };
        let Exit::Call { callee, then } = self.graph[block].exit else { return self.kernel(block) };
        let work = match callee {
            Callee::Leaf(host, Call::Start | Call::Resume)
                if self.ir.hosts[host.index()].is_batched =>
            {
                Work::WaitFor(self.id(Head::Batch(host)))
            }
            Callee::Leaf(host, call) | Callee::Control(host, call) => Work::Call(host, call),
            Callee::Halt { lane, spared } => Work::Halt { lane, spared },
        };
        let route = self.route_of_replies(then);
        let Exit::Dispatch { cases, .. } = &self.graph[then].exit else {
            unreachable!("a dispatch follows a call")
        };
        let next = match (&cases[..], &work) {
            ([(codes, _)], Work::Call(..) | Work::Halt { .. })
                if let Some(only) = route.targets()[codes.start as usize] =>
            {
                Next::Stage(only)
            }
            _ => Next::Route(route),
        };
        Stage { work, next }
    }

    fn route_of_replies(&mut self, dispatch: BlockId) -> Route {
        if let Some(route) = self.routes.get(&dispatch) {
            return route.clone();
        }
        let Exit::Dispatch { cases, .. } = &self.graph[dispatch].exit else {
            unreachable!("a dispatch follows a call")
        };
        let mut targets = Vec::new();
        for (codes, block) in cases {
            targets.resize(codes.start as usize, None);
            targets.resize(codes.end as usize, self.target(*block));
        }
        self.routes.entry(dispatch).or_insert(Route::new(targets)).clone()
    }

    fn kernel(&mut self, head: BlockId) -> Stage {
        let (graph, mut last) = (self.graph, head);
        let (mut ops, mut total, mut repeated, mut is_shared) = (Vec::new(), 0, 0, false);
        let mut decision = Decision::default();
        let next = loop {
            ops.extend(graph[last].ops.iter().map(owned));
            match graph[last].exit {
                Exit::Return(status) => {
                    let is_awake = ops.last().is_some_and(|op| self.wakes_at_once(op));
                    while ops.pop_if(|op| self.wakes_at_once(op)).is_some() {}
                    let may_sleep =
                        status == Status::Running && self.ir.layout.wake.is_some() && !is_awake;
                    break Next::End { status, may_sleep };
                }
                Exit::Jump(next) => {
                    let added = graph[next].ops.iter().map(size).sum::<usize>()
                        + decision_cost(&graph[next].exit);
                    is_shared |= self.predecessors[next.0] > 1;
                    (total, repeated) =
                        (total + added, repeated + if is_shared { added + 1 } else { 0 });
                    let is_call = matches!(graph[next].exit, Exit::Call { .. });
                    if is_call || total > MOST_OPERATIONS || repeated > MOST_REPEATED {
                        break Next::Stage(self.id(Head::Block(next)));
                    }
                    last = next;
                }
                Exit::Branch { .. } | Exit::Dispatch { .. } => {
                    self.choose(last, 1.0, &mut decision);
                    break Next::Route(Route::new(decision.targets));
                }
                Exit::Call { .. } | Exit::Panicked => unreachable!("a kernel ends before a call"),
            }
        };
        let mut kernel =
            Kernel { node: graph[head].node, ops, choices: decision.choices, sorts: false };
        let program = (!self.is_tuned).then(|| compile(&kernel, self.ir)).flatten();
        let is_table =
            |choice: &Choice| matches!(choice, Choice::Table { on: Selector::Lane(_), .. });
        let passes_are_cheaper = |route: &Route| {
            Vectors::detect().is_some_and(|vectors| route.targets().len() <= vectors.cheap_passes())
        };
        kernel.sorts = self.is_tuned
            && !matches!(&next, Next::Route(route) if passes_are_cheaper(route))
            && kernel.choices.iter().any(is_table)
            && kernel.expressions().all(stores_openly);
        let work = match program {
            Some(program) if self.style == Style::Interpreted || program.computes_nothing() => {
                Work::Columns(program)
            }
            _ if kernel.sorts => Work::SortingKernel(self.number_of(kernel)),
            _ => Work::Kernel(self.number_of(kernel)),
        };
        Stage { work, next }
    }

    /// Stages that do the same share a kernel, since their routes are apart from it.
    fn number_of(&mut self, kernel: Kernel) -> usize {
        let same = |known: &Kernel| {
            known.ops == kernel.ops
                && known.choices == kernel.choices
                && known.sorts == kernel.sorts
        };
        // Zeros of both signs are equal, but do not do the same.
        let is_minus_zero =
            |part: &Expr| matches!(part, Expr::Float(x) if x.to_bits() == (-0.0_f64).to_bits());
        let is_comparable =
            |kernel: &Kernel| !kernel.expressions().any(|expr| expr.contains(&is_minus_zero));
        let found = self.kernels.iter().position(|known| same(known) && is_comparable(known));
        found.filter(|_| is_comparable(&kernel)).unwrap_or_else(|| {
            self.kernels.push(kernel);
            self.kernels.len() - 1
        })
    }

    fn reply_for(&mut self, block: BlockId, decision: &mut Decision) -> u8 {
        let (target, targets) = (self.target(block), &mut decision.targets);
        let reply = targets.iter().position(|&known| known == target).unwrap_or_else(|| {
            targets.push(target);
            targets.len() - 1
        });
        u8::try_from(reply)
            .ok()
            .filter(|&reply| reply != ABANDONED)
            .expect("a kernel has few cases")
    }

    /// Takes `block` into the decision if it only decides, and if that is likely to pay given the
    /// `share` of the agents that are thought to reach it.
    fn choose_or_leave(&mut self, block: BlockId, share: f32, decision: &mut Decision) -> usize {
        let exit = &self.graph[block].exit;
        let may_speculate = match exit {
            _ if !self.is_tuned || !self.graph[block].ops.is_empty() => false,
            Exit::Branch { test, .. } => test.is_pure(),
            Exit::Dispatch { cases, .. } => {
                cases.len() <= 16 && decision.targets.len() < MOST_CASES
            }
            _ => false,
        };
        let cost = decision_cost(exit);
        let pays =
            cost as f32 <= share * STAGE_COST && decision.speculated + cost <= MOST_SPECULATED;
        match decision.made.get(&block) {
            Some(&Some(made)) => made,
            None if may_speculate && pays => {
                decision.speculated += cost;
                self.choose(block, share, decision)
            }
            _ => {
                let reply = self.reply_for(block, decision);
                decision.choices.push(Choice::Reply(reply));
                decision.choices.len() - 1
            }
        }
    }

    fn choose(&mut self, block: BlockId, share: f32, decision: &mut Decision) -> usize {
        decision.made.insert(block, None);
        let graph = self.graph;
        let choice = match graph[block].exit {
            Exit::Branch { ref test, then, otherwise } => {
                // A block of a node above comes after all that is under that node.
                let distance =
                    |target: BlockId| graph[target].node.0.wrapping_sub(graph[block].node.0);
                let mut arms = [(then, 0), (otherwise, 0)];
                let far = usize::from(distance(otherwise) >= distance(then));
                let rejoins =
                    matches!(graph[arms[1 - far].0].exit, Exit::Jump(next) if next == arms[far].0);
                let likelihoods = match self.ir[graph[block].node].kind {
                    // What leads back into the same path is no exception.
                    _ if rejoins => [PASSES_OVER_A_DETOUR; 2],
                    Kind::Test(_) | Kind::Guard(_) => [PASSES_OVER, 1.0 - PASSES_OVER],
                    _ => [EITHER_WAY; 2],
                };
                for (arm, likelihood) in [far, 1 - far].into_iter().zip(likelihoods) {
                    arms[arm].1 = self.choose_or_leave(arms[arm].0, share * likelihood, decision);
                }
                Choice::Branch { test: Expr::clone(test), then: arms[0].1, otherwise: arms[1].1 }
            }
            Exit::Dispatch { on, ref cases, otherwise } => {
                let on = match on {
                    Subject::Lane(lane) => Selector::Lane(lane),
                    Subject::Value(value) => Selector::Value(value.clone()),
                    Subject::Reply | Subject::Quiet | Subject::Held | Subject::Spared => {
                        unreachable!("no kernel has these")
                    }
                };
                let is_compared =
                    cases.len() == 1 || self.is_tuned && cases.len() <= MOST_COMPARED_CASES;
                if is_compared {
                    // Halting is rare, and says nothing of how the other agents divide.
                    let ends_a_run = |target: BlockId| {
                        matches!(graph[target].exit, Exit::Call { callee: Callee::Halt { .. }, .. })
                            || !graph[target].ops.is_empty()
                    };
                    let divides = cases.iter().any(|case| !ends_a_run(case.1));
                    let share = if divides { share * EITHER_WAY } else { share };
                    let otherwise = self.choose_or_leave(otherwise, share, decision);
                    let cases = cases.iter().map(|(values, target)| {
                        (values.clone(), self.choose_or_leave(*target, share, decision))
                    });
                    Choice::Cases { on, cases: cases.collect(), otherwise }
                } else {
                    let replies = cases.iter().map(|(values, target)| {
                        (values.clone(), self.reply_for(*target, decision))
                    });
                    let (replies, otherwise) =
                        (replies.collect::<Vec<_>>(), self.reply_for(otherwise, decision));
                    let mut table = jump_table(&replies, otherwise);
                    table.push(otherwise);
                    let mut first = cases[0].0.start;
                    // A table for all that a byte can hold is read without a clamp.
                    if matches!(on, Selector::Lane(_)) && self.ir.layout.lane_repr == Repr::U8 {
                        table.splice(..0, vec![otherwise; std::mem::take(&mut first) as usize]);
                        table.resize(1 << u8::BITS, otherwise);
                    }
                    Choice::Table { on, first, replies: table.into() }
                }
            }
            _ => unreachable!("only branches and dispatches are choices"),
        };
        decision.choices.push(choice);
        decision.made.insert(block, Some(decision.choices.len() - 1));
        decision.choices.len() - 1
    }
}

/// The operations that it takes to decide where `exit` leads.
fn decision_cost(exit: &Exit<'_>) -> usize {
    match exit {
        Exit::Branch { test, .. } => test.size(),
        Exit::Dispatch { on: Subject::Value(value), .. } => 3 + value.size(),
        Exit::Dispatch { .. } => 4,
        Exit::Jump(_) | Exit::Call { .. } | Exit::Return(_) | Exit::Panicked => 0,
    }
}
