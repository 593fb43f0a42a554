//! Hands out the slots of a tree, before they have their offsets.
//!
//! The order in which lasting slots are made is part of the structure hash.

use std::sync::Arc;

use crate::ir::SlotId;
use crate::state::{AlarmLog, Cell, CellId, LeafState, Lifetime, OwnedCell, Slot};
use crate::types::{Repr, Value};

#[derive(Default)]
pub(crate) struct Slots {
    pub(crate) list: Vec<Slot>,
    pub(crate) initial: Vec<(SlotId, Value)>,
    /// The node that new slots belong to.
    pub(crate) origin: Option<u32>,
    pub(crate) wake: Option<SlotId>,
    /// The count of visits, and right after it the fault that stopped the tick, plus one.
    pub(crate) visits: Option<[SlotId; 2]>,
    pub(crate) random: Option<SlotId>,
    pub(crate) runs: Option<SlotId>,
    pub(crate) cells: Vec<Cell>,
    pub(crate) alarms: Option<Arc<AlarmLog>>,
    /// The cells for temporaries, and how many of them the current statement has taken.
    temporaries: (Vec<CellId>, usize),
    working: Option<SlotId>,
}

impl Slots {
    pub(crate) fn bytes(&mut self, label: &str, lifetime: Lifetime, size: usize) -> SlotId {
        let size = u32::try_from(size).unwrap_or(u32::MAX);
        self.list.push(Slot {
            lifetime,
            offset: 0,
            size,
            repr: None,
            label: label.to_owned(),
            origin: self.origin,
            part_of: None,
            is_preset: false,
        });
        SlotId(self.list.len() as u32 - 1)
    }

    pub(crate) fn scalar(&mut self, label: &str, lifetime: Lifetime, repr: Repr) -> SlotId {
        let slot = self.bytes(label, lifetime, repr.size());
        self.list[slot.index()].repr = Some(repr);
        slot
    }

    /// A slot that belongs to no one node.
    pub(crate) fn shared(&mut self, label: &str, lifetime: Lifetime, repr: Repr) -> SlotId {
        let slot = self.scalar(label, lifetime, repr);
        self.list[slot.index()].origin = None;
        self.list[slot.index()].is_preset = lifetime == Lifetime::Tick;
        slot
    }

    /// Bytes that hold `fields` side by side, and a slot for each field.
    pub(crate) fn record<const N: usize>(
        &mut self,
        label: &str,
        lifetime: Lifetime,
        fields: [(&str, Repr); N],
    ) -> (SlotId, [SlotId; N]) {
        let whole = self.bytes(label, lifetime, fields.iter().map(|(_, repr)| repr.size()).sum());
        let mut offset = 0;
        let parts = fields.map(|(label, repr)| {
            let part = self.scalar(label, lifetime, repr);
            let slot = &mut self.list[part.index()];
            (slot.part_of, slot.offset) = (Some(whole), offset);
            offset += slot.size;
            part
        });
        (whole, parts)
    }

    /// A float that any node may use until it next ticks or halts a child.
    pub(crate) fn working_float(&mut self) -> SlotId {
        if self.working.is_none() {
            let origin = self.origin.take();
            self.working = Some(self.scratch("working value", Repr::F64));
            self.origin = origin;
        }
        self.working.expect("it was just made")
    }

    /// A bool that is false when a tick begins.
    pub(crate) fn flag_of_tick(&mut self, label: &str) -> SlotId {
        let flag = self.scratch(label, Repr::Bool);
        self.list[flag.index()].is_preset = true;
        flag
    }

    /// A slot for one tick, which is always written before it is read.
    pub(crate) fn scratch(&mut self, label: &str, repr: Repr) -> SlotId {
        self.scalar(label, Lifetime::Tick, repr)
    }

    pub(crate) fn entry(&mut self, name: &str, repr: Repr, initial: Option<Value>) -> SlotId {
        let slot = self.shared(name, Lifetime::UntilReset, repr);
        self.initial.extend(initial.map(|value| (slot, value)));
        slot
    }

    pub(crate) fn cell(&mut self, label: &str, lifetime: Lifetime, initial: OwnedCell) -> CellId {
        let (label, origin) = (label.to_owned(), self.origin);
        self.cells.push(Cell { lifetime, label, initial, origin, data: None, leaf: None });
        CellId(self.cells.len() as u32 - 1)
    }

    /// The cell for the state of the leaf `id`.
    pub(crate) fn leaf_cell(&mut self, id: &str, lifetime: Lifetime, leaf: LeafState) -> CellId {
        let cell = self.cell(&format!("state of {id}"), lifetime, OwnedCell::default());
        self.cells[cell.index()].data = Some(leaf.data.clone());
        self.cells[cell.index()].leaf = Some(leaf);
        cell
    }

    /// A cell that is not handed out again before [`free_temporaries`](Self::free_temporaries).
    pub(crate) fn temporary_cell(&mut self) -> CellId {
        if self.temporaries.1 == self.temporaries.0.len() {
            let cell = self.cell("temporary", Lifetime::Tick, OwnedCell::default());
            self.temporaries.0.push(cell);
        }
        self.temporaries.1 += 1;
        self.temporaries.0[self.temporaries.1 - 1]
    }

    pub(crate) fn free_temporaries(&mut self) {
        self.temporaries.1 = 0;
    }

    pub fn token(&mut self) -> SlotId {
        if self.runs.is_none() {
            self.runs = Some(self.shared("count of runs", Lifetime::Forever, Repr::I64));
        }
        self.scalar("token", Lifetime::Run, Repr::I64)
    }

    pub(crate) fn need_random(&mut self) {
        if self.random.is_none() {
            self.random = Some(self.shared("random generator", Lifetime::Forever, Repr::I64));
        }
    }

    pub(crate) fn visit_counter(&mut self) -> [SlotId; 2] {
        if self.visits.is_none() {
            self.visits = Some(
                ["visits", "node that spun"]
                    .map(|label| self.shared(label, Lifetime::Tick, Repr::U32)),
            );
        }
        self.visits.expect("it was just set")
    }
}
