//! Children in order of priority, and in random order.

use pleach::{Backend, Node, Tree, tree};

use crate::rig::{Run, assert_refused, build, expect, runs};

#[test]
fn every_ordered_composite_goes_highest_first_with_ties_as_written() {
    for (id, does, result) in [
        ("Sequence", 'S', 'S'),
        ("ReactiveSequence", 'S', 'S'),
        ("Fallback", 'F', 'F'),
        ("ReactiveFallback", 'F', 'F'),
        ("ReactiveParallel", 'S', 'S'),
        ("Join", 'S', 'S'),
    ] {
        // As constants, and as expressions that are only known in the tick.
        for term in ["0", "n"] {
            let child = |(name, priority): (&str, f64)| {
                Node::new(name).port("does", does).port("_priority", format!("{priority} + {term}"))
            };
            let children = [("A", 1.0), ("B", 2.5), ("C", -3.0), ("D", 2.5)].map(child);
            expect(
                Node::new(id).port("order", "priority").children(children).into(),
                &[&format!("+B:{does} +D:{does} +A:{does} +C:{does} => {result}")],
            );
        }
    }
}

#[test]
fn priorities_are_fixed_before_any_child_runs() {
    let tree = tree! {
        ReactiveSequence(order = "priority") {
            script("n = 5", _priority = 9), A(_priority = 2), B(_priority = "n"),
        }
    };
    expect(tree, &["+A:S +B:S => S", "+B:S +A:S => S"]);
}

#[test]
fn a_leaf_has_1_a_decorator_its_childs_and_a_composite_its_highest() {
    let tree = tree! {
        Sequence(order = "priority") {
            A(_priority = 0.5),
            B,
            ForceSuccess { C(_priority = 2) },
            Sequence { D(_priority = 0), E(_priority = "3 + n") },
            Sequence(_priority = 0.75) { G(_priority = 100) },
        }
    };
    expect(tree, &["+D:S +E:S +C:S +B:S +G:S +A:S => S"]);
}

#[test]
fn a_memory_composite_has_the_priority_of_its_unfinished_children() {
    for id in ["Sequence", "Join"] {
        let both = [Node::new("A").port("_priority", 9), Node::new("B").port("does", "R")];
        let errand = Tree::new(Node::new(id).children(both));
        let tree = tree! {
            ReactiveFallback(order = "priority") { { errand }, C(does = "R", _priority = 5) }
        };
        expect(tree, &["+A:S +B:R => R", "+C:R !B => R", "+A:S +B:R !C => R"]);
    }
}

#[test]
fn a_callback_is_asked_once_a_tick_and_an_attribute_overrides_it() {
    let nested = tree! {
        ReactiveSequence(order = "priority") { A, ReactiveSequence(order = "priority") { X, Y } }
    };
    for mut run in runs(&nested) {
        run.tick("^X ^Y +A:S +X:S +Y:S => S");
        run.bot.y = 2.0;
        run.tick("^X ^Y +Y:S +X:S +A:S => S");
    }
    expect(
        tree! { Repeat(num_cycles = 2, yield = "never") { Sequence(order = "priority") { X, A } } },
        &["^X +A:S +X:S +A:S +X:S => S"],
    );
    expect(tree! { Sequence(order = "priority") { A, X(_priority = 2) } }, &["+X:S +A:S => S"]);
    expect(tree! { Sequence { X, Y } }, &["+X:S +Y:S => S"]);
}

#[test]
fn an_outranked_child_is_halted_last_and_only_if_the_tick_did_not_reach_it() {
    for id in ["ReactiveFallback", "Fallback"] {
        let children = [
            Node::new("A").port("does", "R").port("_priority", 5),
            Node::new("B").port("does", "R").port("_priority", "n"),
            Node::new("C").port("does", "F").port("_priority", "m"),
        ];
        for mut run in runs(&Node::new(id).port("order", "priority").children(children).into()) {
            run.tick("+A:R => R");
            run.bot.m = 6;
            run.tick("+C:F A:R => R");
            (run.bot.m, run.bot.n) = (0, 7);
            run.tick("+B:R !A => R");
        }
    }
}

#[test]
fn a_memory_composite_does_not_run_a_finished_child_again_when_the_order_changes() {
    let tree = tree! {
        Sequence(order = "priority") { A(_priority = "5 + n"), B(does = "RS", _priority = 3), C }
    };
    for mut run in runs(&tree) {
        run.tick("+A:S +B:R => R");
        run.bot.n = -9;
        run.tick("B:S +C:S => S");
    }
}

#[test]
fn constant_priorities_cost_no_state() {
    let size = |tree| build(&tree, Backend::Interpreter).state_size();
    assert_eq!(
        size(tree! { Sequence(order = "priority") { A(_priority = 1), B(_priority = 2) } }),
        size(tree! { Sequence { B, A } }),
    );
}

#[test]
fn an_unknown_order_is_refused() {
    assert_refused(&tree! { Sequence(order = "best") { A } }, "`order` cannot be `best`");
    assert_refused(&tree! { Parallel(order = "priority") { A } }, "has no port `order`");
}

/// Checks that each tick comes about as often as its chance says, and that no other comes.
#[track_caller]
fn assert_shares(ticks: &[String], chances: &[(&str, f64)]) {
    let draws = ticks.len() as f64;
    for &(tick, chance) in chances {
        let seen = ticks.iter().filter(|seen| *seen == tick).count() as f64;
        let deviation = (draws * chance * (1.0 - chance)).sqrt();
        assert!((seen - draws * chance).abs() <= 4.0 * deviation, "`{tick}` came {seen} times");
    }
    assert!(ticks.iter().all(|seen| chances.iter().any(|(tick, _)| seen == tick)));
}

#[test]
fn children_are_drawn_by_weight_without_replacement() {
    let tree = tree! {
        Sequence(order = "random") { A, B(_priority = 2), C(_priority = "3 + n"), D(_priority = 0) }
    };
    for mut run in runs(&tree) {
        assert_shares(
            &run.steps(6000),
            &[
                ("+A:S +B:S +C:S => S", 1.0 / 6.0 * 2.0 / 5.0),
                ("+A:S +C:S +B:S => S", 1.0 / 6.0 * 3.0 / 5.0),
                ("+B:S +A:S +C:S => S", 2.0 / 6.0 * 1.0 / 4.0),
                ("+B:S +C:S +A:S => S", 2.0 / 6.0 * 3.0 / 4.0),
                ("+C:S +A:S +B:S => S", 3.0 / 6.0 * 1.0 / 3.0),
                ("+C:S +B:S +A:S => S", 3.0 / 6.0 * 2.0 / 3.0),
            ],
        );
    }
}

#[test]
fn neighboring_seeds_give_unrelated_first_draws() {
    for mut run in runs(&tree! { RandomSelector { A, B(_priority = 3) } }) {
        let first_draw = |seed| {
            run.program.seed(&mut run.state, seed).unwrap();
            run.step()
        };
        let ticks: Vec<_> = (0..4000).map(first_draw).collect();
        assert_shares(&ticks, &[("+A:S => S", 0.25), ("+B:S => S", 0.75)]);
    }
}

#[test]
fn a_weight_that_is_not_positive_is_never_drawn() {
    for weight in [0.0, -1.0, f64::NAN] {
        for mut run in runs(&tree! { RandomSelector { A(_priority = "x"), B(does = "F") } }) {
            run.bot.x = weight;
            run.ticks(&["+B:F => F"; 20]);
        }
    }
}

#[test]
fn a_random_selector_draws_anew_on_every_tick() {
    for mut run in runs(&tree! { RandomSelector { A(does = "R"), B(does = "R") } }) {
        let ticks = ["A:R => R", "B:R => R", "+A:R !B => R", "+B:R !A => R"];
        assert_shares(&run.steps(2001)[1..], &ticks.map(|tick| (tick, 0.25)));
    }
}

#[test]
fn a_stateful_random_selector_stays_with_its_child_and_leaves_out_the_finished() {
    let tree = tree! { StatefulRandomSelector { A(does = "RRF"), B(does = "RRF") } };
    for mut run in runs(&tree) {
        let rounds: Vec<_> = (0..400).map(|_| run.steps(5).join(", ")).collect();
        assert_shares(
            &rounds,
            &[
                ("+A:R => R, A:R => R, A:F +B:R => R, B:R => R, B:F => F", 0.5),
                ("+B:R => R, B:R => R, B:F +A:R => R, A:R => R, A:F => F", 0.5),
            ],
        );
    }
}

#[test]
fn a_seed_replays_exactly_on_either_back_end() {
    let [interpreted, native] = runs(&tree! { Join(order = "random") { A, B, C, D } });
    let replay = |run: &Run, seed| {
        let mut run = Run::new(&run.program);
        run.program.seed(&mut run.state, seed).unwrap();
        (run.steps(50), run.state)
    };
    assert_eq!(replay(&interpreted, 7), replay(&native, 7));
    assert_eq!(replay(&native, 7), replay(&native, 7));
    assert_ne!(replay(&native, 7).0, replay(&native, 8).0);
}
