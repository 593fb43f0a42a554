//! The crate `bonsai-bt`.

use bonsai_bt::{ActionArgs, BT, Behavior, Event};
use pleach::{Node, Status};

use super::{Peer, is_reactive};
use crate::common::npc::{Npc, each_leaf};

macro_rules! define_leaves {
    (
        conditions: $($test:ident $ask:ident),*;
        instant: $($instant:ident $act:ident),*;
        running: $($running:ident $go_on:ident),*;
    ) => {
        #[derive(Clone, Copy)]
        enum Leaf { $($test,)* $($instant,)* $($running,)* }

        impl Leaf {
            fn named(id: &str) -> Self {
                [$((stringify!($test), Self::$test),)* $((stringify!($instant), Self::$instant),)*
                    $((stringify!($running), Self::$running),)*]
                    .into_iter()
                    .find_map(|(name, leaf)| (name == id).then_some(leaf))
                    .unwrap_or_else(|| panic!("no node {id} for bonsai-bt"))
            }

            #[inline]
            fn tick(self, npc: &mut Npc) -> Status {
                match self {
                    $(Self::$test => npc.$ask().into(),)*
                    $(Self::$instant => { npc.$act(); Status::Success })*
                    $(Self::$running => npc.$go_on(),)*
                }
            }
        }
    };
}
each_leaf!(define_leaves);

pub struct Bonsai {
    tree: BT<Leaf, ()>,
    remembers: bool,
}

impl Peer for Bonsai {
    const NAME: &str = "bonsai-bt";

    fn factory(root: &Node) -> impl Fn() -> Self {
        let (behavior, remembers) = (build(root), !is_reactive(root));
        move || Self { tree: BT::new(behavior.clone(), ()), remembers }
    }

    #[inline]
    fn tick(&mut self, npc: &mut Npc) -> Status {
        let mut act = |args: ActionArgs<'_, Event, Leaf>, (): &mut ()| match args.action.tick(npc) {
            Status::Running => bonsai_bt::RUNNING,
            Status::Success => (bonsai_bt::Success, args.dt),
            _ => (bonsai_bt::Failure, args.dt),
        };
        let (status, _) = self
            .tree
            .tick(&Event::zero_dt_args(), &mut act)
            .expect("it was reset when it finished");
        if status == bonsai_bt::Running {
            return Status::Running;
        }
        self.tree.reset_bt();
        (status == bonsai_bt::Success).into()
    }

    #[inline]
    fn restart(&mut self) {
        if self.remembers {
            self.tree.reset_bt();
        }
    }
}

fn build(node: &Node) -> Behavior<Leaf> {
    let children = node.children.iter().map(build);
    match node.id.as_str() {
        "Sequence" => Behavior::Sequence(children.collect()),
        "Fallback" => Behavior::Select(children.collect()),
        "ReactiveSequence" => Behavior::Sequence(children.collect()).memory(false),
        "ReactiveFallback" => Behavior::Select(children.collect()).memory(false),
        "Inverter" => Behavior::Invert(Box::new(build(&node.children[0]))),
        id => Behavior::Action(Leaf::named(id)),
    }
}
