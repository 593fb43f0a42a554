//! Lends a host's array of structs as blackboards.
//!
//! All that an array's description can show to be wrong is refused before any of it is read. An
//! array that has not moved since the last call costs one comparison.
#![allow(unsafe_code)]

use crate::{Record, Schema};

/// Where a host keeps its structs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Array {
    /// The first struct. It may be null if there is none.
    pub base: *mut u8,
    /// The bytes from one struct to the next, negative in a reversed view.
    pub stride: isize,
    /// How many structs there are.
    pub count: usize,
}

/// The addresses of the structs of the array that was last lent.
#[derive(Debug)]
pub struct Rows {
    schema: Schema,
    alignment: usize,
    records: Vec<Record>,
    /// The base and stride that `records` were made from.
    source: (usize, isize),
}

impl Rows {
    /// Rows for arrays of the struct that `schema` describes.
    pub fn new(schema: &Schema) -> Self {
        let alignment = schema.fields().map(|(_, _, repr)| repr.size()).max().unwrap_or(1);
        Self { schema: schema.clone(), alignment, records: Vec::new(), source: (0, 0) }
    }

    /// Checks that these rows may be lent to a program that was built with `schema`.
    pub fn check_schema(&self, schema: &Schema) -> Result<(), String> {
        if *schema == self.schema {
            return Ok(());
        }
        Err("the new program was built for another struct or other fields than the crowd's"
            .to_owned())
    }

    /// One blackboard for each struct of `array`, in order.
    ///
    /// # Errors
    /// If the array is null or misaligned, if its structs overlap, or if it cannot fit in memory.
    ///
    /// # Safety
    /// While the result is borrowed, each struct must be writable, and be used only through it or
    /// by the leaves that it is lent to. The result may be lent only to programs that were built
    /// with this schema, and its items must not be moved or replaced, as the next call reuses them.
    pub unsafe fn lend(&mut self, array: Array) -> Result<&mut [Record], String> {
        let source = (array.base.addr(), array.stride);
        if source != self.source || array.count != self.records.len() {
            self.check(array)?;
            self.records
                .try_reserve(array.count.saturating_sub(self.records.len()))
                .map_err(|_| format!("there is no memory for {} agents", array.count))?;
            // An array that has only grown or shrunk keeps its addresses.
            self.records.truncate(if source == self.source { array.count } else { 0 });
            self.records.extend((self.records.len()..array.count).map(|index| {
                let start = array.base.wrapping_offset(index.cast_signed() * array.stride);
                // SAFETY: `check` saw that the structs are aligned and apart, and the caller
                // vouches for their memory each time that they are lent.
                unsafe { Record::new(start) }
            }));
            self.source = source;
        }
        Ok(&mut self.records)
    }

    fn check(&self, Array { base, stride, count }: Array) -> Result<(), String> {
        let (size, alignment) = (self.schema.size(), self.alignment);
        let (address, step) = (base.addr(), stride.unsigned_abs());
        if count == 0 {
            Ok(())
        } else if base.is_null() {
            Err(format!("the array of {count} agents is null"))
        } else if !address.is_multiple_of(alignment) {
            Err(format!("the array at {base:p} is not aligned to {alignment} bytes"))
        } else if count > 1 && step < size {
            Err(format!("structs of {size} bytes overlap at a stride of {stride}"))
        } else if count > 1 && !step.is_multiple_of(alignment) {
            Err(format!("the stride {stride} is not a multiple of the alignment {alignment}"))
        } else if self.end(address, stride, count).is_none() {
            Err(format!("{count} agents at a stride of {stride} do not fit in memory"))
        } else {
            Ok(())
        }
    }

    /// The address after the highest of `count` structs, if all of them have valid addresses.
    fn end(&self, first: usize, stride: isize, count: usize) -> Option<usize> {
        let reach = isize::try_from(count - 1).ok()?.checked_mul(stride)?;
        let last = first.checked_add_signed(reach).filter(|&last| last != 0)?;
        first.max(last).checked_add(self.schema.size())
    }
}

#[cfg(test)]
mod tests {
    use pleach::{Backend, Clock, Context, Crowd, Options, Program, Registry, tree};

    use super::*;
    use crate::Repr;

    fn schema() -> Schema {
        let fields = vec![("hp".into(), 0, Repr::I32), ("score".into(), 4, Repr::I32)];
        Schema::new(8, fields).unwrap()
    }

    #[test]
    fn a_crowd_reads_the_structs_of_each_view() {
        use pleach::Status::{Failure, Success};

        for backend in [Backend::Interpreter, Backend::Auto] {
            let options = Options::new(backend).schema(schema());
            let leaves = Registry::<Record>::new();
            let program = Program::new(&tree! { when("hp < 25") }, &leaves, options).unwrap();
            let mut crowd = Crowd::new(&program, 2).unwrap();
            let mut rows = Rows::new(&schema());
            let mut agents = [[10_i32, 0], [90, 0], [20, 0]];
            let first = agents.as_mut_ptr().cast::<u8>();
            for (offset, stride, expected) in [
                (0, 8, [Success, Failure]),
                (0, 8, [Success, Failure]),
                (0, 16, [Success, Success]),
                (8, -8, [Failure, Success]),
            ] {
                let array = Array { base: first.wrapping_add(offset), stride, count: 2 };
                // SAFETY: each view lies within `agents`, which nothing else uses.
                let records = unsafe { rows.lend(array) }.unwrap();
                crowd.tick(records, &mut Context::new(&mut (), Clock::default())).unwrap();
                assert_eq!(crowd.statuses(), expected);
            }
        }
    }

    #[test]
    fn a_wrong_array_is_refused_with_its_reason() {
        let rows = Rows::new(&schema());
        let check = |address, stride, count| {
            rows.check(Array { base: std::ptr::without_provenance_mut(address), stride, count })
        };
        for (address, stride, count, reason) in [
            (0, 8, 1, "is null"),
            (66, 8, 1, "not aligned"),
            (64, 4, 2, "overlap"),
            (64, 0, 2, "overlap"),
            (64, 10, 2, "not a multiple"),
            (64, 8, usize::MAX, "do not fit"),
            (64, -8, 9, "do not fit"),
            (usize::MAX - 3, 8, 1, "do not fit"),
        ] {
            let message = check(address, stride, count).unwrap_err();
            assert!(message.contains(reason), "{message}");
        }
        assert_eq!(check(0, 0, 0), Ok(()));
        assert_eq!(check(64, 0, 1), Ok(()));
    }
}
