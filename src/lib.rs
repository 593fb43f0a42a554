//! Behavior trees that are loaded at run time and tick as fast as hand-written Rust.
//!
//! A [`Tree`] comes from a file, from [`tree!`] or from the [`Node`] builder. A [`Registry`] holds
//! your leaves. From the two, [`Program::new`] makes native code or an interpreter. Each agent is
//! your own struct, its [`Blackboard`], and a few bytes of [`State`].
//!
//! ```
//! use std::time::Duration;
//! use pleach::{Backend, Blackboard, Clock, Context, Environment, Program, Registry, Status, tree};
//!
//! #[derive(Blackboard)]
//! struct Guard { hp: i32, x: f32 }
//!
//! #[derive(Environment)]
//! struct World { raider_x: f32, blows: u32 }
//!
//! let mut leaves = Registry::<Guard, World>::new();
//! leaves.condition("InReach", |guard, cx| (cx.world.raider_x - guard.x).abs() < 1.0);
//! leaves.action("Strike", |_, cx| cx.world.blows += 1);
//! leaves.action("Chase", |guard, cx| {
//!     guard.x += (cx.world.raider_x - guard.x).signum() * 4.0 * cx.delta().as_secs_f32();
//!     Status::Running
//! });
//!
//! let tree = tree! {
//!     ReactiveFallback {
//!         Sequence { when("hp < 25"), Sleep(msec = 2000), script("hp += 30") },
//!         Sequence { InReach, Cooldown(msec = 500) { Strike } },
//!         Chase,
//!     }
//! };
//! let program = Program::new(&tree, &leaves, Backend::Auto)?;
//!
//! let (mut guard, mut state) = (Guard { hp: 100, x: 0.0 }, program.new_state());
//! let (mut world, mut clock) = (World { raider_x: 5.0, blows: 0 }, Clock::default());
//! for _ in 0..20 {
//!     clock.advance(Duration::from_millis(100));
//!     program.tick(&mut state, &mut guard, &mut Context::new(&mut world, clock))?;
//! }
//! assert_eq!(world.blows, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Where to go next
//! | To | See |
//! |---|---|
//! | give a leaf ports, state or a halt hook | [`leaf!`], [`Leaf`] |
//! | write a leaf that waits | [`Actor`] |
//! | give a leaf poses, paths or text | [`Reader`], [`Writer`], [`data_type!`] |
//! | let scripts call your code or name an enum | [`Registry::function`], [`Enum`](derive@Enum) |
//! | write a decorator or composite | [`Control`] |
//! | tick thousands of agents | [`Crowd`] |
//! | let agents see each other | [`Bulletin`] |
//! | send events and raise signals | [`Program::send`], [`Signals`] |
//! | drop the late answer of a thread | [`Token`] |
//! | edit a tree while agents run | [`Migration`], [`Crowd::migrate`] |
//! | save a game, and load it after a patch | [`Program::save_portable`], [`Crowd::save`] |
//! | see why an agent did something | [`Program::view`], [`Program::traced`], [`Recorder`] |
//!
//! # Features
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `jit` | yes | the Cranelift back end, on x86-64, AArch64 and RISC-V 64; of Apple's systems, only on macOS |
//! | `formats` | yes | `load`, `parse`, `Loader` and `to_xml` |
//! | `glam` | no | glam's `Vec2`, `Vec3` and `Vec3A` as the vectors of scripts |
//! | `rayon` | no | `Crowd::par_tick` |
//! | `serde` | no | saving values of your own types; `Serialize` and `Deserialize` for [`SavedState`], [`Clock`], [`Symbol`] and [`DynamicBlackboard`] |
#![warn(missing_debug_implementations)]

mod bulletin;
mod crowd;
#[cfg(doctest)]
mod doc_tests;
mod edit;
mod engine;
mod error;
mod events;
#[cfg(feature = "formats")]
mod files;
mod inspect;
mod native;
mod options;
mod program;
mod save;
mod state;
mod tick;
mod waking;

/// ```
/// use pleach::{Backend, Clock, Context, Control, NodeContext, Program, Prompt, Registry};
/// use pleach::{Status, Step, tree};
///
/// /// Gives its child a second chance.
/// struct TryTwice;
///
/// impl<B> Control<B> for TryTwice {
///     type State = u8;
///
///     fn step(&self, prompt: Prompt, failures: &mut u8, _: &mut B, _: &mut NodeContext<'_, ()>) -> Step {
///         match prompt {
///             Prompt::Returned(_, Status::Failure) if *failures == 0 => {
///                 *failures = 1;
///                 Step::Tick(0)
///             }
///             Prompt::Returned(_, status) => Step::Return(status),
///             _ => Step::Tick(0),
///         }
///     }
/// }
///
/// let mut leaves = Registry::<()>::new();
/// leaves.decorator("TryTwice", |_| Ok(TryTwice));
/// let tree = tree! { Sequence { script("tries := 0"), TryTwice { when("tries += 1; tries == 2") } } };
/// let program = Program::new(&tree, &leaves, Backend::Auto)?;
/// let tick = program.tick(&mut program.new_state(), &mut (), &mut Context::new(&mut (), Clock::default()))?;
/// assert_eq!(tick.status(), Status::Success);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub use bt_core::Control;
/// ```
/// use pleach::{Backend, Blackboard, Clock, Context, Program, Registry, tree};
///
/// #[derive(Blackboard)]
/// struct Guard { hp: i32 }
///
/// let mut leaves = Registry::<Guard>::new();
/// leaves.constant("FULL", 100);
/// leaves.condition("IsAlive", |guard, _| guard.hp > 0);
/// leaves.action("Heal", |guard, _| guard.hp += 10);
/// let tree = tree! { Sequence { IsAlive, when("hp < FULL"), Heal } };
/// let program = Program::new(&tree, &leaves, Backend::Auto)?;
///
/// let mut guard = Guard { hp: 20 };
/// program.tick(&mut program.new_state(), &mut guard, &mut Context::new(&mut (), Clock::default()))?;
/// assert_eq!(guard.hp, 30);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub use bt_core::Registry;
/// ```
/// use pleach::{Backend, Clock, Context, Input, NodeContext, Port, Program, Registry, Status, Task, tree};
///
/// struct Wait { ticks: Input<u32> }
///
/// impl Task<()> for Wait {
///     type State = u32;
///
///     fn tick(&self, waited: &mut u32, blackboard: &mut (), cx: &mut NodeContext<'_, ()>) -> Status {
///         *waited += 1;
///         if *waited > self.ticks.get(blackboard, cx) { Status::Success } else { Status::Running }
///     }
/// }
///
/// let mut leaves = Registry::<()>::new();
/// leaves.task("Wait", |setup| Ok(Wait { ticks: setup.input("ticks")? })).port(Port::input::<u32>("ticks"));
/// let program = Program::new(&tree! { Wait(ticks = 1) }, &leaves, Backend::Auto)?;
///
/// let mut state = program.new_state();
/// for status in [Status::Running, Status::Success] {
///     let tick = program.tick(&mut state, &mut (), &mut Context::new(&mut (), Clock::default()))?;
///     assert_eq!(tick.status(), status);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub use bt_core::Task;
pub use bt_core::{
    ActionResult, Actor, Argument, Arguments, Attribute, Batch, BatchTask, Blackboard, BuildError,
    Children, Clock, Context, DataType, Declaration, Definition, Diagnostic, Direction,
    DynamicBlackboard, Ending, Enum, Environment, Event, Field, Input, Leaf, Location, Memory,
    Node, NodeContext, NodeModel, OutlineNode, Output, Port, PortModel, Ports, Prompt, Random,
    Reaction, Reader, Role, Scalar, Setup, Severity, Signal, Signals, Source, Span, Status, Step,
    Symbol, Token, Tokens, Tree, Type, Value, Writer,
};
/// Scripts compute with scalars, enums, options, text, durations, vectors and lists, and can copy a
/// field of any type that is `Clone`. The fields of a field that is itself a blackboard are called `outer.inner`.
///
/// ```
/// use pleach::{Backend, Blackboard, Program, Registry, Symbol, tree};
///
/// #[derive(Blackboard)]
/// struct Target { hp: i32 }
///
/// #[derive(Blackboard)]
/// struct Guard {
///     target: Target,
///     #[blackboard(rename = "mood")]
///     current_mood: Symbol,
///     #[blackboard(skip)]
///     secret: u32,
/// }
///
/// let tree = tree! { when("target.hp > 0 && mood == 'angry'") };
/// Program::new(&tree, &Registry::<Guard>::new(), Backend::Auto)?;
/// # Ok::<(), pleach::BuildError>(())
/// ```
///
/// Trees may write private fields too, so skip any whose value your own code must be able to trust.
/// Fields must be aligned, which rules out most packed structs:
///
/// ```compile_fail,E0793
/// #[derive(pleach::Blackboard)]
/// #[repr(C, packed)]
/// struct Packed { flag: bool, hp: i32 }
/// ```
pub use bt_macros::Blackboard;
/// Scripts, cases and ports then name its variants:
///
/// ```
/// use pleach::{Backend, Blackboard, Clock, Context, Enum, Program, Registry, tree};
///
/// #[derive(Clone, Copy, Debug, PartialEq, Enum)]
/// enum Stance { Stand, Crouch }
///
/// #[derive(Blackboard)]
/// struct Soldier { stance: Stance }
///
/// let tree = tree! { script("stance = stance == Stand ? Crouch : Stand") };
/// let program = Program::new(&tree, &Registry::<Soldier>::new(), Backend::Auto)?;
/// let mut soldier = Soldier { stance: Stance::Stand };
/// program.tick(&mut program.new_state(), &mut soldier, &mut Context::new(&mut (), Clock::default()))?;
/// assert_eq!(soldier.stance, Stance::Crouch);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub use bt_macros::Enum;
/// Scripts read each field, or what it borrows, as `world.name`, unless that holds borrows itself.
/// The type may hold borrows, which then last for one tick:
///
/// ```
/// use pleach::{Backend, Clock, Context, Environment, Program, Registry, tree};
///
/// #[derive(Environment)]
/// struct Scene<'a> { shouts: &'a mut Vec<&'static str> }
///
/// let mut leaves = Registry::<(), Scene>::new();
/// leaves.action("Shout", |_, cx| cx.world.shouts.push("Halt!"));
/// let program = Program::new(&tree! { Shout }, &leaves, Backend::Auto)?;
///
/// let mut shouts = Vec::new();
/// let mut scene = Scene { shouts: &mut shouts };
/// program.tick(&mut program.new_state(), &mut (), &mut Context::new(&mut scene, Clock::default()))?;
/// assert_eq!(shouts, ["Halt!"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub use bt_macros::Environment;
/// Each field is a [`Reader`], [`Writer`], [`Input`], [`Output`] or [`Field`], or an `Option` of one
/// if the port may be left out. Its doc comment is the port's description. A field may also be
/// [`Tokens`] or [`Random`], which are no ports.
///
/// | `#[port(…)]` | Means |
/// |---|---|
/// | `default = 0.5` | what stands in when the attribute is left out |
/// | `rename = "other"` | the port's name |
/// | `inout` | the node reads and writes it |
/// | `skip` | the field is no port, and starts as its `Default` |
///
/// ```
/// use pleach::{Ports, Reader, Writer};
///
/// #[derive(Ports)]
/// struct MoveTo {
///     /// Where to go.
///     goal: Reader<[f32; 2]>,
///     #[port(default = 0.5)]
///     within: Reader<f32>,
///     walked: Option<Writer<f32>>,
/// }
///
/// assert_eq!(MoveTo::ports().len(), 3);
/// ```
pub use bt_macros::Ports;
/// It declares the leaf's ports, and gives its [`Declaration`].
///
/// | Form | Registers |
/// |---|---|
/// | `leaf!(leaves, "Id", \|blackboard, cx, ports…\| …)` | a closure, which is called on every tick |
/// | `leaf!(leaves, "Id", async \|actor, ports…\| …)` | a future for each run, with an [`Actor`] |
/// | `leaf!(leaves, "Id", Type)` | a [`Leaf`] that derives [`Ports`](derive@Ports), with a `Default` state |
/// | `leaf!(leaves, "Id", Type, make_state)` | one whose state is `make_state(&leaf, blackboard, cx)`, and that fails if this is `None` |
///
/// A closure returns an [`ActionResult`]. Its further parameters are its ports, and take the same
/// attributes as the fields of [`Ports`](derive@Ports):
///
/// | Parameter | The port |
/// |---|---|
/// | `range: f32` | must be given; the leaf fails while its entry is unset |
/// | `range: Option<f32>` | may be left out or unset |
/// | `found: &Writer<u32>` | is an output |
/// | `path: &Reader<Path>` | is read when the closure chooses, and can be borrowed |
///
/// ```
/// use pleach::{Backend, Blackboard, Clock, Context, Program, Registry, Status, leaf, tree};
///
/// #[derive(Blackboard)]
/// struct Guard { distance: f32 }
///
/// let mut leaves = Registry::<Guard>::new();
/// leaf!(leaves, "InRange", |guard, _, range: f32| guard.distance <= range).condition();
/// let program = Program::new(&tree! { InRange(range = 5) }, &leaves, Backend::Auto)?;
///
/// let (mut state, mut guard) = (program.new_state(), Guard { distance: 3.0 });
/// let tick = program.tick(&mut state, &mut guard, &mut Context::new(&mut (), Clock::default()))?;
/// assert_eq!(tick.status(), Status::Success);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub use bt_macros::leaf;
/// Node and port names are those of the XML format.
///
/// | Form | Means |
/// |---|---|
/// | `Id(port = value, …) { child, … }` | a node; either bracket may be left out |
/// | `when("hp < 25")` | a `ScriptCondition` |
/// | `script("hp += 30")` | a `Script` |
/// | `"Go Home"` | a node or port whose name is no identifier |
/// | `{ other }` | the [`Tree`] `other`, in place and in the same scope |
///
/// A port's value is any expression that implements `Display`, and `"{hp}"` names an entry.
///
/// ```
/// use pleach::tree;
///
/// let laps = 3;
/// let patrol = tree! { Repeat(num_cycles = laps) { MoveTo(goal = "{post}") } };
/// let guard = tree! { ReactiveFallback { Sequence { when("hp < 25"), Flee }, { patrol } } };
/// assert_eq!(guard.nodes().count(), 6);
/// ```
pub use bt_macros::tree;
pub use bulletin::Bulletin;
/// The derives for the [`State`](Task::State) of a task: `#[bytemuck(crate = "pleach::bytemuck")]`.
pub use bytemuck;
pub use crowd::{Crowd, Snapshot, TickOrder};
pub use edit::{Fate, Migration, Note, Report};
pub use error::{Error, ErrorKind};
#[cfg(feature = "formats")]
pub use files::*;
pub use inspect::{Entry, NodeStatus, Recorder, TraceEvent, Traced, TreeView, ViewLine};
pub use options::{Backend, Options};
pub use program::Program;
pub use save::SavedState;
pub use state::{AgentState, InlineState, State};
pub use tick::{Delivery, Tick, Wake};

/// The [`DataType`] of a type: whatever it has of `Clone`, `FromStr`, `PartialEq`, `Debug`, serde and
/// [`Enum`](trait@Enum), and the same of the items of a `Vec`.
///
/// ```
/// use std::net::Ipv4Addr;
///
/// let mut leaves = pleach::Registry::<()>::new();
/// leaves.data_type(pleach::data_type!(Vec<Ipv4Addr>));
/// ```
#[macro_export]
macro_rules! data_type {
    ($ty:ty) => {
        $crate::__private::describe!($crate::__private::Probe::<$ty>::default()).data_type()
    };
}

/// The largest inputs that Pleach accepts. Past one of these, a tree is refused with an error.
pub mod limits {
    pub use bt_core::limits::*;
    #[cfg(feature = "formats")]
    pub use bt_formats::limits::*;
}

/// The nodes that every program knows without registering, as an editor lists them.
pub fn builtin_models() -> Vec<NodeModel> {
    bt_core::builtin_models()
}

/// For the macros and for Pleach's own tools. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use bt_core::host::{Lasting, keep_first};
    pub use bt_core::{
        __describe as describe, Fields, Handle, KeptInBytes, KeptInCell, Probe, Record, Repr,
        Schema, Thin, ThinProbe, WideProbe, WorldFields, declare, handle, nearest, printable,
        type_in_world, type_of,
    };

    pub use crate::crowd::external::{Guests, batch_leaf_room, interpreted_for_now};
    pub use crate::inspect::record::role_name;
    pub use crate::inspect::view::{details, takes_color};
    pub use crate::native::{Listing, Settings as JitSettings};
    use crate::{Blackboard, Environment, Error, Program};

    /// Every text that `program` can tell from its symbol.
    pub fn texts<B: Blackboard, W: Environment>(
        program: &Program<B, W>,
    ) -> impl Iterator<Item = &str> {
        program.0.plan().texts()
    }

    /// The native code of `program`: for this machine or `triple`, and for one agent or a crowd.
    pub fn listings<B: Blackboard, W: Environment>(
        program: &Program<B, W>,
        triple: Option<&str>,
        for_crowd: bool,
    ) -> Result<Vec<Listing>, Error> {
        Ok(crate::native::listings(&program.0.bound, program.0.settings, triple, for_crowd)?)
    }
}
