//! One agent that lives through a scenario, a tick at a time.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;
use std::time::Duration;

use pleach::__private::texts;
use pleach::{
    Backend, Blackboard, BuildError, Clock, Context, Delivery, Diagnostic, DynamicBlackboard,
    Entry, Environment, Error, Program, Report, Signals, Span, State, Tick, TraceEvent, Tree, Type,
    Value,
};

use crate::load::{self, BackendArg, Built, TreeArgs};
use crate::mocks::{self, Call, Stage};
use crate::scenario::{Happenings, Name, Scenario};
use crate::terminal::{self, Outcome};

pub type Board = DynamicBlackboard<4096>;
pub type MockProgram = Program<Board, Stage>;

/// Builds the main tree of `tree` with the mocks of `scenario`.
pub fn build(
    tree: &Tree,
    scenario: &Scenario,
    backend: Backend,
) -> Result<Built<Board, Stage>, BuildError> {
    load::build(tree, &scenario.for_tree(tree), backend, |registry, id, is_condition| {
        mocks::register(registry, scenario, id, is_condition);
    })
}

/// Builds an edit of `old`. Entries may bring along any text that `old` knows.
fn build_after(
    old: &MockProgram,
    tree: &Tree,
    scenario: &Scenario,
) -> Result<Built<Board, Stage>, BuildError> {
    let mut scenario = scenario.clone();
    scenario
        .texts
        .extend(texts(old).map(|text| Name { text: text.to_owned(), span: Span::default() }));
    build(
        tree,
        &scenario,
        if old.fallback_reason().is_some() { Backend::Auto } else { old.backend() },
    )
}

/// A tree, and what it is to live through.
#[derive(clap::Args)]
pub struct SimulationArgs {
    #[command(flatten)]
    pub tree: TreeArgs,
    /// A JSON file that scripts the leaves, the blackboard and the clock
    #[arg(long, value_name = "FILE")]
    pub scenario: Option<PathBuf>,
    /// What runs the tree
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub backend: BackendArg,
    /// How many ticks to run [default: the scenario's, or 20]
    #[arg(long, value_name = "N")]
    pub ticks: Option<u64>,
    /// Seeds unscripted mocks, random orders and `random()` [default: the scenario's, or 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl SimulationArgs {
    /// The scenario, with what the command line overrides.
    pub fn scenario(&self) -> Result<Scenario, BuildError> {
        let mut scenario = Scenario::load(self.scenario.as_deref(), &self.tree)?;
        scenario.ticks = self.ticks.unwrap_or(scenario.ticks);
        scenario.seed = self.seed.unwrap_or(scenario.seed);
        Ok(scenario)
    }

    /// Loads and builds everything, and shows the warnings.
    pub fn start(&self) -> Outcome<Simulation> {
        let (tree, scenario) = (self.tree.load()?, self.scenario()?);
        let built = build(&tree, &scenario, self.backend.into())?;
        terminal::show(&built.warnings);
        let simulation = Simulation::new(built.program, scenario)?;
        let mut said: HashSet<_> = built.warnings.iter().map(Diagnostic::message).collect();
        let news = simulation.edit_warnings.iter().filter(|warning| said.insert(warning.message()));
        terminal::show(&Vec::from_iter(news.cloned()));
        Ok(simulation)
    }
}

/// All that happened in one step: what the scenario did before the tick, and the tick.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    /// The number of the tick, from 0.
    pub number: u64,
    pub time: Duration,
    pub tick: Tick,
    /// What came of the scenario's edit, if it has one here.
    pub edit: Option<Report>,
    pub calls: Vec<Call>,
    /// What came of each of the scenario's events.
    pub deliveries: Vec<Delivery>,
    /// What each node did, if the simulation is traced.
    pub trace: Vec<TraceEvent>,
}

pub struct Simulation {
    program: MockProgram,
    /// The programs of the scenario's edits, by their ticks.
    edits: BTreeMap<u64, MockProgram>,
    edit_warnings: Vec<Diagnostic>,
    scenario: Scenario,
    state: State,
    board: Box<Board>,
    stage: Stage,
    next: u64,
    /// Whether steps note what each node does.
    pub traced: bool,
}

impl Simulation {
    /// `program` must have been [built](build) for `scenario`. This builds the scenario's edits.
    pub fn new(program: MockProgram, scenario: Scenario) -> Result<Self, BuildError> {
        let (mut edits, mut edit_warnings) = (BTreeMap::new(), Vec::new());
        for (tick, tree) in scenario.edits() {
            let old = edits.values().next_back().unwrap_or(&program);
            let built = build_after(old, tree, &scenario)?;
            edit_warnings.extend(built.warnings);
            edits.insert(tick, built.program);
        }
        let entries = edits.values().chain([&program]).flat_map(MockProgram::all_entries);
        let mut faults = bt_core::Report::default();
        scenario.check_watched(&Vec::from_iter(entries.map(|entry| entry.name())), &mut faults);
        faults.finish()?;

        let (mut state, mut board) = (program.new_state(), Box::<Board>::default());
        program.seed(&mut state, scenario.seed).expect("a `State` grows as needed");
        store(&program, &mut state, &mut *board, &scenario.blackboard);
        let stage = Stage::default();
        Ok(Self {
            program,
            edits,
            edit_warnings,
            scenario,
            state,
            board,
            stage,
            next: 0,
            traced: false,
        })
    }

    pub fn program(&self) -> &MockProgram {
        &self.program
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The root entries and their values, with `null` for those that are known to be unset.
    pub fn entries(&self) -> impl Iterator<Item = (&str, serde_json::Value)> {
        self.program.all_entries().map(|entry| (entry.name(), self.value_of(&entry)))
    }

    /// The entries that the scenario watches, in its order. `None` if it does not say.
    pub fn watched(&self) -> Option<Vec<(&str, serde_json::Value)>> {
        let value = |name: &Name| {
            let entry = self.program.all_entries().find(|entry| entry.name() == name.text)?;
            Some((entry.name(), self.value_of(&entry)))
        };
        Some(self.scenario.watch.as_ref()?.iter().filter_map(value).collect())
    }

    fn value_of(&self, entry: &Entry<'_, Board, Stage>) -> serde_json::Value {
        match entry.get(&self.state, &self.board) {
            _ if !entry.is_set(&self.state, &self.board) => serde_json::Value::Null,
            Value::Text(_) => entry.show(&self.state, &self.board).into(),
            value => self.to_json(value),
        }
    }

    /// `value` as JSON, which has no numbers that are not finite: those are strings.
    pub fn to_json(&self, value: Value) -> serde_json::Value {
        match value {
            Value::Bool(flag) => flag.into(),
            Value::Int(whole) => whole.into(),
            Value::Float(number) if number.is_finite() => number.into(),
            Value::Float(number) => number.to_string().into(),
            Value::Text(symbol) => self.program.text(symbol).into(),
            _ => serde_json::Value::Null,
        }
    }

    fn clock(&self) -> Clock {
        let step = self.scenario.step;
        let nanos = step.as_nanos().saturating_mul(self.next.into());
        Clock::new(Duration::from_nanos(nanos.try_into().unwrap_or(u64::MAX)), step, self.next)
    }

    /// Does what the scenario has for the next tick, and then that tick. It can go on past the
    /// scenario's last.
    pub fn step(&mut self) -> Result<Step, Error> {
        let (number, clock, nothing) = (self.next, self.clock(), Happenings::default());
        let edit = self.edits.get(&number).cloned().map(|program| self.migrate(program));
        self.next += 1;
        let Self { program, state, board, stage, .. } = self;
        let happenings = self.scenario.at.get(&number).unwrap_or(&nothing);
        let (mut trace, mut deliveries, mut signals) = (Vec::new(), Vec::new(), Signals::new());
        let mut traced = self.traced.then(|| program.traced(&mut trace)).transpose()?;

        store(program, state, board, &happenings.set);
        let mut cx = Context::new(stage, clock);
        if happenings.halt || happenings.reset {
            match &mut traced {
                Some(traced) => traced.halt(state, board, &mut cx),
                None => program.halt(state, board, &mut cx),
            }
        }
        if happenings.reset {
            reset_keeping_entries(program, state, board, &mut cx);
        }

        happenings.signals.iter().for_each(|(name, payload)| signals.raise(name, payload.clone()));
        signals.next_frame();
        let mut cx = cx.with_signals(&signals);
        for event in &happenings.events {
            deliveries.push(match &mut traced {
                Some(traced) => traced.send(state, board, &mut cx, event),
                None => program.send(state, board, &mut cx, event),
            }?);
        }
        let tick = match &mut traced {
            Some(traced) => traced.tick(state, board, &mut cx),
            None => program.tick(state, board, &mut cx),
        };
        let calls = std::mem::take(&mut stage.calls);
        Ok(Step { number, time: clock.now(), tick: tick?, edit, calls, deliveries, trace })
    }

    pub fn agent(&self) -> (&State, &Board) {
        (&self.state, &self.board)
    }

    /// Builds `tree` for this scenario and back end, for the agent to migrate to.
    #[cfg(not(target_family = "wasm"))]
    pub fn build_edit(&self, tree: &Tree) -> Result<Built<Board, Stage>, BuildError> {
        build_after(&self.program, tree, &self.scenario)
    }

    /// Migrates the agent to `program`. Halts are among the next step's calls.
    pub fn migrate(&mut self, program: MockProgram) -> Report {
        let clock = self.clock();
        let mut cx = Context::new(&mut self.stage, clock);
        let report = program.migrate(&self.program, &mut self.state, &mut self.board, &mut cx);
        self.program = program;
        report.expect("the state is the old program's, and a `State` grows as needed")
    }
}

/// Text that the tree built lives in the state, but must outlast a reset like any root entry.
fn reset_keeping_entries(
    program: &MockProgram,
    state: &mut State,
    board: &mut Board,
    cx: &mut Context<'_, Stage>,
) {
    let mut kept = Vec::new();
    for entry in program.entries().filter(|entry| entry.is_set(state, board)) {
        let value = entry.get(state, board);
        let text = entry.show(state, board).filter(|_| entry.ty() == Type::Text);
        kept.push((entry, value, text));
    }
    program.reset(state, board, cx);
    kept.retain(|(entry, ..)| !entry.is_set(state, board));
    for (entry, value, text) in kept {
        _ = match text {
            Some(text) => entry.parse(state, board, &text),
            None => entry.set(state, board, value),
        };
    }
}

/// Writes `values` of the scenario that `program` was built for.
pub fn store<B: Blackboard, W: Environment>(
    program: &Program<B, W>,
    state: &mut State,
    board: &mut B,
    values: &[(Name, Value)],
) {
    for (name, value) in values {
        let stored = program.entry(&name.text).is_some_and(|entry| entry.set(state, board, *value));
        assert!(stored, "the build declared `{}` with a type for all its values", name.text);
    }
}

#[cfg(test)]
mod tests {
    use pleach::{Status, tree};

    use super::*;

    fn program(tree: &Tree) -> MockProgram {
        build(tree, &Scenario::default(), Backend::Interpreter).unwrap().program
    }

    #[test]
    fn an_edit_keeps_entries_by_name_and_a_tuned_tree_running() {
        let waiting = |msec| tree! { Sequence { script("n += 5"), Sleep(msec = msec) } };
        let mut simulation = Simulation::new(program(&waiting(900)), Scenario::default()).unwrap();
        simulation.traced = true;
        let running = TraceEvent::Returned { node: 2, status: Status::Running };
        assert!(simulation.step().unwrap().trace.contains(&running));

        assert!(simulation.migrate(program(&waiting(800))).is_lossless());
        assert_eq!(simulation.program.running_nodes(&simulation.state), [0, 2]);

        assert!(
            !simulation.migrate(program(&tree! { script("first := 1; n += 1") })).is_lossless()
        );
        assert_eq!(simulation.step().unwrap().number, 1);
        let entries: Vec<_> = simulation.entries().collect();
        assert_eq!(entries, [("first", 1.into()), ("n", 6.into())]);
    }

    #[test]
    fn built_text_is_shown_and_kept_in_an_edit_and_an_unset_entry_is_null() {
        let code = "log := log .. 'ab'; gone := 1; gone = None";
        let mut simulation =
            Simulation::new(program(&tree! { script(code) }), Scenario::default()).unwrap();
        simulation.step().unwrap();
        assert!(simulation.migrate(program(&tree! { Inverter { script(code) } })).is_lossless());
        simulation.step().unwrap();
        let entries: Vec<_> = simulation.entries().collect();
        assert_eq!(entries, [("log", "abab".into()), ("gone", serde_json::Value::Null)]);
    }
}
