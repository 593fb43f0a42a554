//! Values that an agent owns beside its state bytes.
//!
//! This module is their whole lifecycle. A value is in exactly one cell, and a cell is an ordinary
//! Rust value, so each is dropped once however a run, an agent or a crowd ends. A cell is emptied
//! before its value is dropped, so a drop that panics leaves nothing half gone. Generated code never
//! sees inside a cell, and a cell carries its descriptor, so it can be copied without its program.

use std::any::Any;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::{Alarm, Lifetime, Suspended};
use crate::types::{Boxed, DataType};

/// What one cell of every agent is for.
#[derive(Clone, Debug)]
pub struct Cell {
    /// [`Lifetime::Tick`] for the temporaries of expressions.
    pub lifetime: Lifetime,
    /// What it is for, or the name of the entry that it holds.
    pub label: String,
    /// What it holds in a new agent.
    pub initial: OwnedCell,
    /// The node of the outline that it belongs to.
    pub origin: Option<u32>,
    /// The type of its value, for loading one. An entry knows its own.
    pub data: Option<DataType>,
    /// Whose state it holds, unless it holds an entry or a temporary.
    pub leaf: Option<LeafState>,
}

/// The state of one node of a leaf. A running leaf whose cell is empty starts over.
#[derive(Clone, Debug)]
pub struct LeafState {
    /// The node of the outline.
    pub origin: u32,
    /// Whether that node is not the leaf, but names it in a script or as its `condition`.
    pub is_named: bool,
    /// The type of the state. Each async leaf has its own, which can be neither cloned nor saved.
    pub data: DataType,
}

/// The room for one such value.
#[derive(Default)]
pub struct OwnedCell(Option<Held>);

struct Held {
    value: Boxed,
    data: DataType,
    purpose: Purpose,
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Entry,
    /// It stays only to lend its memory to the next, and is no part of the agent's state.
    Temporary,
    RunState,
    LastingState,
}

/// Stands in a copy for the state of a leaf that cannot be cloned, so that the caller can be told.
struct Lost;

impl OwnedCell {
    /// A cell that holds `value`, of which `data` is the descriptor.
    pub(crate) fn new(value: Boxed, data: DataType) -> Self {
        Self(Some(Held { value, data, purpose: Purpose::Entry }))
    }

    pub(crate) fn temporary(value: Boxed, data: DataType) -> Self {
        Self(Some(Held { value, data, purpose: Purpose::Temporary }))
    }

    /// A cell that holds the state of a leaf, which `lasts` between runs or does not.
    pub(crate) fn of_leaf(value: Boxed, data: DataType, lasts: bool) -> Self {
        let purpose = if lasts { Purpose::LastingState } else { Purpose::RunState };
        Self(Some(Held { value, data, purpose }))
    }

    /// Whether it is the copy of a leaf's state that could not be cloned.
    pub fn is_lost(&self) -> bool {
        self.0.as_ref().is_some_and(|held| held.value.is::<Lost>())
    }

    /// The alarm of the future in it, if there is one.
    #[inline]
    pub fn alarm(&self) -> Option<&Alarm> {
        Some(&self.run_state()?.downcast_ref::<Suspended>()?.alarm)
    }

    /// Whether its leaf needs a tick, whatever time that last asked for.
    #[inline]
    pub fn is_woken(&self) -> bool {
        self.alarm().is_some_and(Alarm::has_rung)
            || self.run_state().is_some_and(|it| it.is::<Lost>())
    }

    #[inline]
    fn run_state(&self) -> Option<&dyn Any> {
        Some(&*self.0.as_ref().filter(|held| held.purpose == Purpose::RunState)?.value)
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<(&dyn Any, &DataType)> {
        self.0.as_ref().map(|held| (&*held.value as &dyn Any, &held.data))
    }

    #[inline]
    pub(crate) fn get_mut(&mut self) -> Option<&mut dyn Any> {
        self.0.as_mut().map(|held| &mut *held.value as &mut dyn Any)
    }

    pub(crate) fn take(&mut self) -> Option<(Boxed, DataType)> {
        self.0.take().map(|held| (held.value, held.data))
    }

    pub(crate) fn clear(&mut self) {
        drop(self.0.take());
    }

    /// Whether it holds a value that is part of the agent's state.
    pub fn is_in_use(&self) -> bool {
        self.kept().is_some() && !self.is_lost()
    }

    fn kept(&self) -> Option<&Held> {
        self.0.as_ref().filter(|held| held.purpose != Purpose::Temporary)
    }
}

/// The copy of a value that cannot be cloned is a cell that is not in use.
impl Clone for OwnedCell {
    fn clone(&self) -> Self {
        let copy = |&Held { ref value, ref data, purpose }: &Held| {
            let duplicate = || (data.0.copying?.duplicate)(&**value);
            let value = match purpose {
                Purpose::Temporary => return None,
                Purpose::Entry => duplicate()?,
                _ => duplicate().unwrap_or_else(|| Box::new(Lost)),
            };
            Some(Held { value, data: data.clone(), purpose })
        };
        Self(self.0.as_ref().and_then(copy))
    }
}

/// Values of one type are equal unless that type can tell them apart.
impl PartialEq for OwnedCell {
    fn eq(&self, other: &Self) -> bool {
        let (Some(a), Some(b)) = (self.kept(), other.kept()) else {
            return self.kept().is_some() == other.kept().is_some();
        };
        // A value with a NaN differs even from itself, and `Eq` promises that no cell does.
        let same = |equal: fn(&dyn Any, &dyn Any) -> bool| {
            let (a, b): (&dyn Any, &dyn Any) = (&*a.value, &*b.value);
            equal(a, b) || !equal(a, a) && !equal(b, b)
        };
        a.data.id() == b.data.id() && a.data.0.equal.or(b.data.0.equal).is_none_or(same)
    }
}

impl Eq for OwnedCell {}

impl Hash for OwnedCell {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.kept().is_some().hash(state);
    }
}

impl fmt::Debug for OwnedCell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(Held { value, data, .. }) = self.kept() else { return f.write_str("unset") };
        f.write_str(data.show(&**value).as_deref().unwrap_or(data.name()))
    }
}

// Callers rely on a `State` having these traits, and a panic leaves every cell whole.
impl UnwindSafe for OwnedCell {}
impl RefUnwindSafe for OwnedCell {}
