//! Lowers halting into one function that all sites share, so that its code is linear in the tree.

use bt_core::Status;
use bt_core::host::{Call, Mark, Reply};
use bt_core::ir::{Control, Kind, NodeId};

use super::tick::{ENDINGS, Lowering};
use super::{BlockId, Builder, Callee, Exit, Facts, Graph, Subject};

/// The graph that halts a whole tree.
pub fn halt_tree<'ir>(facts: &Facts<'ir>) -> Graph<'ir> {
    let mut builder = Builder::new(facts);
    let done = builder.exit(Exit::Return(Status::Success));
    let cleared = builder.set_lane(NodeId::ROOT.first_child(), NodeId::ROOT, done);
    let entry = builder.halt_children(NodeId::ROOT, true, cleared);
    builder.finish(entry)
}

/// The graph that halts the node [`Subject::Held`] and those above it in its lane, up to the first
/// that contains [`Subject::Spared`]. Only nodes with something to do are in it.
pub fn halt_path<'ir>(facts: &Facts<'ir>) -> Graph<'ir> {
    let (ir, mut builder) = (facts.ir, Builder::new(facts));
    let done = builder.exit(Exit::Return(Status::Success));
    let (mut from, mut cases) = (vec![done; ir.nodes.len()], Vec::new());
    for id in ir.ids().skip(1) {
        let above = if ir[id].top == id { done } else { from[ir[id].parent.index()] };
        builder.node = id;
        from[id.index()] = above;
        if facts.has_halt(id) {
            let marked = builder.mark(id, Mark::Halted, above);
            let halting = builder.halt_node(id, marked);
            let has_lane_below = !ir[id].kind.owns_lanes() && ir[id].end > id.first_child();
            let spared = has_lane_below.then(|| (ir.range(id), done));
            from[id.index()] =
                builder.dispatch(Subject::Spared, spared.into_iter().collect(), halting);
        }
        if ir[id].can_rest() {
            cases.push((id.0..id.0 + 1, from[id.index()]));
        }
    }
    builder.node = NodeId::ROOT;
    let entry = builder.dispatch(Subject::Held, cases, done);
    builder.finish(entry)
}

impl<'ir> Builder<'_, 'ir> {
    fn halt_node(&mut self, id: NodeId, next: BlockId) -> BlockId {
        let ir = self.facts.ir;
        let own = match &ir[id].kind {
            &Kind::Leaf(host) if ir.hosts[host.index()].has_hooks => {
                self.notify(Callee::Leaf(host, Call::Halt), next)
            }
            Kind::Map(map) => self.run(map.on_halt.as_ref(), next),
            Kind::Control(control) => self.halt_control(id, control, next),
            _ => next,
        };
        if ir[id].kind.owns_lanes() { self.halt_children(id, false, own) } else { own }
    }

    fn halt_control(&mut self, id: NodeId, control: &Control, next: BlockId) -> BlockId {
        let ir = self.facts.ir;
        let cleanup = control.cleanup.map(|position| {
            let child =
                ir.children(id).nth(position as usize).expect("the verifier checked the position");
            let cleared = self.set_lane(child, NodeId::ROOT, next);
            let halting = self.halt(ir[child].lane, ir.range(child), id, true, cleared);
            let mut lowering = Lowering::of_subtree(self, child);
            lowering.after(child, Status::Running, halting);
            ENDINGS.into_iter().for_each(|status| lowering.after(child, status, cleared));
            let start = lowering.start(child);
            (Reply::TickChild(position).encode(), self.set_lane(child, NodeId::ROOT, start))
        });
        let replies = self.replies([(Status::Failure as u32, next)].into_iter().chain(cleanup));
        self.call(Callee::Control(control.host, Call::Halt), replies)
    }
}
