//! The crate `bhv`.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bhv::{Bhv as _, BhvExt, Sel, Seq, action, async_action, cond};
use pleach::{Node, Status};

use super::Peer;
use crate::common::npc::{Npc, each_leaf};

type Boxed = Box<dyn bhv::Bhv<Context = Npc>>;

/// Makes every running action succeed. The crate's `reset` does not reach a running child, and to
/// let a tree finish is far quicker than to build it anew.
static FINISHING: AtomicBool = AtomicBool::new(false);

pub enum Bhv {
    Sequence(Seq<Npc>),
    Fallback(Sel<Npc>),
}

impl Peer for Bhv {
    const NAME: &str = "bhv";

    fn factory(root: &Node) -> impl Fn() -> Self {
        || composite(root)
    }

    #[inline]
    fn tick(&mut self, npc: &mut Npc) -> Status {
        let status = match self {
            Self::Sequence(root) => root.update(npc),
            Self::Fallback(root) => root.update(npc),
        };
        match status {
            bhv::Status::Failure => Status::Failure,
            bhv::Status::Success => Status::Success,
            bhv::Status::Running => Status::Running,
        }
    }

    #[inline]
    fn restart(&mut self) {
        FINISHING.store(true, Relaxed);
        self.tick(&mut Npc::default());
        FINISHING.store(false, Relaxed);
    }
}

fn composite(node: &Node) -> Bhv {
    let children = node.children.iter().map(build).collect();
    match node.id.as_str() {
        "Sequence" | "ReactiveSequence" => Bhv::Sequence(Seq::with_nodes(children)),
        "Fallback" | "ReactiveFallback" => Bhv::Fallback(Sel::with_nodes(children)),
        other => panic!("no node {other} for bhv"),
    }
}

fn build(node: &Node) -> Boxed {
    let inverted = node.id == "Inverter";
    let id = if inverted { &node.children[0].id } else { &node.id };
    macro_rules! choose {
        (
            conditions: $($test:ident $ask:ident),*;
            instant: $($instant:ident $act:ident),*;
            running: $($running:ident $go_on:ident),*;
        ) => {
            match (id.as_str(), inverted) {
                $((stringify!($test), false) => Box::new(cond(Npc::$ask)),)*
                $((stringify!($test), true) => Box::new(cond(Npc::$ask).inv()),)*
                $((stringify!($instant), false) => Box::new(action(Npc::$act)),)*
                $((stringify!($running), false) => running(Npc::$go_on),)*
                _ => match composite(node) {
                    Bhv::Sequence(sequence) => Box::new(sequence),
                    Bhv::Fallback(fallback) => Box::new(fallback),
                },
            }
        };
    }
    each_leaf!(choose)
}

fn running(leaf: impl Fn(&mut Npc) -> Status + 'static) -> Boxed {
    Box::new(async_action(move |npc: &mut Npc| {
        if FINISHING.load(Relaxed) {
            return bhv::Status::Success;
        }
        match leaf(npc) {
            Status::Running => bhv::Status::Running,
            Status::Success => bhv::Status::Success,
            _ => bhv::Status::Failure,
        }
    }))
}
