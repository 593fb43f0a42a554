//! Functions that take one agent after another through a whole graph.

use std::mem::offset_of;
use std::ops::Range;

use bt_core::Status;
use bt_core::host::Reply;
use bt_core::host::native::{AgentIndex, BatchFrame};
use bt_core::ir::NodeId;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, Function, InstBuilder, JumpTableData, SourceLoc, Value};

use super::{Agent, Emitter, HALT_PARAMETERS, MEMORY, POINTER, Target, emit};
use crate::flow::{BlockId, Exit, Graph, Lane, Op, Subject, jump_table};

/// Up to this many cases, a chain of comparisons beats a jump table.
const MOST_COMPARED_CASES: usize = 3;

/// `fn(frame, blackboard, state, scratch) -> reply`, for the only agent of a frame.
pub fn for_one(target: Target<'_>, graph: &Graph<'_>) -> Function {
    emit(target, &[POINTER; 4], Some(I32), |emitter, arguments| {
        let index = emitter.int(I64, 0);
        emitter.agent =
            Agent { blackboard: arguments[0], state: arguments[1], scratch: arguments[2], index };
        emitter.graph(graph, None, Emitter::return_reply);
    })
}

/// `fn(frame, blackboard, state, scratch, index, held, spared) -> reply`, for the graph that halts a path.
pub fn for_path(target: Target<'_>, graph: &Graph<'_>) -> Function {
    emit(target, &HALT_PARAMETERS, Some(I32), |emitter, arguments| {
        let &[blackboard, state, scratch, index, held, spared] = arguments else { unreachable!() };
        emitter.agent = Agent { blackboard, state, scratch, index };
        emitter.graph(graph, Some([held, spared]), Emitter::return_reply);
    })
}

/// `fn(frame, list, end)`, which ticks the agents of a list that is not empty.
pub fn for_list(target: Target<'_>, graph: &Graph<'_>) -> Function {
    emit(target, &[POINTER; 3], None, |emitter, arguments| {
        let statuses = emitter.load_from_frame(offset_of!(BatchFrame, statuses));
        emitter.for_each_agent(arguments[0], arguments[1], |emitter, next_agent| {
            emitter.graph(graph, None, |emitter, status| {
                if let Some(status) = status {
                    emitter.store_status(statuses, status);
                }
                emitter.builder.ins().jump(next_agent, &[]);
            });
        });
        emitter.builder.ins().return_(&[]);
    })
}

/// What `block` sets and returns, if it only sets a lane and ends the tick.
fn ending(graph: &Graph<'_>, block: BlockId) -> Option<(Lane, NodeId, Status)> {
    let (&[Op::SetLane(lane, node)], &Exit::Jump(next)) =
        (&graph[block].ops[..], &graph[block].exit)
    else {
        return None;
    };
    let (&[], &Exit::Return(status)) = (&graph[next].ops[..], &graph[next].exit) else {
        return None;
    };
    Some((lane, node, status))
}

/// The lane, if each of several `cases` only sets that lane and ends the tick. Conditional moves
/// can then stand for a branch that would often be mispredicted.
fn only_ends_tick(graph: &Graph<'_>, cases: &[(Range<u32>, BlockId)]) -> Option<Lane> {
    let (lane, ..) = ending(graph, cases.get(1)?.1)?;
    cases
        .iter()
        .all(|case| ending(graph, case.1).is_some_and(|(own, ..)| own == lane))
        .then_some(lane)
}

impl Emitter<'_> {
    fn return_reply(&mut self, status: Option<Value>) {
        let reply = status.unwrap_or_else(|| self.code(Reply::PANICKED));
        self.builder.ins().return_(&[reply]);
    }

    /// Jumps to `exit` if `reply` says that the host panicked, and otherwise goes on.
    pub(super) fn leave_if_panicked(&mut self, reply: Value, exit: Block) {
        let panicked =
            self.builder.ins().icmp_imm_u(IntCC::Equal, reply, i64::from(Reply::PANICKED));
        let unharmed = self.builder.create_block();
        self.builder.ins().brif(panicked, exit, &[], unharmed, &[]);
        self.builder.switch_to_block(unharmed);
    }

    pub(super) fn store_status(&mut self, statuses: Value, status: Value) {
        let address = self.builder.ins().iadd(statuses, self.agent.index);
        self.builder.ins().istore8(MEMORY, status, address, 0);
    }

    /// Loops over a list that is not empty. `body` ends by jumping to the block that it is given.
    pub(super) fn for_each_agent(
        &mut self,
        list: Value,
        end: Value,
        body: impl FnOnce(&mut Self, Block),
    ) {
        let first = self.first_agent();
        let [head, next_agent, done] = [(); 3].map(|()| self.builder.create_block());
        let cursor = self.builder.append_block_param(head, POINTER);
        self.builder.ins().jump(head, &[list.into()]);

        self.builder.switch_to_block(head);
        let index = self.builder.ins().uload16(I64, MEMORY, cursor, 0);
        self.select_agent(first, index);
        body(self, next_agent);

        self.builder.switch_to_block(next_agent);
        let next = self.builder.ins().iadd_imm_u(cursor, size_of::<AgentIndex>() as i64);
        let more = self.builder.ins().icmp(IntCC::NotEqual, next, end);
        self.builder.ins().brif(more, head, &[next.into()], done, &[]);
        self.builder.switch_to_block(done);
    }

    /// Emits `graph`. `leave` ends each path, and gets no status on one that a panic took.
    fn graph(
        &mut self,
        graph: &Graph<'_>,
        path: Option<[Value; 2]>,
        leave: impl Fn(&mut Self, Option<Value>),
    ) {
        let order = graph.post_order();
        let mut blocks = vec![None; graph.blocks.len()];
        for &id in &order {
            let block = *blocks[id.0].insert(self.builder.create_block());
            match graph[id].exit {
                Exit::Dispatch { on: Subject::Reply, .. } => {
                    _ = self.builder.append_block_param(block, I32)
                }
                Exit::Panicked => self.builder.set_cold_block(block),
                _ => {}
            }
        }
        let block = |id: BlockId| blocks[id.0].expect("a reachable block leads to reachable ones");
        self.builder.ins().jump(block(graph.entry), &[]);
        for &id in order.iter().rev() {
            self.builder.switch_to_block(block(id));
            self.builder.set_srcloc(SourceLoc::new(graph[id].node.0));
            graph[id].ops.iter().for_each(|op| self.op(op));
            match graph[id].exit {
                Exit::Jump(next) => _ = self.builder.ins().jump(block(next), &[]),
                Exit::Branch { ref test, then, otherwise } => {
                    let test = self.test(test);
                    self.builder.ins().brif(test, block(then), &[], block(otherwise), &[]);
                }
                Exit::Dispatch { on: Subject::Reply, ref cases, otherwise }
                    if let Some(lane) = only_ends_tick(graph, cases) =>
                {
                    let reply = self.builder.block_params(block(id))[0];
                    self.leave_if_panicked(reply, block(otherwise));
                    let ends = cases
                        .iter()
                        .filter_map(|(codes, target)| Some((codes, ending(graph, *target)?)));
                    let (mut held, mut status) = (self.code(0), self.code(Status::Failure as u32));
                    for (codes, (_, node, result)) in ends {
                        let (matches, node, result) = (
                            self.within(reply, codes),
                            self.code(node.0),
                            self.code(result as u32),
                        );
                        held = self.builder.ins().select(matches, node, held);
                        status = self.builder.ins().select(matches, result, status);
                    }
                    self.set_lane(lane, held);
                    leave(self, Some(status));
                }
                Exit::Dispatch { on, ref cases, otherwise } => {
                    let subject = match (on, path) {
                        (Subject::Lane(lane), _) => self.lane(lane),
                        (Subject::Reply, _) => self.builder.block_params(block(id))[0],
                        (Subject::Held, Some([held, _])) => held,
                        (Subject::Spared, Some([_, spared])) => spared,
                        (Subject::Held | Subject::Spared, None) => {
                            unreachable!("only the halting function has these")
                        }
                    };
                    let cases: Vec<_> = cases
                        .iter()
                        .map(|(values, target)| (values.clone(), block(*target)))
                        .collect();
                    self.dispatch(subject, &cases, block(otherwise));
                }
                Exit::Call { callee, then } => {
                    let reply = self.call(callee);
                    self.builder.ins().jump(block(then), &[reply.into()]);
                }
                Exit::Return(status) => {
                    let status = self.code(status as u32);
                    leave(self, Some(status));
                }
                Exit::Panicked => leave(self, None),
            }
        }
    }

    fn dispatch(&mut self, subject: Value, cases: &[(Range<u32>, Block)], otherwise: Block) {
        if cases.len() > MOST_COMPARED_CASES {
            let (first, targets) = (cases[0].0.start, jump_table(cases, otherwise));
            let mut call = |block| self.builder.func.dfg.block_call(block, &[]);
            let table = JumpTableData::new(
                call(otherwise),
                &targets.into_iter().map(call).collect::<Vec<_>>(),
            );
            let (table, index) = (
                self.builder.create_jump_table(table),
                self.builder.ins().iadd_imm_s(subject, -i64::from(first)),
            );
            self.builder.ins().br_table(index, table);
            return;
        }
        // Backwards, because among replies Running is the last and the commonest.
        for (position, (values, target)) in cases.iter().enumerate().rev() {
            let next = if position == 0 { otherwise } else { self.builder.create_block() };
            let matches = self.within(subject, values);
            self.builder.ins().brif(matches, *target, &[], next, &[]);
            if position > 0 {
                self.builder.switch_to_block(next);
            }
        }
    }
}
