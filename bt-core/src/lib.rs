//! The tree description, IR and host interface of Pleach.
//!
//! Depend on `pleach` instead, which re-exports what users need. What is hidden from these docs is
//! shared between Pleach's own crates and may change in any release.

mod bind;
mod blackboard;
mod context;
mod diagnostic;
#[doc(hidden)]
pub mod host;
#[doc(hidden)]
pub mod ir;
pub mod limits;
mod model;
mod outline;
#[doc(hidden)]
mod plan;
#[doc(hidden)]
mod report;
#[doc(hidden)]
mod repr;
mod script;
mod signal;
mod span;
#[doc(hidden)]
pub mod spelling;
mod status;
mod tree;
mod value;

pub use blackboard::{Blackboard, DynamicBlackboard, Field};
pub use context::{Clock, Context, Environment};
pub use diagnostic::{BuildError, Diagnostic, Severity};
pub use host::{
    ActionResult, Argument, Children, Control, Declaration, Event, Input, Memory, NodeContext,
    Output, Port, Prompt, Reaction, Registry, Setup, Step, Task, Token, Tokens,
};
pub use model::{Direction, NodeModel, PortModel, Role};
pub use outline::OutlineNode;
pub use signal::{Signal, Signals};
pub use span::{Location, Source, Span};
pub use status::{Ending, Status};
pub use tree::{Attribute, Definition, Node, Tree};
pub use value::{Scalar, Symbol, Type, Value};
#[doc(hidden)]
pub use {
    bind::{BindOptions, UNSUPPORTED, bind, builtin_models},
    blackboard::{Fields, NestedProbe, PlainProbe, Probe, ScalarField, type_of},
    context::{NEVER, nanos},
    diagnostic::printable,
    plan::{Bound, Plan},
    report::{Report, nearest},
    repr::{Repr, read, write},
    status::Outcomes,
};
