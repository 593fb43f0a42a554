//! Makes a leaf of the host's function pointers, and releases its user pointer exactly once.

use std::ffi::{c_char, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bt_host::{Call, Error, Leaf, LeafSpec, Message, PortSpec, PortType};
use pleach::{Direction, Reaction, Status};

use crate::call::{PleachCall, lend};
use crate::error::unknown;
use crate::pointers::{items, optional_text, required, text};
use crate::registry::{PLEACH_BOOL, PLEACH_F64, PLEACH_I64, PLEACH_TEXT, PleachType};

/// The result of a tick. Arrays hold it as one byte.
pub type PleachStatus = i32;
/// It ended and did not do what it should.
pub const PLEACH_FAILURE: PleachStatus = 0;
/// It ended and did what it should.
pub const PLEACH_SUCCESS: PleachStatus = 1;
/// It needs more ticks.
pub const PLEACH_RUNNING: PleachStatus = 2;
/// The tree did not apply, or the agent has not started. A leaf cannot give this.
pub const PLEACH_SKIPPED: PleachStatus = 3;

// Statuses cross the boundary as they are, so the two sets of numbers must agree.
const _: () = assert!(
    PLEACH_FAILURE == Status::Failure as i32
        && PLEACH_SUCCESS == Status::Success as i32
        && PLEACH_RUNNING == Status::Running as i32
        && PLEACH_SKIPPED == Status::Skipped as i32
);

/// A leaf's answer to an event.
pub type PleachReaction = i32;
/// The leaf took the event and fails.
pub const PLEACH_EVENT_FAILURE: PleachReaction = 0;
/// The leaf took the event and succeeds.
pub const PLEACH_EVENT_SUCCESS: PleachReaction = 1;
/// The leaf took the event and keeps running.
pub const PLEACH_EVENT_HANDLED: PleachReaction = 2;
/// The event is not for this leaf, which keeps running.
pub const PLEACH_EVENT_IGNORED: PleachReaction = 3;

/// What a leaf does with a port.
pub type PleachDirection = i32;
/// It reads it.
pub const PLEACH_INPUT: PleachDirection = 0;
/// It writes it.
pub const PLEACH_OUTPUT: PleachDirection = 1;
/// It reads and writes it.
pub const PLEACH_INOUT: PleachDirection = 2;

/// An attribute of a leaf in a tree file.
#[repr(C)]
pub struct PleachPort {
    /// The name of the attribute.
    pub name: *const c_char,
    /// `PLEACH_BOOL`, `PLEACH_I64`, `PLEACH_F64` or `PLEACH_TEXT`. Fields of other widths convert.
    pub value_type: PleachType,
    /// Whether the leaf reads it, writes it or both.
    pub direction: PleachDirection,
    /// The text that stands in for a missing attribute, or null if trees must give one.
    pub default_text: *const c_char,
}

/// A leaf. Zero it, then set `size`, `name`, and either `tick` or `tick_batch`.
#[repr(C)]
pub struct PleachLeaf {
    /// `sizeof(PleachLeaf)`, by which later versions know which fields the caller has.
    pub size: usize,
    /// Its name in trees.
    pub name: *const c_char,
    /// Not 0 for a condition, which changes nothing and may not give `PLEACH_RUNNING`.
    pub is_condition: u32,
    /// The bytes that each run of each agent remembers, at most 256. They start as zeros, and are
    /// saved and copied as bytes.
    pub state_size: usize,
    /// Its ports.
    pub ports: *const PleachPort,
    /// How many ports there are.
    pub port_count: usize,
    /// Comes back in each call.
    pub user: *mut c_void,
    /// Does one tick's work for one agent.
    pub tick: Option<unsafe extern "C" fn(call: *const PleachCall) -> PleachStatus>,
    /// Does one tick's work for many agents, and writes `call->statuses`.
    pub tick_batch: Option<unsafe extern "C" fn(call: *const PleachCall)>,
    /// If set, is told of runs that are stopped from above.
    pub halt: Option<unsafe extern "C" fn(call: *const PleachCall)>,
    /// If set, answers the events that reach a running agent. A batch leaf cannot have it.
    pub event: Option<
        unsafe extern "C" fn(
            call: *const PleachCall,
            kind: u32,
            data: *mut c_void,
        ) -> PleachReaction,
    >,
    /// If set, is called once, when no registry, program or crowd needs `user` any more. It may
    /// call only what a leaf may.
    pub release: Option<unsafe extern "C" fn(user: *mut c_void)>,
}

impl PleachPort {
    /// # Safety
    /// The pointers must be as their docs say.
    unsafe fn read(&self) -> Result<PortSpec, Error> {
        // SAFETY: the caller vouches for both.
        let (name, default) = unsafe {
            (text(self.name, "port.name")?, optional_text(self.default_text, "port.default_text")?)
        };
        let ty = match self.value_type {
            PLEACH_BOOL => PortType::Bool,
            PLEACH_I64 => PortType::Int,
            PLEACH_F64 => PortType::Float,
            PLEACH_TEXT => PortType::Text,
            other => {
                let types = "PLEACH_BOOL, PLEACH_I64, PLEACH_F64 or PLEACH_TEXT";
                return Err(unknown(&format!("type for the port `{name}`: use {types}"), other));
            }
        };
        let direction = match self.direction {
            PLEACH_INPUT => Direction::Input,
            PLEACH_OUTPUT => Direction::Output,
            PLEACH_INOUT => Direction::InOut,
            other => return Err(unknown(&format!("direction for the port `{name}`"), other)),
        };
        Ok(PortSpec {
            name: name.to_owned(),
            ty,
            direction,
            default: default.map(str::to_owned),
            is_optional: false,
        })
    }
}

/// A copy of a leaf's description, of which only `user` and the functions are used again.
pub(crate) struct Callbacks {
    leaf: PleachLeaf,
    owns_user: AtomicBool,
}

// SAFETY: `user` is only passed back. The host knows that its functions run on whichever threads
// it calls Pleach from.
unsafe impl Send for Callbacks {}
// SAFETY: as above.
unsafe impl Sync for Callbacks {}

impl Callbacks {
    /// # Safety
    /// `leaf` must be null or have `size` bytes, with pointers that are as their docs say.
    pub(crate) unsafe fn read(leaf: *const PleachLeaf) -> Result<(LeafSpec, Arc<Self>), Error> {
        // SAFETY: each version of the struct begins with its size, which is all that is read here.
        let size = *required(unsafe { items(leaf.cast::<usize>(), 1, "leaf") }?.first(), "leaf")?;
        let known = size_of::<PleachLeaf>();
        if size != known {
            return Err(Error::Argument(format!(
                "`leaf.size` is {size}, but this library's `PleachLeaf` has {known} bytes"
            )));
        }
        // SAFETY: it is aligned and of this version.
        let leaf = unsafe { leaf.read() };
        // SAFETY: the caller vouches for both.
        let (name, ports) = unsafe {
            (text(leaf.name, "leaf.name")?, items(leaf.ports, leaf.port_count, "leaf.ports")?)
        };
        let refuse = |why| Err(Error::Argument(format!("the leaf `{name}` {why}")));
        let is_batch = leaf.tick_batch.is_some();
        if name.is_empty() {
            return refuse("needs a name");
        } else if leaf.tick.is_some() == is_batch {
            return refuse("needs exactly one of `tick` and `tick_batch`");
        } else if is_batch && leaf.event.is_some() {
            return refuse("is a batch leaf, and so gets no events");
        }
        let spec = LeafSpec {
            name: name.to_owned(),
            is_batch,
            is_condition: leaf.is_condition != 0,
            state_size: leaf.state_size,
            // SAFETY: the caller has filled in each port.
            ports: ports.iter().map(|port| unsafe { port.read() }).collect::<Result<_, _>>()?,
        };
        Ok((spec, Arc::new(Self { leaf, owns_user: AtomicBool::new(false) })))
    }

    /// From now on, dropping this releases `user`.
    pub(crate) fn take_ownership(&self) {
        self.owns_user.store(true, Ordering::Relaxed);
    }
}

impl Drop for Callbacks {
    fn drop(&mut self) {
        if let (true, Some(release)) = (*self.owns_user.get_mut(), self.leaf.release) {
            // SAFETY: the host gave it for this, and nothing uses `user` afterwards.
            unsafe { release(self.leaf.user) }
        }
    }
}

impl Leaf for Callbacks {
    fn tick(&self, mut call: Call<'_>) -> Result<(), Error> {
        if let Some(tick_batch) = self.leaf.tick_batch {
            // SAFETY: the host gave it for this, and the call outlives it.
            lend(&mut call, self.leaf.user, |call| unsafe { tick_batch(call) })?;
        } else if let Some(tick) = self.leaf.tick {
            // SAFETY: as above.
            let status = lend(&mut call, self.leaf.user, |call| unsafe { tick(call) })?;
            // A cast would make some wrong numbers look like statuses.
            call.statuses[0] = u8::try_from(status).unwrap_or(u8::MAX);
        }
        Ok(())
    }

    fn halt(&self, mut call: Call<'_>) -> Result<(), Error> {
        let Some(halt) = self.leaf.halt else { return Ok(()) };
        // SAFETY: as in `tick`.
        lend(&mut call, self.leaf.user, |call| unsafe { halt(call) })
    }

    fn event(&self, mut call: Call<'_>, message: Message) -> Result<Reaction, Error> {
        let Some(event) = self.leaf.event else { return Ok(Reaction::Ignored) };
        let data = std::ptr::with_exposed_provenance_mut(message.data);
        // SAFETY: as in `tick`.
        match lend(&mut call, self.leaf.user, |call| unsafe { event(call, message.kind, data) })? {
            PLEACH_EVENT_FAILURE => Ok(Reaction::Failure),
            PLEACH_EVENT_SUCCESS => Ok(Reaction::Success),
            PLEACH_EVENT_HANDLED => Ok(Reaction::Handled),
            PLEACH_EVENT_IGNORED => Ok(Reaction::Ignored),
            other => Err(unknown("reaction to an event", other)),
        }
    }

    fn minds_halts(&self) -> bool {
        self.leaf.halt.is_some()
    }

    fn reads_addresses(&self) -> bool {
        false
    }
}
