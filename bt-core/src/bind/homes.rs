//! Finds room for each entry that the tree owns.
//!
//! Plain values lie in the state bytes, where expressions reach them inline and saves hold them.
//! Text that the tree builds and the host's types lie in cells.

use std::collections::HashSet;

use super::Binder;
use super::entries::{Entry, ROOT_SCOPE};
use crate::diag::Diagnostic;
use crate::ir::{Home, Place, Storage};
use crate::script::{EntryId, Meaning, Names, ScriptError, parse_literal};
use crate::state::{Lifetime, OwnedCell};
use crate::types::{Fields, Repr, Ty, Value, Words};

/// The value of a literal that a `SubTree` passes in.
enum Initial {
    Words(Words),
    Owned(OwnedCell),
}

impl Binder<'_> {
    /// Finds room for each entry that has a type but is no field.
    pub(super) fn place_entries(&mut self, fields: &Fields) {
        let axes: Vec<_> =
            self.entries.ids().filter_map(|id| Some((id, self.entries.axis(id)?))).collect();
        for &(id, (whole, axis)) in &axes {
            self.entries[whole].written |= self.entries[id].written;
            self.entries[id].meaning = Some(Meaning::Axis(whole, axis));
        }
        let (mut cells, mut never_set) = (0, Vec::new());
        for id in self.entries.ids() {
            let entry = &self.entries[id];
            let exists = entry.created || self.entries.lenient;
            if let Some(ty) = entry.ty.filter(|_| !entry.is_fixed() && exists) {
                if entry.created || entry.perhaps_written || entry.written {
                    self.warn_of_missed_field(id);
                } else {
                    never_set.push((id, ty));
                }
                let home = self.home_for(id, ty, fields, &mut cells);
                self.entries[id].meaning = Some(Meaning::Stored(Storage { ty, home }));
            }
        }
        self.warn_of_never_set(never_set);
        for (id, (whole, axis)) in axes {
            if let Some(Home::Places(places)) = self.entries[whole].storage().map(|it| &it.home) {
                let storage = Storage { ty: Ty::FLOAT, home: Home::Places(vec![places[axis]]) };
                let entry = &mut self.entries[id];
                (entry.meaning, entry.axis_of) = (Some(Meaning::Stored(storage)), Some(whole));
            }
        }
    }

    /// One look at the host settles all such `entries`, so they get one warning.
    fn warn_of_never_set(&mut self, mut entries: Vec<(EntryId, Ty)>) {
        let mut names = HashSet::new();
        entries.retain(|&(id, _)| names.insert(&self.entries[id].name));
        let Some(&(first, _)) = entries.first() else { return };
        let span = self.entries[first].span();
        let (names, types): (Vec<_>, Vec<_>) = (entries.into_iter())
            .map(|(id, ty)| {
                (format!("`{}`", self.entries[id].name), self.entries.types.described(ty))
            })
            .unzip();
        let taken = match &types[..] {
            [only] => format!("it is taken for {only} of the host's"),
            several => format!("they are taken for the host's: {}", several.join(", ")),
        };
        let message = format!("nothing here sets {}; {taken}", names.join(", "));
        self.report.push(Diagnostic::warning(message, &span));
    }

    fn warn_of_missed_field(&mut self, id: EntryId) {
        let entry = &self.entries[id];
        let name = &entry.name;
        if let Some(Meaning::Stored(_)) = self.entries.host_names.get(name) {
            let message = format!("`{name}` is a new entry, which hides that value of the world");
            let help = "trees only read the world, and a leaf changes it through its context";
            self.report.push(Diagnostic::warning(message, &entry.span()).with_help(help));
        } else if !self.report.has_enough_warnings()
            && let Some((head, _)) = self.entries.head(id)
            && let Entry { name: head, field: Some(field), .. } = &self.entries[head]
        {
            let message = format!("`{name}` is a new entry, and no part of the field `{head}`");
            let help = match field.data().ty() {
                Ty::Vector(_) => "assign to an axis with `=`, in a script".to_owned(),
                _ => format!(
                    "trees see inside a `{}` only if it has that field and derives `Blackboard`; a type parameter needs that bound",
                    field.data().name()
                ),
            };
            self.report.push(Diagnostic::warning(message, &entry.span()).with_help(help));
        }
    }

    /// `cells` counts the cells of a dynamic blackboard that are taken.
    fn home_for(&mut self, id: EntryId, ty: Ty, fields: &Fields, cells: &mut usize) -> Home {
        let initial = self.entries[id].initial.clone().and_then(|initial| {
            let value = self.initial(initial.text, ty);
            self.report.take(value.map_err(|fault| fault.at(initial.span, initial.text)))
        });
        let entry = &self.entries[id];
        let name = entry.name.clone();
        let is_dynamic = entry.scope == ROOT_SCOPE && fields.cells() > 0;
        let words = match initial {
            // As a constant, it takes no state and follows a hot reload.
            Some(Initial::Words(words)) if !entry.written => return Home::Constant(words),
            Some(Initial::Words(words)) => Some(words),
            Some(Initial::Owned(value)) => {
                return Home::Cell(self.slots.cell(&name, Lifetime::UntilReset, value));
            }
            None => None,
        };
        // Text keeps its cell even if it is built, so that the entries after it keep theirs.
        if is_dynamic && (ty.scalar().is_some() || ty == Ty::String) {
            *cells += 1;
            match (fields.cell(*cells - 1, ty.repr()), ty) {
                (_, Ty::String) => {}
                (Some(cell), _) => return Home::Places(vec![Place::Field(cell)]),
                (None, _) if self.report.is_full() => {}
                (None, _) => {
                    let most = fields.cells();
                    let message = format!(
                        "the tree has more than the {most} root entries of this dynamic blackboard"
                    );
                    self.report.push(Diagnostic::error(message, &entry.span()));
                }
            }
        }
        if ty.words() == 0 {
            let mut initial = OwnedCell::default();
            if entry.starts_empty && ty == Ty::String {
                initial = OwnedCell::new(Box::new(String::new()), self.entries.types.of(ty));
            }
            return Home::Cell(self.slots.cell(&name, Lifetime::UntilReset, initial));
        }
        let repr: Repr = ty.repr();
        let slots = (0..ty.words()).map(|index| {
            let initial = words.map(|words| Value::from_word(words[index], repr.ty()));
            self.slots.entry(&name, repr, initial)
        });
        Home::Places(slots.map(Place::Slot).collect())
    }

    fn initial(&mut self, text: &str, ty: Ty) -> Result<Initial, ScriptError> {
        if let Ty::Scalar(ty) = ty {
            return Ok(Initial::Words([self.literal(text, Some(ty))?.word(), 0, 0]));
        }
        let data = self.entries.types.of(ty);
        let parsed = parse_literal(&data, text)?;
        Ok(match (data.plain(), parsed.get()) {
            (Some(plain), Some((value, _))) => Initial::Words((plain.to_words)(value)),
            _ if data.0.copying.is_none() => {
                let message = format!("a `{}` cannot be copied for each agent", data.name());
                return Err(ScriptError::new(message, 0..text.len()).help("it must be `Clone`"));
            }
            _ => Initial::Owned(parsed),
        })
    }
}
