//! Leaf-major order: runs the flow graph for many agents, one stage at a time.
//!
//! Agents take different paths, so taking one after another through a tree is slow because of
//! mispredicted branches. Here the graph is cut into stages, each with a list of the agents that
//! have come to it. A stage does the same to all of them and writes one byte for each, its *reply*.
//! The agents are then sorted by their replies into the lists of later stages, without a branch.
//!
//! An agent is in one list at a time, so it sees its calls in the order in which it would see them
//! alone. A back end supplies only halting, and the kernels that the driver does not run itself.

mod columns;
mod compile;
mod driver;
mod interpreted;
mod kernel;
mod lists;
mod plan;
mod route;
mod sieve;
mod stage;
mod vector;

pub use driver::{Backend, Results, Workspace};
pub use interpreted::Interpreted;
pub use kernel::{Choice, Kernel, Selector};
pub use lists::Tails;
pub use plan::Style;
pub use stage::Stages;
