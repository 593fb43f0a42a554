//! Runs agents on the host's array. Only one thread is let into a crowd at a time.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;
use std::sync::{Mutex, TryLockError};
use std::time::Duration;

use bt_host::{Agents, Array, Error, Message, Record, Rows};
use pleach::Clock;

use crate::buffer::PleachBuffer;
use crate::call::{PleachClock, set_agents};
use crate::error::{PLEACH_ERROR_BUSY, PLEACH_OK, PleachResult, fail, outside_leaves};
use crate::pointers::{create, destroy, offer, optional_text, required, text};
use crate::program::PleachProgram;

/// The states of agents that run one program. A lone agent is a crowd of one.
///
/// The functions that can run leaves take the host's array as `agents` and `count`. It must have a
/// struct for each agent, in order, and may move between calls.
pub struct PleachCrowd(Mutex<Crowd>);

pub(crate) struct Crowd {
    pub(crate) agents: Agents,
    pub(crate) rows: Rows,
    stride: usize,
}

// The header promises that any thread may use these.
const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(
        PleachCrowd,
        PleachProgram,
        crate::registry::PleachRegistry,
        crate::tree::PleachTree,
    )>();
};

impl Crowd {
    fn check_count(&self, count: usize) -> Result<(), Error> {
        match self.agents.statuses().len() {
            len if len == count => Ok(()),
            len => {
                Err(Error::Argument(format!("the crowd has {len} agents, but `count` is {count}")))
            }
        }
    }

    /// # Safety
    /// `start` must be null or point to `count` structs of the crowd's registry, which only its
    /// leaves use while the result is borrowed.
    pub(crate) unsafe fn lend(
        &mut self,
        start: *mut c_void,
        count: usize,
    ) -> Result<(&mut Agents, &mut [Record]), Error> {
        self.check_count(count)?;
        // SAFETY: the caller vouches for the same.
        unsafe { self.lend_any_count(start, count) }
    }

    /// # Safety
    /// As for `lend`.
    pub(crate) unsafe fn lend_any_count(
        &mut self,
        start: *mut c_void,
        count: usize,
    ) -> Result<(&mut Agents, &mut [Record]), Error> {
        let array = Array { base: start.cast(), stride: self.stride.cast_signed(), count };
        // SAFETY: the caller vouches for the memory, and `edits` lets in no program or registry
        // with another schema.
        let records = unsafe { self.rows.lend(array) }.map_err(Error::Argument)?;
        set_agents(start, self.stride);
        Ok((&mut self.agents, records))
    }
}

pub(crate) fn clock_of(clock: Option<&PleachClock>) -> Result<Clock, Error> {
    let &PleachClock { now_ns, delta_ns, frame } = required(clock, "clock")?;
    Ok(Clock::new(Duration::from_nanos(now_ns), Duration::from_nanos(delta_ns), frame))
}

fn record_of(records: &mut [Record], agent: usize) -> Result<&mut Record, Error> {
    let len = records.len();
    records
        .get_mut(agent)
        .ok_or_else(|| Error::Argument(format!("there is no agent {agent} in a crowd of {len}")))
}

pub(crate) fn with_crowd(
    crowd: Option<&PleachCrowd>,
    action: impl FnOnce(&mut Crowd) -> Result<(), Error>,
) -> PleachResult {
    let mut is_busy = false;
    let result = outside_leaves(|| match required(crowd, "crowd")?.0.try_lock() {
        Ok(mut crowd) => action(&mut crowd),
        // A failed leaf unwinds through the lock, but leaves the crowd whole.
        Err(TryLockError::Poisoned(crowd)) => action(&mut crowd.into_inner()),
        Err(TryLockError::WouldBlock) => {
            is_busy = true;
            Ok(())
        }
    });
    if is_busy { fail(PLEACH_ERROR_BUSY, "another thread is using the crowd") } else { result }
}

/// Does `action` to one agent and its struct.
///
/// # Safety
/// `start` and `count` must be as for [`Crowd::lend`].
unsafe fn with_agent(
    crowd: Option<&PleachCrowd>,
    start: *mut c_void,
    count: usize,
    agent: usize,
    action: fn(&mut Agents, usize, &mut Record) -> Result<(), Error>,
) -> PleachResult {
    with_crowd(crowd, |crowd| {
        // SAFETY: the caller vouches for the same.
        let (agents, records) = unsafe { crowd.lend(start, count) }?;
        action(agents, agent, record_of(records, agent)?)
    })
}

/// Makes `count` agents that have not started.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_crowd_new(
    program: Option<&PleachProgram>,
    count: usize,
    out: Option<&mut MaybeUninit<*mut PleachCrowd>>,
) -> PleachResult {
    create(out, || {
        let PleachProgram { program, schema } = required(program, "program")?;
        let agents = Agents::new(program, count)?;
        Ok(PleachCrowd(Mutex::new(Crowd {
            agents,
            rows: Rows::new(schema),
            stride: schema.size(),
        })))
    })
}

/// Frees a crowd, without halting its agents. It is not freed if this fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_free(crowd: *mut PleachCrowd) -> PleachResult {
    // SAFETY: the caller passes a crowd or null.
    match unsafe { crowd.as_ref() }.map_or(PLEACH_OK, |crowd| with_crowd(Some(crowd), |_| Ok(()))) {
        // SAFETY: no call is using it, and the caller gives it up.
        PLEACH_OK => unsafe { destroy(crowd) },
        refusal => refusal,
    }
}

/// Gives the number of agents.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_crowd_count(
    crowd: Option<&PleachCrowd>,
    out: Option<&mut MaybeUninit<usize>>,
) -> PleachResult {
    with_crowd(crowd, |crowd| {
        required(out, "out")?.write(crowd.agents.statuses().len());
        Ok(())
    })
}

/// Ticks every agent that is not asleep. They see the signals raised since the last tick.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_tick(
    crowd: Option<&PleachCrowd>,
    agents: *mut c_void,
    count: usize,
    clock: Option<&PleachClock>,
) -> PleachResult {
    with_crowd(crowd, |crowd| {
        let clock = clock_of(clock)?;
        // SAFETY: the caller passes its array.
        let (agents, records) = unsafe { crowd.lend(agents, count) }?;
        agents.tick(records, clock)
    })
}

/// Copies the `PleachStatus` of each agent's last tick to `out`, which has `count` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_statuses(
    crowd: Option<&PleachCrowd>,
    out: *mut u8,
    count: usize,
) -> PleachResult {
    with_crowd(crowd, |crowd| {
        crowd.check_count(count)?;
        required((count == 0 || !out.is_null()).then_some(()), "out")?;
        // SAFETY: a status is one byte, and both arrays have `count` of them.
        unsafe { out.copy_from_nonoverlapping(crowd.agents.statuses().as_ptr().cast(), count) };
        Ok(())
    })
}

/// Sends an event to the running leaves of one agent, which act on it at once.
///
/// `kind` and `data` are only passed on. `taken`, unless null, is told whether a leaf took it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_send(
    crowd: Option<&PleachCrowd>,
    agents: *mut c_void,
    count: usize,
    agent: usize,
    kind: u32,
    data: *mut c_void,
    taken: Option<&mut MaybeUninit<bool>>,
) -> PleachResult {
    with_crowd(crowd, |crowd| {
        // SAFETY: the caller passes its array.
        let (agents, records) = unsafe { crowd.lend(agents, count) }?;
        let message = Message { kind, data: data.expose_provenance() };
        offer(taken, agents.send(agent, record_of(records, agent)?, message)?);
        Ok(())
    })
}

/// Raises a signal, which every agent sees in the next tick.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_raise(
    crowd: Option<&PleachCrowd>,
    name: *const c_char,
) -> PleachResult {
    with_crowd(crowd, |crowd| {
        // SAFETY: the caller passes a string.
        crowd.agents.raise(unsafe { text(name, "name") }?);
        Ok(())
    })
}

/// Halts what one agent runs. Its next tick starts the tree over.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_halt(
    crowd: Option<&PleachCrowd>,
    agents: *mut c_void,
    count: usize,
    agent: usize,
) -> PleachResult {
    // SAFETY: the caller passes its array.
    unsafe { with_agent(crowd, agents, count, agent, Agents::halt) }
}

/// Halts one agent, and makes it forget what its nodes and entries hold, as for reuse from a pool.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_reset(
    crowd: Option<&PleachCrowd>,
    agents: *mut c_void,
    count: usize,
    agent: usize,
) -> PleachResult {
    // SAFETY: the caller passes its array.
    unsafe { with_agent(crowd, agents, count, agent, Agents::reset) }
}

/// Makes one agent due in the next tick, however long it meant to sleep.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_crowd_wake(crowd: Option<&PleachCrowd>, agent: usize) -> PleachResult {
    with_crowd(crowd, |crowd| crowd.agents.wake(agent))
}

/// Seeds the random generator of one agent.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_crowd_seed(
    crowd: Option<&PleachCrowd>,
    agent: usize,
    seed: u64,
) -> PleachResult {
    with_crowd(crowd, |crowd| crowd.agents.seed(agent, seed))
}

/// Adds an agent at the end.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_crowd_add(crowd: Option<&PleachCrowd>) -> PleachResult {
    with_crowd(crowd, |crowd| crowd.agents.add(1))
}

/// Halts one agent, and moves the last one into its place. Do the same in the array afterwards.
///
/// If a halt hook fails, the agent's run is over, but it is not removed; call this again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_swap_remove(
    crowd: Option<&PleachCrowd>,
    agents: *mut c_void,
    count: usize,
    agent: usize,
) -> PleachResult {
    // SAFETY: the caller passes its array.
    unsafe { with_agent(crowd, agents, count, agent, Agents::swap_remove) }
}

/// Gives the tree as text, marked with what one agent runs.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_crowd_view(
    crowd: Option<&PleachCrowd>,
    agent: usize,
    out: Option<&mut MaybeUninit<PleachBuffer>>,
) -> PleachResult {
    let out = PleachBuffer::prepare(out);
    with_crowd(crowd, |crowd| {
        out?.fill(crowd.agents.view(agent)?);
        Ok(())
    })
}

/// Records each later tick of one agent to the file `path`, in place of any other recording.
///
/// A null `path` only ends the recording.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_record(
    crowd: Option<&PleachCrowd>,
    agent: usize,
    path: *const c_char,
) -> PleachResult {
    // SAFETY: the caller passes a string or null.
    with_crowd(crowd, |crowd| match unsafe { optional_text(path, "path") }? {
        Some(path) => crowd.agents.record(agent, path.as_ref()),
        None => crowd.agents.stop_recording(),
    })
}
