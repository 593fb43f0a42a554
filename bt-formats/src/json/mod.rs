//! FastBTree's JSON format.

mod document;
mod lookup;
mod read;

pub(crate) use read::read;
