//! Makes the blueprint of a built tree.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use super::blueprint::{
    Blueprint, Bytes, Contents, Entry, Field, Home, Part, Shape, TEXT, Written,
};
use super::values::cell_types;
use crate::ir::{self, Expr, Ir, Kind, Meaning, Mode, NodeId, Place, SlotId};
use crate::plan::{Plan, StoredEntry};
use crate::state::Lifetime;
use crate::types::{DataType, Status, Ty, short_name};

impl Blueprint {
    pub fn of(plan: &Plan) -> Self {
        let (ir, layout) = (plan.ir(), &plan.ir().layout);
        let entries = plan.identity.entries.iter().filter_map(|named| {
            entry(plan, plan.entries[named.entry].as_ref()?, named.scope, named.is_field)
        });
        let type_name = |data: Option<&DataType>| data.map_or("", DataType::name).to_owned();
        let mut texts: Vec<_> = plan.texts.values().cloned().collect();
        texts.sort_unstable();
        Self::new(Contents {
            name: plan.name.clone(),
            structure_hash: plan.hash,
            state_size: layout.state_size(),
            cells: cell_types(plan).iter().map(|data| type_name(data.as_ref())).collect(),
            nodes: nodes(plan),
            parts: ir.ids().map(|id| part(ir, id)).collect(),
            lane_size: layout.lane_repr.size(),
            fields: fields(plan),
            entries: entries.collect(),
            random: layout.random,
            runs: layout.runs,
            texts,
        })
    }
}

fn nodes(plan: &Plan) -> Vec<Written> {
    let mut nodes = Vec::from_iter(plan.outline.iter().map(|node| Written {
        id: node.id.clone(),
        label: node.label.clone(),
        attributes: node.attributes.clone(),
        parent: node.parent,
        state_type: String::new(),
        state_identity: None,
    }));
    for (node, port) in &plan.identity.implied_ports {
        nodes[*node].attributes.retain(|(name, _)| *name != port.0);
        nodes[*node].attributes.push(port.clone());
    }
    for (node, port) in &plan.identity.ignored_ports {
        nodes[*node].attributes.retain(|(name, _)| name != port);
    }
    for part in &plan.ir().nodes {
        if let Kind::Leaf(host) | Kind::Control(ir::Control { host, .. }) = part.kind {
            let (node, path) =
                (&mut nodes[part.origin as usize], plan.ir().hosts[host.index()].state_type);
            (node.state_type, node.state_identity) = (short_name(path), Some(hash_of(path)));
        }
    }
    let leaves = plan.ir().layout.cells.iter().filter_map(|cell| cell.leaf.as_ref());
    for leaf in leaves.filter(|leaf| !leaf.is_named) {
        let node = &mut nodes[leaf.origin as usize];
        node.state_type = leaf.data.name().to_owned();
        node.state_identity = Some(hash_of(leaf.data.id()));
    }
    nodes
}

fn hash_of(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

fn part(ir: &Ir, id: NodeId) -> Part {
    let part = &ir[id];
    let shape = match &part.kind {
        Kind::Root | Kind::Parallel(_) => Shape::Several,
        Kind::Machine(machine) if machine.runs_several => Shape::Several,
        Kind::Machine(_) => Shape::OneAtATime,
        Kind::Control(_) => Shape::Custom,
        Kind::Chain(chain) => match (chain.mode, chain.proceed) {
            (Mode::Memory, Status::Success) => Shape::Sequence,
            (Mode::Memory, _) => Shape::Fallback,
            (Mode::Reactive, _) if part.on_start.is_none() => Shape::Reactive,
            _ => Shape::Passing,
        },
        _ if part.can_rest() => Shape::Resting,
        _ => Shape::Passing,
    };
    let acts_on_halt = match &part.kind {
        Kind::Leaf(host) => ir.hosts[host.index()].has_hooks,
        Kind::Map(map) => map.on_halt.is_some(),
        Kind::Machine(machine) => machine.on_halt.is_some() || machine.cleanup.is_some(),
        kind => matches!(kind, Kind::Control(_)),
    };
    // An `ObserverFallback` puts this deep inside its child, where it wraps the node that follows.
    let wrapped = (id.0..).map(NodeId).find(|&id| !matches!(ir[id].kind, Kind::Preempt { .. }));
    Part {
        node: ir[wrapped.unwrap_or(id)].origin as usize,
        parent: part.parent.index(),
        lane: part.lane.0 as usize,
        shape,
        acts_on_halt,
    }
}

/// The meaning of each slot that has one.
fn meanings(plan: &Plan) -> HashMap<SlotId, Meaning> {
    let counter = |count: &Option<Expr>| match *count {
        Some(Expr::Store(Place::Slot(slot), _)) => Some(slot),
        _ => None,
    };
    let mut meanings =
        HashMap::from_iter(plan.token_slots.values().map(|&it| (it, Meaning::Token)));
    for part in &plan.ir().nodes {
        match &part.kind {
            Kind::Machine(machine) => meanings.extend(machine.meanings.iter().copied()),
            Kind::Chain(chain) => meanings.extend(chain.ran.zip(Some(Meaning::AChildRan))),
            Kind::Parallel(parallel) => {
                meanings.extend(counter(&parallel.on_success).zip(Some(Meaning::Successes)));
                meanings.extend(counter(&parallel.on_failure).zip(Some(Meaning::Failures)));
            }
            _ => {}
        }
    }
    meanings
}

fn fields(plan: &Plan) -> Vec<Field> {
    let (layout, meanings) = (&plan.ir().layout, meanings(plan));
    let mut is_record = vec![false; layout.slots.len()];
    for whole in layout.slots.iter().filter_map(|slot| slot.part_of) {
        is_record[whole.index()] = true;
    }
    let slots = (0..).map(SlotId).zip(&layout.slots).filter(|(id, _)| !is_record[id.index()]);
    let slots = slots.map(|(id, slot)| {
        let home = Home::State(bytes_of(plan, id));
        (slot.origin, &slot.label, slot.lifetime, home, meanings.get(&id).copied())
    });
    let cells = layout.cells.iter().enumerate();
    let cells = cells
        .map(|(index, cell)| (cell.origin, &cell.label, cell.lifetime, Home::Cell(index), None));
    let kept = slots.chain(cells).filter(|&(_, _, lifetime, ..)| lifetime != Lifetime::Tick);
    kept.filter_map(|(origin, name, lifetime, home, meaning)| {
        let (node, is_lasting) = (origin? as usize, lifetime != Lifetime::Run);
        Some(Field { node, name: name.clone(), is_lasting, home, meaning })
    })
    .collect()
}

fn bytes_of(plan: &Plan, slot: SlotId) -> Bytes {
    let slot = &plan.ir().layout[slot];
    Bytes { offset: slot.offset as usize, size: slot.size as usize }
}

/// `None` if there is nothing to keep of the entry.
fn entry(plan: &Plan, stored: &StoredEntry, scope: Option<usize>, is_field: bool) -> Option<Entry> {
    let home = match &stored.storage.home {
        _ if is_field => {
            (stored.mark.is_some() || stored.writes.is_some()).then_some(Home::Host)?
        }
        // The slots for the axes of a vector lie side by side.
        ir::Home::Places(places) => match places[0] {
            Place::Slot(first) => {
                let first = bytes_of(plan, first);
                Home::State(Bytes { size: first.size * places.len(), ..first })
            }
            Place::Field(cell) => Home::Board(cell.cell_index()),
        },
        ir::Home::Cell(cell) => Home::Cell(cell.index()),
        _ => return None,
    };
    let data = plan.types.of(stored.storage.ty);
    let variants = plan.types.variants_of(stored.storage.ty);
    Some(Entry {
        scope,
        name: stored.name.clone(),
        ty: match stored.storage.ty {
            Ty::SYMBOL | Ty::String => TEXT.to_owned(),
            _ => data.name().to_owned(),
        },
        variants: variants.iter().map(|&(name, word)| (name.to_owned(), word)).collect(),
        home,
        mark: stored.mark.map(|mark| match mark.place {
            Place::Slot(slot) => Home::State(bytes_of(plan, slot)),
            Place::Field(_) => home,
        }),
        writes: stored.writes.map(|slot| bytes_of(plan, slot).offset),
    })
}
