//! FastBTree's JSON format.

mod document;
mod read;

pub(crate) use read::read;
