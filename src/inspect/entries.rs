//! The outline, the running nodes and the entries of a program, for tools.

use std::fmt;

use bt_core::host::{Kept, RootEntry};
use bt_core::{Blackboard, Environment, OutlineNode, Signals, Symbol, Type, Value};

use crate::{AgentState, Program};

/// An entry of a program's root scope, found by name.
///
/// It is a field of the blackboard, a cell of a dynamic one, or lives in the agent's state.
pub struct Entry<'p, B, W> {
    program: &'p Program<B, W>,
    entry: RootEntry<'p>,
}

impl<B: Blackboard, W: Environment> fmt::Debug for Entry<'_, B, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry")
            .field("name", &self.name())
            .field("ty", &self.ty())
            .finish_non_exhaustive()
    }
}

impl<'p, B: Blackboard, W: Environment> Entry<'p, B, W> {
    /// Its name.
    pub fn name(&self) -> &'p str {
        self.entry.name()
    }

    /// Its type as a [`Value`]. A `Duration` is a float of seconds, and any other type that is no
    /// scalar is the text that [`show`](Self::show) gives.
    pub fn ty(&self) -> Type {
        self.entry.ty()
    }

    /// Its value for one agent, which is zero or empty if it is unset.
    pub fn get(&self, state: &impl AgentState, blackboard: &B) -> Value {
        self.look(state, |kept| self.entry.get(kept, blackboard))
    }

    /// Stores `value` for one agent, saturated, and says whether it did. It does not if the type
    /// does not fit, or if the entry lives in the state and that belongs to another tree.
    #[must_use]
    pub fn set(&self, state: &mut impl AgentState, blackboard: &mut B, value: Value) -> bool {
        self.entry.set(self.program.kept_mut(state), blackboard, value)
    }

    /// Whether it is set for one agent. A plain value counts as always set unless the tree or
    /// [`Options::track`](crate::Options::track) asks.
    pub fn is_set(&self, state: &impl AgentState, blackboard: &B) -> bool {
        self.look(state, |kept| self.entry.is_set(kept, blackboard))
    }

    /// Its value as text, unless it is unset or its type is not known to be `Debug`.
    pub fn show(&self, state: &impl AgentState, blackboard: &B) -> Option<String> {
        self.look(state, |kept| self.entry.show(kept, blackboard))
    }

    /// Stores the value that `text` spells, as a literal would, and says whether it did.
    #[must_use]
    pub fn parse(&self, state: &mut impl AgentState, blackboard: &mut B, text: &str) -> bool {
        self.entry.parse(self.program.kept_mut(state), blackboard, text)
    }

    /// A clone of its value, unless it is unset or is no `T`.
    pub fn read<T: Clone + 'static>(&self, state: &impl AgentState, blackboard: &B) -> Option<T> {
        self.look(state, |kept| self.entry.read(kept, blackboard))
    }

    /// Like [`set`](Self::set), for a value of any type.
    #[must_use]
    pub fn write<T>(&self, state: &mut impl AgentState, blackboard: &mut B, value: T) -> bool
    where
        T: Clone + Send + Sync + 'static,
    {
        self.entry.write(self.program.kept_mut(state), blackboard, value)
    }

    /// Unsets an option or a value that the tree owns on the heap, and says whether it did.
    #[doc(hidden)]
    #[must_use]
    pub fn unset(&self, state: &mut impl AgentState, blackboard: &mut B) -> bool {
        self.entry.unset(self.program.kept_mut(state), blackboard)
    }

    /// Lends `state`, or that of a new agent if it belongs to another tree.
    fn look<R>(&self, state: &impl AgentState, look: impl FnOnce(Kept<'_>) -> R) -> R {
        let layout = self.program.0.layout();
        match self.program.bytes(state) {
            Some(bytes) => look((&bytes, state.parts().2)),
            None => look((
                &layout.initial,
                &Vec::from_iter(layout.cells.iter().map(|it| it.initial.clone())),
            )),
        }
    }

    pub(crate) fn is_scalar(&self) -> bool {
        self.entry.is_scalar()
    }
}

impl<B: Blackboard, W: Environment> Program<B, W> {
    /// The nodes of the tree as written, with subtrees expanded. Traces refer to them by index.
    pub fn outline(&self) -> &[OutlineNode] {
        &self.0.plan().outline
    }

    /// The indices in the [`outline`](Self::outline) of the nodes that are running, in ascending
    /// order. This is read from the state alone, and needs no tracing.
    pub fn running_nodes(&self, state: &impl AgentState) -> Vec<usize> {
        let ir = self.0.bound.ir();
        let resting =
            self.bytes(state).and_then(|state| ir.resting_nodes(&state)).unwrap_or_default();
        let running = resting
            .into_iter()
            .flat_map(|node| ir.up_the_lane(node))
            .filter(|&node| ir[node].traced);
        let mut running: Vec<_> = running.map(|node| ir[node].origin as usize).collect();
        running.sort_unstable();
        running
    }

    /// Whether the tree listens for one of this frame's `signals`. If so, its sleeping agents need
    /// a tick, whatever their [`Wake`](crate::Wake) says.
    ///
    /// ```
    /// use pleach::{Backend, Program, Registry, Signals, tree};
    ///
    /// let tree = tree! { WaitForSignal(pattern = "door.*") };
    /// let program = Program::new(&tree, &Registry::<()>::new(), Backend::Auto)?;
    /// let mut signals = Signals::new();
    /// for (name, heard) in [("alarm", false), ("door.opened", true)] {
    ///     signals.raise(name, ());
    ///     signals.next_frame();
    ///     assert_eq!(program.listens_for(&signals), heard);
    /// }
    /// # Ok::<(), pleach::BuildError>(())
    /// ```
    pub fn listens_for(&self, signals: &Signals) -> bool {
        self.0.listens_for(signals)
    }

    /// The scalar entries of the root scope.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_, B, W>> {
        self.all_entries().filter(Entry::is_scalar)
    }

    /// The entries of the root scope, of every type.
    pub fn all_entries(&self) -> impl Iterator<Item = Entry<'_, B, W>> {
        self.0.plan().root_entries().map(|entry| Entry { program: self, entry })
    }

    /// The scalar entry of the root scope that is called `name`.
    pub fn entry(&self, name: &str) -> Option<Entry<'_, B, W>> {
        self.entries().find(|entry| entry.name() == name)
    }

    /// The text of `symbol`, if the tree or the [`Options`](crate::Options) spell it out.
    pub fn text(&self, symbol: Symbol) -> Option<&str> {
        self.0.plan().known_text(symbol)
    }

    /// The IR, the layout of the state and the resume table, for people to read. The form of this
    /// text may change in any release.
    pub fn explain(&self) -> String {
        let plan = self.0.plan();
        format!(
            "IR\n{}\nState\n{}\nResume table\n{}",
            plan.list_nodes(),
            plan.list_layout(),
            plan.list_resume_table()
        )
    }
}
