//! Times Pleach against hand-written Rust and other crates, in one run. See `benches/README.md`.

mod args;
#[path = "../common/mod.rs"]
mod common;
mod lineup;
mod race;
mod report;
mod targets;

use std::process::ExitCode;

use args::{Args, USAGE};

fn main() -> ExitCode {
    let (flag, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|word| word == "--bench");
    // `cargo test` runs benchmarks too, but without the flag.
    if flag.is_empty() {
        eprintln!("nothing is measured without --bench, which `cargo bench` passes");
        return ExitCode::SUCCESS;
    }
    match Args::parse(words.into_iter()).map_err(|why| format!("{why}\n\n{USAGE}")).and_then(run) {
        Ok(()) => ExitCode::SUCCESS,
        Err(why) => {
            eprintln!("error: {why}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: Args) -> Result<(), String> {
    if args.help {
        println!("{USAGE}");
        return Ok(());
    }
    let mut entries = lineup::entries();
    args.select(&mut entries, |entry| [entry.workload, entry.engine])?;

    let (mut rows, mut faults) = (Vec::new(), Vec::new());
    for (entry, outcome) in entries.iter().zip(race::race(&entries, args.repeat)) {
        match outcome {
            Ok(row) => rows.push(row),
            Err(sum) => faults.push(format!(
                "{} on {} gave the checksum {sum:016x}, not {:016x}",
                entry.engine, entry.workload, entry.checksum
            )),
        }
    }

    if args.json {
        report::print_json(&rows);
    } else {
        report::print_table("Nanoseconds for one tick of one agent, and the ratio to hand", &rows);
        targets::print(&rows);
    }
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n       ")) }
}
