//! Desugars each node of the expanded tree, children first.

mod attributes;
mod chain;
mod guard;
mod loops;
mod parallel;
mod registered;
mod time;

use super::draft::DraftId;
use super::{Binder, Builtin, Use};
use crate::diagnostic::Diagnostic;
use crate::host::{Behavior, Setup};
use crate::ir::{Expr, Kind, Map, Mode};
use crate::limits::MAX_VISITS_PER_TICK;
use crate::model::Role;
use crate::status::Status;
use crate::value::Type;

type Lowering<T = Lowered> = Result<T, Diagnostic>;

/// What became of one node of the expanded tree.
#[derive(Clone, Copy)]
struct Lowered {
    /// The outermost of its drafts.
    draft: DraftId,
    lead: Lead,
}

/// The part of a node that an `ObserverFallback` watches.
#[derive(Clone, Copy, PartialEq)]
enum Lead {
    Nothing,
    /// All of it.
    Condition,
    /// All that comes before the child at this position of this draft.
    Before(DraftId, usize),
}

impl From<DraftId> for Lowered {
    fn from(draft: DraftId) -> Self {
        Self { draft, lead: Lead::Nothing }
    }
}

impl<'t> Binder<'t> {
    /// Lowers all nodes and returns the root of the IR.
    pub(super) fn lower(&mut self, uses: &[Use<'t>]) -> DraftId {
        let broken = Lowered::from(self.add(Kind::Test(Expr::FALSE), Vec::new()));
        let mut lowered = vec![broken; uses.len()];
        let mut pending = vec![(0, false)];
        let mut within_bound = true;
        while let Some((index, children_done)) = pending.pop().filter(|_| !self.report.is_full()) {
            let node = &uses[index];
            if !children_done {
                pending.push((index, true));
                pending.extend(node.children.iter().rev().map(|&child| (child, false)));
                continue;
            }
            self.slots.origin = Some(index as u32);
            let children: Vec<_> = node.children.iter().map(|&child| lowered[child]).collect();
            let mut setup = Setup { binder: self, node, token: None };
            let core = setup.lower(&children).map(|core| core.unwrap_or(broken));
            let core = setup.binder.report.take(core).unwrap_or(broken);
            let draft = setup.wrap_in_attributes(core.draft);
            self.rank(node, core.draft);
            self.drafts[draft].traced = true;
            lowered[index] = Lowered { draft, ..core };
            if within_bound && self.drafts[draft].visits.at_most > MAX_VISITS_PER_TICK {
                within_bound = false;
                let message = format!(
                    "one tick of this node may visit more than {MAX_VISITS_PER_TICK} nodes"
                );
                self.report.push(
                    Diagnostic::error(message, &node.node.span)
                        .with_help("lower the counts, or let a loop yield"),
                );
            }
        }
        self.slots.origin = None;
        self.add(Kind::Root, vec![lowered[0].draft])
    }
}

impl Setup<'_, '_> {
    fn lower(&mut self, children: &[Lowered]) -> Lowering<Option<Lowered>> {
        let Some(signature) = self.node.signature else { return Ok(None) };
        let drafts: Vec<_> = children.iter().map(|child| child.draft).collect();
        let mut lowered = match &signature.behavior {
            Behavior::Builtin(builtin) => self.builtin(*builtin, children, drafts)?,
            Behavior::Leaf(build) => self.leaf(build)?.into(),
            Behavior::Control(build) => self.control(build, drafts)?.into(),
        };
        if children.is_empty()
            && [Some(signature.role), self.node.node.role].contains(&Some(Role::Condition))
        {
            lowered.lead = Lead::Condition;
        }
        Ok(Some(lowered))
    }

    fn builtin(
        &mut self,
        builtin: Builtin,
        children: &[Lowered],
        drafts: Vec<DraftId>,
    ) -> Lowering {
        let map =
            |setup: &mut Self, map: Map, drafts| setup.binder.add(Kind::Map(Box::new(map)), drafts);
        let draft = match builtin {
            Builtin::Chain { proceed, mode } => return self.chain(proceed, mode, children),
            Builtin::Passthrough if children.len() > 1 => {
                self.plain_chain(Status::Success, Mode::Memory, drafts)?
            }
            Builtin::Passthrough => map(self, Map::identity(), drafts),
            Builtin::SubTree => {
                return Ok(Lowered { draft: map(self, Map::identity(), drafts), ..children[0] });
            }
            Builtin::Map(success, failure) => map(self, Map::results(success, failure), drafts),
            Builtin::Parallel => self.parallel(drafts)?,
            Builtin::ParallelAll => self.parallel_all(drafts)?,
            Builtin::ReactiveParallel => self.reactive_parallel(drafts)?,
            Builtin::Join => self.join(drafts)?,
            Builtin::Repeat(again_on) => self.repeat(again_on, drafts[0])?,
            Builtin::RepeatUntil => self.repeat_until(drafts[0])?,
            Builtin::KeepRunningUntilFailure => self.keep_running(drafts[0]),
            Builtin::Guard => return self.guard(drafts[0]),
            Builtin::OnSignal => return self.on_signal(drafts[0]),
            Builtin::WaitForSignal => self.wait_for_signal()?,
            Builtin::Timeout => self.timeout(drafts[0])?,
            Builtin::Delay => self.wait("delay_msec", Some(drafts[0]))?,
            Builtin::Sleep => self.wait("msec", None)?,
            Builtin::Cooldown => self.cooldown(drafts[0])?,
            Builtin::Always(status) => self.test(Expr::Int((status == Status::Success).into())),
            Builtin::Script => self.statements("code")?,
            Builtin::SetBlackboard => {
                self.arg("output_key")?;
                self.statements("value")?
            }
            Builtin::ScriptCondition => {
                let test = self.binder.script(self.arg("code")?, Some(Type::Bool));
                self.test(test)
            }
        };
        Ok(draft.into())
    }

    fn test(&mut self, test: Expr) -> DraftId {
        self.binder.add(Kind::Test(test), Vec::new())
    }

    fn statements(&mut self, port: &str) -> Lowering<DraftId> {
        let script = self.binder.script(self.arg(port)?, None);
        Ok(self.test(script.then(Expr::TRUE)))
    }

    /// A port that takes one of a few words.
    fn choice<T: Copy>(&self, port: &str, choices: &[(&str, T)]) -> Lowering<T> {
        let word: String = self.literal(port)?;
        let words = || choices.iter().map(|&(word, _)| word);
        let chosen = choices.iter().find(|&&(known, _)| known == word.trim());
        chosen.map(|&(_, choice)| choice).ok_or_else(|| {
            self.error(port, format!("`{port}` cannot be `{word}`"))
                .with_help(format!("it is one of: {}", words().collect::<Vec<_>>().join(", ")))
                .suggesting(&word, words())
        })
    }

    /// A bool port that decides the shape of the IR, and so cannot come from an entry.
    fn flag(&mut self, port: &str) -> Lowering<bool> {
        let fixed = self.input(port)?.constant();
        fixed.ok_or_else(|| self.not_literal(port))
    }
}
