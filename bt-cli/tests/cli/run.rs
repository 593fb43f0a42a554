//! `pleach run` with its scenarios, and `pleach bench`.

use serde_json::json;

use crate::{Folder, file};

#[test]
fn the_text_trace_names_the_back_end_and_shows_what_changed() {
    let tree = r#"<ReactiveFallback>
        <Sequence><ScriptCondition code="hp &lt; 25"/><Flee _onSuccess="hp += 30"/></Sequence>
        <Patrol/>
    </ReactiveFallback>"#;
    let scenario = r#"{"ticks": 4, "blackboard": {"hp": 90}, "leaves": {"Patrol": "R", "Flee": "S"},
        "at": {"2": {"set": {"hp": 10}}}}"#;
    let folder = Folder::with_tree(tree).and("s.json", scenario);
    let run =
        |backend| folder.pleach(&format!("run tree.xml --scenario s.json --backend {backend}"));
    insta::assert_snapshot!(run("jit").passed().silently().out);
    assert!(run("interp").out.starts_with("Main: 5 nodes on the interpreter, seed 0\n"));
}

#[test]
fn an_unscripted_mock_depends_on_the_seed_its_id_and_its_call_count_alone() {
    let results = |nodes: &str, seed: u32| {
        let calls = Folder::with_tree(nodes).calls(&format!(r#"{{"ticks": 60, "seed": {seed}}}"#));
        let calls = calls.join(" ");
        calls.split("A:").skip(1).map(|rest| &rest[..1]).collect::<String>()
    };
    let alone = results("<A/>", 1);
    assert!(['S', 'F', 'R'].iter().all(|&letter| alone.contains(letter)), "{alone}");
    assert_eq!(results("<ReactiveParallel><B/><A/></ReactiveParallel>", 1), alone);
    assert_ne!(results("<A/>", 2), alone);
    assert!(!results(r#"<Condition ID="A"/>"#, 1).contains('R'));
    assert!(!results(r#"<If condition="A"><B/></If>"#, 1).contains('R'));
}

#[test]
fn the_command_line_overrides_the_scenario() {
    let folder = Folder::with_tree("<RandomSelector><A/><B/></RandomSelector>")
        .and("a.json", r#"{"ticks": 2, "seed": 1, "leaves": {"A": "S", "B": "S"}}"#)
        .and("b.json", r#"{"ticks": 30, "seed": 7, "leaves": {"A": "S", "B": "S"}}"#);
    let trace = |more| folder.pleach(&format!("run tree.xml --trace json --scenario {more}")).out;
    assert_eq!(trace("a.json --ticks 30 --seed 7"), trace("b.json"));
    assert_ne!(trace("a.json --ticks 30"), trace("b.json"));
}

#[test]
fn events_reach_running_mocks_before_the_tick() {
    let folder = Folder::with_tree("<Sequence><A/><B/></Sequence>");
    let scenario = r#"{"ticks": 2, "leaves": {"A": "R", "B": "R"}, "reactions": {"A": "IHS"},
        "at": {"0": {"events": ["idle"]}, "1": {"events": ["a", "b", "c", "d"]}}}"#;
    assert_eq!(folder.calls(scenario), ["+A:R", "?A:I ?A:H ?A:S +B:R ?B:I B:R"]);
    assert_eq!(folder.trace(scenario)[0]["events"], json!([{"taken": false, "status": null}]));
}

#[test]
fn a_signal_is_seen_in_its_tick_only() {
    let scenario = r#"{"ticks": 4, "leaves": {"A": "R"},
        "at": {"1": {"signals": ["door.open"]}, "3": {"signals": [{"name": "door.shut", "payload": [1]}]}}}"#;
    let folder = Folder::with_tree(r#"<OnSignal pattern="door.*"><A/></OnSignal>"#);
    assert_eq!(folder.calls(scenario), ["", "+A:R", "!A", "+A:R"]);
}

#[test]
fn a_reset_forgets_what_a_halt_keeps() {
    let scenario =
        r#"{"ticks": 3, "leaves": {"A": "S"}, "at": {"1": {"halt": true}, "2": {"reset": true}}}"#;
    assert_eq!(Folder::with_tree("<RunOnce><A/></RunOnce>").calls(scenario), ["+A:S", "", "+A:S"]);
}

#[test]
fn closures_log_no_starts_or_halts() {
    let scenario =
        r#"{"ticks": 2, "leaves": {"A": "SF", "B": "R"}, "conditions": ["A"], "plain": ["B"]}"#;
    let folder = Folder::with_tree("<ReactiveSequence><A/><B/></ReactiveSequence>");
    assert_eq!(folder.calls(scenario), ["A:S B:R", "A:F"]);
}

#[test]
fn priorities_and_naps_are_scripted() {
    let scenario = r#"{"ticks": 2, "dt_ms": 10, "leaves": {"A": "R", "B": "R"},
        "priorities": {"B": [2, 0.5]}, "naps": {"B": 250}}"#;
    let ranked =
        Folder::with_tree(r#"<ReactiveFallback order="priority"><A/><B/></ReactiveFallback>"#);
    assert_eq!(ranked.calls(scenario), ["^B +B:R", "^B +A:R !B"]);
    assert_eq!(Folder::with_tree("<B/>").trace(scenario)[1]["wake_ms"], 260.0);
}

#[test]
fn a_scenario_reads_the_same_however_it_was_saved() {
    let folder = Folder::with_tree(r#"<Détour _skipIf="mode != 'été'"/>"#);
    let clean = "{\n\"ticks\": 3,\n\"leaves\": {\"Détour\": \"RSF\"},\n\"blackboard\": {\"mode\": \"été\"}}";
    assert_eq!(folder.calls(clean), ["+Détour:R", "Détour:S", "+Détour:F"]);
    let marked = format!("\u{FEFF}{}", clean.replace('\n', "\r\n"));
    let forms: [Vec<u8>; 4] = [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        clean.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        clean.replace("RSF\"", "r s f\", /* wraps */").replace('3', "3.0").into(),
    ];
    for form in forms {
        assert_eq!(folder.trace(form), folder.trace(clean));
    }
}

#[test]
fn an_entry_that_is_given_a_float_later_is_a_float() {
    let scenario = r#"{"ticks": 2, "blackboard": {"x": 1}, "at": {"1": {"set": {"x": 0.5}}}, "watch": ["x", "y"]}"#;
    let trace = Folder::with_tree(r#"<Script code="y := 1 / (x - 1)"/>"#).trace(scenario);
    assert_eq!(trace[0]["blackboard"], json!({"x": 1.0, "y": "inf"}));
    assert_eq!(trace[1]["blackboard"], json!({"x": 0.5, "y": -2.0}));
}

#[test]
fn several_trees_are_listed_and_one_can_be_picked() {
    let folder = Folder::with_file(file("<A/>", r#"<BehaviorTree ID="Other"><B/></BehaviorTree>"#));
    folder.pleach("run tree.xml").failed().saying("Main, Other").saying("--tree");
    folder.pleach("run tree.xml --tree Otter").failed().saying("did you mean `Other`");
    assert!(folder.pleach("run tree.xml --tree Other").passed().out.contains("start  B"));
}

#[test]
fn names_cannot_steer_the_terminal() {
    let folder = Folder::with_file(r#"{"Root": {"Type": "Action", "Action": "Go\u001b[2J"}}"#);
    let out = folder.pleach("run tree.xml").passed().out;
    assert!(out.contains(r"Go\u{1b}[2J") && !out.contains('\x1b'), "{out}");
}

#[test]
fn bench_reports_both_back_ends() {
    let ran =
        Folder::with_tree("<Sequence><A/><B/></Sequence>").pleach("bench tree.xml --agents 9");
    let ran = ran.passed();
    for row in ["Main: 3 nodes", "interpreter", "JIT", "speed-up"] {
        assert!(ran.out.lines().any(|line| line.starts_with(row)), "{}", ran.out);
    }
    assert_eq!(ran.err.contains("debug build"), cfg!(debug_assertions));
}
