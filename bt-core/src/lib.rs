//! The tree description, IR and host interface of Pleach. Users depend on `pleach` instead.

mod diagnostic;
pub mod limits;
mod model;
mod span;
mod tree;

pub use diagnostic::{BuildError, Diagnostic, Report, Severity, nearest, printable};
pub use model::{Direction, NodeModel, PortModel, Role};
pub use span::{Location, Source, Span};
pub use tree::{Attribute, Definition, Node, Tree};
