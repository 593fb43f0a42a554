//! What a traced agent reports, and why it says a node was halted.

use pleach::{Reaction, TraceEvent, Tree, tree};

use crate::rig::{BACKENDS, Built, Poke, Run, build, letter, rich_tree, runs};

/// Writes `>A` for entered, `A=S` for returned, and `A!B` for halted by `B`.
pub fn written(program: &Built, events: &[TraceEvent]) -> String {
    let name = |node: usize| {
        let node = &program.outline()[node];
        node.label.as_deref().unwrap_or(&node.id)
    };
    let write = |event: &TraceEvent| match *event {
        TraceEvent::Entered { node } => format!(">{}", name(node)),
        TraceEvent::Returned { node, status } => format!("{}={}", name(node), letter(status)),
        TraceEvent::Halted { node, by } => format!("{}!{}", name(node), by.map_or("caller", name)),
        _ => unreachable!("{event:?}"),
    };
    events.iter().map(write).collect::<Vec<_>>().join(" ")
}

enum Act {
    Tick,
    Send(Poke),
    Halt,
}

fn trace(run: &mut Run, act: Act) -> String {
    let mut events = Vec::new();
    run.act(|program, state, bot, cx| {
        let mut traced = program.traced(&mut events).unwrap();
        match act {
            Act::Tick => _ = traced.tick(state, bot, cx).unwrap(),
            Act::Send(poke) => _ = traced.send(state, bot, cx, &poke).unwrap(),
            Act::Halt => traced.halt(state, bot, cx),
        }
    });
    written(&run.program, &events)
}

#[test]
fn a_trace_has_each_entry_and_each_result() {
    let tree = tree! {
        Sequence(name = "top") { A(_skipIf = true), Inverter { B(does = "F") }, C(does = "R"), D }
    };
    for mut run in runs(&tree) {
        assert_eq!(
            trace(&mut run, Act::Tick),
            ">top >A A=K >Inverter >B B=F Inverter=S >C C=R top=R"
        );
        assert_eq!(run.program.running_nodes(&run.state), [0, 4]);
        assert_eq!(trace(&mut run, Act::Tick), "C=R top=R");
        assert_eq!(trace(&mut run, Act::Send(Poke('C', Reaction::Success))), "C=S >D D=S top=S");
        assert_eq!(run.program.running_nodes(&run.state), [0; 0]);
    }
}

#[test]
fn a_halt_names_its_cause() {
    let work = tree! { Inverter(name = "work") { A(does = "R") } };
    let cases = [
        (
            tree! { ReactiveFallback(name = "top") { Flag, { work } } },
            ">Flag Flag=S A!top work!top top=S",
        ),
        (
            tree! { ReactiveFallback(name = "top") { If(if = "flag") { B(does = "R") }, { work } } },
            ">If >B A!B work!B B=R If=R top=R",
        ),
        (
            tree! { ObserverFallback(name = "top") { Guard(if = "flag") { B }, { work } } },
            ">Guard A!top work!top >B B=S Guard=S top=S",
        ),
        (tree! { If(if = "!flag") { { work } } }, "A!If work!If If=F"),
        (tree! { Timeout(msec = 50) { { work } } }, "A!Timeout work!Timeout Timeout=F"),
        (
            tree! { Parallel(name = "top") { { work }, B(does = "RF") } },
            "A=R work=R B=F A!top work!top top=F",
        ),
        (
            tree! { WhileDoElse(name = "top") { Flag, B, { work } } },
            ">Flag Flag=S A!top work!top >B B=S top=S",
        ),
    ];
    for backend in BACKENDS {
        let second_tick = |(tree, _): &(Tree, &str)| {
            let mut run = Run::new(&build(tree, backend));
            run.step();
            run.bot.flag = true;
            trace(&mut run, Act::Tick)
        };
        assert_eq!(
            cases.each_ref().map(second_tick),
            cases.each_ref().map(|case| case.1),
            "{backend:?}"
        );
    }
    for mut run in runs(&work) {
        run.step();
        assert_eq!(trace(&mut run, Act::Halt), "A!caller work!caller");
    }
}

#[test]
fn tracing_changes_nothing_and_is_the_same_on_both_back_ends() {
    let [mut interpreted, mut native] = runs(&rich_tree());
    let mut untraced = Run::new(&native.program);
    for frame in 0..14 {
        assert_eq!(
            trace(interpreted.at(100 * frame), Act::Tick),
            trace(native.at(100 * frame), Act::Tick)
        );
        untraced.try_tick().unwrap();
        native.logged(&untraced.log.take());
        assert_eq!(native.state, untraced.state);
    }
}
