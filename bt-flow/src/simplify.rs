//! Threads jumps, folds branches that lead to one place, and drops dead stores to lanes.

use bt_core::ir::Expr;
use bt_core::state::LaneId;

use crate::graph::{Block, BlockId, Callee, Exit, Graph, Op, Subject};

/// A lane that every path from some point sets before it reads it. Knowing of one is enough.
#[derive(Clone, Copy, PartialEq)]
enum Dead {
    None,
    Lane(LaneId),
    /// The run is abandoned.
    All,
}

impl Dead {
    fn meet(self, other: Self) -> Self {
        match (self, other) {
            (Self::All, either) | (either, Self::All) => either,
            _ if self == other => self,
            _ => Self::None,
        }
    }
}

pub(super) fn simplify(mut graph: Graph<'_>) -> Graph<'_> {
    // Successors come first. The head of a loop does not, and counts as needing all lanes.
    let order = graph.post_order();
    let mut forward: Vec<_> = (0..graph.blocks.len()).map(BlockId).collect();
    let mut dead = vec![Dead::None; graph.blocks.len()];
    for &id in &order {
        let block = &mut graph[id];
        retarget(&mut block.exit, &forward);
        fold(block);
        dead[id.0] = drop_dead_stores(block, &dead);
        if let (Exit::Jump(next), true) = (&block.exit, block.ops.is_empty()) {
            forward[id.0] = *next;
        }
    }
    for &id in &order {
        retarget(&mut graph[id].exit, &forward);
    }
    graph.entry = resolve(graph.entry, &forward);
    graph
}

fn resolve(mut block: BlockId, forward: &[BlockId]) -> BlockId {
    while forward[block.0] != block {
        block = forward[block.0];
    }
    block
}

fn retarget(exit: &mut Exit<'_>, forward: &[BlockId]) {
    for target in exit.targets_mut() {
        *target = resolve(*target, forward);
    }
}

fn fold(block: &mut Block<'_>) {
    match &mut block.exit {
        Exit::Branch { test, then, otherwise } if then == otherwise => {
            block.ops.extend((!test.is_pure()).then(|| Op::Eval(test.clone())));
            block.exit = Exit::Jump(*then);
        }
        Exit::Dispatch { cases, otherwise, .. } => {
            cases.retain(|case| case.1 != *otherwise);
            cases.dedup_by(|later, earlier| {
                let joins = later.1 == earlier.1 && later.0.start == earlier.0.end;
                if joins {
                    earlier.0.end = later.0.end;
                }
                joins
            });
            if cases.is_empty() {
                block.exit = Exit::Jump(*otherwise);
            }
        }
        _ => {}
    }
}

fn reads_lanes(expr: &Expr) -> bool {
    expr.contains(&|part| matches!(part, Expr::Stands(..)))
}

/// Returns what is dead on entry to `block`.
fn drop_dead_stores(block: &mut Block<'_>, dead_at: &[Dead]) -> Dead {
    let after = block
        .exit
        .targets()
        .into_iter()
        .map(|target| dead_at[target.0])
        .fold(Dead::All, Dead::meet);
    let mut dead = match block.exit {
        Exit::Return(_) | Exit::Call { callee: Callee::Control(..) | Callee::Halt { .. }, .. } => {
            Dead::None
        }
        Exit::Branch { ref test, .. } if reads_lanes(test) => Dead::None,
        Exit::Dispatch { on: Subject::Value(value), .. } if reads_lanes(value) => Dead::None,
        Exit::Dispatch { on: Subject::Lane(read), .. } if after == Dead::Lane(read) => Dead::None,
        _ => after,
    };
    block.ops.reverse();
    block.ops.retain(|op| match *op {
        Op::SetLane(lane, _) => std::mem::replace(&mut dead, Dead::Lane(lane)) != Dead::Lane(lane),
        Op::Release(lane, _) => dead != Dead::Lane(lane),
        Op::Eval(ref expr) if reads_lanes(expr) => {
            dead = Dead::None;
            true
        }
        Op::Eval(_) | Op::Mark(..) => true,
    });
    block.ops.reverse();
    dead
}
