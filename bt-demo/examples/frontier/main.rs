//! Workers, guards and raiders in the terminal, each kind a `Crowd` that runs a file of `trees/`.
//!
//! ```sh
//! cargo run --release --example frontier
//! cargo run --example frontier -- --headless
//! ```
//!
//! To see how Pleach is used, read `unit.rs` (the blackboard), `leaves.rs` and `simulation.rs`.

mod app;
mod headless;
mod inspector;
mod leaves;
mod map;
mod meter;
mod point;
mod screen;
mod sight;
mod simulation;
mod tree_file;
mod unit;
mod world;

use std::io::{IsTerminal, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, value_parser};
use pleach::Backend;

use crate::app::App;
use crate::simulation::Simulation;
use crate::tree_file::TreeFile;
use crate::unit::Kind;

type Outcome = Result<(), Box<dyn std::error::Error>>;

/// A living world driven by behavior trees. Edit a tree file while it runs.
#[derive(Parser)]
#[command(name = "frontier")]
struct Arguments {
    /// Draw nothing, check that the back ends agree and print a summary. Implied without a terminal
    #[arg(long)]
    headless: bool,
    /// How many frames a headless run takes, at 20 to the simulated second
    #[arg(long, default_value_t = 500, value_parser = value_parser!(u64).range(1..))]
    frames: u64,
    /// How many agents there are [default: 4000, or 600 if headless]
    #[arg(long, value_parser = value_parser!(u32).range(10..=1_000_000))]
    agents: Option<u32>,
    /// Chooses the map and the waves
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The directory with worker.xml, guard.xml and raider.xml
    #[arg(long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/frontier/trees"))]
    trees: PathBuf,
}

fn main() -> ExitCode {
    let Err(error) = run(Arguments::parse()) else { return ExitCode::SUCCESS };
    eprintln!("{error}");
    ExitCode::FAILURE
}

fn run(Arguments { headless, frames, agents, seed, trees }: Arguments) -> Outcome {
    // A relative path is shorter on the screen.
    let directory = trees.strip_prefix(std::env::current_dir()?).unwrap_or(&trees);
    let mut files = Kind::ALL.map(|kind| TreeFile::new(directory, kind));
    let behaviors = files.iter_mut().map(|file| file.build(Backend::Auto));
    let behaviors = behaviors.collect::<Result<Vec<_>, _>>()?;
    if headless || !stdout().is_terminal() {
        return headless::run(&behaviors, agents.unwrap_or(600) as usize, seed, frames);
    }
    App::new(Simulation::new(&behaviors, agents.unwrap_or(4000) as usize, seed)?, files).run()
}

fn backend_name(backend: Backend) -> &'static str {
    if backend == Backend::Jit { "JIT" } else { "interpreter" }
}
