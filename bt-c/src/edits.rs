//! Moves a crowd to another tree, and saves and loads its agents.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::sync::PoisonError;

use bt_host::{Error, Program};
use pleach::Report;

use crate::buffer::PleachBuffer;
use crate::call::PleachClock;
use crate::crowd::{Crowd, PleachCrowd, clock_of, with_crowd};
use crate::error::PleachResult;
use crate::pointers::{items, offer, required};
use crate::program::PleachProgram;
use crate::registry::PleachRegistry;

/// A reference of our own to a program that fits the crowd, since a halt hook may free the caller's.
fn program_for(crowd: &Crowd, program: Option<&PleachProgram>) -> Result<Program, Error> {
    let PleachProgram { program, schema } = required(program, "program")?;
    crowd.rows.check_schema(schema).map_err(Error::Argument)?;
    Ok(program.clone())
}

fn tell(out: Option<&mut PleachBuffer>, report: &Report) {
    if let Some(out) = out {
        out.fill(report.to_string());
    }
}

/// Moves all agents to `program`, an edit of their tree for the same fields, and ends any recording.
///
/// Nodes that are still there keep running, and keep their state; running nodes that are gone are
/// halted. `report`, unless null, is given a line of text for each. If a halt hook fails, the agents
/// are still moved.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_migrate(
    crowd: Option<&PleachCrowd>,
    agents: *mut c_void,
    count: usize,
    program: Option<&PleachProgram>,
    report: Option<&mut MaybeUninit<PleachBuffer>>,
) -> PleachResult {
    let report = PleachBuffer::prepare_optional(report);
    with_crowd(crowd, |crowd| {
        let program = program_for(crowd, program)?;
        // SAFETY: the caller passes its array.
        let (agents, records) = unsafe { crowd.lend(agents, count) }?;
        tell(report, &agents.migrate(&program, records)?);
        Ok(())
    })
}

/// Saves all agents and the signals for their next tick, in a form that also loads into an edit of
/// the tree.
///
/// Their structs and the clock are the host's to save. `report`, unless null, is given a line of
/// text for each value that could not be saved.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_crowd_save(
    crowd: Option<&PleachCrowd>,
    out: Option<&mut MaybeUninit<PleachBuffer>>,
    report: Option<&mut MaybeUninit<PleachBuffer>>,
) -> PleachResult {
    let (out, report) = (PleachBuffer::prepare(out), PleachBuffer::prepare_optional(report));
    with_crowd(crowd, |crowd| {
        let (saved, lost) = crowd.agents.save_all();
        out?.fill(saved);
        tell(report, &lost);
        Ok(())
    })
}

/// Replaces all agents with those from `pleach_crowd_save`, without halting any, and ends any
/// recording.
///
/// `count` is the number of saved agents, which the crowd then has, and `clock` the time of the
/// save. If the tree has been edited, they are moved as by `pleach_crowd_migrate`, and `registry`
/// provides the halt hooks of running leaves that are gone. A refused save changes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_load(
    crowd: Option<&PleachCrowd>,
    agents: *mut c_void,
    count: usize,
    bytes: *const u8,
    length: usize,
    registry: Option<&PleachRegistry>,
    clock: Option<&PleachClock>,
    report: Option<&mut MaybeUninit<PleachBuffer>>,
) -> PleachResult {
    let report = PleachBuffer::prepare_optional(report);
    with_crowd(crowd, |crowd| {
        let (registry, clock) = (required(registry, "registry")?, clock_of(clock)?);
        crowd.rows.check_schema(&registry.schema).map_err(|_| {
            Error::Argument(
                "the registry is for another struct or other fields than the crowd's".to_owned(),
            )
        })?;
        // Copies, since a halt hook may free the registry or the bytes.
        let leaves = registry.leaves.read().unwrap_or_else(PoisonError::into_inner).clone();
        // SAFETY: the caller passes an array of this length.
        let saved = unsafe { items(bytes, length, "bytes") }?.to_vec();
        // SAFETY: the caller passes its array.
        let (agents, records) = unsafe { crowd.lend_any_count(agents, count) }?;
        tell(report, &agents.load_all(&saved, &leaves, records, clock)?);
        Ok(())
    })
}

/// Changes to `program`, which must be built for the same fields, and ends any recording.
///
/// The agents keep running if the tree has the same structure, and are otherwise halted. `kept`,
/// unless null, is told which. If a halt hook fails, the crowd keeps its old program, with the
/// agents up to that one halted; call this again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_reload(
    crowd: Option<&PleachCrowd>,
    agents: *mut c_void,
    count: usize,
    program: Option<&PleachProgram>,
    kept: Option<&mut MaybeUninit<bool>>,
) -> PleachResult {
    with_crowd(crowd, |crowd| {
        let program = program_for(crowd, program)?;
        // SAFETY: the caller passes its array.
        let (agents, records) = unsafe { crowd.lend(agents, count) }?;
        offer(kept, agents.reload(&program, records)?);
        Ok(())
    })
}

/// Saves the state of one agent. Its struct is the host's to save.
#[unsafe(no_mangle)]
pub extern "C" fn pleach_crowd_save_agent(
    crowd: Option<&PleachCrowd>,
    agent: usize,
    out: Option<&mut MaybeUninit<PleachBuffer>>,
) -> PleachResult {
    let out = PleachBuffer::prepare(out);
    with_crowd(crowd, |crowd| {
        out?.fill(crowd.agents.save(agent)?);
        Ok(())
    })
}

/// Replaces the state of one agent with a saved one, without halting it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pleach_crowd_load_agent(
    crowd: Option<&PleachCrowd>,
    agent: usize,
    bytes: *const u8,
    length: usize,
) -> PleachResult {
    // SAFETY: the caller passes an array of this length.
    with_crowd(crowd, |crowd| crowd.agents.load(agent, unsafe { items(bytes, length, "bytes") }?))
}
