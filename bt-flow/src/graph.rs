//! The flow graph: a tree as plain blocks and jumps.
//!
//! Nothing but the reply of a call is handed from block to block. All else is in the agent's memory,
//! so a graph can be cut anywhere: into functions, or into the stages of a crowd.

use std::borrow::Cow;
use std::ops::{Index, IndexMut, Range};

use bt_core::Status;
use bt_core::host::{Call, Mark};
use bt_core::ir::{Expr, HostId, NodeId};
use bt_core::state::{Lane, LaneId};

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

#[derive(Clone, Debug, PartialEq)]
pub enum Op<'ir> {
    Eval(Cow<'ir, Expr>),
    /// Stores the code of a [`Lane`].
    SetLane(LaneId, u32),
    /// Clears the lane if it holds one of these.
    Release(LaneId, Range<u32>),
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
        on: Subject<'ir>,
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
    /// The function of `halt_path`, for what the lane holds.
    Halt {
        lane: LaneId,
        spared: NodeId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject<'ir> {
    Lane(LaneId),
    /// An integer without effects. One that is negative or above `u32::MAX` matches no case.
    Value(&'ir Expr),
    /// What the last call returned.
    Reply,
    /// 1 during a quiet event, and otherwise 0. The plain variant never asks.
    Quiet,
    /// The arguments of the function of `halt_path`.
    Held,
    Spared,
}

impl Exit<'_> {
    /// The cases of a dispatch, with the codes between and around them as cases too.
    fn all_cases(&self) -> Vec<(Range<u32>, BlockId)> {
        let Self::Dispatch { cases, otherwise, .. } = self else {
            unreachable!("only a dispatch has cases")
        };
        let (mut all, mut from) = (Vec::new(), 0);
        for (codes, target) in cases {
            all.extend([(from..codes.start, *otherwise), (codes.clone(), *target)]);
            from = codes.end;
        }
        all.push((from..u32::MAX, *otherwise));
        all
    }

    /// Like [`targets`](Self::targets), to change them.
    pub(crate) fn targets_mut(&mut self) -> Vec<&mut BlockId> {
        match self {
            Self::Jump(next) | Self::Call { then: next, .. } => vec![next],
            Self::Branch { then, otherwise, .. } => vec![then, otherwise],
            Self::Dispatch { cases, otherwise, .. } => {
                cases.iter_mut().map(|case| &mut case.1).chain([otherwise]).collect()
            }
            Self::Return(_) | Self::Panicked => Vec::new(),
        }
    }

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
    pub(crate) fn branch_on_releases(&mut self) {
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
                ops: vec![Op::SetLane(lane, Lane::IDLE_CODE)],
                exit: Exit::Jump(next),
                node,
            });
        }
    }

    /// Where a dispatch on a lane leads straight to another on that lane, makes it decide for both,
    /// as long as it then has at most `most` cases.
    pub(crate) fn join_dispatches(&mut self, most: usize) {
        for id in self.post_order() {
            let Exit::Dispatch { on: on @ Subject::Lane(_), .. } = self[id].exit else { continue };
            let mut joined: Vec<(Range<u32>, BlockId)> = Vec::new();
            for (codes, target) in self[id].exit.all_cases() {
                let is_bare = self[target].ops.is_empty()
                    && matches!(self[target].exit, Exit::Dispatch { on: own, .. } if own == on);
                let further = if is_bare {
                    self[target].exit.all_cases()
                } else {
                    vec![(0..u32::MAX, target)]
                };
                for (own, target) in further {
                    let both = own.start.max(codes.start)..own.end.min(codes.end);
                    match joined.last_mut() {
                        _ if both.is_empty() => {}
                        Some((earlier, same)) if *same == target => earlier.end = both.end,
                        _ => joined.push((both, target)),
                    }
                }
            }
            let (_, otherwise) = joined.pop().expect("every code leads somewhere");
            joined.retain(|&(_, target)| target != otherwise);
            if (1..=most).contains(&joined.len()) {
                self[id].exit = Exit::Dispatch { on, cases: joined, otherwise };
            }
        }
    }

    /// Splits each dispatch in two until its cases are no longer too many.
    pub fn halve_dispatches(
        &mut self,
        too_many: impl Fn(Subject<'_>, &[(Range<u32>, BlockId)]) -> bool,
    ) {
        let mut pending = self.post_order();
        while let Some(id) = pending.pop() {
            let (node, halves) =
                (self[id].node, [0, 1].map(|half| BlockId(self.blocks.len() + half)));
            let Exit::Dispatch { on, cases, otherwise } = &mut self[id].exit else { continue };
            if !too_many(*on, cases) {
                continue;
            }
            let (on, upper) = (*on, cases.split_off(cases.len() / 2));
            let span = cases[0].0.start..cases[cases.len() - 1].0.end;
            let lower = std::mem::replace(cases, vec![(span, halves[0])]);
            let otherwise = std::mem::replace(otherwise, halves[1]);
            for cases in [lower, upper] {
                self.blocks.push(Block {
                    ops: Vec::new(),
                    exit: Exit::Dispatch { on, cases, otherwise },
                    node,
                });
            }
            pending.extend(halves);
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
