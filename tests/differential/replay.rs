//! Writes a case as a tree file and a scenario for `pleach run`.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use pleach::{Reaction, Tree, Type};
use serde_json::{Map, Value, json};

use crate::harness::Case;
use crate::harness::board::{Datum, FIELDS, Field};
use crate::harness::case::{Deed, Version, Who};
use crate::harness::cast::{
    CONSTANT, EVENT, Flavour, MOCKS, PASSTHROUGH, reaction_letter, status_letter,
};
use crate::harness::stage::first_cursor;

pub struct Replay {
    pub xml: String,
    pub scenario: Value,
    /// What the case has and the scenario cannot say.
    pub left_out: Vec<String>,
}

/// Writes the files beside `stem`, and returns them with what to know of them.
pub fn write(case: &Case, stem: &Path) -> String {
    let Replay { xml, scenario, left_out } = Replay::new(case);
    let (tree_file, scenario_file) = (stem.with_extension("xml"), stem.with_extension("json"));
    std::fs::write(&tree_file, &xml).unwrap();
    std::fs::write(&scenario_file, format!("{scenario:#}\n")).unwrap();
    let (nodes, ticks) = (case.tree.size(), case.rounds.len());
    let mut text = format!("Shrunk to {nodes} nodes and {ticks} ticks:\n{xml}{scenario}\n\n");
    let (tree_file, scenario_file) = (tree_file.display(), scenario_file.display());
    writeln!(text, "Replay: pleach run {tree_file} --scenario {scenario_file} --backend jit")
        .unwrap();
    left_out.iter().for_each(|what| writeln!(text, "  This leaves out {what}").unwrap());
    text
}

/// Leaves out the long list of built-in nodes, which is only for editors.
fn xml(tree: &Tree) -> String {
    let mut tree = tree.clone();
    tree.models.retain(|model| !model.ports.is_empty());
    bt_formats::to_xml(&tree, &[]).expect("generated trees hold only what XML can")
}

impl Replay {
    pub fn new(case: &Case) -> Self {
        let tree = case.to_tree(Version::First);
        let values = tree.nodes().flat_map(|node| &node.attributes).map(|it| it.value.as_str());
        let defaults = tree.models.iter().flat_map(|model| &model.ports);
        let words = (values.chain(defaults.filter_map(|port| port.default.as_deref())))
            .flat_map(|value| value.split(|c: char| !c.is_alphanumeric() && !"_.".contains(c)));
        let names = tree.nodes().flat_map(|node| &node.attributes).map(|it| it.name.as_str());
        let words: BTreeSet<_> = words.chain(names).chain(tree.nodes().map(|it| &*it.id)).collect();
        let scenario = json!({
            "ticks": case.rounds.len(),
            "dt_ms": case.step_millis,
            "seed": case.agents[0].seed,
        });
        let mut replay = Self { xml: xml(&tree), scenario, left_out: Vec::new() };
        replay.add_board(case, &words);
        replay.add_mocks(case, &words);
        replay.add_rounds(case, &words);
        if case.crowd {
            replay
                .left_out
                .push(format!("the crowd: {:?}", &case.agents[..case.agents.len().min(8)]));
        }
        if case.settings.checked || case.settings.unoptimized || case.settings.tiny_parts {
            replay.left_out.push(format!("Cranelift's {:?}", case.settings));
        }
        replay
    }

    fn number(&mut self, number: f64) -> Value {
        if number.is_finite() {
            return number.into();
        }
        self.left_out.push(format!("the number {number}, for which it has 0"));
        0.0.into()
    }

    fn datum(&mut self, datum: Datum) -> Value {
        match datum {
            Datum::Bool(flag) => flag.into(),
            Datum::Int(whole) => (whole.min(i64::MAX.into()) as i64).into(),
            Datum::Float(number) => self.number(number),
            Datum::Text(text) => text.into(),
        }
    }

    fn push(&mut self, key: &str, item: &str) {
        push(&mut self.scenario[key], item);
    }

    fn add_board(&mut self, case: &Case, words: &BTreeSet<&str>) {
        let mut board = Map::new();
        for (index, field) in FIELDS.iter().enumerate().filter(|(_, it)| is_used(it, words)) {
            let given = case.agents[0].board.iter().find(|(field, _)| *field == index);
            let datum = given.map(|&(_, datum)| datum).unwrap_or(match field.ty {
                Type::Bool => Datum::Bool(false),
                Type::Int => Datum::Int(0),
                Type::Float => Datum::Float(0.0),
                _ => Datum::Text(""),
            });
            board.insert(field.name.to_owned(), self.datum(datum));
            if !field.is_wide {
                self.left_out.push(format!("that `{}` is a narrow field", field.name));
            }
        }
        if words.contains(CONSTANT) {
            board.insert(CONSTANT.to_owned(), 3.into());
            self.left_out.push(format!("that `{CONSTANT}` is a constant"));
        }
        if !board.is_empty() {
            self.scenario["watch"] = board.keys().cloned().collect();
            self.scenario["blackboard"] = board.into();
        }
    }

    fn add_mocks(&mut self, case: &Case, words: &BTreeSet<&str>) {
        if words.contains(PASSTHROUGH) {
            self.push("passthrough", PASSTHROUGH);
        }
        for (index, mock) in MOCKS.iter().enumerate().filter(|(_, it)| words.contains(it.id)) {
            let (id, script) = (mock.id, &case.scripts[index]);
            let first = first_cursor(case.agents[0].seed, index);
            if !mock.flavour.is_scriptable() {
                self.left_out.push(format!("the code of `{id}`, which is {:?}", mock.flavour));
            }
            if mock.flavour.is_control() {
                self.push("passthrough", id);
                continue;
            }
            let results = rotated(&script.results, first).map(status_letter);
            self.scenario["leaves"][id] = String::from_iter(results).into();
            if mock.is_ranked {
                let priorities = rotated(&script.priorities, first).map(|it| self.number(it));
                self.scenario["priorities"][id] = priorities.collect();
            }
            match mock.flavour {
                Flavour::Task(_) => {
                    if script.reactions != [Reaction::Ignored] {
                        let reactions = rotated(&script.reactions, first).map(reaction_letter);
                        self.scenario["reactions"][id] = String::from_iter(reactions).into();
                    }
                    match script.nap {
                        Some(Duration::MAX) => {
                            self.left_out.push(format!("that `{id}` sleeps until woken"))
                        }
                        Some(nap) => self.scenario["naps"][id] = (nap.as_millis() as u64).into(),
                        None => {}
                    }
                }
                Flavour::Condition => self.push("conditions", id),
                Flavour::Unit | Flavour::Bool => {
                    self.push("plain", id);
                    self.left_out.push(format!("that the type of `{id}` lets it never run"));
                }
                _ => self.push("plain", id),
            }
        }
    }

    fn add_rounds(&mut self, case: &Case, words: &BTreeSet<&str>) {
        let mut reloaded = Vec::new();
        for (tick, round) in case.rounds.iter().enumerate() {
            let mut at = Value::Null;
            for (who, deed) in &round.deeds {
                match *deed {
                    _ if case.crowd && *who != Who::ALL => {
                        self.left_out.push(format!("before tick {tick}: {deed:?} for {who:?}"));
                    }
                    Deed::Set(field, _) if !is_used(&FIELDS[field], words) => {}
                    Deed::Set(field, datum) => at["set"][FIELDS[field].name] = self.datum(datum),
                    Deed::Halt => at["halt"] = true.into(),
                    Deed::Reset => at["reset"] = true.into(),
                    Deed::Signal(name) => push(&mut at["signals"], name),
                    Deed::Event => push(&mut at["events"], EVENT),
                    _ => self.left_out.push(format!("before tick {tick}: {deed:?}")),
                }
                match *deed {
                    Deed::Reset if self.xml.contains(":=") => self.left_out.push(format!(
                        "that the reset before tick {tick} clears the entries which are no fields"
                    )),
                    Deed::Reload(to) if to != Version::First && !reloaded.contains(&to) => {
                        reloaded.push(to);
                        self.left_out.push(format!("the tree {to:?}:\n{}", xml(&case.to_tree(to))));
                    }
                    _ => {}
                }
            }
            if !at.is_null() {
                self.scenario["at"][tick.to_string()] = at;
            }
        }
    }
}

/// A subtree may reach the fields of `target` under another name.
fn is_used(field: &Field, words: &BTreeSet<&str>) -> bool {
    words.contains(field.name) || field.name.split('.').next().is_some_and(|it| words.contains(it))
}

fn rotated<T: Copy>(items: &[T], first: usize) -> impl Iterator<Item = T> {
    items.iter().copied().cycle().skip(first % items.len()).take(items.len())
}

fn push(list: &mut Value, item: &str) {
    match list {
        Value::Array(items) => items.push(item.into()),
        _ => *list = json!([item]),
    }
}
