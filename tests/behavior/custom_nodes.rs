//! Control nodes that users write.

use pleach::{Children, Control, Memory, Port, Prompt, Status, Step, Wake, tree};

use crate::rig::{Bot, Cx, Leaves, Log, Run, leaves, letter, ms, note, runs_with, status};

/// Takes the steps of its `plan` in turn, such as `t0 r1 S`, and logs each prompt.
struct Puppet {
    plan: Vec<Step>,
    memory: Memory,
    cleanup: Option<usize>,
    nap: Option<u64>,
    children: Children,
}

impl Control<Bot, Log> for Puppet {
    type State = u16;

    fn step(&self, prompt: Prompt, taken: &mut u16, _: &mut Bot, cx: &mut Cx<'_>) -> Step {
        match prompt {
            Prompt::Entered => note(cx, format_args!("entered")),
            Prompt::Resumed => {
                let running =
                    (0..self.children.count()).filter(|&at| self.children.is_running(at, cx));
                let running: Vec<_> = running.collect();
                note(cx, format_args!("resumed{running:?}"));
            }
            Prompt::Returned(child, status) => note(cx, format_args!("{child}={}", letter(status))),
            Prompt::WasReset(child) => note(cx, format_args!("{child}=idle")),
            _ => unreachable!("no step asks for {prompt:?}"),
        }
        self.nap.into_iter().for_each(|time| cx.sleep_until(ms(time)));
        *taken += 1;
        self.plan[usize::from(*taken - 1) % self.plan.len()]
    }

    fn halted(&self, _: &mut u16, bot: &mut Bot, cx: &mut Cx<'_>) -> bool {
        note(cx, format_args!("halted"));
        bot.flag
    }

    fn memory(&self) -> Memory {
        self.memory
    }

    fn rechecks(&self) -> bool {
        self.nap.is_none()
    }

    fn cleanup_child(&self) -> Option<usize> {
        self.cleanup
    }
}

fn puppets() -> Leaves {
    let step = |word: &str| match word.split_at(1) {
        ("t", child) => Step::Tick(child.parse().unwrap()),
        ("r", child) => Step::Reset(child.parse().unwrap()),
        _ => Step::Return(status(word.parse().unwrap())),
    };
    let mut leaves = leaves();
    for (name, memory) in [
        ("Puppet", Memory::Run),
        ("UntilParentResets", Memory::UntilParentResets),
        ("UntilHalt", Memory::UntilHalt),
        ("UntilReset", Memory::UntilReset),
    ] {
        leaves
            .control(name, move |setup| {
                Ok(Puppet {
                    plan: setup.literal::<String>("plan")?.split(' ').map(step).collect(),
                    memory,
                    cleanup: setup.literal("cleanup").ok(),
                    nap: setup.literal("nap").ok(),
                    children: setup.children(),
                })
            })
            .port(Port::input::<String>("plan"))
            .any_ports();
    }
    leaves
}

fn puppet_runs(tree: pleach::Tree) -> [Run; 2] {
    runs_with(&puppets(), &tree)
}

#[test]
fn a_node_learns_of_each_step_and_ticks_children_in_any_order() {
    let tree = tree! { Puppet(plan = "t1 t0 t0 R t1 r1 r0 t1 F") { A, B(does = "RRS") } };
    for mut run in puppet_runs(tree) {
        run.tick("entered +B:R 1=R +A:S 0=S +A:S 0=S => R");
        run.tick("resumed[1] B:R 1=R !B 1=idle 0=idle +B:S 1=S => F");
    }
}

#[test]
fn the_engine_halts_the_children_that_a_node_leaves_running() {
    for result in ['S', 'F', 'K'] {
        let plan = format!("t2 t0 {result}");
        for mut run in
            puppet_runs(tree! { Puppet(plan = plan) { A(does = "R"), B, C(does = "R") } })
        {
            run.tick(&format!("entered +C:R 2=R +A:R 0=R !A !C => {result}"));
        }
    }
}

#[test]
fn a_running_child_may_be_left_alone_for_a_tick() {
    for mut run in puppet_runs(tree! { Puppet(plan = "t0 R R") { A(does = "R"), B } }) {
        run.ticks(&["entered +A:R 0=R => R", "resumed[0] => R", "resumed[0] A:R 0=R => R"]);
        run.halt("!A halted");
        run.halt("");
    }
}

#[test]
fn a_halted_node_may_have_its_cleanup_child_ticked_once() {
    let tree = tree! { Puppet(plan = "t0 R", cleanup = 1) { A(does = "R"), B(does = "SR") } };
    for mut run in puppet_runs(tree) {
        for (wanted, calls) in
            [(false, "!A halted"), (true, "!A halted +B:S"), (true, "!A halted +B:R !B")]
        {
            run.tick("entered +A:R 0=R => R");
            run.bot.flag = wanted;
            run.halt(calls);
        }
    }
}

#[test]
fn memory_says_how_long_the_state_lasts() {
    // The node succeeds with a zeroed state, and fails with one that it kept.
    let plan = "S F F F";
    for (tree, results) in [
        (tree! { Puppet(plan = plan) { A } }, "SSSS"),
        (tree! { UntilParentResets(plan = plan) { A } }, "SSSS"),
        (tree! { UntilHalt(plan = plan) { A } }, "SFSS"),
        (tree! { UntilReset(plan = plan) { A } }, "SFFS"),
    ] {
        let ticks: Vec<_> = results.chars().map(|result| format!("entered => {result}")).collect();
        for mut run in puppet_runs(tree) {
            run.ticks(&[&ticks[0], &ticks[1]]);
            run.halt("");
            run.tick(&ticks[2]);
            run.reset("");
            run.tick(&ticks[3]);
        }
    }
    let tree = tree! { Puppet(plan = "t0 t0 r0 t0 S") { UntilParentResets(plan = plan) { A } } };
    for mut run in puppet_runs(tree) {
        run.ticks(&["entered entered 0=S entered 0=F 0=idle entered 0=S => S"; 2]);
    }
}

#[test]
fn a_node_that_does_not_recheck_sleeps_with_its_children_or_by_itself() {
    for (tree, wake) in [
        (tree! { Puppet(plan = "t0 R") { Sleep(msec = 300) } }, Wake::Now),
        (tree! { Puppet(plan = "t0 R", nap = 0) { Sleep(msec = 300) } }, Wake::At(ms(300))),
        (tree! { Puppet(plan = "R", nap = 700) { A } }, Wake::At(ms(700))),
    ] {
        for mut run in puppet_runs(tree) {
            let tick = run.try_tick().unwrap();
            assert_eq!((tick.status(), tick.wake()), (Status::Running, wake));
        }
    }
}

#[test]
fn asking_for_a_child_that_does_not_exist_is_a_panic_that_says_so() {
    for mut run in puppet_runs(tree! { Puppet(plan = "t2") { A, B } }) {
        let panic = crate::panics::caught(|| run.try_tick()).unwrap();
        let message = "a control node with 2 children asked for Tick(2)";
        assert_eq!(panic.downcast_ref::<String>().unwrap(), message);
    }
}
