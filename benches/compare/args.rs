//! The command line.

use std::path::PathBuf;

use crate::peers::ONLY_WHEN_NAMED;
use crate::report::distinct;

/// The names of a workload and an engine.
pub type Pair = [&'static str; 2];

pub const USAGE: &str = "\
usage: cargo bench --bench compare -- [NAME]... [--json] [--chart FILE] [--repeat N]

  NAME          run only these workloads, or only these engines, or both
  --json        print one line for each workload and engine, and nothing else
  --chart FILE  also write a bar chart, as SVG
  --repeat N    play every run N times, as for a profiler";

pub struct Args {
    pub help: bool,
    pub json: bool,
    pub chart: Option<PathBuf>,
    pub repeat: usize,
    names: Vec<String>,
}

impl Args {
    pub fn parse(mut words: impl Iterator<Item = String>) -> Result<Self, String> {
        let mut args = Self { help: false, json: false, chart: None, repeat: 1, names: Vec::new() };
        while let Some(word) = words.next() {
            match word.as_str() {
                "--help" | "-h" => args.help = true,
                "--json" => args.json = true,
                "--chart" => {
                    let file = words.next().filter(|file| !file.starts_with('-'));
                    args.chart = Some(file.ok_or("--chart needs a file")?.into());
                }
                "--repeat" => {
                    let count = words.next().and_then(|count| count.parse().ok());
                    args.repeat =
                        count.filter(|&n| n > 0).ok_or("--repeat needs a count from 1")?;
                }
                _ if word.starts_with('-') => return Err(format!("unknown option {word:?}")),
                _ => args.names.push(word),
            }
        }
        Ok(args)
    }

    /// Those pairs of a workload and an engine that the names ask for.
    pub fn select(&self, all: &[Pair]) -> Result<Vec<Pair>, String> {
        let known = all.as_flattened();
        if let Some(name) = self.names.iter().find(|name| !known.contains(&name.as_str())) {
            let list = |part: usize| distinct(all.iter().map(|pair| pair[part])).join(" ");
            return Err(format!(
                "no workload or engine is called {name:?}\nworkloads: {}\nengines: {}",
                list(0),
                list(1)
            ));
        }
        let is_named = |name: &str| self.names.iter().any(|given| given == name);
        let mut chosen = all.to_vec();
        for part in 0..2 {
            if all.iter().any(|pair| is_named(pair[part])) {
                chosen.retain(|pair| is_named(pair[part]));
            }
        }
        chosen.retain(|pair| !ONLY_WHEN_NAMED.contains(pair) || is_named(pair[1]));
        if chosen.is_empty() {
            return Err("none of these engines runs any of these workloads".into());
        }
        Ok(chosen)
    }
}
