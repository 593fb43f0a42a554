//! What programs take from the system: heap, resident memory and executable pages.
//!
//! These tests have a binary of their own because it has its own allocator.

mod allocation;
#[cfg(target_os = "linux")]
#[path = "../behavior/child.rs"]
mod child;
mod heap;
mod hostile_files;
#[cfg(target_os = "linux")]
mod native_code;
#[allow(dead_code, reason = "the behavior tests use the rest")]
#[path = "../behavior/rig.rs"]
mod rig;
mod sharing;
