//! Building a program, and running one agent on it.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use bt_core::edit::BoardMoves;
use bt_core::host::{KeptMut, Marks, Special};
use bt_core::state::OwnedCell;
use bt_core::{
    Blackboard, BuildError, Context, Diagnostic, Environment, Registry, Span, Token, Tree,
};

use crate::edit::EditKit;
use crate::engine::{Engine, Runner};
use crate::state::Header;
use crate::{AgentState, Backend, Error, ErrorKind, InlineState, Options, State, Tick};

/// A tree that is ready to run agents with a blackboard `B` in a world `W`.
///
/// It never changes, threads can share it, and a clone is a new reference to it.
///
/// ```
/// use pleach::{Backend, Blackboard, Clock, Context, Program, Registry, Status, tree};
///
/// #[derive(Blackboard)]
/// struct Guard { hp: i32 }
///
/// let mut leaves = Registry::<Guard>::new();
/// leaves.action("Heal", |guard, _| guard.hp += 10);
/// let tree = tree! { Fallback { when("hp >= 25"), Heal } };
/// let program = Program::new(&tree, &leaves, Backend::Auto)?;
///
/// let (mut state, mut guard) = (program.new_state(), Guard { hp: 20 });
/// let tick = program.tick(&mut state, &mut guard, &mut Context::new(&mut (), Clock::default()))?;
/// assert_eq!((tick.status(), guard.hp), (Status::Success, 30));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Panics in leaves
/// A panic in a leaf, hook or custom node reaches the caller on both back ends. The agent's run is
/// abandoned without further calls, so its next tick starts the tree over.
pub struct Program<B, W = ()>(pub(crate) Arc<Engine<B, W>>);

impl<B, W> Clone for Program<B, W> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<B: Blackboard, W: Environment> fmt::Debug for Program<B, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program")
            .field("name", &self.name())
            .field("backend", &self.backend())
            .finish_non_exhaustive()
    }
}

impl<B: Blackboard, W: Environment> Program<B, W> {
    /// Checks `tree` against `registry` and prepares it for a [`Backend`], or as [`Options`] say.
    ///
    /// # Errors
    /// With all faults of the tree, or if `Backend::Jit` is asked for where it cannot run.
    pub fn new(
        tree: &Tree,
        registry: &Registry<B, W>,
        options: impl Into<Options>,
    ) -> Result<Self, BuildError> {
        let Options { backend, bind, jit } = options.into();
        let bound = bt_core::bind(tree, registry, &bind)?;
        let mut engine = Engine::new(Arc::new(bound), backend, jit).map_err(|refusal| {
            Diagnostic::error(format!("the JIT cannot run: {refusal}"), &Span::default())
                .with_help("the automatic choice of back end falls back to the interpreter")
        })?;
        engine.edits = EditKit::new(bind);
        Ok(Self(Arc::new(engine)))
    }

    /// The same program on another back end. Agents can move between the two at any tick.
    ///
    /// # Errors
    /// If `Backend::Jit` is asked for where it cannot run.
    pub fn with_backend(&self, backend: Backend) -> Result<Self, Error> {
        let mut engine = Engine::new(self.0.bound.clone(), backend, self.0.settings)?;
        engine.edits = EditKit::new(self.0.edits.options.clone());
        Ok(Self(Arc::new(engine)))
    }

    /// The back end that runs it: `Jit` or `Interpreter`.
    pub fn backend(&self) -> Backend {
        match self.0.runner {
            Runner::Native(_) => Backend::Jit,
            Runner::Interpreter(_) => Backend::Interpreter,
        }
    }

    /// Why `Backend::Auto` took the interpreter, if it did.
    pub fn fallback_reason(&self) -> Option<&str> {
        self.0.fallback_reason.as_deref()
    }

    /// The name of the tree.
    pub fn name(&self) -> &str {
        &self.0.plan().name
    }

    /// What the reader of the file and the build warn of.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.plan().warnings
    }

    /// A hash of the tree's shape, kinds of node, leaf names and state layout, which is the same in
    /// every process. Durations, counts, scripts and literal ports are not in it. Programs with the
    /// same hash can run each other's agents.
    #[inline]
    pub fn structure_hash(&self) -> u64 {
        self.0.plan().hash
    }

    /// The bytes of state that each agent needs.
    #[inline]
    pub fn state_size(&self) -> usize {
        self.0.state_size
    }

    /// The state of a new agent, whose random generator has the seed 0.
    pub fn new_state(&self) -> State {
        self.fresh().expect("a `State` grows as needed")
    }

    /// Like [`new_state`](Self::new_state), with a fixed capacity.
    ///
    /// # Errors
    /// If the tree needs more than `N` bytes, or owns values that are no plain bytes.
    pub fn new_inline_state<const N: usize>(&self) -> Result<InlineState<N>, Error> {
        self.fresh()
    }

    pub(crate) fn fresh<S: AgentState>(&self) -> Result<S, Error> {
        let mut state = S::default();
        self.restart(&mut state, 0)?;
        Ok(state)
    }

    /// Seeds the generator from which `order="random"` draws. A seed replays exactly.
    ///
    /// # Errors
    /// If the state is too small for the tree.
    pub fn seed(&self, state: &mut impl AgentState, seed: u64) -> Result<(), Error> {
        self.0.seed(self.adopt(state, 0)?.0, seed);
        Ok(())
    }

    /// Ticks one agent, allocating nothing but the values that the tree owns. A state that belongs
    /// to a tree with another [structure hash](Self::structure_hash) starts over.
    ///
    /// # Errors
    /// If a loop with its limit in an entry, or a custom node, spins; if it meets a
    /// [value that it cannot use](ErrorKind::BadValue); or if the state is too small.
    #[inline]
    pub fn tick(
        &self,
        state: &mut impl AgentState,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Result<Tick, Error> {
        self.tick_marking(state, blackboard, cx, None)
    }

    #[inline(always)]
    pub(crate) fn tick_marking(
        &self,
        state: &mut impl AgentState,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        marks: Marks<'_>,
    ) -> Result<Tick, Error> {
        if state.parts().0.key != self.0.key {
            // Passing the result on whole would keep that of every other tick out of registers.
            let Tick { status, wake } = self.tick_after_change(state, blackboard, cx, marks)?;
            return Ok(Tick { status, wake });
        }
        let (_, state, owned) = state.parts_mut();
        self.0.tick(state, owned, blackboard, cx, Special::new(None, marks).as_ref())
    }

    /// Ticks a state that is new to this program, or has just been through an edit.
    #[cold]
    #[inline(never)]
    fn tick_after_change(
        &self,
        state: &mut impl AgentState,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        marks: Marks<'_>,
    ) -> Result<Tick, Error> {
        self.with_agent(state, cx.agent(), |program, state, owned| {
            program.0.tick(state, owned, blackboard, cx, Special::new(None, marks).as_ref())
        })?
    }

    /// Stops whatever runs, telling each running leaf. What nodes remember on purpose, such as a
    /// `Cooldown`, is kept.
    pub fn halt(
        &self,
        state: &mut impl AgentState,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) {
        self.halt_marking(state, blackboard, cx, None);
    }

    pub(crate) fn halt_marking(
        &self,
        state: &mut impl AgentState,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
        marks: Marks<'_>,
    ) {
        // Nothing can be running in a state that is too small.
        _ = self.with_agent(state, cx.agent(), |program, state, owned| {
            program.0.halt(state, owned, blackboard, cx, Special::new(None, marks).as_ref());
        });
    }

    /// Halts, and also forgets what nodes remember and the entries that live in the state.
    pub fn reset(
        &self,
        state: &mut impl AgentState,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) {
        self.halt(state, blackboard, cx);
        if let Ok((state, owned)) = self.adopt(state, cx.agent()) {
            self.0.forget(state, owned);
        }
    }

    /// Moves an agent from `old` to this program, and says whether it keeps running.
    ///
    /// It does if the two have the same [structure hash](Self::structure_hash). Otherwise its
    /// leaves are halted under `old` and it starts over, which [`migrate`](Self::migrate) avoids.
    /// Either way the entries of a dynamic blackboard follow their names.
    ///
    /// # Errors
    /// If the state is too small for this tree. The agent is then left running under `old`.
    pub fn reload(
        &self,
        old: &Self,
        state: &mut impl AgentState,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Result<bool, Error> {
        let board_moves = BoardMoves::between::<B>(old.0.plan(), self.0.plan());
        if self.shares_structure(state) {
            self.adopt(state, cx.agent())?;
            board_moves.apply(blackboard);
            return Ok(true);
        }
        self.check_room(state)?;
        let (agent, is_running) = (cx.agent(), old.shares_structure(state));
        let retire =
            |old: &Self, bytes: &mut _, owned: &mut _| old.0.retire(bytes, owned, blackboard, cx);
        let seed = is_running.then(|| old.with_agent(state, agent, retire).ok()).flatten();
        let seed = seed.unwrap_or(agent as u64);
        board_moves.apply(blackboard);
        self.restart(state, seed).map(|()| false)
    }

    fn check_room<S: AgentState>(&self, _: &S) -> Result<(), Error> {
        self.make_room(&mut S::default())
    }

    fn make_room(&self, state: &mut impl AgentState) -> Result<(), Error> {
        state
            .clear(self.state_size(), self.0.layout().owned_cells)
            .map_err(|room| self.too_small(room))
    }

    /// Whether the run of a leaf that `token` was taken from is still going on in `state`.
    pub fn is_current(&self, state: &impl AgentState, token: Token) -> bool {
        self.bytes(state).is_some_and(|state| token.is_current(self.0.plan(), &state))
    }

    /// Whether `state` belongs to a tree with this structure hash, whatever marks that has.
    #[inline]
    fn shares_structure(&self, state: &impl AgentState) -> bool {
        let (header, _, cells) = state.parts();
        (header.key ^ self.0.key) & !Header::HAS_STARTING <= u16::MAX.into()
            && cells.len() == self.0.layout().owned_cells
    }

    /// The bytes of `state` as this program lays them out, if they belong to a tree like it.
    #[inline]
    pub(crate) fn bytes<'s>(&self, state: &'s impl AgentState) -> Option<Cow<'s, [u8]>> {
        let (header, bytes, _) = state.parts();
        if (header.key ^ self.0.key) & !Header::HAS_STARTING == 0 {
            return bytes.get(..self.state_size()).map(Cow::Borrowed);
        }
        let layout = self.0.layout();
        let shared = bytes.get(..layout.marks_start).filter(|_| self.shares_structure(state))?;
        layout.with_own_marks(shared).map(Cow::Owned)
    }

    /// The bytes and cells of `state`, started over first if they belong to another tree.
    #[inline(always)]
    pub(crate) fn adopt<'s>(
        &self,
        state: &'s mut impl AgentState,
        agent: usize,
    ) -> Result<(&'s mut [u8], &'s mut [OwnedCell]), Error> {
        if state.parts().0.key != self.0.key {
            self.take_over(state, agent as u64)?;
        }
        let (_, bytes, owned) = state.parts_mut();
        Ok((bytes, owned))
    }

    /// Gives `state` the marks of this program if that is all that differs, or else starts it over.
    #[cold]
    fn take_over<S: AgentState>(&self, state: &mut S, seed: u64) -> Result<(), Error> {
        let bytes = match self.bytes(state) {
            None => return self.restart(state, seed),
            Some(Cow::Borrowed(_)) => return Ok(()),
            Some(Cow::Owned(bytes)) => bytes,
        };
        let mut moved = S::default();
        self.make_room(&mut moved)?;
        let ((header, room, cells), (old_header, _, old_cells)) =
            (moved.parts_mut(), state.parts_mut());
        *header = Header { key: self.key_for(&bytes), ..*old_header };
        room[..bytes.len()].copy_from_slice(&bytes);
        cells.swap_with_slice(old_cells);
        *state = moved;
        Ok(())
    }

    /// [`adopt`](Self::adopt), unless that would start the agent over.
    pub(crate) fn kept_mut<'s>(&self, state: &'s mut impl AgentState) -> KeptMut<'s> {
        self.shares_structure(state).then(|| self.adopt(state, 0).ok())?
    }

    #[cold]
    fn restart(&self, state: &mut impl AgentState, seed: u64) -> Result<(), Error> {
        self.make_room(state)?;
        let (header, bytes, owned) = state.parts_mut();
        *header = Header { key: self.0.key, generation: header.generation.wrapping_add(1) };
        self.0.initialize(bytes, owned, header.generation, seed);
        Ok(())
    }

    fn too_small(&self, room: usize) -> Error {
        let (name, size) = (bt_core::printable(self.name()), self.state_size());
        if let Some(cell) = self.0.layout().cells.iter().min_by_key(|cell| cell.lifetime) {
            let label = bt_core::printable(&cell.label);
            let message = format!(
                "the tree `{name}` owns values such as `{label}`, which only a `State` can hold"
            );
            return Error::new(ErrorKind::StateTooSmall, message);
        }
        Error::new(
            ErrorKind::StateTooSmall,
            format!(
                "the tree `{name}` needs {size} bytes of state, but an `InlineState<{room}>` holds {room}"
            ),
        )
    }
}
