//! The command line.

pub const USAGE: &str = "\
usage: cargo bench --bench compare -- [NAME]... [--json] [--repeat N]

  NAME          run only these workloads, or only these engines, or both
  --json        print one line for each workload and engine, and nothing else
  --repeat N    play every run N times, as for a profiler";

pub struct Args {
    pub help: bool,
    pub json: bool,
    pub repeat: usize,
    pub names: Vec<String>,
}

impl Args {
    pub fn parse(mut words: impl Iterator<Item = String>) -> Result<Self, String> {
        let mut args = Self { help: false, json: false, repeat: 1, names: Vec::new() };
        while let Some(word) = words.next() {
            match word.as_str() {
                "--help" | "-h" => args.help = true,
                "--json" => args.json = true,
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

    /// Keeps the `items` that the names ask for, given the workload and the engine of each.
    pub fn select<T>(
        &self,
        items: &mut Vec<T>,
        key: impl Fn(&T) -> [&'static str; 2],
    ) -> Result<(), String> {
        let keys: Vec<_> = items.iter().map(&key).collect();
        let is_known = |name: &str| keys.iter().flatten().any(|&known| known == name);
        if let Some(name) = self.names.iter().find(|name| !is_known(name)) {
            return Err(format!("no workload or engine is called {name:?}"));
        }
        let is_named = |name: &str| self.names.iter().any(|given| given == name);
        for part in 0..2 {
            if keys.iter().any(|key| is_named(key[part])) {
                items.retain(|item| is_named(key(item)[part]));
            }
        }
        if items.is_empty() {
            return Err("none of these engines runs any of these workloads".into());
        }
        Ok(())
    }
}
