//! The sets of functions that are compiled together. In each, the first halts a path.

use bt_core::ir::{Ir, Kind};
use cranelift_codegen::ir::Function;

use crate::emit::{self, Target};
use crate::flow::{self, Facts, Variant};
use crate::leaf_major::Stages;

pub type Unit = Vec<(String, Function)>;

/// Where the functions of [`single`] and [`crowd`] are.
pub const TICK: usize = 1;
pub const HALT: usize = 2;
pub const FIRST_KERNEL: usize = 2;

fn halt_path(target: Target<'_>, facts: &Facts<'_>) -> (String, Function) {
    ("halt_path".to_owned(), emit::for_path(target, &flow::halt_path(facts)))
}

/// The functions for one agent.
pub fn single(target: Target<'_>, variant: Variant) -> Unit {
    let facts = Facts::new(target.ir, variant);
    let tick = match variant {
        Variant::Plain => "tick",
        Variant::Events => "event",
        Variant::Traced => "traced_tick",
    };
    vec![
        halt_path(target, &facts),
        (tick.to_owned(), emit::for_one(target, &flow::tick_tree(&facts))),
        ("halt".to_owned(), emit::for_one(target, &flow::halt_tree(&facts))),
    ]
}

/// The functions for a crowd, and the stages that its kernels belong to unless there are too many.
pub fn crowd(target: Target<'_>) -> (Unit, Option<Stages>) {
    let facts = Facts::new(target.ir, Variant::Plain);
    let mut graph = flow::tick_tree(&facts);
    let mut unit =
        vec![halt_path(target, &facts), ("tick_each".to_owned(), emit::for_list(target, &graph))];
    graph.branch_on_releases();
    let stages = Stages::plan(&graph, target.links).map(|(stages, kernels)| {
        let emitted = kernels.iter().map(|kernel| emit::kernel(target, &graph, kernel));
        unit.extend(emitted.enumerate().map(|(index, kernel)| (format!("kernel{index}"), kernel)));
        stages
    });
    (unit, stages)
}

/// A measure of how much there is to compile: nodes and operations, each as often as it is emitted.
pub fn size_of_tree(ir: &Ir) -> usize {
    let mut loops_around = vec![0; ir.nodes.len()];
    let sizes = ir.ids().map(|id| {
        let is_loop = matches!(ir[id].kind, Kind::Loop(_) | Kind::Control(_));
        let loops = loops_around[ir[id].parent.index()] + usize::from(is_loop);
        loops_around[id.index()] = loops;
        let own: usize = ir[id].expressions().iter().map(|expr| expr.size()).sum();
        let emitted = match &ir[id].kind {
            Kind::Parallel(parallel) => {
                let each: usize =
                    parallel.after_each.iter().map(|verdict| verdict.when.size()).sum();
                own + (each + 8) * ir.children(id).count()
            }
            Kind::Control(control) => {
                let cleanup =
                    control.cleanup.and_then(|position| ir.children(id).nth(position as usize));
                own + 16 * ir.children(id).count()
                    + cleanup.map_or(0, |child| 4 * ir.range(child).len())
            }
            _ => own + 4,
        };
        // Register allocation goes over the body of a loop again for each loop around it.
        emitted * (1 + loops * loops / 256)
    });
    sizes.sum()
}
