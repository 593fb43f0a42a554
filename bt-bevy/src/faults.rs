//! Errors and panics of agents: each is logged, and stops no other agent.

use std::any::Any;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use bevy_ecs::entity::Entity;
use pleach::__private::keep_first;
use pleach::{Error, State, Status, Tick};

use crate::{Agent, BlackboardComponent};

/// Keeps what goes wrong in one agent from reaching the others.
#[derive(Default)]
pub(crate) struct Faults {
    /// To be resumed for Bevy's error handler, once all agents have had their turn.
    pub first_panic: Option<Box<dyn Any + Send>>,
}

impl Faults {
    /// Runs `call` on the state of `agent`, and notes there what came of it.
    #[inline(always)]
    pub fn contain<B: BlackboardComponent>(
        &mut self,
        entity: Entity,
        agent: &mut Agent<B>,
        call: impl FnOnce(&mut State) -> Result<Option<Tick>, Error>,
    ) {
        match catch_unwind(AssertUnwindSafe(|| call(&mut agent.state))) {
            Ok(Ok(Some(tick))) => return agent.note(tick),
            Ok(Ok(None)) => return,
            Ok(Err(error)) => Self::log_error(entity, error),
            Err(panic) => self.keep_panic(entity, panic),
        }
        agent.note_stop(Some(Status::Failure));
    }

    #[cold]
    pub fn keep_panic(&mut self, entity: impl Display, panic: Box<dyn Any + Send>) {
        log::error!("a leaf of {entity} panicked, so its run is abandoned");
        keep_first(&mut self.first_panic, panic);
    }

    #[cold]
    pub fn log_error(entity: impl Display, error: Error) {
        log::error!("the tree of {entity} failed: {error}");
    }

    pub fn merge(&mut self, later: Self) {
        later.first_panic.into_iter().for_each(|panic| keep_first(&mut self.first_panic, panic));
    }
}
