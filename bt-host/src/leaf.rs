//! Makes tasks of a host's leaves, and checks what they return.

use std::sync::Arc;

use pleach::{
    Batch, BatchTask, Context, Ending, Event, NodeContext, Reaction, Setup, Status, Task, Value,
};

use crate::call::{Buffers, Handle};
use crate::{Call, Error, Object, PortSpec, Ports, Record, Registry, World};

/// The most bytes of state that a leaf may have.
pub const MAX_STATE: usize = 256;

/// An event. Both numbers mean what the host likes.
#[derive(Clone, Copy, Debug)]
pub struct Message {
    /// What happened.
    pub kind: u32,
    /// An address or key of more data.
    pub data: usize,
}

/// A host's leaf. An error abandons the runs of the call, and comes out of [`crate::enter`].
pub trait Leaf: Send + Sync + 'static {
    /// Does one tick's work.
    fn tick(&self, call: Call<'_>) -> Result<(), Error>;

    /// Ends the run of one agent from outside.
    fn halt(&self, call: Call<'_>) -> Result<(), Error>;

    /// Answers an event for one agent. Batch leaves get none.
    fn event(&self, call: Call<'_>, message: Message) -> Result<Reaction, Error>;

    /// Whether [`halt`](Self::halt) does anything.
    fn minds_halts(&self) -> bool {
        true
    }

    /// Whether it needs [`Call::addresses`]. A batch is cheaper without them.
    fn reads_addresses(&self) -> bool {
        true
    }
}

/// How a leaf is called.
#[derive(Clone, Debug, Default)]
pub struct LeafSpec {
    /// Its name in trees.
    pub name: String,
    /// Whether a call has all the agents that have reached a node, and not one.
    pub is_batch: bool,
    /// Whether it is a condition, which never runs.
    pub is_condition: bool,
    /// The bytes of a run's state, which are rounded up to 0, 8, 16, 64 or 256.
    pub state_size: usize,
    /// Its ports.
    pub ports: Vec<PortSpec>,
}

/// Adds `leaf` to `registry`.
pub fn register(registry: &mut Registry, spec: LeafSpec, leaf: Arc<dyn Leaf>) -> Result<(), Error> {
    let register_sized = match spec.state_size {
        0 => register_sized::<0>,
        1..=8 => register_sized::<1>,
        9..=16 => register_sized::<2>,
        17..=64 => register_sized::<8>,
        65..=MAX_STATE => register_sized::<32>,
        size => {
            return Err(Error::Argument(format!(
                "the leaf `{}` asks for {size} bytes of state, but the most is {MAX_STATE}",
                spec.name
            )));
        }
    };
    register_sized(registry, &Arc::new(spec), leaf);
    Ok(())
}

fn register_sized<const WORDS: usize>(
    registry: &mut Registry,
    spec: &Arc<LeafSpec>,
    leaf: Arc<dyn Leaf>,
) {
    let shared = spec.clone();
    let build = move |setup: &mut Setup<'_, '_>| {
        let ports = shared.ports.iter().map(|port| port.bind(setup)).collect::<Result<_, _>>()?;
        Ok(Node::<WORDS> { spec: shared.clone(), leaf: leaf.clone(), ports })
    };
    let declaration = if spec.is_batch {
        registry.batch_task(&spec.name, build)
    } else {
        registry.task(&spec.name, build)
    };
    let declaration = spec.ports.iter().fold(declaration, |leaf, port| leaf.port(port.declare()));
    if spec.is_condition {
        declaration.condition();
    }
}

/// One use of a leaf in a tree.
struct Node<const WORDS: usize> {
    spec: Arc<LeafSpec>,
    leaf: Arc<dyn Leaf>,
    ports: Vec<Box<dyn Handle>>,
}

impl<const WORDS: usize> Node<WORDS> {
    fn ports_of<C>(&self, callers: C) -> NodePorts<'_, C> {
        NodePorts { leaf: &self.spec.name, ports: &self.ports, callers }
    }

    /// Fails the call unless `code` is that of a status which a leaf may give.
    #[inline]
    fn check_status(&self, code: u8) {
        if code > Status::Running as u8 {
            Error::Argument(format!("the leaf `{}` gave a status out of range", self.spec.name))
                .unwind()
        } else if code == Status::Running as u8 && self.spec.is_condition {
            Error::Argument(format!(
                "the condition `{}` gave Running, which only an action may",
                self.spec.name
            ))
            .unwind()
        }
    }

    fn call_one<T>(
        &self,
        state: &mut [u64; WORDS],
        is_starting: bool,
        record: &mut Record,
        cx: &mut NodeContext<'_, World>,
        hook: impl FnOnce(Call<'_>) -> Result<T, Error>,
    ) -> (T, u8) {
        let mut statuses = [Status::Success as u8];
        let result = hook(Call {
            addresses: &[record.start().expose_provenance()],
            indices: &[cx.agent() as u32],
            starting: is_starting.into(),
            statuses: &mut statuses,
            states: state,
            clock: cx.clock(),
            ports: &mut self.ports_of(OneAgent { record, cx }),
        });
        (result.unwrap_or_else(|error| error.unwind()), statuses[0])
    }

    /// Gathers `batch` into flat arrays for `hook`, and scatters what that changed.
    fn call_batch(
        &self,
        batch: &mut Batch<'_, Record, [u64; WORDS]>,
        cx: &mut Context<'_, World>,
        hook: impl FnOnce(Call<'_>) -> Result<(), Error>,
    ) {
        let count = batch.len();
        let mut buffers = std::mem::take(&mut cx.world.buffers);
        let Buffers { addresses, indices, states } = &mut buffers;
        addresses.clear();
        if self.leaf.reads_addresses() {
            addresses.extend(batch.blackboards().map(|record| record.start().expose_provenance()));
        }
        // It never shrinks, as growing again would fill it for nothing.
        indices.resize(count.max(indices.len()), 0);
        let indices = &mut indices[..count];
        read_indices(batch, indices);
        states.clear();
        let stateful = if WORDS == 0 { 0 } else { count };
        for position in 0..stateful {
            batch.visit(position, cx, |state, _, _| states.extend_from_slice(state));
        }
        batch.with_status_codes(|batch, statuses| {
            hook(Call {
                addresses,
                indices,
                starting: count_starting(batch),
                statuses,
                states,
                clock: cx.clock(),
                ports: &mut self.ports_of(ManyAgents { batch, cx }),
            })
            .unwrap_or_else(|error| error.unwind());
            self.check_status(statuses.iter().fold(0, |highest, &code| highest.max(code)));
        });
        for position in 0..stateful {
            let changed = &states[position * WORDS..][..WORDS];
            batch.visit(position, cx, |state, _, _| state.copy_from_slice(changed));
        }
        cx.world.buffers = buffers;
    }
}

/// This loop is kept apart so that the compiler knows from its arguments that the array does not
/// overlap the batch, which it must to use vector instructions.
#[inline(never)]
fn read_indices<const WORDS: usize>(batch: &Batch<'_, Record, [u64; WORDS]>, indices: &mut [u32]) {
    for (position, index) in indices.iter_mut().enumerate() {
        *index = batch.agent(position) as u32;
    }
}

/// Those that start come first, so bisection finds how many they are.
fn count_starting<const WORDS: usize>(batch: &Batch<'_, Record, [u64; WORDS]>) -> usize {
    let (mut low, mut high) = (0, batch.len());
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if batch.is_starting(middle) { (middle + 1, high) } else { (low, middle) };
    }
    low
}

impl<const WORDS: usize> Task<Record, World> for Node<WORDS> {
    type State = [u64; WORDS];

    fn enter(&self, _: &mut Self::State, _: &mut Record, cx: &mut NodeContext<'_, World>) {
        cx.world.is_starting = true;
    }

    fn tick(
        &self,
        state: &mut Self::State,
        record: &mut Record,
        cx: &mut NodeContext<'_, World>,
    ) -> Status {
        let is_starting = std::mem::take(&mut cx.world.is_starting);
        let ((), code) = self.call_one(state, is_starting, record, cx, |call| self.leaf.tick(call));
        self.check_status(code);
        Status::from_code(code.into())
    }

    fn event(
        &self,
        state: &mut Self::State,
        record: &mut Record,
        cx: &mut NodeContext<'_, World>,
        event: Event<'_>,
    ) -> Reaction {
        event.get().map_or(Reaction::Ignored, |&message| {
            self.call_one(state, false, record, cx, |call| self.leaf.event(call, message)).0
        })
    }

    fn end(
        &self,
        state: &mut Self::State,
        record: &mut Record,
        cx: &mut NodeContext<'_, World>,
        ending: Ending,
    ) {
        if ending == Ending::Halted {
            self.call_one(state, false, record, cx, |call| self.leaf.halt(call));
        }
    }
}

impl<const WORDS: usize> BatchTask<Record, World> for Node<WORDS> {
    type State = [u64; WORDS];

    fn tick(&self, batch: &mut Batch<'_, Record, Self::State>, cx: &mut Context<'_, World>) {
        self.call_batch(batch, cx, |call| self.leaf.tick(call));
    }

    fn halt(&self, batch: &mut Batch<'_, Record, Self::State>, cx: &mut Context<'_, World>) {
        self.call_batch(batch, cx, |call| self.leaf.halt(call));
    }

    fn minds_halts(&self) -> bool {
        self.leaf.minds_halts()
    }
}

/// The agents of one call.
trait Callers {
    fn count(&self) -> usize;

    fn visit<T>(
        &mut self,
        position: usize,
        action: impl FnOnce(&mut Record, &mut NodeContext<'_, World>) -> T,
    ) -> T;
}

struct OneAgent<'a, 'c> {
    record: &'a mut Record,
    cx: &'a mut NodeContext<'c, World>,
}

impl Callers for OneAgent<'_, '_> {
    fn count(&self) -> usize {
        1
    }

    fn visit<T>(
        &mut self,
        _: usize,
        action: impl FnOnce(&mut Record, &mut NodeContext<'_, World>) -> T,
    ) -> T {
        action(self.record, self.cx)
    }
}

struct ManyAgents<'a, 'b, 'c, const WORDS: usize> {
    batch: &'a mut Batch<'b, Record, [u64; WORDS]>,
    cx: &'a mut Context<'c, World>,
}

impl<const WORDS: usize> Callers for ManyAgents<'_, '_, '_, WORDS> {
    fn count(&self) -> usize {
        self.batch.len()
    }

    fn visit<T>(
        &mut self,
        position: usize,
        action: impl FnOnce(&mut Record, &mut NodeContext<'_, World>) -> T,
    ) -> T {
        self.batch.visit(position, self.cx, |_, record, cx| action(record, cx))
    }
}

/// The ports of one node, for the agents of one call.
struct NodePorts<'a, C> {
    leaf: &'a str,
    ports: &'a [Box<dyn Handle>],
    callers: C,
}

impl<'a, C: Callers> NodePorts<'a, C> {
    fn check(&self, position: usize) -> Result<(), Error> {
        match self.callers.count() {
            count if position < count => Ok(()),
            count => Err(Error::Argument(format!(
                "there is no position {position} in a call for {count} agents"
            ))),
        }
    }

    fn port(&self, position: usize, name: &str) -> Result<&'a dyn Handle, Error> {
        self.check(position)?;
        match self.ports.iter().find(|port| port.name() == name) {
            Some(port) => Ok(&**port),
            None => Err(Error::Argument(format!("the leaf `{}` has no port `{name}`", self.leaf))),
        }
    }
}

impl<C: Callers> Ports for NodePorts<'_, C> {
    fn get(&mut self, position: usize, name: &str) -> Result<Value, Error> {
        let port = self.port(position, name)?;
        self.callers.visit(position, |record, cx| port.get(record, cx))
    }

    fn set(&mut self, position: usize, name: &str, value: Value) -> Result<(), Error> {
        let port = self.port(position, name)?;
        self.callers.visit(position, |record, cx| port.set(record, cx, value))
    }

    fn get_text(&mut self, position: usize, name: &str, text: &mut String) -> Result<(), Error> {
        let port = self.port(position, name)?;
        self.callers.visit(position, |record, cx| port.get_text(record, cx, text))
    }

    fn set_text(&mut self, position: usize, name: &str, text: &str) -> Result<(), Error> {
        let port = self.port(position, name)?;
        self.callers.visit(position, |record, cx| port.set_text(record, cx, text))
    }

    fn read(&mut self, position: usize, name: &str) -> Result<Option<Object>, Error> {
        let port = self.port(position, name)?;
        self.callers.visit(position, |record, cx| port.read(record, cx))
    }

    fn write(&mut self, position: usize, name: &str, value: Option<Object>) -> Result<(), Error> {
        let port = self.port(position, name)?;
        self.callers.visit(position, |record, cx| port.write(record, cx, value))
    }

    fn with_context(
        &mut self,
        position: usize,
        action: &mut dyn FnMut(&mut NodeContext<'_, World>),
    ) -> Result<(), Error> {
        self.check(position)?;
        self.callers.visit(position, |_, cx| action(cx));
        Ok(())
    }
}
