//! The `pleach` command: runs, checks, times and converts tree files without their host's code.
//!
//! [`load`] reads a tree and builds it, [`stand_ins`] decides what replaces the host's nodes, and
//! [`simulation`] ticks it against the [`mocks`] that a [`scenario`] scripts.

mod bench;
mod capture;
mod check;
mod convert;
mod explain;
mod load;
mod mocks;
mod replace;
mod run;
mod scenario;
mod show;
mod simulation;
mod stand_ins;
mod terminal;
mod view;
#[cfg(not(target_family = "wasm"))]
mod watch;

use std::process::ExitCode;

use clap::Parser;

/// Runs, checks, times and converts behavior tree files.
#[derive(Parser)]
#[command(name = "pleach", version)]
enum Command {
    /// Tick a tree against mock leaves and print what happens
    Run(run::Args),
    /// Find the faults and likely mistakes in tree files
    Check(check::Args),
    /// Time both back ends on a tree
    Bench(bench::Args),
    /// Write a tree file as BehaviorTree.CPP version 4 XML
    Convert(convert::Args),
    /// Print a tree as text, or draw it
    Show(show::Args),
    /// Run a tree live in the terminal, and reload it when it is saved
    #[cfg(not(target_family = "wasm"))]
    Watch(watch::Args),
    /// Turn a recording into a page that replays it in a browser
    View(view::Args),
    /// List a tree's IR, state layout, resume table and native code
    Explain(explain::Args),
}

fn main() -> ExitCode {
    terminal::finish(match Command::parse() {
        Command::Run(args) => run::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Show(args) => show::run(&args),
        #[cfg(not(target_family = "wasm"))]
        Command::Watch(args) => watch::run(&args),
        Command::View(args) => view::run(&args),
        Command::Explain(args) => explain::run(&args),
    })
}
