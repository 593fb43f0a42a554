//! The nodes that desugar into the IR, and their ports.

use std::sync::LazyLock;

use crate::host::{Behavior, Catalog, Port, PortKind, Signature};
use crate::ir::Mode;
use crate::model::Role;
use crate::status::Status;
use crate::value::{Type, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Builtin {
    Chain {
        proceed: Status,
        mode: Mode,
    },
    Parallel,
    ParallelAll,
    ReactiveParallel,
    Join,
    /// Turns Success and Failure into these.
    Map(Status, Status),
    /// Runs its child again on this status.
    Repeat(Status),
    RepeatUntil,
    KeepRunningUntilFailure,
    Guard,
    OnSignal,
    WaitForSignal,
    Timeout,
    Delay,
    Sleep,
    Cooldown,
    Always(Status),
    Script,
    ScriptCondition,
    SetBlackboard,
    SubTree,
    Passthrough,
}

/// Nodes of BehaviorTree.CPP that need entries which can be unset, counted or queued.
pub const UNSUPPORTED: [&str; 8] = [
    "LoopBool",
    "LoopDouble",
    "LoopInt",
    "LoopString",
    "SkipUnlessUpdated",
    "UnsetBlackboard",
    "WaitValueUpdate",
    "WasEntryUpdated",
];

const TEST: PortKind = PortKind::Script(Some(Type::Bool));

/// The attributes that every node takes, apart from `name`.
pub(super) const COMMON: [(&str, PortKind); 10] = [
    ("_failureIf", TEST),
    ("_successIf", TEST),
    ("_skipIf", TEST),
    ("_while", TEST),
    ("_onSuccess", PortKind::Script(None)),
    ("_onFailure", PortKind::Script(None)),
    ("_onHalted", PortKind::Script(None)),
    ("_post", PortKind::Script(None)),
    ("_priority", PortKind::Script(Some(Type::Float))),
    ("poll_msec", PortKind::Value(Some(Type::Float))),
];

pub(super) fn catalog() -> &'static Catalog {
    static CATALOG: LazyLock<Catalog> = LazyLock::new(build_catalog);
    &CATALOG
}

fn build_catalog() -> Catalog {
    use Builtin::*;
    use Role::{Action, Condition, Control, Decorator};
    use Status::{Failure, Success};

    let (int, msec, word) = (Port::input::<i64>, Port::input::<f64>, Port::input::<String>);
    let flag = |name, default: bool| Port::input::<bool>(name).default(default);
    let order = |default| word("order").default(default);
    let chain = |proceed, mode| Chain { proceed, mode };
    let yields = || word("yield").default("fresh");
    let otherwise = || word("else").default("FAILURE");
    let guard = |always| {
        vec![Port::of_kind("if", TEST), word("condition"), flag("always", always), otherwise()]
    };

    let table = [
        ("Sequence", chain(Success, Mode::Memory), Control, vec![order("written")]),
        ("Fallback", chain(Failure, Mode::Memory), Control, vec![order("written")]),
        ("Selector", chain(Failure, Mode::Memory), Control, vec![order("written")]),
        ("StatefulRandomSelector", chain(Failure, Mode::Memory), Control, vec![order("random")]),
        ("ReactiveSequence", chain(Success, Mode::Reactive), Control, vec![order("written")]),
        ("ReactiveFallback", chain(Failure, Mode::Reactive), Control, vec![order("written")]),
        ("Switch", chain(Failure, Mode::Reactive), Control, vec![order("written")]),
        ("RandomSelector", chain(Failure, Mode::Reactive), Control, vec![order("random")]),
        ("ObserverFallback", chain(Failure, Mode::Observing), Control, vec![]),
        (
            "Parallel",
            Parallel,
            Control,
            vec![int("success_count").default(-1), int("failure_count").default(1)],
        ),
        ("ParallelAll", ParallelAll, Control, vec![int("max_failures").default(1)]),
        ("ReactiveParallel", ReactiveParallel, Control, vec![order("written")]),
        (
            "Join",
            Join,
            Control,
            vec![
                word("require").default("all"),
                word("count").default("success"),
                flag("fail_fast", true),
                order("written"),
            ],
        ),
        ("Inverter", Map(Failure, Success), Decorator, vec![]),
        ("ForceSuccess", Map(Success, Success), Decorator, vec![]),
        ("ForceFailure", Map(Failure, Failure), Decorator, vec![]),
        ("Repeat", Repeat(Success), Decorator, vec![int("num_cycles"), yields()]),
        (
            "RetryUntilSuccessful",
            Repeat(Failure),
            Decorator,
            vec![int("num_attempts"), yields(), msec("interval_msec")],
        ),
        (
            "RepeatUntil",
            RepeatUntil,
            Decorator,
            vec![int("successes"), int("max_cycles").default(-1), yields()],
        ),
        ("KeepRunningUntilFailure", KeepRunningUntilFailure, Decorator, vec![]),
        ("Guard", Guard, Decorator, guard(false)),
        ("If", Guard, Decorator, guard(true)),
        ("Case", Guard, Decorator, guard(true)),
        ("Precondition", Guard, Decorator, vec![Port::of_kind("if", TEST), otherwise()]),
        ("OnSignal", OnSignal, Decorator, vec![word("pattern")]),
        ("WaitForSignal", WaitForSignal, Action, vec![word("pattern")]),
        ("Timeout", Timeout, Decorator, vec![msec("msec")]),
        ("Delay", Delay, Decorator, vec![msec("delay_msec")]),
        ("Sleep", Sleep, Action, vec![msec("msec")]),
        ("Cooldown", Cooldown, Decorator, vec![msec("msec")]),
        ("AlwaysSuccess", Always(Success), Action, vec![]),
        ("AlwaysFailure", Always(Failure), Action, vec![]),
        ("Script", Script, Action, vec![Port::of_kind("code", PortKind::Script(None))]),
        ("ScriptCondition", ScriptCondition, Condition, vec![Port::of_kind("code", TEST)]),
        (
            "SetBlackboard",
            SetBlackboard,
            Action,
            vec![Port::of_kind("output_key", PortKind::EntryName), Port::input::<Value>("value")],
        ),
        ("SubTree", SubTree, Role::SubTree, vec![]),
    ];
    let signature = |(id, builtin, role, ports): (&str, _, _, _)| {
        let any_ports = builtin == SubTree;
        (
            id.to_owned(),
            Signature { ports, any_ports, ..Signature::new(Behavior::Builtin(builtin), role) },
        )
    };
    Catalog { nodes: table.into_iter().map(signature).collect(), ..Catalog::default() }
}
