//! The entries of the root scope, as the host and the tools reach them between ticks.

use super::values::{Values, ValuesMut};
use crate::ir::{Home, Place};
use crate::limits::MAX_TEXT_BYTES;
use crate::plan::{Plan, StoredEntry};
use crate::state::OwnedCell;
use crate::types::{Blackboard, DataType, Symbol, Ty, Type, Value};

/// The state bytes and the cells of one agent.
pub type Kept<'a> = (&'a [u8], &'a [OwnedCell]);

/// The same to change, unless they belong to another tree.
pub type KeptMut<'a> = Option<(&'a mut [u8], &'a mut [OwnedCell])>;

#[derive(Clone, Copy)]
pub struct RootEntry<'p> {
    plan: &'p Plan,
    entry: &'p StoredEntry,
}

impl Plan {
    pub fn root_entries(&self) -> impl Iterator<Item = RootEntry<'_>> {
        let entries = self.roots.iter().filter_map(|&id| self.entries[id].as_ref());
        entries.map(|entry| RootEntry { plan: self, entry })
    }
}

impl<'p> RootEntry<'p> {
    pub fn name(self) -> &'p str {
        &self.entry.name
    }

    /// Whether it is a scalar, or text that the tree builds where it would else keep a symbol.
    pub fn is_scalar(self) -> bool {
        let storage = &self.entry.storage;
        storage.scalar_place().is_some() || storage.ty == Ty::String && !storage.is_hosts()
    }

    /// Whether its value is in the agent's state, and so is lost in a reset.
    fn is_in_state(self) -> bool {
        !self.entry.storage.is_hosts()
    }

    pub fn ty(self) -> Type {
        match self.entry.storage.ty {
            Ty::Scalar(ty) => ty,
            Ty::Duration => Type::Float,
            _ => Type::Text,
        }
    }

    fn values<'a, B: Blackboard>(self, (state, owned): Kept<'a>, board: &'a B) -> Values<'a>
    where
        'p: 'a,
    {
        Values { plan: self.plan, board, world: None, state, scratch: &[], owned }
    }

    pub fn is_set<B: Blackboard>(self, kept: Kept<'_>, blackboard: &B) -> bool {
        self.values(kept, blackboard).is_set(self.entry)
    }

    pub fn get<B: Blackboard>(self, kept: Kept<'_>, blackboard: &B) -> Value {
        let (values, storage) = (self.values(kept, blackboard), &self.entry.storage);
        match storage.ty {
            Ty::Scalar(_) | Ty::Duration => Value::from_word(values.words(storage)[0], self.ty()),
            _ => Value::Text(Symbol::new(&self.show(kept, blackboard).unwrap_or_default())),
        }
    }

    pub fn show<B: Blackboard>(self, kept: Kept<'_>, blackboard: &B) -> Option<String> {
        let values = self.values(kept, blackboard);
        values.is_set(self.entry).then(|| values.show(&self.entry.storage))?
    }

    pub fn read<T: Clone + 'static, B: Blackboard>(
        self,
        kept: Kept<'_>,
        blackboard: &B,
    ) -> Option<T> {
        let data = self.plan.types.best(&DataType::of::<T>());
        let fits = self.entry.storage.ty.fits(data.ty());
        fits.then(|| self.values(kept, blackboard).read(self.entry, &data, T::clone))?
    }

    pub fn set<B: Blackboard>(self, kept: KeptMut<'_>, blackboard: &mut B, value: Value) -> bool {
        let storage = &self.entry.storage;
        match (value.convert(self.ty()), storage.ty) {
            (Some(value), Ty::Scalar(_) | Ty::Duration) => {
                self.change(kept, blackboard, |values| {
                    values.put_words(storage, [value.word(), 0, 0], storage.ty);
                })
            }
            (Some(Value::Text(symbol)), _) => {
                self.plan.known_text(symbol).is_some_and(|text| self.parse(kept, blackboard, text))
            }
            _ => false,
        }
    }

    pub fn parse<B: Blackboard>(self, kept: KeptMut<'_>, blackboard: &mut B, text: &str) -> bool {
        let (storage, data) = (&self.entry.storage, self.plan.types.of(self.entry.storage.ty));
        let parsed =
            data.parse(text).ok().filter(|_| storage.is_hosts() || text.len() <= MAX_TEXT_BYTES);
        parsed.is_some_and(|value| {
            self.change(kept, blackboard, |it| it.put_boxed(storage, value, &data))
        })
    }

    pub fn write<T, B: Blackboard>(self, kept: KeptMut<'_>, blackboard: &mut B, value: T) -> bool
    where
        T: Clone + Send + Sync + 'static,
    {
        let (storage, data) = (&self.entry.storage, self.plan.types.best(&DataType::owned::<T>()));
        data.ty().fits(storage.ty)
            && self.change(kept, blackboard, |it| it.put(storage, value, &data))
    }

    /// Unsets an entry whose value itself says whether it is set, and says whether it is one.
    pub fn unset<B: Blackboard>(self, kept: KeptMut<'_>, blackboard: &mut B) -> bool {
        let storage = &self.entry.storage;
        storage.knows_if_set() && self.change(kept, blackboard, |it| it.clear(storage))
    }

    /// Makes a write with `store`, unless the entry is in a state that is not there.
    fn change<B: Blackboard>(
        self,
        kept: KeptMut<'_>,
        board: &mut B,
        store: impl FnOnce(&mut ValuesMut<'_>),
    ) -> bool {
        let has_state = kept.is_some();
        if !has_state && self.is_in_state() {
            return false;
        }
        let (state, owned) = kept.unwrap_or_default();
        let mut values =
            ValuesMut { plan: self.plan, board, world: None, state, scratch: &mut [], owned };
        store(&mut values);
        // The tree may be reloaded as one that asks.
        if let Home::Places(places) = &self.entry.storage.home
            && let Place::Field(cell) = places[0]
            && let Some(mark) = cell.mark_of_cell(B::CELLS)
        {
            values.store(Place::Field(mark), 1);
        }
        if has_state {
            values.note_write(self.entry);
        }
        true
    }
}
