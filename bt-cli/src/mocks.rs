//! Leaves that answer as a scenario says, or at random, and log their calls.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use pleach::{
    Blackboard, Ending, Environment, Event, NodeContext, Reaction, Registry, Status, Task,
};

use crate::scenario::{MockForm, MockScript, Scenario};

/// One call of a mock. It displays as in a trace: `+A:R`, `A:S`, `!A`, `?A:H` or `^A`.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub id: Arc<str>,
    pub kind: CallKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CallKind {
    Started(Status),
    /// A running task was ticked again, or a closure was called.
    Ticked(Status),
    Halted,
    Reacted(Reaction),
    Priority,
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let id = &self.id;
        let letter = |status| match status {
            Status::Success => 'S',
            Status::Running => 'R',
            Status::Failure | Status::Skipped => 'F',
        };
        match self.kind {
            CallKind::Started(status) => write!(f, "+{id}:{}", letter(status)),
            CallKind::Ticked(status) => write!(f, "{id}:{}", letter(status)),
            CallKind::Halted => write!(f, "!{id}"),
            CallKind::Reacted(Reaction::Success) => write!(f, "?{id}:S"),
            CallKind::Reacted(Reaction::Failure) => write!(f, "?{id}:F"),
            CallKind::Reacted(Reaction::Handled) => write!(f, "?{id}:H"),
            CallKind::Reacted(_) => write!(f, "?{id}:I"),
            CallKind::Priority => write!(f, "^{id}"),
        }
    }
}

/// The world of the mocks. It goes by their IDs, and so outlasts a rebuild of the program.
#[derive(Default, Environment)]
pub struct Stage {
    cursors: HashMap<Arc<str>, Cursors>,
    /// Whether the task that is ticked next has just started.
    entered: bool,
    pub calls: Vec<Call>,
}

/// How often each kind of call was made, over all nodes of one ID.
#[derive(Default)]
struct Cursors {
    results: u64,
    reactions: u64,
    priorities: u64,
}

fn advance(cursor: &mut u64) -> u64 {
    std::mem::replace(cursor, *cursor + 1)
}

fn wrapping<T: Copy>(list: &[T], count: u64) -> Option<T> {
    count.checked_rem(list.len() as u64).map(|index| list[index as usize])
}

/// The results of one mock: those of its script, or else random ones.
pub struct Answers {
    scripted: Vec<Status>,
    stream: u64,
    is_condition: bool,
}

impl Answers {
    pub fn new(scenario: &Scenario, id: &str, is_condition: bool) -> Self {
        let script = scenario.mocks.get(id);
        Self {
            scripted: script.map(|script| script.results.clone()).unwrap_or_default(),
            stream: id.bytes().fold(mix(scenario.seed), |state, byte| mix(state ^ u64::from(byte))),
            is_condition: is_condition || script.is_some_and(|it| it.form == MockForm::Condition),
        }
    }

    /// The result of call number `count`, from 0.
    pub fn get(&self, count: u64) -> Status {
        wrapping(&self.scripted, count).unwrap_or_else(|| {
            // Actions seldom fail, or a run would never get far into a long sequence.
            match (mix(self.stream ^ mix(count)) % 100, self.is_condition) {
                (..55, _) => Status::Success,
                (..90, false) => Status::Running,
                _ => Status::Failure,
            }
        })
    }
}

/// One step of SplitMix64. A seed must replay on every platform and in every release.
fn mix(state: u64) -> u64 {
    let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ state >> 31
}

struct Mock {
    id: Arc<str>,
    answers: Answers,
    script: MockScript,
}

impl Mock {
    fn cursors<'s>(&self, stage: &'s mut Stage) -> &'s mut Cursors {
        stage.cursors.entry(self.id.clone()).or_default()
    }

    fn log(&self, stage: &mut Stage, kind: CallKind) {
        stage.calls.push(Call { id: self.id.clone(), kind });
    }

    fn answer(&self, stage: &mut Stage, kind: impl FnOnce(Status) -> CallKind) -> Status {
        let status = self.answers.get(advance(&mut self.cursors(stage).results));
        self.log(stage, kind(status));
        status
    }

    fn priority(&self, stage: &mut Stage) -> f64 {
        self.log(stage, CallKind::Priority);
        wrapping(&self.script.priorities, advance(&mut self.cursors(stage).priorities))
            .expect("only a mock with priorities has the callback")
    }

    fn nap(&self, cx: &mut NodeContext<'_, Stage>) {
        if let Some(nap) = self.script.nap {
            cx.sleep_until(cx.now().saturating_add(nap));
        }
    }
}

/// Registers the mock for `id`.
pub fn register<B: Blackboard>(
    registry: &mut Registry<B, Stage>,
    scenario: &Scenario,
    id: &str,
    is_condition: bool,
) {
    let script = scenario.mocks.get(id).cloned().unwrap_or_default();
    let answers = Answers::new(scenario, id, is_condition);
    let shared = Arc::new(Mock { id: id.into(), answers, script });
    let mock = shared.clone();
    let mut declaration = match mock.script.form {
        MockForm::Task => registry.task(id, move |_| Ok(MockTask(mock.clone()))),
        MockForm::Plain => {
            registry.action(id, move |_, cx| mock.answer(cx.world, CallKind::Ticked))
        }
        MockForm::Condition => registry.condition(id, move |_, cx| {
            let logged = |status| CallKind::Ticked((status == Status::Success).into());
            mock.answer(cx.world, logged) == Status::Success
        }),
    }
    .any_ports();
    if is_condition {
        declaration = declaration.condition();
    }
    if !shared.script.priorities.is_empty() {
        declaration.priority(move |_, cx| shared.priority(cx.world));
    }
}

struct MockTask(Arc<Mock>);

impl<B> Task<B, Stage> for MockTask {
    type State = ();

    fn enter(&self, (): &mut (), _: &mut B, cx: &mut NodeContext<'_, Stage>) {
        cx.world.entered = true;
    }

    fn tick(&self, (): &mut (), _: &mut B, cx: &mut NodeContext<'_, Stage>) -> Status {
        self.0.nap(cx);
        let entered = std::mem::take(&mut cx.world.entered);
        self.0.answer(cx.world, if entered { CallKind::Started } else { CallKind::Ticked })
    }

    fn event(
        &self,
        (): &mut (),
        _: &mut B,
        cx: &mut NodeContext<'_, Stage>,
        _: Event<'_>,
    ) -> Reaction {
        self.0.nap(cx);
        let count = advance(&mut self.0.cursors(cx.world).reactions);
        let reaction = wrapping(&self.0.script.reactions, count).unwrap_or(Reaction::Ignored);
        self.0.log(cx.world, CallKind::Reacted(reaction));
        reaction
    }

    fn end(&self, (): &mut (), _: &mut B, cx: &mut NodeContext<'_, Stage>, ending: Ending) {
        if ending == Ending::Halted {
            self.0.log(cx.world, CallKind::Halted);
        }
    }
}
