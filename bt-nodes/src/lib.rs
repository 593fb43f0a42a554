//! The control nodes of BehaviorTree.CPP and Nav2 that do not desugar into the IR.
//!
//! They use only the public [`Control`](bt_core::Control) API, and so run on both back ends. Depend
//! on `pleach` instead, whose programs know them all.
#![forbid(unsafe_code)]

mod branch;
mod nav2;
mod once;
mod sequence;
mod try_catch;

use bt_core::{Blackboard, Environment, Registry};

/// A registry of all the nodes of this crate.
pub fn standard<B: Blackboard, W: Environment>() -> Registry<B, W> {
    let mut registry = Registry::new();
    branch::register(&mut registry);
    nav2::register(&mut registry);
    once::register(&mut registry);
    sequence::register(&mut registry);
    try_catch::register(&mut registry);
    registry
}
