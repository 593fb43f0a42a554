//! A sequence with a handler for its failure.

use bt_core::{
    Blackboard, Control, Environment, Input, NodeContext, Port, Prompt, Registry, Status, Step,
};

pub(crate) fn register<B: Blackboard, W: Environment>(registry: &mut Registry<B, W>) {
    registry
        .control("TryCatch", |setup| {
            Ok(TryCatch {
                catch_on_halt: setup.input("catch_on_halt")?,
                handler: setup.children().count() - 1,
            })
        })
        .children(2..)
        .port(Port::input::<bool>("catch_on_halt").default(false));
}

struct TryCatch {
    catch_on_halt: Input<bool>,
    handler: usize,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
struct Progress {
    position: u32,
    any_succeeded: u8,
}

impl<B: Blackboard, W: Environment> Control<B, W> for TryCatch {
    type State = Progress;

    fn step(
        &self,
        prompt: Prompt,
        progress: &mut Progress,
        _: &mut B,
        _: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        let next = match prompt {
            Prompt::Returned(_, Status::Running) => return Step::Return(Status::Running),
            Prompt::Returned(child, _) if child == self.handler => {
                return Step::Return(Status::Failure);
            }
            Prompt::Returned(_, Status::Failure) => self.handler,
            Prompt::Returned(child, status) => {
                progress.any_succeeded |= u8::from(status == Status::Success);
                if child + 1 == self.handler {
                    return Step::Return(if progress.any_succeeded == 0 {
                        Status::Skipped
                    } else {
                        Status::Success
                    });
                }
                child + 1
            }
            _ => (progress.position as usize).min(self.handler),
        };
        progress.position = next as u32;
        Step::Tick(next)
    }

    fn halted(
        &self,
        progress: &mut Progress,
        blackboard: &mut B,
        cx: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> bool {
        (progress.position as usize) < self.handler && self.catch_on_halt.get(blackboard, cx)
    }

    fn rechecks(&self) -> bool {
        false
    }

    fn cleanup_child(&self) -> Option<usize> {
        (self.catch_on_halt.constant() != Some(false)).then_some(self.handler)
    }
}
