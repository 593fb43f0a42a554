//! Times Pleach against hand-written Rust and other crates, in one run. See `benches/README.md`.

mod args;
mod build_time;
mod chart;
#[path = "../common/mod.rs"]
mod common;
mod lineup;
mod million;
mod peers;
mod race;
mod report;
mod targets;

use std::process::ExitCode;

use args::{Args, USAGE};
use race::Row;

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
    let pair = |entry: &race::Entry| [entry.workload, entry.engine];
    let chosen =
        args.select(&entries.iter().map(pair).chain(build_time::pairs()).collect::<Vec<_>>())?;
    entries.retain(|entry| chosen.contains(&pair(entry)));

    let (mut rows, mut faults) = (Vec::new(), Vec::new());
    for (entry, outcome) in entries.iter().zip(race::race(&entries, args.repeat)) {
        let race::Entry { workload, engine, checksum, .. } = entry;
        let wrong = |sum| {
            format!("{engine} on {workload} gave the checksum {sum:016x}, not {checksum:016x}")
        };
        match outcome.map_err(wrong) {
            Ok(row) => rows.push(row),
            Err(why) if peers::NAMES.contains(engine) => eprintln!("note: left out, as {why}"),
            Err(why) => faults.push(why),
        }
    }
    rows.extend(build_time::measure(&chosen, args.repeat));

    if args.json {
        report::print_json(&rows);
    } else {
        print_tables(&rows);
        targets::print(&rows);
    }
    if !faults.is_empty() {
        return Err(faults.join("\n       "));
    }
    let Some(file) = args.chart else { return Ok(()) };
    let svg = chart::svg(&rows).ok_or("the chart needs sentry, worker, npc or village")?;
    std::fs::write(&file, svg).map_err(|why| format!("cannot write {file:?}: {why}"))
}

fn print_tables(rows: &[Row]) {
    let title = |what| format!("{what}: ns for one tick of one agent, and the ratio to hand");
    report::print_table(&title("Game trees"), 1.0, &chart::WORKLOADS, rows);
    report::print_table(&title("Extreme shapes"), 1.0, &["deep4", "deep64", "wide"], rows);
    report::print_table(&title("A million agents"), 1.0, &million::NAMES, rows);
    let sizes = build_time::SIZES.map(|(name, _)| name);
    report::print_table("Build time by number of nodes: ms", 1e6, &sizes, rows);
}
