//! Other behavior-tree crates, each made to run the trees from its stock nodes.

mod with_bhv;
mod with_bonsai;
mod with_simple_bt;

use pleach::{Node, Status};

use crate::args::Pair;
use crate::common::engines::one_by_one;
use crate::common::npc::Npc;
use crate::common::protocol::Run;
use crate::common::workloads::{Form, Workload};
use crate::race::{Entry, entry};
use with_bhv::Bhv;
use with_bonsai::Bonsai;
use with_simple_bt::SimpleBt;

pub const NAMES: [&str; 3] = [Bhv::NAME, SimpleBt::NAME, Bonsai::NAME];

/// These would take half of a run's time and over a gigabyte, and `bhv` is faster on both trees.
pub const ONLY_WHEN_NAMED: [Pair; 3] =
    [["deep64", SimpleBt::NAME], ["deep64", Bonsai::NAME], ["wide", Bonsai::NAME]];

/// One instance of a tree in another crate.
trait Peer: Sized + 'static {
    const NAME: &str;

    /// Makes instances of `root`, which share what they can.
    fn factory(root: &Node) -> impl Fn() -> Self;

    /// A tree that finished starts over on its next tick.
    fn tick(&mut self, npc: &mut Npc) -> Status;

    /// Makes a running tree start over on its next tick.
    fn restart(&mut self);
}

pub fn entries(workload: &'static Workload) -> [Entry; 3] {
    [peer::<Bhv>(workload), peer::<SimpleBt>(workload), peer::<Bonsai>(workload)]
}

fn peer<P: Peer>(workload: &'static Workload) -> Entry {
    entry(workload, P::NAME, |agents| {
        let tree = workload.tree(Form::Host);
        start::<P>(&tree.main_definition().expect("a workload has one tree").root, agents)
    })
}

/// None of the crates resumes a composite below one that re-checks its guards, so the two parts
/// become two trees. The reactive one remembers nothing, and all agents share it.
fn start<P: Peer>(root: &Node, agents: usize) -> Box<dyn Run> {
    if !is_reactive(root) {
        let instance = P::factory(root);
        return one_by_one(agents, |_| instance(), |tree, npc: &mut Npc, _| tree.tick(npc));
    }
    let mut reactive = root.clone();
    let routine = reactive.children.pop_if(|last| !last.children.is_empty() && !is_reactive(last));
    let mut shared = P::factory(&reactive)();
    let mut react = move |npc: &mut Npc| {
        let status = shared.tick(npc);
        if status == Status::Running {
            shared.restart();
        }
        status
    };
    let Some(routine) = routine else {
        return one_by_one(agents, |_| (), move |(), npc: &mut Npc, _| react(npc));
    };
    let instance = P::factory(&routine);
    one_by_one(
        agents,
        |_| (instance(), false),
        move |(routine, is_running), npc: &mut Npc, _| {
            let mut status = react(npc);
            if status == Status::Failure {
                status = routine.tick(npc);
                *is_running = status == Status::Running;
            } else if std::mem::take(is_running) {
                routine.restart();
            }
            status
        },
    )
}

fn is_reactive(node: &Node) -> bool {
    node.id.starts_with("Reactive")
}
