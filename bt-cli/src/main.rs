//! The `pleach` command: runs, checks, times and converts tree files without their host's code.
//!
//! [`load`] reads a tree and builds it, [`stand_ins`] decides what replaces the host's nodes, and
//! [`simulation`] ticks it against the [`mocks`] that a [`scenario`] scripts.

mod load;
mod mocks;
mod run;
mod scenario;
mod simulation;
mod stand_ins;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// Runs, checks, times and converts behavior tree files.
#[derive(Parser)]
#[command(name = "pleach", version)]
enum Command {
    /// Tick a tree against mock leaves and print what happens
    Run(run::Args),
}

fn main() -> ExitCode {
    terminal::finish(match Command::parse() {
        Command::Run(args) => run::run(&args),
    })
}
