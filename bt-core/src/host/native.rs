//! The trampolines through which native code calls hosts.
//!
//! Each is compiled for one type of host, so the user's code is inlined into it. None lets a panic
//! escape, because native frames cannot be unwound: the panic waits in the [`Frame`] until native
//! code has returned.
#![allow(unsafe_code)]

use std::mem::offset_of;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Agent, Call, Host, Mark, Panic, Reply, Turn, abandon_run};
use crate::context::{Ambient, Environment};
use crate::ir::NodeId;
use crate::status::Status;

/// The index of an agent among those of one [`Frame`].
pub type AgentIndex = u16;

/// The agents that one call into native code may tick, as parallel arrays.
///
/// A frame is *valid* for a program with blackboard `B` and world `W` if `turn` points to a
/// `Turn<W::Borrowed<'_>>` of that program, the sizes are those of its layout, and nothing else
/// uses the turn or the agents' memory during the call. `statuses` may be null.
#[repr(C)]
pub struct Frame {
    pub turn: *mut (),
    pub blackboards: *mut u8,
    pub states: *mut u8,
    pub scratch: *mut u8,
    pub statuses: *mut Status,
    pub state_size: usize,
    pub scratch_size: usize,
    /// The id of the agent at index 0.
    pub first_id: usize,
    /// The first panic of a host.
    pub panic: Option<Panic>,
}

/// Where native code finds the time: a pointer at the first offset from the start of a turn, and the
/// time at the second from there.
pub const NOW_OFFSETS: [usize; 2] =
    [offset_of!(Turn<'static, ()>, ambient), offset_of!(Ambient<'static>, clock.now)];
/// Where native code finds the signal bits, from the start of a turn.
pub const SIGNALS_OFFSET: usize = offset_of!(Turn<'static, ()>, signals);

/// Calls a host for one agent: `(host, frame, blackboard, index, call)`, giving an encoded
/// [`Reply`] or [`Reply::PANICKED`].
///
/// The host must be the one that this entry came with, the frame must be valid for its program,
/// and the blackboard must be that of the frame's agent at `index`.
pub type CallOne = unsafe extern "C" fn(*const (), *mut Frame, *mut u8, usize, u32) -> u32;

/// Calls a leaf for a list of agents: `(host, frame, list, len, tails)`. Each agent is appended at
/// the tail for its status, unless it panicked.
///
/// The host and frame must be as for [`CallOne`], and the list must hold indices of the frame's
/// agents. The tails of the statuses that the leaf can return must lie in different lists, each
/// with room for `len` more. One of them may be the start of `list`.
pub type CallMany =
    unsafe fn(*const (), *mut Frame, *const AgentIndex, usize, &mut [*mut AgentIndex; 3]);

/// The ways into one host.
#[derive(Clone, Copy)]
pub struct Entries {
    start: CallOne,
    resume: CallOne,
    general: CallOne,
    many: Option<[CallMany; 2]>,
}

const START: u32 = Call::Start.encode();
const RESUME: u32 = Call::Resume.encode();
const GIVEN: u32 = u32::MAX;

impl Entries {
    /// With entries of their own for the two calls that ticks are made of.
    pub(super) fn leaf<B, W: Environment, H: Host<B, W>>() -> Self {
        Self {
            start: call_one::<B, W, H, START>,
            resume: call_one::<B, W, H, RESUME>,
            general: call_one::<B, W, H, GIVEN>,
            many: Some([call_many::<B, W, H, START>, call_many::<B, W, H, RESUME>]),
        }
    }

    pub(super) fn general<B, W: Environment, H: Host<B, W>>() -> Self {
        let general = call_one::<B, W, H, GIVEN>;
        Self { start: general, resume: general, general, many: None }
    }

    pub fn one(&self, call: Call) -> CallOne {
        match call {
            Call::Start => self.start,
            Call::Resume => self.resume,
            _ => self.general,
        }
    }

    pub fn many(&self, call: Call) -> Option<CallMany> {
        match call {
            Call::Start => self.many.map(|[start, _]| start),
            Call::Resume => self.many.map(|[_, resume]| resume),
            _ => None,
        }
    }
}

/// A copy of the fields of a frame that locate its agents, which can stay in registers.
#[derive(Clone, Copy)]
struct Agents {
    states: *mut u8,
    scratch: *mut u8,
    state_size: usize,
    scratch_size: usize,
    first_id: usize,
}

impl Agents {
    #[inline(always)]
    fn of(frame: &Frame) -> Self {
        let &Frame { states, scratch, state_size, scratch_size, first_id, .. } = frame;
        Self { states, scratch, state_size, scratch_size, first_id }
    }

    /// # Safety
    /// The frame must be valid, `index` one of its agents and `blackboard` that agent's.
    #[inline(always)]
    unsafe fn get<'a, B>(self, blackboard: *mut B, index: usize) -> Agent<'a, B> {
        use std::slice::from_raw_parts_mut;
        // SAFETY: a valid frame has this much memory for each agent, and lends it to us alone.
        unsafe {
            Agent {
                blackboard: &mut *blackboard,
                state: from_raw_parts_mut(
                    self.states.add(index * self.state_size),
                    self.state_size,
                ),
                scratch: from_raw_parts_mut(
                    self.scratch.add(index * self.scratch_size),
                    self.scratch_size,
                ),
                id: self.first_id.wrapping_add(index),
            }
        }
    }
}

/// # Safety
/// The frame must be valid, with a world of type `T`, and `index` one of its agents.
#[cold]
unsafe fn note_panic<T>(frame: *mut Frame, index: usize, panic: Panic) {
    // SAFETY: the frame is valid, and the host that borrowed from it has been unwound.
    let (frame, turn, state) = unsafe {
        let frame = &mut *frame;
        if !frame.statuses.is_null() {
            frame.statuses.add(index).write(Status::Failure);
        }
        let state = frame.states.add(index * frame.state_size);
        let state = std::slice::from_raw_parts_mut(state, frame.state_size);
        let turn = &*frame.turn.cast::<Turn<'_, T>>();
        (frame, turn, state)
    };
    abandon_run(&turn.plan.ir().layout, state);
    if frame.panic.is_none() {
        frame.panic = Some(panic);
    } else if let Err(worse) = catch_unwind(AssertUnwindSafe(|| drop(panic))) {
        // Dropping the payload panicked, and so might dropping that panic's.
        std::mem::forget(worse);
    }
}

/// See [`CallOne`]. Unless `CALL` is [`GIVEN`], it stands in for `given`.
unsafe extern "C" fn call_one<B, W: Environment, H: Host<B, W>, const CALL: u32>(
    host: *const (),
    frame: *mut Frame,
    blackboard: *mut u8,
    index: usize,
    given: u32,
) -> u32 {
    let call = Call::decode(if CALL == GIVEN { given } else { CALL });
    let reply = catch_unwind(AssertUnwindSafe(|| {
        // SAFETY: the caller vouches for all of these, as `CallOne` requires. The host is generic
        // over the lifetimes of the turn, so it cannot keep anything that it borrows from it.
        let (host, turn, mut agent) = unsafe {
            let agent = Agents::of(&*frame).get(blackboard.cast::<B>(), index);
            (&*host.cast::<H>(), &mut *(*frame).turn.cast(), agent)
        };
        host.call(call, turn, &mut agent).encode()
    }));
    reply.unwrap_or_else(|panic| {
        // SAFETY: as above.
        unsafe { note_panic::<W::Borrowed<'_>>(frame, index, panic) };
        Reply::PANICKED
    })
}

/// How far [`call_many`] has come.
#[derive(Clone, Copy)]
struct Progress {
    next: *const AgentIndex,
    tails: [*mut AgentIndex; 3],
}

/// Keeps the progress in registers, and writes it back when the loop ends or unwinds.
struct Tracked<'a>(Progress, &'a mut Progress);

impl Drop for Tracked<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.1 = self.0;
    }
}

/// See [`CallMany`].
unsafe fn call_many<B, W: Environment, H: Host<B, W>, const CALL: u32>(
    host: *const (),
    frame: *mut Frame,
    list: *const AgentIndex,
    len: usize,
    tails: &mut [*mut AgentIndex; 3],
) {
    let mut progress = Progress { next: list, tails: *tails };
    // SAFETY: the caller vouches for the host, the frame and the lists, as `CallMany` requires.
    // After a panic, `next` still points to the agent that it happened in.
    unsafe {
        let end = list.add(len);
        while let Err(panic) = catch_unwind(AssertUnwindSafe(|| {
            let turn = &mut *(*frame).turn.cast();
            sort_by_status::<B, W, H, CALL>(&*host.cast(), turn, &*frame, &mut progress, end);
        })) {
            note_panic::<W::Borrowed<'_>>(frame, progress.next.read().into(), panic);
            progress.next = progress.next.add(1);
        }
    }
    *tails = progress.tails;
}

/// The loop of [`call_many`], with the same requirements.
unsafe fn sort_by_status<B, W: Environment, H: Host<B, W>, const CALL: u32>(
    host: &H,
    turn: &mut Turn<'_, W::Borrowed<'_>>,
    frame: &Frame,
    progress: &mut Progress,
    end: *const AgentIndex,
) {
    let (agents, blackboards) = (Agents::of(frame), frame.blackboards.cast::<B>());
    let Tracked(progress, _) = &mut Tracked(*progress, progress);
    while progress.next != end {
        // SAFETY: the list holds the frame's agents. Each tail has room for all that are left, and
        // one that lies in the list itself never gets ahead of `next`.
        unsafe {
            let index = progress.next.read();
            let mut agent = agents.get(blackboards.add(index.into()), index.into());
            let code = host.call(Call::decode(CALL), turn, &mut agent).encode();
            // Writing to every list and advancing one takes no branch that could be mispredicted.
            for status in [Status::Failure, Status::Success, Status::Running] {
                if H::outcomes().has(status) {
                    let tail = &mut progress.tails[status as usize];
                    tail.write(index);
                    *tail = tail.add(usize::from(code == status as u32));
                }
            }
            progress.next = progress.next.add(1);
        }
    }
}

/// Notes one step of a traced tick: `(frame, node, mark)`. The frame must be valid.
pub type MarkStep = unsafe extern "C" fn(*mut Frame, u32, u32);

/// The [`MarkStep`] for frames with a world of the family `W`.
pub fn mark_step<W: Environment>() -> MarkStep {
    unsafe extern "C" fn mark<W: Environment>(frame: *mut Frame, node: u32, mark: u32) {
        // SAFETY: the caller vouches for the frame.
        let turn = unsafe { &mut *(*frame).turn.cast::<Turn<'_, W::Borrowed<'_>>>() };
        turn.mark(NodeId(node), Mark::decode(mark));
    }
    mark::<W>
}
