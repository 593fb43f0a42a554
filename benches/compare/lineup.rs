//! Which engines run which workloads.

use pleach::Backend::{Interpreter, Jit};

use crate::common::engines::{in_crowd, per_agent, program};
use crate::common::npc::Npc;
use crate::common::protocol::Agent;
use crate::common::village::Villager;
use crate::common::workloads::Form::{Host, Inline};
use crate::common::workloads::{OF_NPCS, VILLAGE, Workload};
use crate::race::{Entry, entry};
use crate::{million, peers};

pub fn entries() -> Vec<Entry> {
    let mut entries = Vec::new();
    for workload in OF_NPCS {
        entries.extend(own_engines::<Npc>(workload));
        entries.extend(peers::entries(workload));
    }
    entries.extend(own_engines::<Villager>(&VILLAGE));
    entries.extend(million::entries());
    entries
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
