//! The composites of Nav2.

use bt_core::{
    Blackboard, Control, Environment, Input, Memory, NodeContext, Port, Prompt, Registry, Status,
    Step,
};

pub(crate) fn register<B: Blackboard, W: Environment>(registry: &mut Registry<B, W>) {
    registry
        .control("PipelineSequence", |setup| Ok(Pipeline { children: setup.children().count() }));
    registry.control("NonblockingSequence", |setup| {
        Ok(Nonblocking { children: setup.children().count() })
    });
    registry
        .control("RecoveryNode", |setup| {
            Ok(Recovery { retries: setup.input("number_of_retries")? })
        })
        .children(2..=2)
        .port(Port::input::<i64>("number_of_retries").default(1));
    registry
        .control("RoundRobin", |setup| {
            Ok(RoundRobin {
                wrap_around: setup.input("wrap_around")?,
                children: setup.children().count(),
            })
        })
        .port(Port::input::<bool>("wrap_around").default(false));
}

struct Pipeline {
    children: usize,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
struct Stages {
    /// The furthest child that returned Running in this run.
    furthest: u32,
    /// Whether some child was not skipped in this tick.
    any_ran: u8,
}

impl<B, W: Environment> Control<B, W> for Pipeline {
    type State = Stages;

    fn step(
        &self,
        prompt: Prompt,
        stages: &mut Stages,
        _: &mut B,
        _: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        let Prompt::Returned(child, status) = prompt else {
            stages.any_ran = 0;
            return Step::Tick(0);
        };
        stages.any_ran |= u8::from(status != Status::Skipped);
        match status {
            Status::Failure => Step::Return(status),
            Status::Running if child >= stages.furthest as usize => {
                stages.furthest = child as u32;
                Step::Return(status)
            }
            _ if child + 1 < self.children => Step::Tick(child + 1),
            _ => Step::Return(if stages.any_ran == 0 { Status::Skipped } else { Status::Success }),
        }
    }
}

struct Nonblocking {
    children: usize,
}

impl<B, W: Environment> Control<B, W> for Nonblocking {
    /// Whether some child returned Running in this tick.
    type State = u8;

    fn step(
        &self,
        prompt: Prompt,
        any_runs: &mut u8,
        _: &mut B,
        _: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        let Prompt::Returned(child, status) = prompt else {
            *any_runs = 0;
            return Step::Tick(0);
        };
        *any_runs |= u8::from(status == Status::Running);
        match status {
            Status::Failure => Step::Return(status),
            _ if child + 1 < self.children => Step::Tick(child + 1),
            _ => Step::Return(if *any_runs == 0 { Status::Success } else { Status::Running }),
        }
    }
}

struct Recovery {
    retries: Input<i64>,
}

const WORK: usize = 0;
const RECOVERY: usize = 1;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
struct Attempts {
    retries: u32,
    recovering: u8,
}

impl<B: Blackboard, W: Environment> Control<B, W> for Recovery {
    type State = Attempts;

    fn step(
        &self,
        prompt: Prompt,
        attempts: &mut Attempts,
        blackboard: &mut B,
        cx: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        match prompt {
            Prompt::Returned(WORK, Status::Failure)
                if i64::from(attempts.retries) < self.retries.get(blackboard, cx) =>
            {
                attempts.recovering = 1;
                Step::Reset(WORK)
            }
            Prompt::Returned(RECOVERY, Status::Success) => {
                *attempts = Attempts { retries: attempts.retries.saturating_add(1), recovering: 0 };
                Step::Reset(RECOVERY)
            }
            Prompt::Returned(RECOVERY, Status::Skipped) => Step::Return(Status::Failure),
            Prompt::Returned(_, status) => Step::Return(status),
            _ => Step::Tick(if attempts.recovering == 0 { WORK } else { RECOVERY }),
        }
    }

    fn rechecks(&self) -> bool {
        false
    }
}

struct RoundRobin {
    wrap_around: Input<bool>,
    children: usize,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Round {
    position: u32,
    /// In this run.
    failures: u32,
    /// In this tick.
    skips: u32,
}

impl<B: Blackboard, W: Environment> Control<B, W> for RoundRobin {
    type State = Round;

    fn step(
        &self,
        prompt: Prompt,
        round: &mut Round,
        blackboard: &mut B,
        cx: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        let (child, status) = match prompt {
            Prompt::Returned(_, Status::Running) => return Step::Return(Status::Running),
            Prompt::Returned(child, status) => (child, status),
            _ => {
                round.skips = 0;
                if prompt == Prompt::Entered {
                    round.failures = 0;
                }
                return Step::Tick(round.position as usize % self.children);
            }
        };
        let next = (child + 1) % self.children;
        let goes_on = next > 0 || self.wrap_around.get(blackboard, cx);
        round.position = next as u32;
        round.failures = round.failures.saturating_add((status == Status::Failure).into());
        round.skips += u32::from(status == Status::Skipped);
        if goes_on && status == Status::Success {
            return Step::Return(status);
        }
        if goes_on && (round.failures.saturating_add(round.skips) as usize) < self.children {
            return Step::Tick(next);
        }
        round.position = 0;
        Step::Return(if round.skips as usize == self.children {
            Status::Skipped
        } else {
            Status::Failure
        })
    }

    fn halted(
        &self,
        round: &mut Round,
        _: &mut B,
        _: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> bool {
        round.position = 0;
        false
    }

    fn memory(&self) -> Memory {
        Memory::UntilHalt
    }

    fn rechecks(&self) -> bool {
        false
    }
}
