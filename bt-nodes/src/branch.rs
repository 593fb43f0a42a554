//! Nodes that pick one child to run.

use bt_core::{
    Blackboard, Children, Control, Environment, Input, NodeContext, Port, Prompt, Registry, Status,
    Step, Value,
};

pub(crate) fn register<B: Blackboard, W: Environment>(registry: &mut Registry<B, W>) {
    registry
        .control("IfThenElse", |setup| Ok(IfThenElse { children: setup.children().count() }))
        .children(2..=3);
    registry
        .control("WhileDoElse", |setup| Ok(WhileDoElse { children: setup.children().count() }))
        .children(2..=3);
    for cases in 2..=6 {
        let ports = || (1..=cases).map(|case| format!("case_{case}"));
        let ports: Vec<_> = std::iter::once("variable".to_owned()).chain(ports()).collect();
        let declared = ports.clone().into_iter().map(Port::input::<Value>);
        let switch = registry.control(format!("Switch{cases}"), move |setup| {
            let inputs =
                ports.iter().map(|port| setup.has(port).then(|| setup.input(port)).transpose());
            let mut cases = inputs.collect::<Result<Vec<_>, _>>()?;
            Ok(Switch { variable: cases.remove(0), cases, children: setup.children() })
        });
        declared.fold(switch.children(cases + 1..=cases + 1), |switch, port| switch.port(port));
    }
}

const THEN: usize = 1;
const ELSE: usize = 2;

/// The branch that the status of a condition picks, or else what the node returns.
fn branch(condition: Status, children: usize) -> Result<usize, Status> {
    match condition {
        Status::Success => Ok(THEN),
        Status::Failure if children > ELSE => Ok(ELSE),
        other => Err(other),
    }
}

struct IfThenElse {
    children: usize,
}

impl<B, W: Environment> Control<B, W> for IfThenElse {
    /// The child to resume.
    type State = u8;

    fn step(
        &self,
        prompt: Prompt,
        current: &mut u8,
        _: &mut B,
        _: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        let next = match prompt {
            Prompt::Returned(0, condition) => branch(condition, self.children),
            Prompt::Returned(_, status) => Err(status),
            _ => Ok(usize::from(*current).min(self.children - 1)),
        };
        next.inspect(|&child| *current = child as u8).map_or_else(Step::Return, Step::Tick)
    }

    fn rechecks(&self) -> bool {
        false
    }
}

struct WhileDoElse {
    children: usize,
}

impl<B, W: Environment> Control<B, W> for WhileDoElse {
    /// The branch that this tick picked.
    type State = u8;

    fn step(
        &self,
        prompt: Prompt,
        picked: &mut u8,
        _: &mut B,
        _: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        let other = if usize::from(*picked) == THEN { ELSE } else { THEN };
        match prompt {
            Prompt::Returned(0, condition) => match branch(condition, self.children) {
                Ok(child) => {
                    *picked = child as u8;
                    Step::Reset(0)
                }
                Err(status) => Step::Return(status),
            },
            Prompt::WasReset(0) if other < self.children => Step::Reset(other),
            Prompt::WasReset(_) => Step::Tick((*picked).into()),
            Prompt::Returned(_, status) => Step::Return(status),
            _ => Step::Tick(0),
        }
    }
}

struct Switch {
    variable: Option<Input<Value>>,
    cases: Vec<Option<Input<Value>>>,
    children: Children,
}

impl Switch {
    fn pick<B: Blackboard, T>(&self, blackboard: &B, cx: &NodeContext<'_, T>) -> usize {
        let variable = self.variable.map(|variable| variable.get(blackboard, cx));
        let matches = |case: &Option<Input<Value>>| {
            variable
                .zip(*case)
                .is_some_and(|(variable, case)| same(variable, case.get(blackboard, cx), cx))
        };
        self.cases.iter().position(matches).unwrap_or(self.cases.len())
    }
}

/// Whether two values are the same text, or the same number however it is written.
fn same<T>(a: Value, b: Value, cx: &NodeContext<'_, T>) -> bool {
    const TOLERANCE: f64 = f32::EPSILON as f64;
    let number = |value, other| match (value, other) {
        (Value::Bool(b), _) => Some(u8::from(b).into()),
        (Value::Int(n), _) => Some(n as f64),
        (Value::Float(x), _) => Some(x),
        (Value::Text(text), Value::Bool(_)) => {
            cx.text(text)?.parse::<bool>().ok().map(|b| u8::from(b).into())
        }
        (Value::Text(text), _) => cx.text(text)?.parse().ok(),
        _ => None,
    };
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => a == b,
        _ => {
            a == b
                || number(a, b)
                    .zip(number(b, a))
                    .is_some_and(|(a, b): (f64, f64)| (a - b).abs() <= TOLERANCE)
        }
    }
}

impl<B: Blackboard, W: Environment> Control<B, W> for Switch {
    /// The child that this tick picked.
    type State = u8;

    fn step(
        &self,
        prompt: Prompt,
        picked: &mut u8,
        blackboard: &mut B,
        cx: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        match prompt {
            Prompt::Returned(_, status) => Step::Return(status),
            Prompt::WasReset(_) => Step::Tick((*picked).into()),
            _ => {
                let pick = self.pick(blackboard, cx);
                *picked = pick as u8;
                let mut others = (0..self.children.count()).filter(|&child| child != pick);
                others
                    .find(|&child| self.children.is_running(child, cx))
                    .map_or(Step::Tick(pick), Step::Reset)
            }
        }
    }
}
