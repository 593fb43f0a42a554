//! Names that are raised for all agents.

use pleach::{Node, Status, Tree, limits::MAX_SIGNAL_PATTERNS, tree};

use crate::rig::{assert_refused, leaves, note, runs, runs_with};

#[test]
fn a_pattern_is_a_name_a_prefix_or_a_star() {
    let names = ["door", "door.front", "door.front.opened", "doorbell.rang"];
    for (pattern, matches) in [
        ("door", [true, false, false, false]),
        ("door.front", [false, true, false, false]),
        ("door.*", [false, true, true, false]),
        ("door.front.*", [false, false, true, false]),
        ("*", [true; 4]),
    ] {
        let mut leaves = leaves();
        leaves.condition("Heard", move |_, cx| cx.signals(pattern).count() == 1);
        let tree =
            tree! { Fallback { OnSignal(pattern = pattern) { Heard }, Sequence { Heard, A } } };
        for mut run in runs_with(&leaves, &tree) {
            for (name, matches) in names.into_iter().zip(matches) {
                run.signals.raise(name, ());
                run.tick(if matches { "=> S" } else { "=> F" });
            }
            run.tick("=> F");
        }
    }
    for pattern in ["door*", "*.opened", "door..front", "a.*.b"] {
        assert_refused(&tree! { WaitForSignal(pattern = pattern) }, "is not a signal pattern");
    }
}

#[test]
fn on_signal_holds_only_in_ticks_with_its_signal() {
    for mut run in runs(&tree! { OnSignal(pattern = "alarm") { A(does = "R") } }) {
        for tick in ["+A:R => R", "A:R => R"] {
            run.signals.raise("alarm", ());
            run.tick(tick);
        }
        run.tick("!A => F");
    }
}

#[test]
fn wait_for_signal_runs_until_a_tick_with_its_signal() {
    for mut run in runs(&tree! { WaitForSignal(pattern = "go") }) {
        run.signals.raise("stop", ());
        run.ticks(&["=> R", "=> R"]);
        for _ in 0..2 {
            run.signals.raise("go", ());
            run.tick("=> S");
        }
        run.tick("=> R");
    }
}

#[test]
fn what_a_leaf_raises_is_seen_in_the_next_frame_once_with_its_payload() {
    let mut leaves = leaves();
    leaves.action("Shout", |_, cx| cx.raise("noise.shout", 7_u32));
    leaves.action("Listen", |_, cx| {
        for signal in cx.signals("noise.*") {
            let (name, sender) = (signal.name(), signal.sender());
            note(cx, format_args!("{name}/{sender:?}/{:?}", signal.payload::<u32>()));
        }
        Status::Running
    });
    for mut run in runs_with(&leaves, &tree! { Sequence { Shout, Listen } }) {
        run.tick("=> R");
        run.signals.raise("noise.wind", "no number");
        run.ticks(&["noise.wind/None/None noise.shout/Some(0)/Some(7) => R", "=> R"]);
    }
}

#[test]
fn each_of_the_most_patterns_has_a_bit_of_its_own() {
    let listeners = |count| {
        let listener = |index| {
            let counter = Node::script(format!("n += {index}"));
            Node::new("OnSignal").port("pattern", format!("s{index}")).child(counter)
        };
        Tree::new(Node::new("Fallback").children((0..count).map(listener)))
    };
    for mut run in runs(&listeners(MAX_SIGNAL_PATTERNS)) {
        for index in 0..MAX_SIGNAL_PATTERNS {
            run.bot.n = 0;
            run.signals.raise(format!("s{index}"), ());
            run.tick("=> S");
            assert_eq!(run.bot.n, index as i64);
        }
    }
    assert_refused(&listeners(MAX_SIGNAL_PATTERNS + 1), "signal patterns");
}
