//! The flow graph: a tree as plain blocks and jumps.
//!
//! Each node is lowered with a block for each of its outcomes, so sequences, fallbacks and
//! inverters are only edges, and vanish when empty blocks are threaded away. Every native function
//! is emitted from such a graph, whether it takes one agent through it or sorts many along it.

mod facts;
mod halt;
mod lanes;
mod parts;
mod simplify;
mod tick;

use std::borrow::Cow;
use std::ops::{Index, IndexMut, Range};

use bt_core::Status;
use bt_core::host::{Call, Mark};
use bt_core::ir::{Expr, HostId, NodeId};

pub use facts::Facts;
pub use halt::{halt_path, halt_tree};
pub use parts::{MOST_COMPARED_CASES, Part, Parts};
pub use tick::tick_tree;

/// What the code must be able to do beyond an ordinary tick. Each step costs speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    Plain,
    /// Tells every leaf whether it is resumed, as an event needs.
    Events,
    /// Also reports what each node does.
    Traced,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(pub usize);

pub struct Graph<'ir> {
    pub blocks: Vec<Block<'ir>>,
    pub entry: BlockId,
}

pub struct Block<'ir> {
    pub ops: Vec<Op<'ir>>,
    pub exit: Exit<'ir>,
    /// The node whose rule this is part of, for listings.
    pub node: NodeId,
}

/// A lane, by its offset in the state.
pub type Lane = u32;

pub enum Op<'ir> {
    Eval(Cow<'ir, Expr>),
    SetLane(Lane, NodeId),
    /// Clears the lane if it holds one of these.
    Release(Lane, Range<u32>),
    Mark(NodeId, Mark),
}

#[derive(Clone)]
pub enum Exit<'ir> {
    Jump(BlockId),
    Branch {
        test: Cow<'ir, Expr>,
        then: BlockId,
        otherwise: BlockId,
    },
    /// The cases are in ascending order and do not overlap.
    Dispatch {
        on: Subject,
        cases: Vec<(Range<u32>, BlockId)>,
        otherwise: BlockId,
    },
    /// Its block has no ops, and `then` is a bare dispatch on [`Subject::Reply`].
    Call {
        callee: Callee,
        then: BlockId,
    },
    Return(Status),
    /// A host panicked, and the agent's run has been abandoned.
    Panicked,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Callee {
    Leaf(HostId, Call),
    /// Unlike a leaf, it may read and write the lanes of its children.
    Control(HostId, Call),
    /// The function of [`halt_path`], for what the lane holds.
    Halt {
        lane: Lane,
        spared: NodeId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    Lane(Lane),
    /// What the last call returned.
    Reply,
    /// The arguments of the function of [`halt_path`].
    Held,
    Spared,
}

impl Exit<'_> {
    pub fn targets(&self) -> Vec<BlockId> {
        match self {
            &Self::Jump(next) | &Self::Call { then: next, .. } => vec![next],
            &Self::Branch { then, otherwise, .. } => vec![then, otherwise],
            Self::Dispatch { cases, otherwise, .. } => {
                cases.iter().map(|case| case.1).chain([*otherwise]).collect()
            }
            Self::Return(_) | Self::Panicked => Vec::new(),
        }
    }
}

impl<'ir> Index<BlockId> for Graph<'ir> {
    type Output = Block<'ir>;

    fn index(&self, id: BlockId) -> &Block<'ir> {
        &self.blocks[id.0]
    }
}

impl IndexMut<BlockId> for Graph<'_> {
    fn index_mut(&mut self, id: BlockId) -> &mut Self::Output {
        &mut self.blocks[id.0]
    }
}

impl Graph<'_> {
    /// Turns each release that ends a block into a branch around a store. For one agent that may
    /// be mispredicted, but a kernel can decide it along with others and go on.
    pub fn branch_on_releases(&mut self) {
        for id in self.post_order() {
            let Some(Op::Release(lane, nodes)) =
                self[id].ops.pop_if(|op| matches!(op, Op::Release(..)))
            else {
                continue;
            };
            let (node, [after, clearing]) =
                (self[id].node, [0, 1].map(|added| BlockId(self.blocks.len() + added)));
            let next = if let Exit::Jump(next) = self[id].exit { next } else { after };
            let test = Exit::Dispatch {
                on: Subject::Lane(lane),
                cases: vec![(nodes, clearing)],
                otherwise: next,
            };
            let exit = std::mem::replace(&mut self[id].exit, test);
            self.blocks.push(Block { ops: Vec::new(), exit, node });
            self.blocks.push(Block {
                ops: vec![Op::SetLane(lane, NodeId::ROOT)],
                exit: Exit::Jump(next),
                node,
            });
        }
    }

    /// The reachable blocks, each after all that it leads to except along a loop.
    pub fn post_order(&self) -> Vec<BlockId> {
        post_order(self.entry.0, self.blocks.len(), |block| {
            self.blocks[block].exit.targets().iter().map(|next| next.0).collect()
        })
        .into_iter()
        .map(BlockId)
        .collect()
    }
}

/// The target of each value of a dispatch, from its first case to its last.
pub fn jump_table<T: Copy>(cases: &[(Range<u32>, T)], otherwise: T) -> Vec<T> {
    let (first, mut table) = (cases[0].0.start, Vec::new());
    for (values, target) in cases {
        table.resize((values.start - first) as usize, otherwise);
        table.resize((values.end - first) as usize, *target);
    }
    table
}

/// The vertices that `entry` reaches, each after its successors except along a cycle.
pub fn post_order(
    entry: usize,
    count: usize,
    successors: impl Fn(usize) -> Vec<usize>,
) -> Vec<usize> {
    let (mut order, mut seen) = (Vec::new(), vec![false; count]);
    seen[entry] = true;
    let mut path = vec![(entry, successors(entry))];
    while let Some((vertex, unvisited)) = path.last_mut() {
        match unvisited.pop() {
            Some(next) if !std::mem::replace(&mut seen[next], true) => {
                path.push((next, successors(next)))
            }
            Some(_) => {}
            None => {
                order.push(*vertex);
                path.pop();
            }
        }
    }
    order
}

/// Adds blocks to a graph. Most are made from their successors, and so back to front.
struct Builder<'a, 'ir> {
    facts: &'a Facts<'ir>,
    blocks: Vec<Block<'ir>>,
    /// The node that new blocks belong to.
    node: NodeId,
}

const PANICKED: BlockId = BlockId(0);

impl<'a, 'ir> Builder<'a, 'ir> {
    fn new(facts: &'a Facts<'ir>) -> Self {
        let mut builder = Self { facts, blocks: Vec::new(), node: NodeId::ROOT };
        builder.exit(Exit::Panicked);
        builder
    }

    fn finish(self, entry: BlockId) -> Graph<'ir> {
        simplify::simplify(Graph { blocks: self.blocks, entry })
    }

    fn exit(&mut self, exit: Exit<'ir>) -> BlockId {
        self.blocks.push(Block { ops: Vec::new(), exit, node: self.node });
        BlockId(self.blocks.len() - 1)
    }

    /// A block that can be jumped to before it is known what it does.
    fn label(&mut self) -> BlockId {
        self.exit(Exit::Jump(PANICKED))
    }

    fn bind(&mut self, label: BlockId, target: BlockId) {
        self.blocks[label.0].exit = Exit::Jump(target);
    }

    fn op(&mut self, op: Op<'ir>, next: BlockId) -> BlockId {
        let block = self.exit(Exit::Jump(next));
        self.blocks[block.0].ops.push(op);
        block
    }

    fn run(&mut self, script: Option<&'ir Expr>, next: BlockId) -> BlockId {
        match script {
            Some(Expr::Block(steps)) => {
                steps.iter().rfold(next, |next, step| self.run(Some(step), next))
            }
            Some(script) if !script.is_pure() => self.op(Op::Eval(Cow::Borrowed(script)), next),
            _ => next,
        }
    }

    fn branch(&mut self, test: &'ir Expr, then: BlockId, otherwise: BlockId) -> BlockId {
        match test {
            Expr::Int(0) => otherwise,
            Expr::Int(_) => then,
            Expr::Block(steps) if let Some((last, earlier)) = steps.split_last() => {
                let decided = self.branch(last, then, otherwise);
                earlier.iter().rfold(decided, |next, step| self.run(Some(step), next))
            }
            _ => self.exit(Exit::Branch { test: Cow::Borrowed(test), then, otherwise }),
        }
    }

    fn dispatch(
        &mut self,
        on: Subject,
        cases: Vec<(Range<u32>, BlockId)>,
        otherwise: BlockId,
    ) -> BlockId {
        self.exit(Exit::Dispatch { on, cases, otherwise })
    }

    /// The dispatch on a reply, given the block for each code in ascending order.
    fn replies(&mut self, replies: impl IntoIterator<Item = (u32, BlockId)>) -> BlockId {
        let cases = replies.into_iter().map(|(code, block)| (code..code + 1, block)).collect();
        self.dispatch(Subject::Reply, cases, PANICKED)
    }

    fn call(&mut self, callee: Callee, replies: BlockId) -> BlockId {
        self.exit(Exit::Call { callee, then: replies })
    }

    /// A call whose answer matters only if it panicked.
    fn notify(&mut self, callee: Callee, next: BlockId) -> BlockId {
        let replies =
            self.replies([Status::Failure, Status::Success].map(|status| (status as u32, next)));
        self.call(callee, replies)
    }

    fn set_lane(&mut self, node: NodeId, value: NodeId, next: BlockId) -> BlockId {
        self.op(Op::SetLane(self.facts.ir[node].lane, value), next)
    }

    fn release(&mut self, node: NodeId, held: Range<u32>, next: BlockId) -> BlockId {
        if held.is_empty() {
            next
        } else {
            self.op(Op::Release(self.facts.ir[node].lane, held), next)
        }
    }

    fn mark(&mut self, node: NodeId, mark: Mark, next: BlockId) -> BlockId {
        let reported = mark == Mark::Halts || self.facts.ir[node].traced;
        if self.facts.variant == Variant::Traced && reported {
            self.op(Op::Mark(node, mark), next)
        } else {
            next
        }
    }

    /// Halts the running node of `lane` if it is one of `nodes`, up to the first node that contains
    /// `spared`. The lane is left as it is. `blames` says whether `spared` is the cause.
    fn halt(
        &mut self,
        lane: Lane,
        nodes: Range<u32>,
        spared: NodeId,
        blames: bool,
        next: BlockId,
    ) -> BlockId {
        let nodes = self.facts.worth_halting(nodes);
        if nodes.is_empty() {
            return next;
        }
        let mut halting = self.notify(Callee::Halt { lane, spared }, next);
        if blames {
            halting = self.mark(spared, Mark::Halts, halting);
        }
        self.dispatch(Subject::Lane(lane), vec![(nodes, halting)], next)
    }

    fn halt_children(&mut self, owner: NodeId, blames: bool, next: BlockId) -> BlockId {
        let ir = self.facts.ir;
        let children: Vec<_> = ir.children(owner).collect();
        children.into_iter().rfold(next, |next, child| {
            self.halt(ir[child].lane, ir.range(child), owner, blames, next)
        })
    }
}
