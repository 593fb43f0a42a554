//! Reads and writes values of any type, wherever they lie.
//!
//! Operations, the handles of leaves and the tools all go through here, so they agree on what an
//! unset value reads as, how values convert, and what a write does to an entry's marks.

use std::any::Any;
use std::fmt::Write;

use crate::ir::{Fault, Home, Place, Storage};
use crate::limits::MAX_TEXT_BYTES;
use crate::plan::{Plan, StoredEntry};
use crate::state::OwnedCell;
use crate::types::{AnyBoard, AnyWorld, Boxed, DataType, List, Symbol, Ty, Type, Words, put};

/// The values of one agent, to read.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    pub plan: &'a Plan,
    pub board: &'a dyn AnyBoard,
    /// Only what expressions call has homes in the world and the scratch bytes, and is lent those.
    pub world: Option<&'a dyn AnyWorld>,
    pub state: &'a [u8],
    pub scratch: &'a [u8],
    pub owned: &'a [OwnedCell],
}

/// The values of one agent, to change.
pub(crate) struct ValuesMut<'a> {
    pub plan: &'a Plan,
    pub board: &'a mut dyn AnyBoard,
    pub world: Option<&'a dyn AnyWorld>,
    pub state: &'a mut [u8],
    pub scratch: &'a mut [u8],
    pub owned: &'a mut [OwnedCell],
}

impl<'a> Values<'a> {
    pub fn load(self, place: Place) -> i64 {
        match place {
            Place::Field(field) => self.board.load(field),
            Place::Slot(slot) => self.plan.ir.layout.load(slot, self.state, self.scratch),
        }
    }

    /// The Rust value in `storage` and its type, unless it is unset or is kept as words.
    pub fn lent(self, storage: &'a Storage) -> Option<(&'a dyn Any, &'a DataType)> {
        let (value, data) = match &storage.home {
            Home::Constant(_) | Home::Places(_) => return None,
            Home::Cell(cell) | Home::Temporary(cell) => return self.owned[cell.index()].get(),
            Home::Literal(literal) => return literal.get(),
            Home::Field(field, data) => (self.board.field(field), data),
            Home::World(field, data) => (field.in_world(self.world?), data),
        };
        Some((data.unwrap(value)?, data.unwrapped()))
    }

    /// The list in `storage`, and how to look into it.
    pub fn list(self, storage: &'a Storage) -> Option<(&'a dyn Any, &'a List)> {
        let (value, data) = self.lent(storage)?;
        Some((value, data.list()?.0))
    }

    pub fn item(self, storage: &'a Storage, index: usize) -> Option<&'a dyn Any> {
        self.list(storage).and_then(|(value, list)| (list.get)(value, index))
    }

    /// The words of a plain value, which are zero if it is unset.
    pub fn words(self, storage: &Storage) -> Words {
        match &storage.home {
            &Home::Constant(words) => words,
            Home::Places(places) => {
                std::array::from_fn(|index| places.get(index).map_or(0, |&place| self.load(place)))
            }
            _ => self.lent(storage).map_or([0; 3], |(value, data)| words_of(value, data)),
        }
    }

    pub fn holds_value(self, storage: &Storage) -> bool {
        !storage.knows_if_set() || self.lent(storage).is_some()
    }

    pub fn is_set(self, entry: &StoredEntry) -> bool {
        let Some(mark) = entry.mark else { return self.holds_value(&entry.storage) };
        // The host writes its fields without a word to the marks, so one that is not zero is set.
        let storage = &entry.storage;
        let is_zero = || match (storage.ty, storage.ty.repr().ty()) {
            (Ty::String, _) => self.text(storage) == Ok(""),
            (_, Type::Float) => {
                self.words(storage).iter().all(|&it| f64::from_bits(it as u64) == 0.0)
            }
            _ => self.words(storage) == [self.plan.types.cleared_word(storage.ty), 0, 0],
        };
        (self.load(mark.place) != 0) == mark.when_set || storage.is_hosts() && !is_zero()
    }

    /// The letters of a string or a symbol.
    pub fn text(self, storage: &'a Storage) -> Result<&'a str, Fault> {
        if storage.ty == Ty::SYMBOL {
            let symbol = Symbol(self.words(storage)[0] as u64);
            return self.plan.known_text(symbol).ok_or(Fault::UnknownSymbol);
        }
        let string = self.lent(storage).and_then(|(value, _)| value.downcast_ref::<String>());
        Ok(string.map_or("", String::as_str))
    }

    /// Appends a text or a plain value to `out`, as `..` joins it.
    pub fn spell(self, storage: &Storage, out: &mut String) -> Result<(), Fault> {
        if storage.ty.is_text() {
            let text = self.text(storage)?;
            if out.len() + text.len() > MAX_TEXT_BYTES {
                return Err(Fault::TextTooLong);
            }
            out.push_str(text);
            return Ok(());
        }
        for (index, &word) in self.words(storage)[..storage.ty.words()].iter().enumerate() {
            out.push_str(if index > 0 { ";" } else { "" });
            _ = match storage.ty {
                Ty::BOOL => write!(out, "{}", word != 0),
                Ty::INT => write!(out, "{word}"),
                Ty::Enum(_) => out.write_str(self.variant_name(storage.ty, word)),
                _ => write!(out, "{:.6}", f64::from_bits(word as u64)),
            };
        }
        if out.len() > MAX_TEXT_BYTES { Err(Fault::TextTooLong) } else { Ok(()) }
    }

    fn variant_name(self, ty: Ty, word: i64) -> &'static str {
        let variants = self.plan.types.variants_of(ty);
        variants.iter().find(|variant| variant.1 == word).map_or("", |variant| variant.0)
    }

    /// A value for people to read, if its type can be shown.
    pub fn show(self, storage: &Storage) -> Option<String> {
        let words = self.words(storage);
        let float = |word: i64| f64::from_bits(word as u64);
        Some(match storage.ty {
            Ty::SYMBOL | Ty::String => self.text(storage).ok()?.to_owned(),
            Ty::BOOL => (words[0] != 0).to_string(),
            Ty::INT => words[0].to_string(),
            Ty::FLOAT | Ty::Duration => float(words[0]).to_string(),
            Ty::Enum(_) => self.variant_name(storage.ty, words[0]).to_owned(),
            Ty::Vector(axes) => {
                let axes = words[..axes].iter().map(|&word| (float(word) as f32).to_string());
                axes.collect::<Vec<_>>().join(";")
            }
            Ty::Other(_) | Ty::Nothing => {
                let (value, data) = self.lent(storage)?;
                self.plan.types.best(data).show(value)?
            }
        })
    }

    /// Calls `read` with the value of `entry` as a `T`, unless it is unset.
    pub fn read<T: 'static, R>(
        self,
        entry: &StoredEntry,
        data: &DataType,
        read: impl FnOnce(&T) -> R,
    ) -> Option<R> {
        self.is_set(entry).then(|| self.with(&entry.storage, data, read))?
    }

    /// Calls `read` with the value in `storage` as a `T`, of which `data` is the descriptor.
    pub fn with<T: 'static, R>(
        self,
        storage: &Storage,
        data: &DataType,
        read: impl FnOnce(&T) -> R,
    ) -> Option<R> {
        if let Some(value) = self.lent(storage).and_then(|(value, _)| value.downcast_ref()) {
            return Some(read(value));
        }
        let mut converted = None::<T>;
        self.convert(storage, data, &mut converted);
        converted.as_ref().map(read)
    }

    /// Stores the value in `target`, an option of the type `data`, if it can be made one.
    fn convert(self, storage: &Storage, data: &DataType, target: &mut dyn Any) {
        match data.plain() {
            Some(plain) if storage.ty == Ty::String => {
                (plain.store)([symbol_word(self.text(storage).unwrap_or("")), 0, 0], target)
            }
            Some(plain) => {
                let words = self.words(storage).map(|word| storage.ty.convert(word, plain.ty));
                (plain.store)(words, target);
            }
            None if data.ty() == Ty::String => {
                let mut text = String::new();
                if self.spell(storage, &mut text).is_ok() {
                    put(text, target);
                }
            }
            None => {}
        }
    }
}

fn words_of(value: &dyn Any, data: &DataType) -> Words {
    data.plain().map_or([0; 3], |plain| (plain.to_words)(value))
}

fn symbol_word(text: &str) -> i64 {
    Symbol::new(text).0 as i64
}

impl ValuesMut<'_> {
    pub fn view(&self) -> Values<'_> {
        let Self { plan, board, world, state, scratch, owned } = self;
        Values { plan, board: &**board, world: *world, state, scratch, owned }
    }

    pub fn store(&mut self, place: Place, word: i64) {
        match place {
            Place::Field(field) => self.board.store(field, word),
            Place::Slot(slot) => self.plan.ir.layout.store(slot, self.state, self.scratch, word),
        }
    }

    /// Stores the `words` of a `ty`.
    pub fn put_words(&mut self, to: &Storage, words: Words, ty: Ty) {
        let words = words.map(|word| ty.convert(word, to.ty));
        match &to.home {
            Home::Places(places) => {
                places.iter().zip(words).for_each(|(&place, word)| self.store(place, word))
            }
            Home::Field(field, data) if let Some(plain) = data.unwrapped().plain() => {
                (plain.store)(words, self.board.field_mut(field))
            }
            _ => {}
        }
    }

    /// The Rust value in `storage`, to change in place, or the option that holds it.
    fn lent_mut(&mut self, storage: &Storage) -> Option<&mut dyn Any> {
        match &storage.home {
            Home::Field(field, _) => Some(self.board.field_mut(field)),
            Home::Cell(cell) | Home::Temporary(cell) => self.owned[cell.index()].get_mut(),
            _ => None,
        }
    }

    /// Moves in `value`, of which `data` is the descriptor.
    pub fn put<T: Send + Sync + 'static>(&mut self, to: &Storage, value: T, data: &DataType) {
        match self.lent_mut(to) {
            Some(target) if target.is::<T>() || target.is::<Option<T>>() => put(value, target),
            _ if to.ty.words() > 0 => self.put_as_words(to, &value, data),
            _ => self.put_boxed(to, Box::new(value), data),
        }
    }

    fn put_as_words(&mut self, to: &Storage, value: &dyn Any, data: &DataType) {
        match value.downcast_ref::<String>() {
            Some(text) => self.put_words(to, [symbol_word(text), 0, 0], Ty::SYMBOL),
            None => self.put_words(to, words_of(value, data), data.ty()),
        }
    }

    pub fn put_boxed(&mut self, to: &Storage, value: Boxed, data: &DataType) {
        match &to.home {
            _ if to.ty.words() > 0 => self.put_as_words(to, &*value, data),
            _ if let Some(&symbol) =
                value.downcast_ref::<Symbol>().filter(|_| to.ty == Ty::String) =>
            {
                let text = self.plan.text(symbol).unwrap_or("").to_owned();
                self.put(to, text, &DataType::of::<String>());
            }
            Home::Field(field, _) => (data.0.move_into)(value, self.board.field_mut(field)),
            Home::Cell(cell) => self.owned[cell.index()] = OwnedCell::new(value, data.clone()),
            Home::Temporary(cell) => {
                self.owned[cell.index()] = OwnedCell::temporary(value, data.clone())
            }
            _ => {}
        }
    }

    /// Stores a clone of the value in `from`, or of the `item` of that list with its index and its
    /// type, and says whether there is one.
    pub fn put_clone(
        &mut self,
        to: &Storage,
        from: &Storage,
        item: Option<(usize, &DataType)>,
    ) -> bool {
        // Out of the store, the old value can lend its memory to the new while that is borrowed.
        let cell =
            if let Home::Cell(cell) | Home::Temporary(cell) = to.home { Some(cell) } else { None };
        let is_same =
            matches!(from.home, Home::Cell(own) | Home::Temporary(own) if Some(own) == cell);
        let taken =
            cell.filter(|_| !is_same).map(|cell| std::mem::take(&mut self.owned[cell.index()]));
        let mut old = taken.unwrap_or_default();
        let found = match item {
            Some((index, data)) => self.view().item(from, index).map(|value| (value, data)),
            None => self.view().lent(from),
        };
        let Some((value, data, copying)) =
            found.and_then(|(value, data)| Some((value, data, data.0.copying?)))
        else {
            return false;
        };
        if let (Some(cell), Some(target)) = (cell, old.get_mut())
            && (*target).type_id() == data.id()
            && (copying.clone_into)(value, target)
        {
            self.owned[cell.index()] = old;
            return true;
        }
        let (copy, data) = ((copying.duplicate)(value), data.clone());
        copy.map(|copy| self.put_boxed(to, copy, &data)).is_some()
    }

    /// Lets `write` change the text in `to`, which is taken out for so long, to keep its memory.
    pub fn rewrite(
        &mut self,
        to: &Storage,
        write: impl FnOnce(Values<'_>, &mut String) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut text = self.in_place::<String>(to).map(std::mem::take).unwrap_or_default();
        let written = write(self.view(), &mut text);
        match self.in_place::<String>(to) {
            Some(target) => *target = text,
            None => self.put(to, text, &DataType::of::<String>()),
        }
        written
    }

    /// The `T` in `storage`, if it is kept as one and is set.
    pub fn in_place<T: 'static>(&mut self, storage: &Storage) -> Option<&mut T> {
        let value = self.lent_mut(storage)?;
        if value.is::<T>() {
            value.downcast_mut()
        } else {
            value.downcast_mut::<Option<T>>()?.as_mut()
        }
    }

    /// Makes a value unset if it can be, and otherwise zero or empty if its type has that.
    pub fn clear(&mut self, storage: &Storage) {
        match &storage.home {
            Home::Cell(cell) | Home::Temporary(cell) => self.owned[cell.index()].clear(),
            Home::Field(field, data) if let Some(optional) = data.optional() => {
                (optional.clear)(self.board.field_mut(field))
            }
            Home::Field(field, data) if let Some((list, _)) = data.list() => {
                (list.clear)(self.board.field_mut(field))
            }
            _ if storage.ty == Ty::String => {
                self.in_place::<String>(storage).into_iter().for_each(String::clear)
            }
            _ => self.put_words(storage, [0; 3], storage.ty),
        }
    }

    pub fn unset(&mut self, entry: &StoredEntry) {
        self.clear(&entry.storage);
        entry.mark.into_iter().for_each(|mark| self.store(mark.place, (!mark.when_set).into()));
    }

    /// Does to the marks of `entry` what follows from a write.
    pub fn note_write(&mut self, entry: &StoredEntry) {
        entry.mark.into_iter().for_each(|mark| self.store(mark.place, mark.when_set.into()));
        if let Some(writes) = entry.writes.map(Place::Slot) {
            self.store(writes, self.view().load(writes).wrapping_add(1));
        }
    }
}
