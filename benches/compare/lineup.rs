//! Which engines run which workloads.

use pleach::Backend::{Interpreter, Jit};

use crate::common::engines::{in_crowd, per_agent, program};
use crate::common::npc::Npc;
use crate::common::protocol::{Agent, Run};
use crate::common::workloads::Form::{Host, Inline};
use crate::common::workloads::{OF_NPCS, Workload};
use crate::race::Entry;

pub fn entries() -> Vec<Entry> {
    OF_NPCS.into_iter().flat_map(own_engines::<Npc>).collect()
}

pub fn entry(
    workload: &'static Workload,
    engine: &'static str,
    start: impl Fn(usize) -> Box<dyn Run> + 'static,
) -> Entry {
    let &Workload { name, agents, checksum, .. } = workload;
    Entry { workload: name, engine, agents, checksum, start: Box::new(move || start(agents)) }
}

fn own_engines<A: Agent>(workload: &'static Workload) -> [Entry; 7] {
    let build = |form, backend| program::<A>(&workload.tree(form), backend);
    [
        entry(workload, "hand", workload.hand),
        entry(workload, "interp", move |agents| per_agent(build(Host, Interpreter), agents)),
        entry(workload, "jit", move |agents| per_agent(build(Host, Jit), agents)),
        entry(workload, "jit-inline", move |agents| per_agent(build(Inline, Jit), agents)),
        entry(workload, "crowd-interp", move |agents| in_crowd(build(Host, Interpreter), agents)),
        entry(workload, "crowd", move |agents| in_crowd(build(Host, Jit), agents)),
        entry(workload, "crowd-inline", move |agents| in_crowd(build(Inline, Jit), agents)),
    ]
}
