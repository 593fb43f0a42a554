//! What can be left out of the code for each node.

use std::ops::Range;

use bt_core::Status;
use bt_core::ir::{Expr, Ir, Kind, Mode, NodeId};

/// What the code must be able to do beyond an ordinary tick. Each step costs speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    Plain,
    /// Tells every leaf whether it is resumed, as an event needs.
    Events,
    /// Also reports what each node does.
    Traced,
}

pub struct Facts<'ir> {
    pub(super) ir: &'ir Ir,
    pub(super) variant: Variant,
    /// For each index, the first node from there on that has something to do when it is halted.
    next_with_halt: Vec<u32>,
    stateless: Vec<bool>,
    /// For each node, a range with the later children of all reactive nodes above it in its lane.
    preemptible: Vec<Range<u32>>,
}

impl<'ir> Facts<'ir> {
    pub fn new(ir: &'ir Ir, variant: Variant) -> Self {
        let count = ir.nodes.len();
        let mut facts = Self {
            ir,
            variant,
            next_with_halt: vec![count as u32; count + 1],
            stateless: vec![false; count],
            preemptible: vec![0..0; count],
        };
        for id in ir.ids().rev() {
            let next = facts.next_with_halt[id.index() + 1];
            facts.next_with_halt[id.index()] =
                if facts.acts_on_halt(id, next < ir[id].end.0) { id.0 } else { next };
            facts.stateless[id.index()] =
                !facts.can_run(id) || !facts.has_halt(id) && facts.resumes_as_it_starts(id);
        }
        for id in ir.ids().filter(|&id| ir[id].top != id) {
            let parent = ir[id].parent;
            let is_reactive =
                matches!(&ir[parent].kind, Kind::Chain(chain) if chain.mode != Mode::Memory);
            let (own, above) = (ir.later_siblings(id), facts.preemptible[parent.index()].clone());
            facts.preemptible[id.index()] = match is_reactive && !own.is_empty() {
                true => own.start..own.end.max(above.end),
                false => above,
            };
        }
        facts
    }

    pub(super) fn can_run(&self, id: NodeId) -> bool {
        self.ir[id].outcomes.has(Status::Running)
    }

    /// Whether the node itself has something to do when it is halted.
    pub(super) fn has_halt(&self, id: NodeId) -> bool {
        self.next_with_halt[id.index()] == id.0
    }

    /// Whether resuming the subtree is the same as starting it, and halting it does nothing.
    ///
    /// Its code never reads or clears the lane, which may therefore go on naming a node that has
    /// ended. The nearest node above that is not stateless puts that right.
    pub(super) fn is_stateless(&self, id: NodeId) -> bool {
        self.stateless[id.index()]
    }

    /// The part of `nodes` in which a running node may have, or be under one that has, a halt.
    pub(super) fn worth_halting(&self, nodes: Range<u32>) -> Range<u32> {
        self.next_with_halt[nodes.start as usize]..nodes.end
    }

    /// The nodes that may still be running in the lane of `id` when `id` returns Running.
    pub(super) fn preempted_by(&self, id: NodeId) -> Range<u32> {
        self.preemptible[id.index()].clone()
    }

    /// Whether the lane owner `id` may take its lane as soon as it starts, and so has nothing to
    /// store while it keeps running. It may if nothing needs what the lane held before.
    pub(super) fn takes_lane_early(&self, id: NodeId) -> bool {
        let asks_own_lane = |part: &Expr| matches!(part, &Expr::Stands(node, _) if node == id);
        let node = &self.ir[id];
        matches!(node.kind, Kind::Parallel(_) | Kind::Machine(_))
            && self.preempted_by(id).is_empty()
            && !node.expressions().iter().any(|expr| expr.contains(&asks_own_lane))
    }

    fn acts_on_halt(&self, id: NodeId, any_below_does: bool) -> bool {
        let node = &self.ir[id];
        let acts = match &node.kind {
            Kind::Leaf(host) => self.ir.hosts[host.index()].has_hooks,
            Kind::Map(map) => map.on_halt.is_some(),
            Kind::Machine(machine) => {
                any_below_does || machine.on_halt.is_some() || machine.cleanup.is_some()
            }
            Kind::Control(_) => true,
            Kind::Parallel(_) => any_below_does,
            _ => false,
        };
        self.can_run(id) && (acts || self.variant == Variant::Traced && node.traced)
    }

    fn resumes_as_it_starts(&self, id: NodeId) -> bool {
        let node = &self.ir[id];
        let own_rule_does = match &node.kind {
            Kind::Leaf(host) => {
                self.variant == Variant::Plain && !self.ir.hosts[host.index()].knows_its_runs()
            }
            Kind::Map(_) => true,
            Kind::Guard(guard) => guard.always && !node.can_rest(),
            Kind::Chain(chain) if chain.mode == Mode::Memory => {
                chain.ran.is_none()
                    && self.ir.children(id).skip(1).all(|child| !self.can_run(child))
            }
            Kind::Chain(chain) => chain.mode == Mode::Reactive,
            _ => false,
        };
        own_rule_does
            && node.on_start.is_none()
            && self.ir.children(id).all(|child| self.is_stateless(child))
    }
}
