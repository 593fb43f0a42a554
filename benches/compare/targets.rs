//! What Pleach aims for, and whether a run reached it.

use crate::race::{Row, time};

const GAME_TREES: [&str; 3] = ["sentry", "worker", "npc"];

enum Limit {
    AtMost(f64),
    AtLeast(f64),
}
use Limit::{AtLeast, AtMost};

/// Prints each target for which `rows` hold all that it needs.
pub fn print(rows: &[Row]) {
    let ns = |workload: &str, engine: &str| time(rows, workload, engine);
    let ratio = |workload: &str, a: &str, b: &str| Some(ns(workload, a)? / ns(workload, b)?);
    let growth = |engine: &str, a: &str, b: &str| Some(ns(a, engine)? / ns(b, engine)?);
    let to_hand = |engine: &str| -> Option<Vec<f64>> {
        GAME_TREES.iter().map(|workload| ratio(workload, engine, "hand")).collect()
    };

    let mut heading = Some("\nTargets (a mean is geometric, over sentry, worker and npc)");
    let mut check = |what: &str, value: Option<f64>, limit: Limit| {
        let Some(value) = value else { return };
        let (sign, limit, met) = match limit {
            AtMost(limit) => ('≤', limit, value <= limit),
            AtLeast(limit) => ('≥', limit, value >= limit),
        };
        heading.take().into_iter().for_each(|heading| println!("{heading}"));
        println!(
            "{what:<52}{value:>7.2}  {sign} {limit:<5} {}",
            if met { "met" } else { "missed" }
        );
    };

    for (engine, limit) in
        [("interp", 8.0), ("jit", 3.2), ("jit-inline", 1.8), ("crowd", 1.2), ("crowd-inline", 0.9)]
    {
        let mean = to_hand(engine).map(|ratios| ratios.iter().product::<f64>().cbrt());
        check(&format!("{engine} / hand, mean"), mean, AtMost(limit));
    }
    let worst = to_hand("crowd-inline").and_then(|ratios| ratios.into_iter().reduce(f64::max));
    check("crowd-inline / hand, worst of the three", worst, AtMost(1.4));
    for engine in ["interp", "jit"] {
        check(
            &format!("deep64 / deep4, {engine}"),
            growth(engine, "deep64", "deep4"),
            AtMost(1.25),
        );
    }
    check(
        "one thread / two, a million agents",
        ratio("npc-1m", "crowd", "crowd-threads"),
        AtLeast(1.7),
    );
}
