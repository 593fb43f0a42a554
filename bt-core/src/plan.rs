//! What the binder makes of a tree, apart from its hosts: verified IR and the names that tools need.

use std::collections::HashMap;
use std::fmt::Write;
use std::sync::Arc;

use crate::diag::{Diagnostic, printable};
use crate::ir::{Ir, Kind, Mark, NodeId, Place, SlotId, Storage};
use crate::state::{AlarmLog, Cell, Lifetime, OwnedCell};
use crate::tree::OutlineNode;
use crate::types::{Blackboard, DataTypes, Symbol, Type, Value};

/// The part of a bound tree that does not depend on the user's types.
pub struct Plan {
    pub(crate) ir: Ir,
    pub name: String,
    pub hash: u64,
    /// Tells this build from all others of the process.
    pub serial: usize,
    pub outline: Vec<OutlineNode>,
    /// Indexed as the binder numbers its names, of which some stand for no stored value.
    pub(crate) entries: Vec<Option<StoredEntry>>,
    /// Those of the root scope that can be written.
    pub(crate) roots: Vec<usize>,
    pub(crate) types: DataTypes,
    pub warnings: Vec<Diagnostic>,
    pub(crate) texts: HashMap<Symbol, String>,
    /// The leaves that take tokens, each with the slot for the number of its run.
    pub(crate) token_slots: HashMap<NodeId, SlotId>,
    pub(crate) identity: Identity,
    /// Where the wakers of async leaves leave their notes, if there are such leaves.
    pub alarms: Option<Arc<AlarmLog>>,
}

/// What edits and tokens need to know of the tree as written, beyond its outline.
pub(crate) struct Identity {
    pub entries: Vec<NamedEntry>,
    /// The ports that `SubTree` nodes get from the defaults of a model, each with its node.
    pub implied_ports: Vec<(usize, (String, String))>,
    /// The ports that a reader added and their nodes lack, which a second build would refuse.
    pub ignored_ports: Vec<(usize, String)>,
    /// A hash of all that is written, if a task takes tokens.
    pub fingerprint: u64,
}

/// An entry that a name reaches.
pub(crate) struct NamedEntry {
    pub entry: usize,
    /// The `SubTree` node whose scope it is in, if any.
    pub scope: Option<usize>,
    /// Whether it is a field of the host's struct.
    pub is_field: bool,
}

/// An entry, or the value of an expression in a port.
pub(crate) struct StoredEntry {
    pub name: String,
    pub storage: Storage,
    pub mark: Option<Mark>,
    /// The count of its writes, if a node asks for that.
    pub writes: Option<SlotId>,
}

/// One entry of one build.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EntryKey {
    pub serial: usize,
    pub entry: usize,
}

impl Plan {
    #[inline]
    pub(crate) fn entry(&self, key: EntryKey) -> &StoredEntry {
        assert!(key.serial == self.serial, "this handle belongs to another program");
        self.entries[key.entry].as_ref().expect("a handle is made only for what is stored")
    }

    #[inline]
    pub fn ir(&self) -> &Ir {
        &self.ir
    }

    /// All that [`text`](Self::text) can give.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.texts.values().map(String::as_str)
    }

    pub fn text(&self, symbol: Symbol) -> Option<&str> {
        self.texts.get(&symbol).map(String::as_str)
    }

    /// Like [`text`](Self::text), but it also knows the empty text, which no tree need spell out.
    pub fn known_text(&self, symbol: Symbol) -> Option<&str> {
        if symbol == Symbol::default() { Some("") } else { self.text(symbol) }
    }

    #[inline]
    fn type_at(&self, place: &Place) -> Type {
        match place {
            Place::Field(field) => field.repr().ty(),
            &Place::Slot(slot) => self.ir.layout[slot].scalar().ty(),
        }
    }

    /// The value of an entry.
    #[inline]
    pub fn read<B: Blackboard>(&self, place: &Place, blackboard: &B, state: &[u8]) -> Value {
        match place {
            Place::Field(field) => field.value(blackboard),
            &Place::Slot(slot) => {
                Value::from_word(self.ir.layout.load(slot, state, &[]), self.type_at(place))
            }
        }
    }

    /// Stores `value` in an entry, and says whether its type fits.
    #[inline]
    pub fn write<B: Blackboard>(
        &self,
        place: &Place,
        blackboard: &mut B,
        state: &mut [u8],
        value: Value,
    ) -> bool {
        let Some(value) = value.convert(self.type_at(place)) else { return false };
        match place {
            Place::Field(field) => field.store(blackboard, value.word()),
            &Place::Slot(slot) => self.ir.layout.store(slot, state, &mut [], value.word()),
        }
        true
    }

    /// The leaves that had a state in the agent that this one was copied or loaded from, and have
    /// none here.
    pub fn lost_states(&self, state: &[u8], owned: &[OwnedCell]) -> Vec<&OutlineNode> {
        let resting = self.ir.resting_nodes(state).unwrap_or_default();
        let is_leaf = |node: &&NodeId| matches!(self.ir[**node].kind, Kind::Leaf(_));
        let running: Vec<_> =
            resting.iter().filter(is_leaf).map(|&it| self.ir[it].origin).collect();
        let lost = |(cell, owned): (&Cell, &OwnedCell)| {
            let leaf = cell.leaf.as_ref()?;
            let is_missed = !leaf.is_named && running.contains(&leaf.origin) && !owned.is_in_use();
            (owned.is_lost() || is_missed).then(|| &self.outline[leaf.origin as usize])
        };
        self.ir.layout.cells.iter().zip(owned).filter_map(lost).collect()
    }

    /// What to call `node` in a listing.
    pub fn node_name(&self, node: NodeId) -> String {
        if node == NodeId::ROOT {
            return printable(&self.name).into_owned();
        }
        self.origin_name(self.ir[node].origin)
    }

    fn origin_name(&self, origin: u32) -> String {
        let written = &self.outline[origin as usize];
        match &written.label {
            Some(label) => format!("{} \"{}\"", printable(&written.id), printable(label)),
            None => printable(&written.id).into_owned(),
        }
    }

    /// The IR, a node on each line.
    pub fn list_nodes(&self) -> String {
        let (mut text, mut depths) = (String::new(), vec![0; self.ir.nodes.len()]);
        for id in self.ir.ids() {
            let node = &self.ir[id];
            let depth = if id == NodeId::ROOT { 0 } else { depths[node.parent.index()] + 1 };
            depths[id.index()] = depth;
            let _ = writeln!(text, "{:>4} {:depth$}{node}  # {}", id.0, "", self.node_name(id));
        }
        text
    }

    /// The lanes and slots, one on each line.
    pub fn list_layout(&self) -> String {
        let layout = &self.ir.layout;
        let lanes = self.ir.ids().skip(1).filter(|&id| self.ir[id].top == id).map(|top| {
            let purpose = format!("lane of {}", self.node_name(top));
            (
                Lifetime::Run,
                self.ir[top].lane.0,
                layout.lane_repr.size() as u32,
                String::new(),
                purpose,
            )
        });
        let slots = layout.slots.iter().enumerate().map(|(index, slot)| {
            let owner = slot.origin.map(|origin| format!(" of {}", self.origin_name(origin)));
            let purpose = format!("{}{}", printable(&slot.label), owner.unwrap_or_default());
            (slot.lifetime, slot.offset, slot.size, format!("s{index}"), purpose)
        });
        let mut rows: Vec<_> = lanes.chain(slots).collect();
        rows.sort_by_key(|row| (row.0, row.1));
        let mut text =
            format!("{} bytes of state, {} of scratch\n", layout.state_size(), layout.scratch_size);
        text += "offset size kept       slot purpose\n";
        for (lifetime, offset, size, slot, purpose) in rows {
            let kept = format!("{lifetime:?}");
            let _ = writeln!(text, "{offset:>6} {size:>4} {kept:<10} {slot:<4} {purpose}");
        }
        for (index, cell) in layout.cells.iter().enumerate() {
            let kept = format!("{:?}", cell.lifetime);
            let _ =
                writeln!(text, "{:>11} {kept:<10} c{index:<3} {}", "owned", printable(&cell.label));
        }
        text
    }

    /// For each node that a lane can hold, where the next tick enters that lane.
    pub fn list_resume_table(&self) -> String {
        let mut text = String::from("lane value -> the node that acts first\n");
        for id in self.ir.ids().filter(|&id| self.ir[id].can_rest()) {
            let upward = self.ir.up_the_lane(id);
            let entry = upward.filter(|&node| self.ir[node].kind.watches()).last().unwrap_or(id);
            let (lane, held, first) =
                (self.ir[id].lane.0, self.node_name(id), self.node_name(entry));
            let _ = writeln!(text, "{lane:>4} {:>5} {held} -> {} {first}", id.0, entry.0);
        }
        text
    }
}
