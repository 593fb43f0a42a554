//! The scripts that any node may carry, as decorators around it.

use super::draft::{AT_ONCE, DraftId};
use super::expand::Given;
use super::{BeforeTick, Setup};
use crate::ir::{Expr, Guard, Kind, Map, Test};
use crate::types::{Status, Type};

impl Setup<'_, '_> {
    /// From the inside out: the expressions in ports, `_onEnter`, `_onHalted`, `_while`, the three
    /// tests on entry, the scripts at the end.
    pub(super) fn wrap_in_attributes(&mut self, mut draft: DraftId) -> DraftId {
        draft = self.evaluate_ports(draft);
        if let Some(script) = self.attribute("_onEnter", None) {
            let on_start = &mut self.binder.drafts[draft].on_start;
            *on_start = Expr::all([script].into_iter().chain(on_start.take()));
        }
        let recheck = self.recheck();
        let recheck = self.binder.report.take(recheck).unwrap_or(AT_ONCE);
        if let Some(script) = self.attribute("_onHalted", None) {
            let map = Map { on_halt: Some(script), ..Map::identity() };
            draft = self.map(map, draft);
        }
        if let Some(test) = self.attribute("_while", Some(Type::Bool)) {
            draft = self.binder.add_guard(Test::Expr(test), Some(recheck), Status::Skipped, draft);
        }
        for (name, result) in [
            ("_skipIf", Status::Skipped),
            ("_successIf", Status::Success),
            ("_failureIf", Status::Failure),
        ] {
            if let Some(test) = self.attribute(name, Some(Type::Bool)) {
                draft = self.binder.add_guard(Test::Expr(test.not()), None, result, draft);
            }
        }
        let (mut map, post) = (Map::identity(), self.attribute("_post", None));
        map.success.script =
            Expr::all(self.attribute("_onSuccess", None).into_iter().chain(post.clone()));
        map.failure.script = Expr::all(self.attribute("_onFailure", None).into_iter().chain(post));
        if map.success.script.is_some() || map.failure.script.is_some() {
            draft = self.map(map, draft);
        }
        draft
    }

    /// Has the expressions in the ports of a registered node or a `SubTree` evaluated before each
    /// tick of it. That keeps no agent awake.
    fn evaluate_ports(&mut self, draft: DraftId) -> DraftId {
        let passed_in = self
            .node
            .args
            .iter()
            .filter(|arg| !arg.declared && matches!(arg.given, Given::Script(_)));
        let assignments: Vec<_> = passed_in.map(|arg| self.binder.script(arg, None)).collect();
        let BeforeTick { steps, slots } = std::mem::take(&mut self.binder.before_tick);
        let Some(steps) = Expr::all(steps.into_iter().chain(assignments)) else { return draft };
        let test = Test::Expr(steps.then(Expr::TRUE));
        let guard = Guard { test, always: true, otherwise: Status::Failure, deferred: false };
        let draft = self.binder.add(Kind::Guard(Box::new(guard)), vec![draft]);
        self.binder.own(draft, slots);
        draft
    }

    fn attribute(&mut self, name: &str, wanted: Option<Type>) -> Option<Expr> {
        Some(self.binder.script(self.node.arg(name)?, wanted))
    }
}
