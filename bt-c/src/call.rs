//! What a leaf is handed, and what it can ask for while it runs.
//!
//! A `PleachCall` is never trusted: it must be the one that this thread is in, and all else is
//! found through the thread. So a call that is kept, or passed to another thread, is an error.

use std::cell::Cell;
use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;
use std::time::Duration;

use bt_host::{Call, Error, Ports};
use pleach::{Scalar, Value};

use crate::error::{PleachResult, anywhere};
use crate::pointers::{required, text};

/// The caller's time. Pleach reads no clock of its own.
#[repr(C)]
pub struct PleachClock {
    /// The nanoseconds since the caller's epoch.
    pub now_ns: u64,
    /// The nanoseconds since the last frame.
    pub delta_ns: u64,
    /// The number of this frame.
    pub frame: u64,
}

/// One call of a leaf, for one agent or a batch. Each agent has a position in it, from 0.
///
/// It and its arrays last until the leaf returns. Later versions may add fields at the end.
#[repr(C)]
pub struct PleachCall {
    /// The leaf's own pointer.
    pub user: *mut c_void,
    /// The whole array that the crowd was given.
    pub agents: *mut c_void,
    /// The struct of the agent at position 0, which is the only one unless this is a batch.
    pub agent: *mut c_void,
    /// How many agents are called. At least 1.
    pub count: usize,
    /// For each position, the agent's index in `agents`.
    pub indices: *const u32,
    /// The agents at the positions below this start a run. The others resume one.
    pub starting: usize,
    /// For each position, the result of `tick_batch`. They start as `PLEACH_SUCCESS`.
    pub statuses: *mut u8,
    /// The state of the run at position 0, aligned to 8 bytes. Null if the leaf has none.
    pub states: *mut c_void,
    /// The bytes from one position's state to the next, which may be more than `state_size`.
    pub state_stride: usize,
    /// The time of the crowd's latest tick.
    pub clock: PleachClock,
}

/// The call of a leaf that this thread is in.
struct Active<'a> {
    call: *const PleachCall,
    ports: &'a mut dyn Ports,
    /// What `pleach_call_get_text` last gave.
    text: String,
    failure: Option<String>,
}

thread_local! {
    /// The start and stride of the array that this thread's leaves work on.
    static AGENTS: Cell<(*mut c_void, usize)> = const { Cell::new((std::ptr::null_mut(), 0)) };
    /// An `Active`, or null outside leaves.
    static ACTIVE: Cell<*mut c_void> = const { Cell::new(std::ptr::null_mut()) };
}

/// Says which array the next leaves on this thread get.
pub(crate) fn set_agents(start: *mut c_void, stride: usize) {
    AGENTS.set((start, stride));
}

/// Runs the host's function `leaf`, which does not unwind, with `call` in its C form.
#[inline]
pub(crate) fn lend<T>(
    call: &mut Call<'_>,
    user: *mut c_void,
    leaf: impl FnOnce(*const PleachCall) -> T,
) -> Result<T, Error> {
    let (agents, stride) = AGENTS.get();
    let (count, state_bytes) = (call.indices.len(), size_of_val(call.states));
    let lent = PleachCall {
        user,
        agents,
        agent: agents.wrapping_byte_add(call.indices[0] as usize * stride),
        count,
        indices: call.indices.as_ptr(),
        starting: call.starting,
        statuses: call.statuses.as_mut_ptr(),
        states: if state_bytes == 0 {
            std::ptr::null_mut()
        } else {
            call.states.as_mut_ptr().cast()
        },
        state_stride: if state_bytes == 0 { 0 } else { state_bytes / count },
        clock: PleachClock {
            // The clock was made of two such numbers, so they fit.
            now_ns: call.clock.now().as_nanos() as u64,
            delta_ns: call.clock.delta().as_nanos() as u64,
            frame: call.clock.frame(),
        },
    };
    let mut active = Active { call: &lent, ports: call.ports, text: String::new(), failure: None };
    ACTIVE.set(std::ptr::from_mut(&mut active).cast());
    let result = leaf(&lent);
    ACTIVE.set(std::ptr::null_mut());
    active.failure.map_or(Ok(result), |why| Err(Error::Leaf(Box::new(std::io::Error::other(why)))))
}

fn within(
    call: *const PleachCall,
    action: impl FnOnce(&mut Active<'_>) -> Result<(), Error>,
) -> PleachResult {
    anywhere(|| {
        required((!call.is_null()).then_some(()), "call")?;
        // SAFETY: it is set only while `lend` waits for the host, and `action` never calls the host.
        match unsafe { ACTIVE.get().cast::<Active<'_>>().as_mut() } {
            Some(active) if active.call == call => action(active),
            _ => {
                Err(Error::Argument("`call` is not that of a leaf which this thread is in".into()))
            }
        }
    })
}

/// # Safety
/// `port` must be a string or null.
unsafe fn get<T: Scalar>(
    call: *const PleachCall,
    position: usize,
    port: *const c_char,
    out: Option<&mut MaybeUninit<T>>,
) -> PleachResult {
    within(call, |active| {
        // SAFETY: the caller vouches for it.
        let port = unsafe { text(port, "port") }?;
        let value = T::from_value(active.ports.get(position, port)?);
        let value = value
            .ok_or_else(|| Error::Argument(format!("the port `{port}` holds another type")))?;
        required(out, "out")?.write(value);
        Ok(())
    })
}

/// # Safety
/// `port` must be a string or null.
unsafe fn set(
    call: *const PleachCall,
    position: usize,
    port: *const c_char,
    value: Value,
) -> PleachResult {
    // SAFETY: the caller vouches for it.
    within(call, |active| active.ports.set(position, unsafe { text(port, "port") }?, value))
}

/// Reads a bool input of the agent at `position`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_get_bool(
    call: *const PleachCall,
    position: usize,
    port: *const c_char,
    out: Option<&mut MaybeUninit<bool>>,
) -> PleachResult {
    // SAFETY: the caller passes a string.
    unsafe { get(call, position, port, out) }
}

/// Writes a bool output of the agent at `position`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_set_bool(
    call: *const PleachCall,
    position: usize,
    port: *const c_char,
    value: bool,
) -> PleachResult {
    // SAFETY: the caller passes a string.
    unsafe { set(call, position, port, Value::Bool(value)) }
}

/// Reads an integer input of the agent at `position`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_get_int(
    call: *const PleachCall,
    position: usize,
    port: *const c_char,
    out: Option<&mut MaybeUninit<i64>>,
) -> PleachResult {
    // SAFETY: the caller passes a string.
    unsafe { get(call, position, port, out) }
}

/// Writes an integer output of the agent at `position`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_set_int(
    call: *const PleachCall,
    position: usize,
    port: *const c_char,
    value: i64,
) -> PleachResult {
    // SAFETY: the caller passes a string.
    unsafe { set(call, position, port, Value::Int(value)) }
}

/// Reads a float input of the agent at `position`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_get_float(
    call: *const PleachCall,
    position: usize,
    port: *const c_char,
    out: Option<&mut MaybeUninit<f64>>,
) -> PleachResult {
    // SAFETY: the caller passes a string.
    unsafe { get(call, position, port, out) }
}

/// Writes a float output of the agent at `position`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_set_float(
    call: *const PleachCall,
    position: usize,
    port: *const c_char,
    value: f64,
) -> PleachResult {
    // SAFETY: the caller passes a string.
    unsafe { set(call, position, port, Value::Float(value)) }
}

/// Reads a text input. The string lasts until the leaf reads the next one or returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_get_text(
    call: *const PleachCall,
    position: usize,
    port: *const c_char,
    out: Option<&mut MaybeUninit<*const c_char>>,
) -> PleachResult {
    within(call, |active| {
        // `port` may be the last text that was read, so that must stay as it is until the end.
        let mut value = String::new();
        // SAFETY: the caller passes a string.
        active.ports.get_text(position, unsafe { text(port, "port") }?, &mut value)?;
        value.push('\0');
        active.text = value;
        required(out, "out")?.write(active.text.as_ptr().cast());
        Ok(())
    })
}

/// Writes a text output of the agent at `position`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_set_text(
    call: *const PleachCall,
    position: usize,
    port: *const c_char,
    value: *const c_char,
) -> PleachResult {
    within(call, |active| {
        // SAFETY: the caller passes two strings.
        let (port, value) = unsafe { (text(port, "port")?, text(value, "value")?) };
        active.ports.set_text(position, port, value)
    })
}

/// Raises a signal from the agent at `position`. The whole crowd sees it in its next tick.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_raise(
    call: *const PleachCall,
    position: usize,
    name: *const c_char,
) -> PleachResult {
    within(call, |active| {
        // SAFETY: the caller passes a string.
        let name = unsafe { text(name, "name") }?;
        active.ports.with_context(position, &mut |cx| cx.raise(name, ()))
    })
}

/// Counts this tick's signals that match `pattern`: a name, a prefix such as `door.*`, or `*`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_count_signals(
    call: *const PleachCall,
    pattern: *const c_char,
    out: Option<&mut MaybeUninit<usize>>,
) -> PleachResult {
    within(call, |active| {
        // SAFETY: the caller passes a string.
        let pattern = unsafe { text(pattern, "pattern") }?;
        let out = required(out, "out")?.write(0);
        active.ports.with_context(0, &mut |cx| *out = cx.signals(pattern).count())
    })
}

/// Says that, if this call leaves the agent running, it has nothing to do before `now_ns`.
///
/// `UINT64_MAX` waits for an event or `pleach_crowd_wake`. This is a hint: the leaf may be called
/// earlier, and must then say so again. It has no effect in a batch leaf.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_call_sleep_until(call: *const PleachCall, now_ns: u64) -> PleachResult {
    within(call, |active| {
        active.ports.with_context(0, &mut |cx| match now_ns {
            u64::MAX => cx.sleep_until_woken(),
            _ => cx.sleep_until(Duration::from_nanos(now_ns)),
        })
    })
}

/// Makes the call fail once the leaf returns, as an exception would.
///
/// Its agents start their tree over in their next tick, without halt hooks, and the function that
/// ran the leaf gives `PLEACH_ERROR_LEAF` with `message`. It fails even if `message` is refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_call_fail(
    call: *const PleachCall,
    message: *const c_char,
) -> PleachResult {
    within(call, |active| {
        let failure = active.failure.insert("a leaf failed".to_owned());
        // SAFETY: the caller passes a string.
        unsafe { text(message, "message") }?.clone_into(failure);
        Ok(())
    })
}
