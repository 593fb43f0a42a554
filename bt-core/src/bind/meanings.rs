//! What a name means if no entry has it: a value of the world, `None`, a condition, a variant or the
//! axis of a vector. An entry always wins, so a tree keeps its meaning when the host adds such names.

use super::catalog::{Behavior, Catalog};
use super::entries::Entries;
use crate::ir::{Home, Storage};
use crate::script::{EntryId, Meaning};
use crate::tree::Role;
use crate::types::{AnyField, DataTypes, Ty};

/// The names that the host brings, other than those of fields and constants.
pub(super) fn of_host(
    world: &[(String, AnyField)],
    registry: &Catalog,
    types: &DataTypes,
) -> Vec<(String, Meaning)> {
    let variants = types.variants().into_iter().rev();
    let variants = variants.map(|(name, ty)| (name.to_owned(), Meaning::Variant(name, ty)));
    let conditions = registry.nodes.iter().filter(|(_, signature)| {
        signature.role == Role::Condition && matches!(signature.behavior, Behavior::Leaf(_))
    });
    let conditions = conditions.map(|(name, _)| (name.clone(), Meaning::Condition(name.clone())));
    let values = world.iter().map(|(name, field)| {
        let data = types.best(field.data());
        let ty = types.entry_type(&data);
        (name.clone(), Meaning::Stored(Storage { ty, home: Home::World(field.clone(), data) }))
    });
    // Of two with one name, the later counts.
    variants
        .chain(conditions)
        .chain(values)
        .chain([("None".to_owned(), Meaning::Nothing)])
        .collect()
}

impl Entries<'_> {
    /// Gives `id` the host's meaning of its name, if nothing has made it an entry.
    pub(super) fn fall_back(&mut self, id: EntryId) {
        let entry = &self[id];
        let is_entry = entry.created || self.lenient && (entry.written || entry.perhaps_written);
        if is_entry || entry.meaning.is_some() {
            return;
        }
        let Some(meaning) = self.host_names.get(&entry.name).cloned() else {
            // The vector whose axis this may be need not be named anywhere.
            let head = entry.name.rsplit_once('.').map(|(head, _)| head.to_owned());
            if let Some(head) = head.filter(|head| self.host_names.contains_key(head)) {
                let head = self.local(entry.scope, &head);
                self.fall_back(head);
            }
            return;
        };
        self[id].ty = match &meaning {
            Meaning::Stored(storage) => Some(storage.ty),
            Meaning::Condition(_) => Some(Ty::BOOL),
            // Of several enums with this variant, only its use can pick one.
            Meaning::Variant(name, ty) => self.unique_variants.contains(name).then_some(*ty),
            Meaning::Axis(..) | Meaning::Nothing => None,
        };
        self[id].meaning = Some(meaning);
    }

    /// For an entry `a.b`, the entry `a` and the text `b`.
    pub(super) fn head(&self, id: EntryId) -> Option<(EntryId, &str)> {
        let (head, last) = self[id].name.rsplit_once('.')?;
        Some((*self.scopes.get(self[id].scope)?.entries.get(head)?, last))
    }

    /// The vector of which `id` names an axis, and which axis.
    pub(super) fn axis(&self, id: EntryId) -> Option<(EntryId, usize)> {
        // This is asked at each use of a name, so the cheap test comes before the search for a head.
        let axis = [".x", ".y", ".z"].iter().position(|end| self[id].name.ends_with(end))?;
        let (whole, _) = self.head(id)?;
        // Beside a field, such a name has always been an entry of its own if the tree creates it.
        let is_own = self[id].field.is_some() || self[id].created && self[whole].field.is_some();
        matches!(self[whole].ty, Some(Ty::Vector(axes)) if axis < axes && !is_own)
            .then_some((whole, axis))
    }

    /// The entry whose marks count for `id`: itself, or the vector that it is an axis of.
    pub(super) fn whole(&self, id: EntryId) -> EntryId {
        match self[id].meaning {
            Some(Meaning::Axis(whole, _)) => whole,
            _ => self[id].axis_of.unwrap_or(id),
        }
    }
}
