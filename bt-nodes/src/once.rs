//! Decorators that limit how often their child runs.

use bt_core::{
    Blackboard, Children, Control, Environment, Input, Memory, NodeContext, Port, Prompt, Registry,
    Status, Step,
};

pub(crate) fn register<B: Blackboard, W: Environment>(registry: &mut Registry<B, W>) {
    registry
        .decorator("RunOnce", |setup| Ok(RunOnce { then_skip: setup.input("then_skip")? }))
        .port(Port::input::<bool>("then_skip").default(true));
    registry.decorator("SingleTrigger", |_| Ok(SingleTrigger));
    registry
        .decorator("RateController", |setup| {
            Ok(RateController { hz: setup.input("hz")?, children: setup.children() })
        })
        .port(Port::input::<f64>("hz").default(10));
}

struct RunOnce {
    then_skip: Input<bool>,
}

const NOT_YET: u8 = 0;
const SUCCEEDED: u8 = 1;
const FAILED: u8 = 2;

impl<B: Blackboard, W: Environment> Control<B, W> for RunOnce {
    type State = u8;

    fn step(
        &self,
        prompt: Prompt,
        ran: &mut u8,
        blackboard: &mut B,
        cx: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        match prompt {
            Prompt::Returned(_, status) => {
                *ran = match status {
                    Status::Success => SUCCEEDED,
                    Status::Failure => FAILED,
                    Status::Running | Status::Skipped => NOT_YET,
                };
                Step::Return(status)
            }
            _ if *ran == NOT_YET => Step::Tick(0),
            _ if self.then_skip.get(blackboard, cx) => Step::Return(Status::Skipped),
            _ => Step::Return((*ran == SUCCEEDED).into()),
        }
    }

    fn memory(&self) -> Memory {
        Memory::UntilReset
    }

    fn rechecks(&self) -> bool {
        false
    }
}

struct SingleTrigger;

impl<B, W: Environment> Control<B, W> for SingleTrigger {
    /// Whether it was entered since it was last reset.
    type State = u8;

    fn step(
        &self,
        prompt: Prompt,
        triggered: &mut u8,
        _: &mut B,
        _: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        match prompt {
            Prompt::Returned(_, status) => Step::Return(status),
            Prompt::Entered if std::mem::replace(triggered, 1) != 0 => {
                Step::Return(Status::Failure)
            }
            _ => Step::Tick(0),
        }
    }

    fn memory(&self) -> Memory {
        Memory::UntilParentResets
    }

    fn rechecks(&self) -> bool {
        false
    }
}

struct RateController {
    hz: Input<f64>,
    children: Children,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
struct Rate {
    hz: f64,
    since_nanos: u64,
    started: u8,
}

impl<B: Blackboard, W: Environment> Control<B, W> for RateController {
    type State = Rate;

    fn step(
        &self,
        prompt: Prompt,
        rate: &mut Rate,
        blackboard: &mut B,
        cx: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        let now = cx.now().as_nanos() as u64;
        if let Prompt::Returned(_, status) = prompt {
            if status == Status::Success {
                rate.since_nanos = now;
            }
            return Step::Return(status);
        }
        if rate.started == 0 {
            *rate = Rate { hz: self.hz.get(blackboard, cx), since_nanos: now, started: 1 };
            return Step::Tick(0);
        }
        let elapsed_millis = now.saturating_sub(rate.since_nanos) as f64 / 1e6;
        if self.children.is_running(0, cx) || elapsed_millis * rate.hz >= 1000.0 {
            Step::Tick(0)
        } else {
            Step::Return(Status::Running)
        }
    }

    fn memory(&self) -> Memory {
        Memory::UntilParentResets
    }
}
