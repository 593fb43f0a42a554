//! Telling whether the run that asked for some work is still going on.

use pleach::{Backend, Reaction, State, Tree, tree};

use crate::rig::{Poke, Run, build, runs};

fn asking() -> Tree {
    tree! { If(if = "!flag") { A(does = "R", token = true) } }
}

/// For each token that was handed out, whether it is current.
fn current(run: &Run) -> Vec<bool> {
    run.log.tokens.iter().map(|&token| run.program.is_current(&run.state, token)).collect()
}

#[test]
fn a_token_is_current_until_its_run_ends_however_it_ends() {
    let endings: [fn(&mut Run); 6] = [
        |run| _ = run.send(Poke('A', Reaction::Success), "?A:S => S"),
        |run| _ = run.send(Poke('A', Reaction::Failure), "?A:F => F"),
        |run| run.halt("!A"),
        |run| run.reset("!A"),
        |run| {
            run.bot.flag = true;
            run.tick("!A => F");
            run.bot.flag = false;
        },
        |run| {
            run.reload(&tree! { B }, "!A");
            assert_eq!(current(run), [false]);
            run.reload(&asking(), "");
        },
    ];
    for end in endings {
        for mut run in runs(&asking()) {
            run.ticks(&["+A:R => R", "A:R => R"]);
            assert_eq!(current(&run), [true]);
            end(&mut run);
            assert_eq!(current(&run), [false]);
            run.tick("+A:R => R");
            assert_eq!(current(&run), [false, true]);
        }
    }
}

#[test]
fn each_leaf_and_each_lap_has_its_own_token() {
    let tree = tree! {
        Parallel {
            A(does = "R", token = true),
            Repeat(num_cycles = -1) { B(does = "RS", token = true) },
        }
    };
    for mut run in runs(&tree) {
        run.ticks(&["+A:R +B:R => R", "A:R B:S +B:R => R"]);
        assert_eq!(current(&run), [true, false, true]);
    }
}

#[test]
fn a_token_outlives_a_reload_or_a_save_that_its_run_outlives() {
    for mut run in runs(&asking()) {
        run.tick("+A:R => R");
        assert!(run.reload(&asking(), ""));
        run.state = run.program.load::<State>(run.program.save(&run.state).unwrap()).unwrap();
        assert_eq!(current(&run), [true]);
    }
}

#[test]
fn a_tree_that_asks_for_no_token_keeps_none() {
    let size = |token| build(&tree! { A(token = token) }, Backend::Interpreter).state_size();
    assert!(size(false) < 8 && size(true) >= size(false) + 8);
}

#[test]
fn a_token_outlives_a_reload_that_gives_a_script_more_to_keep() {
    let guarded = |test| tree! { Sequence { when(test), A(does = "R", token = true) } };
    for mut run in runs(&guarded("0 <= n <= 9")) {
        run.tick("+A:R => R");
        assert!(run.reload(&guarded("0 <= n + 1 <= 9"), ""));
        assert!(run.program.is_current(&run.state, run.log.tokens[0]));
    }
}
