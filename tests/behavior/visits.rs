//! Every tick returns: the bound on node visits, at build and at run time.

use pleach::{Control, ErrorKind, Prompt, Step, limits::MAX_VISITS_PER_TICK, tree};

use crate::rig::{Bot, Cx, Log, assert_refused, leaves, runs, runs_with};

#[test]
fn counts_that_allow_too_many_visits_are_refused_at_build() {
    let nested = |laps| {
        tree! {
            Repeat(num_cycles = laps, yield = "never") { Repeat(num_cycles = laps, yield = "never") { A } }
        }
    };
    assert_refused(&nested(4000), "may visit more than 10000000 nodes");
    assert_refused(&nested(u32::MAX), "may visit more than 10000000 nodes");
    runs(&nested(1000));
    runs(&tree! { Repeat(num_cycles = u32::MAX) { Repeat(num_cycles = u32::MAX) { A } } });
    assert_refused(&tree! { Repeat(num_cycles = 1_i64 << 32) { A } }, "cannot be above");
}

#[test]
fn a_count_from_an_entry_is_stopped_at_the_bound_and_the_agent_is_halted() {
    // Each lap may visit many nodes and does visit few, which keeps the test quick.
    let lap = tree! {
        Fallback { script("m += 1"), Repeat(num_cycles = 1000, yield = "never") { B } }
    };
    let tree = tree! {
        Parallel { A(does = "R"), Repeat(num_cycles = "{n}", yield = "never") { { lap } } }
    };
    for mut run in runs(&tree) {
        run.bot.n = i64::MAX;
        let error = run.try_tick().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Runaway);
        assert!(error.to_string().starts_with(&format!("`Repeat` at {}:", file!())), "{error}");
        assert!((1000..=MAX_VISITS_PER_TICK as i64).contains(&run.bot.m));
        run.logged("+A:R !A");

        (run.bot.n, run.bot.m) = (3, 0);
        run.tick("+A:R => R");
        assert_eq!(run.bot.m, 3);
    }
}

#[test]
fn a_custom_node_that_spins_is_stopped_and_the_agent_is_halted() {
    struct Spin;

    impl Control<Bot, Log> for Spin {
        type State = ();

        fn step(&self, _: Prompt, _: &mut (), _: &mut Bot, _: &mut Cx<'_>) -> Step {
            Step::Tick(0)
        }
    }

    let mut leaves = leaves();
    leaves.decorator("Spin", |_| Ok(Spin));
    let lap = tree! { Sequence { when("flag"), Repeat(num_cycles = 1000, yield = "never") { B } } };
    for mut run in runs_with(&leaves, &tree! { Parallel { A(does = "R"), Spin { { lap } } } }) {
        let error = run.try_tick().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Runaway);
        assert!(error.to_string().starts_with("`Spin` at "), "{error}");
        run.logged("+A:R !A");
    }
}
