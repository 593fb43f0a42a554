//! Moving agents to an edited tree without starting them over.
//!
//! `bt_core::edit` works out what goes where. This module does it, and calls the user's code.

pub(crate) mod passage;
mod report;
mod starting;

use std::fmt;
use std::sync::{Arc, OnceLock};

use bt_core::edit::{Blueprint, Transfer};
use bt_core::{BindOptions, Blackboard, Context, Environment};

use passage::{Departure, Ender, Passage};
pub use report::{Fate, Note, Report};

use crate::state::Header;
use crate::{AgentState, Error, Program};

/// What a program needs only for edits and saves. All but the options is made on first use.
pub(crate) struct EditKit<B, W> {
    /// Those of the build, with which the tree of a save is built again.
    pub options: BindOptions,
    blueprint: OnceLock<Arc<Blueprint>>,
    after_edit: OnceLock<Program<B, W>>,
}

impl<B, W> EditKit<B, W> {
    pub fn new(options: BindOptions) -> Self {
        Self { options, blueprint: OnceLock::new(), after_edit: OnceLock::new() }
    }
}

/// The way from one program to an edit of it, worked out once for any number of agents.
///
/// Nodes are matched by their `name` and by their place. Those that match keep running, and keep
/// their laps, deadlines, cooldowns, task states and tokens. Running nodes that are gone are halted.
/// Entries keep their values by scope and name.
///
/// ```
/// use pleach::{Backend, Clock, Context, Fate, Migration, Program, Registry, tree};
///
/// let build = |tree| Program::new(&tree, &Registry::<()>::new(), Backend::Auto);
/// let old = build(tree! { Sequence { script("laps := 0"), Sleep(msec = 500) } })?;
/// let new = build(tree! { Sequence { Timeout(msec = 900) { Sleep(msec = 500) } } })?;
///
/// let (mut state, mut world) = (old.new_state(), ());
/// let mut cx = Context::new(&mut world, Clock::default());
/// old.tick(&mut state, &mut (), &mut cx)?;
/// let report = Migration::new(&old, &new).apply(&mut state, &mut (), &mut cx)?;
/// assert_eq!(report.names(Fate::Continued), ["Sequence", "Sleep"]);
/// assert_eq!(report.names(Fate::Entered), ["Timeout"]);
/// assert_eq!(report.names(Fate::Dropped), ["`laps`"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Migration<B, W = ()> {
    old: Program<B, W>,
    new: Program<B, W>,
    transfer: Transfer,
}

impl<B: Blackboard, W: Environment> fmt::Debug for Migration<B, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Migration").field("old", &self.old).field("new", &self.new).finish()
    }
}

impl<B: Blackboard, W: Environment> Migration<B, W> {
    /// Matches the nodes and entries of two programs.
    pub fn new(old: &Program<B, W>, new: &Program<B, W>) -> Self {
        let transfer = Transfer::new(old.blueprint().clone(), new.blueprint().clone());
        Self { old: old.clone(), new: new.clone(), transfer }
    }

    /// The index in the new [outline](Program::outline) of this `node` of the old one, unless it is
    /// gone.
    pub fn new_node(&self, node: usize) -> Option<usize> {
        self.transfer.new_node(node)
    }

    /// Moves one agent, which is then due for a tick whenever it was to wake.
    ///
    /// If a leaf or a script panics meanwhile, the agent's run is abandoned, the agent is moved, and
    /// then the panic reaches the caller.
    ///
    /// # Errors
    /// If the state belongs to another tree than the old one, or is too small for the new one. The
    /// agent is then left as it was.
    pub fn apply<S: AgentState>(
        &self,
        state: &mut S,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Result<Report, Error> {
        let (Self { old, new, transfer }, (header, ..)) = (self, state.parts());
        let mut moved: S = new.fresh()?;
        let (mut departure, generation) = match old.bytes(state) {
            Some(bytes) => {
                let states = bytes.into_owned();
                let owned = state.parts_mut().2.iter_mut().map(std::mem::take).collect();
                (Departure { states, owned }, header.generation)
            }
            None if header == Header::default() => (Departure::new_agent(old, cx.agent()), 1),
            None => return Err(old.other_tree(header.key)),
        };
        let passage = Passage::new(transfer, &departure.states);
        let passage = passage.expect("a state of this tree holds what its ticks leave behind");
        let (boards, ender) = (std::slice::from_mut(blackboard), Ender::Program(old));
        let mut arrival = passage.go(ender, new, &mut departure, boards, cx, generation);
        arrival.put_into(&mut moved, new);
        *state = moved;
        Ok(arrival.finish())
    }
}

impl<B: Blackboard, W: Environment> Program<B, W> {
    /// Moves one agent from `old` to this edit of it. For many, make the [`Migration`] once.
    ///
    /// # Errors
    /// As for [`Migration::apply`].
    pub fn migrate(
        &self,
        old: &Self,
        state: &mut impl AgentState,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Result<Report, Error> {
        Migration::new(old, self).apply(state, blackboard, cx)
    }

    pub(crate) fn blueprint(&self) -> &Arc<Blueprint> {
        self.0.edits.blueprint.get_or_init(|| Arc::new(Blueprint::of(self.0.plan())))
    }
}
