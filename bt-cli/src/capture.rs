//! The files that `pleach run` can leave behind: a recording, and a page.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use bt_picture::{Recording, page};
use pleach::{Clock, Recorder};

use crate::replace::{cannot_write, keep_apart, replace};
use crate::simulation::{Simulation, SimulationArgs};
use crate::terminal::{self, Outcome};

#[derive(clap::Args)]
pub struct CaptureArgs {
    /// Also write a page that replays the run in a browser
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
    /// Also write a recording, for `pleach view`
    #[arg(long, value_name = "OUT")]
    record: Option<PathBuf>,
}

impl CaptureArgs {
    /// Writes the files that were asked for, of the run that `simulation` is about to make.
    pub fn write(&self, inputs: &SimulationArgs, simulation: &Simulation) -> Outcome {
        let inputs = || inputs.scenario.iter().chain([&inputs.tree.path]);
        if let Some((tick, _)) = simulation.scenario().edits().next()
            && tick < simulation.scenario().ticks
            && (self.record.is_some() || self.html.is_some())
        {
            terminal::warn(&format!(
                "a recording holds one tree, so it ends at the edit in tick {tick}"
            ));
        }
        if let Some(path) = &self.record {
            keep_apart(path, inputs())?;
            File::create(path)
                .and_then(|file| record(simulation, BufWriter::new(file)))
                .map_err(|cause| cannot_write(path, cause))?;
        }
        if let Some(path) = &self.html {
            keep_apart(path, inputs().chain(&self.record))?;
            let bytes =
                record(simulation, Vec::new()).map_err(|cause| cannot_write(path, cause))?;
            replace(path, page(&Recording::read("the run", &bytes)?).as_bytes())?;
        }
        Ok(())
    }
}

/// Simulations are deterministic, so this runs one of its own. The file is then whole even if the
/// reader of standard output leaves early.
fn record<O: Write>(original: &Simulation, out: O) -> io::Result<O> {
    let (program, scenario) = (original.program(), original.scenario());
    let mut simulation =
        Simulation::new(program.clone(), scenario.clone()).map_err(io::Error::other)?;
    simulation.traced = true;
    let mut recorder = Recorder::new(program, out)?;
    let first_edit = scenario.edits().next().map_or(u64::MAX, |(tick, _)| tick);
    for _ in 0..scenario.ticks.min(first_edit) {
        // The original fails in the same tick and says why. What led up to that is worth keeping.
        let Ok(step) = simulation.step() else { break };
        let (state, board) = simulation.agent();
        let clock = Clock::new(step.time, scenario.step, step.number);
        recorder.record(clock, &step.trace, state, board)?;
    }
    recorder.finish()
}
