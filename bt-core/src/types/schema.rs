//! The fields of a struct that is known only at run time, as the derive reports those of a Rust one.

use super::{DataType, Repr, Ty};

/// The size of a host's struct and its scalar fields, each aligned, in bounds and apart from the rest.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schema {
    size: usize,
    fields: Vec<(String, usize, Repr)>,
    entries: Vec<(String, Ty)>,
}

impl Schema {
    /// A struct of `size` bytes with `fields`, each given by name, offset and form.
    ///
    /// # Errors
    /// With a message that names the field at fault.
    pub fn new(size: usize, mut fields: Vec<(String, usize, Repr)>) -> Result<Self, String> {
        // Generated code holds offsets as 32-bit numbers.
        if i32::try_from(size).is_err() {
            return Err(format!("a blackboard of {size} bytes is larger than 2 GiB"));
        }
        let mut names = std::collections::HashSet::new();
        for (name, offset, repr) in &fields {
            let width = repr.size();
            if name.is_empty() {
                return Err(format!("the field at offset {offset} has no name"));
            } else if !names.insert(name) {
                return Err(format!("two fields are called `{name}`"));
            } else if offset.saturating_add(width) > size {
                return Err(format!(
                    "the field `{name}`, of {width} bytes at offset {offset}, does not fit in {size} bytes"
                ));
            } else if offset % width != 0 || !size.is_multiple_of(width) {
                return Err(format!(
                    "the field `{name}` is misaligned: its offset {offset} and the size {size} of the struct must be multiples of {width}"
                ));
            }
        }
        // This also makes two descriptions of one struct equal.
        fields.sort_by_key(|&(_, offset, _)| offset);
        match fields.windows(2).find(|pair| pair[0].1 + pair[0].2.size() > pair[1].1) {
            Some(pair) => Err(format!("the fields `{}` and `{}` overlap", pair[0].0, pair[1].0)),
            None => Ok(Self { size, fields, entries: Vec::new() }),
        }
    }

    /// Declares a root entry that lies in no field, and holds a `String` or a type that the registry
    /// knows. This is how such a host gets what a Rust one would keep in a field of that type.
    pub fn add_entry<T: 'static>(&mut self, name: String) {
        self.entries.push((name, DataType::of::<T>().ty()));
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (&String, Ty)> {
        self.entries.iter().map(|(name, ty)| (name, *ty))
    }

    /// The bytes of one struct.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The name, offset and form of each field, in the order of their offsets.
    pub fn fields(&self) -> impl Iterator<Item = (&str, usize, Repr)> {
        self.fields.iter().map(|(name, offset, repr)| (name.as_str(), *offset, *repr))
    }
}
