//! The agents behind a `pleach.Crowd` or `pleach.Agent`.
//!
//! One call at a time may use them. Another, from a leaf or a second thread, is an error.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, TryLockError};
use std::time::Duration;

use bt_host::{Agents, Error, Keys, Message, Record, Rows, contain};
use pleach::{Clock, Report, Status, Wake};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};

use crate::error::{BusyError, exception, from_leaf};
use crate::memory::lend;
use crate::program::Program;
use crate::session::{Session, from_python, to_python};

#[pyclass(frozen, module = "pleach._native")]
pub struct Crowd {
    locked: Mutex<Locked>,
    keys: Keys,
    record_size: usize,
    /// A lone agent is ticked even while it sleeps, as in Rust, and keeps the GIL.
    is_lone: bool,
    calls_python: AtomicBool,
}

struct Locked {
    agents: Agents,
    rows: Rows,
}

impl Crowd {
    fn lock(&self) -> PyResult<MutexGuard<'_, Locked>> {
        match self.locked.try_lock() {
            Ok(locked) => Ok(locked),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => Err(BusyError::new_err(format!(
                "this {} is in a call already: neither its own leaves nor another thread can use it",
                if self.is_lone { "agent" } else { "crowd" }
            ))),
        }
    }

    /// Does something that calls no leaf.
    fn with<T>(&self, work: impl FnOnce(&mut Agents) -> Result<T, Error>) -> PyResult<T> {
        let mut locked = self.lock()?;
        contain(|| work(&mut locked.agents)).map_err(exception)
    }

    /// Does something with the blackboards, which may call leaves, and tidies the `Context` after it.
    fn run<T>(
        &self,
        cx: &Bound<'_, PyAny>,
        array: &Bound<'_, PyAny>,
        work: impl FnOnce(&mut Agents, &mut [Record]) -> Result<T, Error>,
    ) -> PyResult<T> {
        self.run_on(cx, array, None, work)
    }

    /// Like `run`, for an array that must have `count` items, if that is given, and not the crowd's.
    fn run_on<T>(
        &self,
        cx: &Bound<'_, PyAny>,
        array: &Bound<'_, PyAny>,
        count: Option<usize>,
        work: impl FnOnce(&mut Agents, &mut [Record]) -> Result<T, Error>,
    ) -> PyResult<T> {
        let py = cx.py();
        let session = Arc::new(Session {
            cx: cx.clone().unbind(),
            agents: array.clone().unbind(),
            keys: self.keys.clone(),
            interrupt: OnceLock::new(),
        });
        let mut locked = self.lock()?;
        let Locked { agents, rows } = &mut *locked;
        let count = count.unwrap_or(agents.statuses().len());
        let result = lend(array, (self.record_size, count), rows, |records| {
            agents.set_host(Some(session.clone()));
            let result = contain(|| work(agents, records));
            agents.set_host(None);
            result.map_err(exception)
        });
        let statuses = result.is_err().then(|| status_bytes(py, agents.statuses()));
        drop(locked);

        self.release_objects(cx)?;
        if let Some(statuses) = statuses {
            cx.call_method1(intern!(py, "_drop_abandoned_runs"), (statuses,))?;
        }
        session.interrupt.get().map_or(result, |interrupt| Err(interrupt.clone_ref(py)))
    }

    fn release_objects(&self, cx: &Bound<'_, PyAny>) -> PyResult<()> {
        let released = self.keys.take_released();
        if !released.is_empty() {
            cx.call_method1(intern!(cx.py(), "_release"), (released,))?;
        }
        Ok(())
    }
}

fn record(records: &mut [Record], agent: usize) -> Result<&mut Record, Error> {
    let count = records.len();
    let missing = || Error::Argument(format!("there is no agent {agent} in a crowd of {count}"));
    records.get_mut(agent).ok_or_else(missing)
}

/// The notes, whether nothing was lost, and the text.
type PlainReport = (Vec<(String, String, usize, Option<String>)>, bool, String);

fn plain(report: &Report) -> PlainReport {
    let notes = report.notes().iter();
    let notes = notes.map(|it| (it.fate.to_string(), it.name.clone(), it.agents, it.cause.clone()));
    (notes.collect(), report.is_lossless(), report.to_string())
}

/// Calls `on_moved` unless the engine refused. The agents have moved even if a leaf has raised.
fn after_moving(
    result: Result<Report, Error>,
    on_moved: impl FnOnce() -> PyResult<()>,
) -> Result<PlainReport, Error> {
    if !matches!(result, Err(Error::Run(_))) {
        on_moved().map_err(from_leaf)?;
    }
    result.map(|report| plain(&report))
}

fn status_bytes<'py>(py: Python<'py>, statuses: &[Status]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, &statuses.iter().map(|&status| status as u8).collect::<Vec<_>>())
}

fn duration(name: &str, seconds: f64) -> PyResult<Duration> {
    Duration::try_from_secs_f64(seconds).map_err(|_| {
        PyValueError::new_err(format!("`{name}` must be a number of seconds from 0, not {seconds}"))
    })
}

/// Moves the clock and the signals of `cx` on to a frame at `now`.
fn next_frame(
    cx: &Bound<'_, PyAny>,
    agents: &Agents,
    now: f64,
    delta: Option<f64>,
) -> PyResult<Clock> {
    let py = cx.py();
    let time = duration("now", now)?;
    let frame = (cx.getattr(intern!(py, "frame"))?.extract::<i64>()?.saturating_add(1)).max(0);
    let delta = match delta {
        Some(delta) => duration("delta", delta)?,
        None if frame == 0 => Duration::ZERO,
        None => time.saturating_sub(agents.clock().now()),
    };
    cx.setattr(intern!(py, "now"), now)?;
    cx.setattr(intern!(py, "delta"), delta.as_secs_f64())?;
    cx.setattr(intern!(py, "frame"), frame)?;
    if cx.getattr(intern!(py, "_has_signals"))?.is_truthy()? {
        let names: Vec<String> = cx.call_method0(intern!(py, "_next_signals"))?.extract()?;
        names.iter().for_each(|name| agents.raise(name));
    }
    Ok(Clock::new(time, delta, frame.cast_unsigned()))
}

#[pymethods]
impl Crowd {
    #[new]
    fn new(program: &Program, count: usize, is_lone: bool) -> PyResult<Self> {
        let agents = contain(|| Agents::new(&program.program, count)).map_err(exception)?;
        Ok(Self {
            locked: Mutex::new(Locked { agents, rows: Rows::new(&program.schema) }),
            calls_python: program.calls_python.into(),
            keys: Keys::default(),
            record_size: program.schema.size(),
            is_lone,
        })
    }

    /// Gives the status of the first agent, which spares a lone one a second call.
    fn tick(
        &self,
        cx: &Bound<'_, PyAny>,
        array: &Bound<'_, PyAny>,
        now: f64,
        delta: Option<f64>,
    ) -> PyResult<u8> {
        self.run(cx, array, |agents, records| {
            let clock = next_frame(cx, agents, now, delta).map_err(from_leaf)?;
            if self.is_lone {
                agents.wake(0)?;
            }
            if self.is_lone || self.calls_python.load(Ordering::Relaxed) {
                agents.tick(records, clock)?;
            } else {
                cx.py().detach(|| agents.tick(records, clock))?;
            }
            Ok(agents.statuses().first().map_or(Status::Skipped, |&status| status) as u8)
        })
    }

    fn send(
        &self,
        cx: &Bound<'_, PyAny>,
        array: &Bound<'_, PyAny>,
        agent: usize,
    ) -> PyResult<bool> {
        // The event itself waits in the `Context`.
        let message = Message { kind: 0, data: 0 };
        self.run(cx, array, |agents, records| agents.send(agent, record(records, agent)?, message))
    }

    fn halt(
        &self,
        cx: &Bound<'_, PyAny>,
        array: &Bound<'_, PyAny>,
        which: Vec<usize>,
        forgets: bool,
    ) -> PyResult<()> {
        let halt = if forgets { Agents::reset } else { Agents::halt };
        self.run(cx, array, |agents, records| {
            which.into_iter().try_for_each(|agent| halt(agents, agent, record(records, agent)?))
        })
    }

    fn add(&self, count: usize) -> PyResult<()> {
        self.with(|agents| agents.add(count))
    }

    fn swap_remove(
        &self,
        cx: &Bound<'_, PyAny>,
        array: &Bound<'_, PyAny>,
        agent: usize,
    ) -> PyResult<()> {
        self.run(cx, array, |agents, records| agents.swap_remove(agent, record(records, agent)?))
    }

    fn get<'py>(
        &self,
        cx: &Bound<'py, PyAny>,
        array: &Bound<'py, PyAny>,
        agent: usize,
        name: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        let value = self
            .run(cx, array, |agents, records| agents.entry(agent, record(records, agent)?, name))?;
        to_python(cx, value)
    }

    fn set(
        &self,
        cx: &Bound<'_, PyAny>,
        array: &Bound<'_, PyAny>,
        agent: usize,
        name: &str,
        value: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let value = from_python(cx, &self.keys, value)?;
        self.run(cx, array, |agents, records| {
            agents.set_entry(agent, record(records, agent)?, name, value)
        })
    }

    fn migrate(
        &self,
        cx: &Bound<'_, PyAny>,
        array: &Bound<'_, PyAny>,
        program: &Program,
        on_moved: &Bound<'_, PyAny>,
    ) -> PyResult<PlainReport> {
        self.lock()?.rows.check_schema(&program.schema).map_err(PyValueError::new_err)?;
        self.run(cx, array, |agents, records| {
            after_moving(agents.migrate(&program.program, records), || {
                self.calls_python.store(program.calls_python, Ordering::Relaxed);
                on_moved.call0().map(drop)
            })
        })
    }

    /// The bytes, and a line for each thing that they lack.
    fn save<'py>(
        &self,
        py: Python<'py>,
        names_objects: bool,
    ) -> PyResult<(Bound<'py, PyBytes>, String)> {
        let save = || self.with(|agents| Ok(agents.save_all()));
        let (saved, lost) = if names_objects { self.keys.including(&[], save) } else { save() }?;
        Ok((PyBytes::new(py, &saved), lost.to_string()))
    }

    /// `saved` is the bytes, their time, and the keys of the objects that were pickled with them.
    fn load(
        &self,
        cx: &Bound<'_, PyAny>,
        array: &Bound<'_, PyAny>,
        program: &Program,
        saved: (Vec<u8>, f64, Vec<u64>),
        on_moved: &Bound<'_, PyAny>,
    ) -> PyResult<PlainReport> {
        let (bytes, now, keys) = saved;
        let frame = cx.getattr(intern!(cx.py(), "frame"))?.extract().unwrap_or(0);
        let clock = Clock::new(duration("now", now)?, Duration::ZERO, frame);
        self.run_on(cx, array, Some(array.len()?), |agents, records| {
            let mut load = || agents.load_all(&bytes, &program.registry, records, clock);
            let result = if keys.is_empty() { load() } else { self.keys.including(&keys, load) };
            after_moving(result, || on_moved.call0().map(drop))
        })
    }

    fn statuses<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        self.with(|agents| Ok(status_bytes(py, agents.statuses())))
    }

    fn seed(&self, agent: usize, seed: u64) -> PyResult<()> {
        self.with(|agents| agents.seed(agent, seed))
    }

    fn wake(&self, agent: usize) -> PyResult<()> {
        self.with(|agents| agents.wake(agent))
    }

    fn wakes_at(&self, agent: usize) -> PyResult<f64> {
        Ok(match self.with(|agents| agents.wakes(agent))? {
            Wake::Now => 0.0,
            Wake::At(time) => time.as_secs_f64(),
            Wake::WhenWoken => f64::INFINITY,
        })
    }

    fn view(&self, agent: usize) -> PyResult<String> {
        self.with(|agents| agents.view(agent))
    }

    fn running_nodes(&self, agent: usize) -> PyResult<Vec<usize>> {
        self.with(|agents| agents.running_nodes(agent))
    }

    fn record(&self, agent: usize, path: PathBuf) -> PyResult<()> {
        self.with(|agents| agents.record(agent, &path))
    }

    fn stop_recording(&self) -> PyResult<()> {
        self.with(Agents::stop_recording)
    }
}
