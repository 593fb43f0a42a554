//! Nodes that wait or give up, as guards on a deadline.

use crate::bind::catalog::Catalog;
use crate::bind::draft::DraftId;
use crate::bind::lower::Lowering;
use crate::bind::timing::{from_now, has_come};
use crate::bind::{Port, Setup};
use crate::host::NEVER;
use crate::ir::{Comparison, Expr, Guard, Kind, Map, SlotId, Test};
use crate::state::Lifetime;
use crate::tree::Flow;
use crate::tree::Role::{Action, Decorator};
use crate::types::{Repr, Status};

pub(super) fn define(nodes: &mut Catalog) {
    let duration = Port::input::<f64>;
    nodes
        .define("Timeout", Decorator, |node, children| Ok(node.timeout(children[0].draft)?.into()))
        .port(duration("msec"))
        .flow(Flow::Timeout)
        .known_to_editors();
    nodes
        .define("Delay", Decorator, |node, children| {
            Ok(node.wait("delay_msec", Some(children[0].draft))?.into())
        })
        .port(duration("delay_msec"))
        .flow(Flow::Delay)
        .known_to_editors();
    nodes
        .define("Sleep", Action, |node, _| Ok(node.wait("msec", None)?.into()))
        .port(duration("msec"))
        .flow(Flow::Sleep { port: "msec" })
        .known_to_editors();
    nodes
        .define("Cooldown", Decorator, |node, children| {
            Ok(node.cooldown(children[0].draft)?.into())
        })
        .port(duration("msec"));
}

impl Setup<'_, '_> {
    fn deadline(&mut self) -> SlotId {
        self.binder.slots.scalar("deadline", Lifetime::Run, Repr::I64)
    }

    fn timeout(&mut self, child: DraftId) -> Lowering<DraftId> {
        let (duration, deadline) = (self.duration("msec")?, self.deadline());
        let test = Test::Expr(Expr::Now.compare(Comparison::Less, deadline.load()));
        let draft = self.binder.add_guard(test, Some(deadline.load()), Status::Failure, child);
        // A duration that is drawn or asked for is evaluated once, and waits in the deadline's slot.
        let (first, again) = match duration.is_pure() {
            true => (duration.clone(), duration),
            false => (deadline.store(duration), deadline.load()),
        };
        let is_set = first.compare(Comparison::Greater, Expr::Int(0));
        self.binder.drafts[draft].on_start =
            Some(deadline.store(is_set.select(from_now(again), Expr::Int(NEVER))));
        self.binder.own(draft, [deadline]);
        Ok(draft)
    }

    /// `Delay` if there is a child, otherwise `Sleep`.
    fn wait(&mut self, port: &str, child: Option<DraftId>) -> Lowering<DraftId> {
        let (duration, deadline) = (self.duration(port)?, self.deadline());
        let test = Test::Expr(has_come(deadline));
        let guard =
            Guard { test, always: false, otherwise: Status::Running, deferred: child.is_some() };
        let child = child.unwrap_or_else(|| self.test(Expr::TRUE));
        let draft = self.binder.add(Kind::Guard(Box::new(guard)), vec![child]);
        self.binder.own(draft, [deadline]);
        let waiting = &mut self.binder.drafts[draft];
        waiting.on_start = Some(deadline.store(from_now(duration)));
        (waiting.timing.resting, waiting.timing.sleeps) = (Some(deadline.load()), true);
        Ok(draft)
    }

    fn cooldown(&mut self, child: DraftId) -> Lowering<DraftId> {
        let duration = self.duration("msec")?;
        let ready = self.binder.slots.scalar("end of cooldown", Lifetime::UntilReset, Repr::I64);
        let mut map = Map::identity();
        map.success.script = Some(ready.store(from_now(duration)));
        let noting = self.map(map, child);
        Ok(self.binder.add_guard(Test::Expr(has_come(ready)), None, Status::Failure, noting))
    }
}
