//! Sequences that yield between children, or that remember their place.

use bt_core::{
    Blackboard, Control, Environment, Input, Memory, NodeContext, Output, Port, Prompt, Registry,
    Status, Step,
};

pub(crate) fn register<B: Blackboard, W: Environment>(registry: &mut Registry<B, W>) {
    for (name, proceed, memory) in [
        ("AsyncSequence", Status::Success, Memory::Run),
        ("AsyncFallback", Status::Failure, Memory::Run),
        ("SequenceWithMemory", Status::Success, Memory::UntilReset),
    ] {
        registry.control(name, move |setup| {
            Ok(Yielding { proceed, memory, children: setup.children().count() })
        });
    }
    registry
        .control("PersistentSequence", |setup| {
            let (read, write) = (setup.input(INDEX)?, setup.output(INDEX)?);
            Ok(Persistent { read, write, children: setup.children().count() })
        })
        .port(Port::inout::<i64>(INDEX));
}

/// Where a sequence stands.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
struct Cursor {
    position: u32,
    /// Whether the child at `position` was running before this tick of it.
    child_runs: u8,
    /// Whether this run has done anything but skip children from the first on.
    has_run: u8,
}

/// A sequence or fallback that returns Running after each child that finished at once.
struct Yielding {
    proceed: Status,
    memory: Memory,
    children: usize,
}

impl<B, W: Environment> Control<B, W> for Yielding {
    type State = Cursor;

    fn step(
        &self,
        prompt: Prompt,
        cursor: &mut Cursor,
        _: &mut B,
        _: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        let Prompt::Returned(child, status) = prompt else {
            if prompt == Prompt::Entered {
                (cursor.child_runs, cursor.has_run) = (0, u8::from(cursor.position > 0));
            }
            return Step::Tick((cursor.position as usize).min(self.children - 1));
        };
        let was_fresh =
            std::mem::replace(&mut cursor.child_runs, u8::from(status == Status::Running)) == 0;
        if status != self.proceed && status != Status::Skipped {
            return Step::Return(status);
        }
        cursor.has_run |= u8::from(status == self.proceed);
        cursor.position = ((child + 1) % self.children) as u32;
        if child + 1 == self.children {
            Step::Return(if cursor.has_run == 0 { Status::Skipped } else { self.proceed })
        } else if was_fresh && status == self.proceed {
            Step::Return(Status::Running)
        } else {
            Step::Tick(child + 1)
        }
    }

    fn memory(&self) -> Memory {
        self.memory
    }

    fn rechecks(&self) -> bool {
        false
    }
}

const INDEX: &str = "current_child_idx";

/// A sequence whose position is an entry.
struct Persistent {
    read: Input<i64>,
    write: Output<i64>,
    children: usize,
}

impl<B: Blackboard, W: Environment> Control<B, W> for Persistent {
    type State = ();

    fn step(
        &self,
        prompt: Prompt,
        (): &mut (),
        blackboard: &mut B,
        cx: &mut NodeContext<'_, W::Borrowed<'_>>,
    ) -> Step {
        let (position, step) = match prompt {
            Prompt::Returned(_, Status::Running) => return Step::Return(Status::Running),
            Prompt::Returned(_, Status::Failure) => (0, Step::Return(Status::Failure)),
            Prompt::Returned(child, _) if child + 1 < self.children => {
                (child + 1, Step::Tick(child + 1))
            }
            Prompt::Returned(..) => (0, Step::Return(Status::Success)),
            _ => match usize::try_from(self.read.get(blackboard, cx)) {
                Ok(position) if position < self.children => return Step::Tick(position),
                _ => (0, Step::Return(Status::Success)),
            },
        };
        self.write.set(blackboard, cx, position as i64);
        step
    }
}
