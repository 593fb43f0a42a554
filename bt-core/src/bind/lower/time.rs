//! Nodes that wait or give up, as guards on a deadline.

use super::Lowering;
use crate::bind::draft::{AT_ONCE, DraftId};
use crate::context::NEVER;
use crate::host::Setup;
use crate::ir::{
    Binary, Comparison, Expr, FloatOp, Guard, IntOp, Kind, Lifetime, Map, SlotId, Test, Unary,
};
use crate::repr::Repr;
use crate::status::Status;
use crate::value::Type;

const NANOS_PER_MILLI: f64 = 1e6;

/// The time `duration` from now, which stops at [`NEVER`].
pub(super) fn from_now(duration: Expr) -> Expr {
    let left = Expr::Int(NEVER).int(IntOp::Subtract, Expr::Now);
    Expr::Now.int(IntOp::Add, duration.int(IntOp::Min, left))
}

pub(super) fn has_come(deadline: SlotId) -> Expr {
    Expr::Now.compare(Comparison::GreaterOrEqual, deadline.load())
}

impl Setup<'_, '_> {
    /// A port in milliseconds, as nanoseconds. An entry below 0 counts as 0.
    pub(super) fn duration(&mut self, port: &str) -> Lowering<Expr> {
        match self.expr(port, Type::Float)? {
            Expr::Float(millis) if millis >= 0.0 => {
                Ok(Expr::Int((millis * NANOS_PER_MILLI + 0.5) as i64))
            }
            Expr::Float(_) => Err(self.error(port, format!("`{port}` cannot be negative"))),
            millis => Ok(millis
                .binary(Binary::Float(FloatOp::Multiply), Expr::Float(NANOS_PER_MILLI))
                .binary(Binary::Float(FloatOp::Add), Expr::Float(0.5))
                .unary(Unary::Floor)
                .int(IntOp::Max, Expr::Int(0))),
        }
    }

    /// When this node needs its next tick, if it checks something on every one.
    pub(super) fn recheck(&mut self) -> Lowering<Expr> {
        if self.has("poll_msec") { self.duration("poll_msec").map(from_now) } else { Ok(AT_ONCE) }
    }

    fn deadline(&mut self) -> SlotId {
        self.binder.slots.scalar("deadline", Lifetime::Run, Repr::I64)
    }

    pub(super) fn timeout(&mut self, child: DraftId) -> Lowering<DraftId> {
        let (duration, deadline) = (self.duration("msec")?, self.deadline());
        let test = Test::Expr(Expr::Now.compare(Comparison::Less, deadline.load()));
        let draft = self.binder.add_guard(test, Some(deadline.load()), Status::Failure, child);
        let is_set = duration.clone().compare(Comparison::Greater, Expr::Int(0));
        self.binder.drafts[draft].on_start =
            Some(deadline.store(is_set.select(from_now(duration), Expr::Int(NEVER))));
        self.binder.own(draft, [deadline]);
        Ok(draft)
    }

    /// `Delay` if there is a child, otherwise `Sleep`.
    pub(super) fn wait(&mut self, port: &str, child: Option<DraftId>) -> Lowering<DraftId> {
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

    pub(super) fn cooldown(&mut self, child: DraftId) -> Lowering<DraftId> {
        let duration = self.duration("msec")?;
        let ready = self.binder.slots.scalar("end of cooldown", Lifetime::UntilReset, Repr::I64);
        let mut map = Map::identity();
        map.success.script = Some(ready.store(from_now(duration)));
        let noting = self.binder.add(Kind::Map(Box::new(map)), vec![child]);
        Ok(self.binder.add_guard(Test::Expr(has_come(ready)), None, Status::Failure, noting))
    }
}
