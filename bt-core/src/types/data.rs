//! Descriptors, which let a tree hold the host's types without knowing them.
//!
//! Every function of a descriptor takes `dyn Any` and checks the type that it is given, so a value
//! that meets the wrong descriptor is ignored, and nothing here is unsafe.

use std::any::{Any, TypeId, type_name};
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use super::saving::Saving;
use super::{Repr, Ty, Type, builtin, short_name};

/// A value that an agent can own.
pub(crate) type Boxed = Box<dyn Any + Send + Sync>;

/// A plain value as expressions compute with it: one word, or one for each axis of a vector.
pub(crate) type Words = [i64; 3];

/// What trees can do with one Rust type: copy it, read it from text, compare it, show it and save it.
///
/// Make one with `data_type!`, and give it to [`Registry::data_type`](crate::Registry::data_type).
#[derive(Clone)]
pub struct DataType(pub(crate) Arc<Descriptor>);

#[derive(Clone)]
pub(crate) struct Descriptor {
    pub id: TypeId,
    pub name: String,
    pub shape: Shape,
    /// The type of what a list or an option holds.
    pub inner: Option<DataType>,
    /// Moves a `T` into a `T` or an `Option<T>`.
    pub move_into: fn(Boxed, &mut dyn Any),
    pub copying: Option<Copying>,
    pub parse: Option<Parse>,
    pub show: Option<Show>,
    pub equal: Option<Equal>,
    pub saving: Option<Saving>,
}

pub(crate) type Show = fn(&dyn Any) -> Option<String>;
pub(crate) type Equal = fn(&dyn Any, &dyn Any) -> bool;
pub(crate) type Parse = fn(&str) -> Result<Boxed, String>;

/// What expressions can see inside a type.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Opaque,
    String,
    Plain(Plain),
    Optional(Optional),
    List(List),
}

/// A type whose values are a few words.
#[derive(Clone, Copy)]
pub(crate) struct Plain {
    pub ty: Ty,
    /// Gives zeros for a value of another type.
    pub to_words: fn(&dyn Any) -> Words,
    /// Stores the words in a `T` or an `Option<T>`.
    pub store: fn(Words, &mut dyn Any),
    /// The form of the words, if they are known to lie side by side at the start of a value.
    pub repr: Option<Repr>,
    /// The names of an enum's variants, with their words.
    pub variants: &'static [(&'static str, i64)],
}

#[derive(Clone, Copy)]
pub(crate) struct Optional {
    pub get: fn(&dyn Any) -> Option<&dyn Any>,
    pub clear: fn(&mut dyn Any),
    /// Where the value lies, if the first byte is known to be 1 for `Some` and 0 for `None`.
    pub payload: Option<usize>,
}

#[derive(Clone, Copy)]
pub(crate) struct List {
    pub len: fn(&dyn Any) -> usize,
    pub get: fn(&dyn Any, usize) -> Option<&dyn Any>,
    pub clear: fn(&mut dyn Any),
    /// Makes a list of its items, if it can be sent and shared.
    pub collect: Option<fn(Vec<Boxed>) -> Boxed>,
}

#[derive(Clone, Copy)]
pub(crate) struct Copying {
    pub duplicate: fn(&dyn Any) -> Option<Boxed>,
    /// Clones a `T` into a `T` or an `Option<T>`, and says whether it was given those.
    pub clone_into: fn(&dyn Any, &mut dyn Any) -> bool,
}

/// Stores `value` in `target` if that is a `T` or an `Option<T>`.
pub(crate) fn put<T: 'static>(value: T, target: &mut dyn Any) {
    if let Some(target) = target.downcast_mut::<T>() {
        *target = value;
    } else if let Some(target) = target.downcast_mut::<Option<T>>() {
        *target = Some(value);
    }
}

impl Copying {
    pub fn of<T: Clone + Send + Sync + 'static>() -> Self {
        Self {
            duplicate: |value| Some(Box::new(value.downcast_ref::<T>()?.clone())),
            clone_into: |value, target| {
                let Some(value) = value.downcast_ref::<T>() else { return false };
                if let Some(target) = target.downcast_mut::<T>() {
                    target.clone_from(value);
                } else if let Some(target) = target.downcast_mut::<Option<T>>() {
                    *target = Some(value.clone());
                } else {
                    return false;
                }
                true
            },
        }
    }
}

impl Descriptor {
    /// Knows the name of `T`, and how to move one.
    pub fn bare<T: 'static>() -> Self {
        Self {
            id: TypeId::of::<T>(),
            name: short_name(type_name::<T>()),
            shape: Shape::Opaque,
            inner: None,
            move_into: |value, target| {
                let value: Box<dyn Any> = value;
                if let Ok(value) = value.downcast::<T>() {
                    put(*value, target);
                }
            },
            copying: None,
            parse: None,
            show: None,
            equal: None,
            saving: None,
        }
    }

    /// How much is known of the type, by which two descriptors of it are ranked.
    fn knowledge(&self) -> usize {
        let known = [
            !matches!(self.shape, Shape::Opaque),
            self.copying.is_some(),
            self.parse.is_some(),
            self.show.is_some(),
            self.equal.is_some(),
            self.saving.is_some(),
        ];
        known.into_iter().filter(|&is_known| is_known).count()
    }
}

impl From<Descriptor> for DataType {
    fn from(descriptor: Descriptor) -> Self {
        Self(Arc::new(descriptor))
    }
}

impl fmt::Debug for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DataType").field(&self.0.name).finish()
    }
}

impl DataType {
    /// All that generic code can know of `T`: everything if it is built in, otherwise its name.
    pub(crate) fn of<T: 'static>() -> Self {
        builtin::find(TypeId::of::<T>()).unwrap_or_else(|| Descriptor::bare::<T>().into())
    }

    /// Like [`of`](Self::of), for a type that an agent can own.
    pub(crate) fn owned<T: Clone + Send + Sync + 'static>() -> Self {
        builtin::find(TypeId::of::<T>()).unwrap_or_else(|| {
            Descriptor { copying: Some(Copying::of::<T>()), ..Descriptor::bare::<T>() }.into()
        })
    }

    /// Knows only how to tell the future `F` from others.
    pub(crate) fn of_future<F: 'static>() -> Self {
        Descriptor { name: "future".to_owned(), ..Descriptor::bare::<F>() }.into()
    }

    /// This descriptor, with the way of copying that `other` knows if it has none.
    pub(crate) fn copyable(self, other: &Self) -> Self {
        match self.0.copying {
            Some(_) => self,
            None => Descriptor { copying: other.0.copying, ..Descriptor::clone(&self.0) }.into(),
        }
    }

    pub(crate) fn id(&self) -> TypeId {
        self.0.id
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn plain(&self) -> Option<&Plain> {
        if let Shape::Plain(plain) = &self.0.shape { Some(plain) } else { None }
    }

    pub(crate) fn optional(&self) -> Option<&Optional> {
        if let Shape::Optional(optional) = &self.0.shape { Some(optional) } else { None }
    }

    /// Whether its words are `f32`s, also inside an option.
    pub(crate) fn is_f32(&self) -> bool {
        self.unwrapped().plain().is_some_and(|plain| plain.repr == Some(Repr::F32))
    }

    /// How to look into a list, and the type of its items.
    pub(crate) fn list(&self) -> Option<(&List, &DataType)> {
        if let Shape::List(list) = &self.0.shape {
            Some((list, self.0.inner.as_ref()?))
        } else {
            None
        }
    }

    /// The `T` of an `Option<T>`, and any other type itself.
    pub(crate) fn unwrapped(&self) -> &DataType {
        self.0.inner.as_ref().filter(|_| self.optional().is_some()).unwrap_or(self)
    }

    /// What an option holds, and any other value itself.
    pub(crate) fn unwrap<'v>(&self, value: &'v dyn Any) -> Option<&'v dyn Any> {
        self.optional().map_or(Some(value), |optional| (optional.get)(value))
    }

    /// The type that expressions give to a value of this one.
    pub(crate) fn ty(&self) -> Ty {
        match self.0.shape {
            Shape::Plain(plain) => plain.ty,
            Shape::String => Ty::String,
            Shape::Opaque | Shape::Optional(_) | Shape::List(_) => Ty::Other(self.id()),
        }
    }

    pub(crate) fn can_parse(&self) -> bool {
        let has_items = |(list, item): (&List, &Self)| list.collect.is_some() && item.can_parse();
        // Nothing in the text would say where an inner list ends.
        let parts_clash = self.list().is_some_and(|(_, item)| item.list().is_some());
        self.0.parse.is_some() || self.list().is_some_and(has_items) && !parts_clash
    }

    /// The value that `text` spells, or why there is none.
    pub(crate) fn parse(&self, text: &str) -> Result<Boxed, String> {
        match (self.0.parse, self.list()) {
            (Some(parse), _) => parse(text),
            (None, Some((&List { collect: Some(collect), .. }, item))) => {
                let pieces: Vec<_> = list_items(text).collect();
                let items = pieces.chunks(item.ty().words().max(1));
                let items = items.map(|pieces| item.parse(&pieces.join(";")));
                items.collect::<Result<_, _>>().map(collect)
            }
            _ => Err("it cannot be read from text".to_owned()),
        }
    }

    /// `value` for people to read, if its type can be shown.
    pub(crate) fn show(&self, value: &dyn Any) -> Option<String> {
        self.0.show?(value)
    }
}

/// The pieces of a literal list. An empty last piece is none, so `""` has no items.
pub(crate) fn list_items(text: &str) -> impl Iterator<Item = &str> {
    text.split_terminator(';')
}

/// The Rust types that one build or registry has heard of.
#[derive(Clone, Default)]
pub(crate) struct DataTypes(HashMap<TypeId, DataType>);

impl DataTypes {
    /// Adds `data` and the types inside it, unless more is known of them already.
    pub fn add(&mut self, data: &DataType) {
        let known = self.0.entry(data.id()).or_insert_with(|| data.clone());
        if known.0.knowledge() < data.0.knowledge() {
            *known = data.clone();
        }
        data.0.inner.iter().for_each(|inner| self.add(inner));
    }

    pub fn iter(&self) -> impl Iterator<Item = &DataType> {
        self.0.values()
    }

    /// The best that is known of the type of `data`.
    pub fn best(&self, data: &DataType) -> DataType {
        let known = self.0.get(&data.id());
        known.filter(|known| known.0.knowledge() >= data.0.knowledge()).unwrap_or(data).clone()
    }

    /// The type of an entry that holds a `data`. An option has the type of its contents.
    pub fn entry_type(&self, data: &DataType) -> Ty {
        self.best(self.best(data).unwrapped()).ty()
    }

    /// The Rust type that holds every value of `ty`.
    pub fn of(&self, ty: Ty) -> DataType {
        match ty {
            Ty::Enum(id) | Ty::Other(id) => self.0[&id].clone(),
            Ty::Scalar(Type::Bool) => DataType::of::<bool>(),
            Ty::Scalar(Type::Int) => DataType::of::<i64>(),
            Ty::Scalar(Type::Float) => DataType::of::<f64>(),
            Ty::Scalar(Type::Text) => DataType::of::<super::Symbol>(),
            Ty::Duration => DataType::of::<std::time::Duration>(),
            Ty::Vector(2) => DataType::of::<[f32; 2]>(),
            Ty::Vector(_) => DataType::of::<[f32; 3]>(),
            Ty::String => DataType::of::<String>(),
            Ty::Nothing => DataType::of::<()>(),
        }
    }

    /// The type of the items, if `ty` is a list.
    pub fn item(&self, ty: Ty) -> Option<Ty> {
        Some(self.best(self.of(ty).list()?.1).ty())
    }

    /// The names and words of the variants of `ty`, which has none unless it is an enum.
    pub fn variants_of(&self, ty: Ty) -> &'static [(&'static str, i64)] {
        self.of(ty).plain().map_or(&[], |plain| plain.variants)
    }

    /// The word of the variant `name`, if `ty` is an enum that has one.
    pub fn variant(&self, ty: Ty, name: &str) -> Option<i64> {
        self.variants_of(ty).iter().find(|variant| variant.0 == name).map(|variant| variant.1)
    }

    /// The first word of a field of `ty` that was cleared. An enum may have no variant that is zero,
    /// and then takes its first.
    pub fn cleared_word(&self, ty: Ty) -> i64 {
        let Ty::Enum(_) = ty else { return 0 };
        let variants = self.variants_of(ty);
        variants.iter().find(|it| it.1 == 0).or(variants.first()).map_or(0, |it| it.1)
    }

    /// Every variant of every enum, in a fixed order.
    pub fn variants(&self) -> Vec<(&'static str, Ty)> {
        let mut enums: Vec<_> =
            self.iter().filter_map(|it| Some((it.name(), it.plain()?))).collect();
        enums.sort_by_key(|&(name, _)| name);
        let of_enum = |plain: &Plain| {
            let ty = plain.ty;
            plain.variants.iter().map(move |&(name, _)| (name, ty))
        };
        enums.into_iter().flat_map(|(_, plain)| of_enum(plain)).collect()
    }

    /// The name of `ty` with its article, for messages.
    pub fn described(&self, ty: Ty) -> String {
        match ty {
            Ty::Scalar(ty) => ty.described().to_owned(),
            Ty::String => Type::Text.described().to_owned(),
            Ty::Vector(axes) => format!("a vector of {axes}"),
            Ty::Nothing => "`None`".to_owned(),
            Ty::Duration | Ty::Enum(_) | Ty::Other(_) => format!("a `{}`", self.of(ty).name()),
        }
    }
}
