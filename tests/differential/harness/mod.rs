//! Makes up a tree and what its agents live through, and holds the back ends to each other on it.
//!
//! This needs only `pleach` and `crc32fast`, so that a fuzz target can include it with `#[path]`
//! and call `check(&Case::generate(&mut Choices::Bytes(data), None), ..)`.

pub mod board;
pub mod case;
pub mod cast;
mod crowd;
mod generate;
mod programs;
mod single;
pub mod solo;
pub mod stage;

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

use board::kit::Parcel;
pub use case::Case;
pub use generate::{Choices, Suite};
pub use programs::{build, compiled};

/// How often each thing of note happened, which shows whether a run tested what it set out to.
#[derive(Debug, Default)]
pub struct Tally(pub BTreeMap<&'static str, u64>);

impl Tally {
    pub fn note(&mut self, what: &'static str) {
        *self.0.entry(what).or_default() += 1;
    }
}

/// What went wrong, for people to read.
type Checked<T = ()> = Result<T, String>;

/// Plays `case` on both back ends. A tree that is refused at build passes, and is tallied.
pub fn check(case: &Case, tally: &mut Tally) -> Checked {
    let play = AssertUnwindSafe(|| {
        let Some(programs) = programs::Programs::new(case)? else {
            tally.note("trees refused");
            return Ok(());
        };
        tally.note("trees");
        let play = if case.crowd { crowd::play } else { single::play };
        play(case, &programs, tally)
    });
    let alive = Parcel::alive();
    catch_unwind(play).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Err(format!("panic: {}", text.or(panic.downcast_ref().copied()).unwrap_or("no message")))
    })?;
    same("the parcels that were not dropped", &alive, &Parcel::alive())
}

pub fn same<T: PartialEq + Debug + ?Sized>(what: &str, expected: &T, found: &T) -> Checked {
    if expected == found {
        return Ok(());
    }
    Err(format!("a difference in {what}\n  expected {expected:?}\n  found    {found:?}"))
}
