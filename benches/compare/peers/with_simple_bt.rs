//! The crate `simple_bt`.

use std::fmt;
use std::sync::Arc;

use pleach::{Node, Status};
use simple_bt::composite::{Inverter, Selector, Sequence};
use simple_bt::{BehaviorArc, BehaviorNode, BehaviorRunner, NodeResult};

use super::Peer;
use crate::common::npc::{Npc, each_leaf};

pub struct SimpleBt(BehaviorRunner<Npc>);

impl Peer for SimpleBt {
    const NAME: &str = "simple_bt";

    fn factory(root: &Node) -> impl Fn() -> Self {
        let tree = build(root);
        move || Self(BehaviorRunner::new(tree.clone()))
    }

    #[inline]
    fn tick(&mut self, npc: &mut Npc) -> Status {
        self.0.proceed(npc).map_or(Status::Running, Status::from)
    }

    #[inline]
    fn restart(&mut self) {
        self.0.reset();
    }
}

fn build(node: &Node) -> BehaviorArc<Npc> {
    let children = node.children.iter().map(build);
    match node.id.as_str() {
        "Sequence" | "ReactiveSequence" => children.collect::<Sequence<_>>().arc(),
        "Fallback" | "ReactiveFallback" => children.collect::<Selector<_>>().arc(),
        "Inverter" => Inverter::new(build(&node.children[0])).arc(),
        id => leaf(id),
    }
}

fn leaf(id: &str) -> BehaviorArc<Npc> {
    macro_rules! choose {
        (
            conditions: $($test:ident $ask:ident),*;
            instant: $($instant:ident $act:ident),*;
            running: $($running:ident $go_on:ident),*;
        ) => {
            match id {
                $(stringify!($test) => Leaf(|npc: &mut Npc| npc.$ask().into()).arc(),)*
                $(stringify!($instant) => Leaf(|npc: &mut Npc| { npc.$act(); Status::Success }).arc(),)*
                $(stringify!($running) => Leaf(Npc::$go_on).arc(),)*
                other => panic!("no node {other} for simple_bt"),
            }
        };
    }
    each_leaf!(choose)
}

struct Leaf<F>(F);

impl<F> fmt::Debug for Leaf<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Leaf")
    }
}

impl<F: Fn(&mut Npc) -> Status + Send + Sync + 'static> BehaviorNode<Npc> for Leaf<F> {
    fn tick(self: Arc<Self>, npc: &mut Npc) -> NodeResult<Npc> {
        match (self.0)(npc) {
            Status::Running => NodeResult::Running(self),
            Status::Success => NodeResult::Success,
            _ => NodeResult::Failure,
        }
    }
}
