//! Files that a strict reading would refuse, but that their own runtime runs.

use pleach::{
    Backend, Control, Diagnostic, Port, Program, Prompt, Registry, Severity, Status, Step, Tree,
    data_type, tree,
};

use crate::hosted_files::{Rgb, logs, step, weighs};
use crate::rig::{Bot, Cx, Leaves, Log, assert_refused, expect, fault, leaves, runs_with};

fn file(version: u8, nodes: &str, rest: &str) -> Tree {
    let root = format!(r#"<root BTCPP_format="{version}" main_tree_to_execute="Main">"#);
    pleach::parse(&format!(r#"{root}<BehaviorTree ID="Main">{nodes}</BehaviorTree>{rest}</root>"#))
        .unwrap()
}

fn sequence(nodes: &str) -> Tree {
    file(4, &format!("<Sequence>{nodes}</Sequence>"), "")
}

/// Checks the first `ticks` on each back end, and that each warning has its part of `warnings`.
#[track_caller]
fn runs_warning_of(leaves: &Leaves, tree: &Tree, ticks: &[&str], warnings: &[&str]) {
    for mut run in runs_with(leaves, tree) {
        run.ticks(ticks);
        let found: Vec<_> = run.program.warnings().iter().map(Diagnostic::message).collect();
        assert_eq!(found.len(), warnings.len(), "{found:?}");
        assert!(found.iter().zip(warnings).all(|(found, part)| found.contains(part)), "{found:?}");
    }
}

/// The mocks, and a leaf for each of several types that logs its port `of`.
fn typed_leaves() -> Leaves {
    let mut leaves = leaves();
    leaves.data_type(data_type!(Rgb));
    logs::<i32>(&mut leaves, "Whole", &["of"], Status::Success);
    logs::<f64>(&mut leaves, "Real", &["of"], Status::Success);
    logs::<bool>(&mut leaves, "Truth", &["of"], Status::Success);
    logs::<String>(&mut leaves, "Say", &["of"], Status::Success);
    logs::<Rgb>(&mut leaves, "Paint", &["of"], Status::Success);
    weighs(&mut leaves, "Weigh");
    leaves
}

struct Transparent;

impl Control<Bot, Log> for Transparent {
    type State = ();

    fn step(&self, prompt: Prompt, _: &mut (), _: &mut Bot, _: &mut Cx<'_>) -> Step {
        if let Prompt::Returned(_, status) = prompt { Step::Return(status) } else { Step::Tick(0) }
    }
}

#[test]
fn a_hosts_own_node_needs_no_port_that_a_reader_added() {
    let mut leaves = typed_leaves();
    leaves.decorator("RoundRobin", |_| Ok(Transparent));
    let tree = file(3, "<RoundRobin><A/></RoundRobin>", "");
    runs_warning_of(&leaves, &tree, &["+A:S => S"; 2], &[]);

    let leaf = |params: &str| {
        let root = format!(r#"{{"Type": "Action", "Action": "A", "Params": {params}}}"#);
        pleach::parse(&format!(r#"{{"TreeName": "Main", "Root": {root}}}"#)).unwrap()
    };
    let lacking = leaf(r#"{"does": "F", "speed": 3}"#);
    runs_warning_of(&leaves, &lacking, &["+A:F => F"], &["`A` has no port `speed`"]);
    let unfit = leaf(r#"{"does": "F", "nap": "long"}"#);
    runs_warning_of(&leaves, &unfit, &["+A:F => F"], &["`nap` is ignored"]);
    assert_refused(&file(4, r#"<A speed="3"/>"#, ""), "`A` has no port `speed`");
}

#[test]
fn faults_of_unused_trees_are_warnings() {
    let drafts = r#"
        <BehaviorTree ID="Icing"><SubTree ID="Unwritten"/></BehaviorTree>
        <BehaviorTree ID="Filling"><Switch2 variable="{v}"><Plums/><B tint="red"/></Switch2></BehaviorTree>
        <BehaviorTree ID="Blank"/>
        <BehaviorTree ID="Old"><BlackboardCheckInt value_A="1"><B/></BlackboardCheckInt></BehaviorTree>"#;
    let mut tree = file(4, "<A/>", drafts);
    let faults = ["`Unwritten`", "3 children", "`Plums`", "`tint`", "no node", "`value_B`"];
    runs_warning_of(&leaves(), &tree, &["+A:S => S"], &faults);

    for (main, cause) in [("Icing", "`Unwritten`"), ("Old", "no tree called `Old`")] {
        tree.main = Some(main.to_owned());
        let error = Program::new(&tree, &leaves(), Backend::Auto).unwrap_err();
        let mut errors = error.diagnostics().iter().filter(|it| it.severity() == Severity::Error);
        assert!(errors.any(|it| it.message().contains(cause)), "{error}");
    }
    let used = r#"<root main_tree_to_execute="M"><BehaviorTree ID="M"><SubTree ID="B"/></BehaviorTree><BehaviorTree ID="B"/></root>"#;
    assert!(pleach::parse(used).unwrap_err().to_string().contains("this tree has no node"));
}

#[test]
fn a_build_says_which_sibling_has_a_missing_tree() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    for (name, id, node) in [("main", "Main", r#"<SubTree ID="Go"/>"#), ("moves", "Go", "<A/>")] {
        let xml = format!(r#"<root><BehaviorTree ID="{id}">{node}</BehaviorTree></root>"#);
        std::fs::write(folder.path().join(format!("{name}.xml")), xml).unwrap();
    }
    let tree = pleach::load(folder.path().join("main.xml")).unwrap();
    let error = Program::new(&tree, &leaves(), Backend::Auto).unwrap_err();
    let [only] = error.diagnostics() else { panic!("{error}") };
    assert!(only.help().unwrap().contains("moves.xml`; `<include>`"), "{error}");
}

#[test]
fn the_host_tells_which_bare_names_of_version_3_are_outputs() {
    let nodes = r#"<Sequence><Weigh grams="heft"/><Whole of="{heft}"/><Say of="heft"/></Sequence>"#;
    let (leaves, ticks) = (typed_leaves(), [r#"250 "heft" => S"#]);
    runs_warning_of(&leaves, &file(3, nodes, ""), &ticks, &[]);
    let written = pleach::to_xml(&file(3, nodes, ""), &leaves).unwrap();
    runs_warning_of(&leaves, &pleach::parse(&written).unwrap(), &ticks, &[]);
    assert!(Program::new(&file(4, nodes, ""), &leaves, Backend::Auto).is_err());
}

#[test]
fn the_hosts_code_wins_over_a_stale_model_and_a_built_in_node() {
    let mut leaves = typed_leaves();
    let stale = r#"<TreeNodesModel><Action ID="Say"><input_port name="of" type="double"/><input_port name="Of"/></Action></TreeNodesModel>"#;
    runs_warning_of(&leaves, &file(4, r#"<Say of="oolong"/>"#, stale), &[r#""oolong" => S"#], &[]);

    leaves.passthrough("ReactiveParallel");
    let own = r#"<ReactiveParallel quorum="1"><A does="R"/><B/></ReactiveParallel>"#;
    runs_warning_of(&leaves, &file(4, own, ""), &["+A:R => R"], &[]);
}

#[test]
fn a_switch_compares_with_the_hosts_constants() {
    let mut leaves = leaves();
    leaves.constant("WARY", 1);
    leaves.constant("ANGRY", 2);
    let tree = sequence(
        r#"<Script code="temper := ANGRY"/>
           <Switch2 variable="{temper}" case_1="WARY" case_2="ANGRY"><A/><B/><C/></Switch2>"#,
    );
    runs_warning_of(&leaves, &tree, &["+B:S => S"], &[]);
}

#[test]
fn a_literal_counts_as_the_number_that_it_begins_with() {
    let leaves = typed_leaves();
    let tree =
        sequence(r#"<Repeat num_cycles="2.0" yield="never"><A/></Repeat><Sleep msec="150ms"/>"#);
    let warnings = ["`2.0` is read as 2", "`150ms` is read as 150"];
    runs_warning_of(&leaves, &tree, &["+A:S +A:S => R", "=> R", "=> S"], &warnings);
    let tree = sequence(r#"<Whole of="-7 m"/><Real of="0.5f"/>"#);
    runs_warning_of(&leaves, &tree, &["-7 0.5 => S"], &["as -7", "as 0.5"]);

    for unclear in ["1,5", "1 000", "ms", "-"] {
        assert_refused(&sequence(&format!(r#"<Sleep msec="{unclear}"/>"#)), "is not a float");
    }
    let huge = r#"<Repeat num_cycles="99999999999999999999"><A/></Repeat>"#;
    assert_refused(&sequence(huge), "is not an integer");
    assert_refused(&tree! { Sleep(msec = "150ms") }, "is not a float");
}

#[test]
fn each_port_parses_an_entry_that_was_set_from_text() {
    let leaves = typed_leaves();
    let set = |value: &str| format!(r#"<SetBlackboard output_key="v" value="{value}"/>"#);
    let read = |leaf: &str| format!(r#"<{leaf} of="{{v}}"/>"#);
    let story = |steps: &[(&str, &str)]| {
        sequence(&steps.iter().map(|(value, leaf)| set(value) + &read(leaf)).collect::<String>())
    };
    let tree = story(&[("far", "Say"), ("3", "Whole"), ("True", "Truth"), ("1;2;3", "Paint")]);
    runs_warning_of(&leaves, &tree, &[r#""far" 3 true Rgb([1, 2, 3]) => S"#], &[]);
    runs_warning_of(&leaves, &story(&[("1.5", "Real"), ("2", "Whole")]), &["1.5 2 => S"], &[]);
    let asked =
        r#"<Script code="n = v * 2"/><ScriptCondition code="v > 2.5 && n == 6 && v != 'far'"/>"#;
    runs_warning_of(&leaves, &sequence(&(set("far") + &set("3") + asked)), &["=> S"], &[]);
    let built = r#"<Script code="v := '1' .. 2"/><Whole of="{v}"/>"#;
    runs_warning_of(&leaves, &sequence(built), &["12 => S"], &[]);

    for mut run in runs_with(&leaves, &story(&[("3", "Whole"), ("far", "Whole")])) {
        assert_eq!(run.try_tick().unwrap_err().kind(), pleach::ErrorKind::BadValue);
    }
    assert!(Program::new(&story(&[("far", "Whole")]), &leaves, Backend::Auto).is_err());
}

#[test]
fn a_bare_equals_sign_names_the_entry_of_the_port_unless_it_can_be_text() {
    let leaves = typed_leaves();
    let tree = sequence(
        r#"<Weigh grams="="/><Script code="of := grams + 1"/><Whole of="="/><Say of="="/>"#,
    );
    runs_warning_of(&leaves, &tree, &[r#"251 "251" => S"#], &[]);
    runs_warning_of(&leaves, &sequence(r#"<Say of="="/>"#), &[r#""=" => S"#], &[]);
}

#[test]
fn a_script_may_come_from_an_entry() {
    let step = r#"<BehaviorTree ID="Step"><Precondition if="{test}"><Script code="{deed}"/></Precondition></BehaviorTree>"#;
    let nodes = r#"<Sequence>
        <SubTree ID="Step" _autoremap="true" test="n == 0" deed="n += 2; laps := n"/>
        <SetBlackboard output_key="later" value="laps == 2"/><ScriptCondition code="{later}"/>
        <A/><Precondition if="{flag}"><B/></Precondition>
    </Sequence>"#;
    expect(file(4, nodes, step), &["+A:S => F", "=> F"]);
    assert_refused(&sequence(r#"<Script code="{motto}"/>"#), "is not known when the tree is built");
}

#[test]
fn an_entry_may_have_a_name_that_is_no_word() {
    let nodes = r#"<Sequence><Weigh grams="{n/m}"/>
        <BlackboardCheckInt value_A="{n/m}" value_B="250"><Whole of="{n/m}"/></BlackboardCheckInt>
        <SetBlackboard output_key="1st try" value="4"/><Script code="`1st try` += 1"/>
        <SetBlackboard output_key="0.5" value="9"/><SubTree ID="Show" a="1st try" b="0.5"/>
    </Sequence>"#;
    let show = r#"<BehaviorTree ID="Show"><Sequence><Whole of="{a}"/><Whole of="{b}"/></Sequence></BehaviorTree>"#;
    runs_warning_of(&typed_leaves(), &file(3, nodes, show), &["250 5 9 => S"], &[]);
}

#[test]
fn all_entries_that_nothing_sets_get_one_warning() {
    let options = pleach::Options::new(Backend::Interpreter).infer_entries(true);
    let tree = tree! { Sequence { when("armed"), when("range > 1.5") } };
    let program = Program::new(&tree, &Registry::<()>::new(), options).unwrap();
    let [only] = program.warnings() else { panic!("{:?}", program.warnings()) };
    assert!(only.message().starts_with("nothing here sets `armed`, `range`;"), "{only}");
}

#[test]
fn advice_is_only_given_if_it_would_work() {
    let mut leaves = typed_leaves();
    leaves.passthrough("Childless").children(..1);
    leaves
        .task("Plan", |setup| setup.field::<Rgb>("into").and(step(|_, _| Status::Success)))
        .port(Port::output::<Rgb>("into"));
    let refusal = |tree: Tree| Program::new(&tree, &leaves, Backend::Auto).unwrap_err().to_string();
    assert!(refusal(tree! { Childless }).contains("no number of children fits"));
    assert!(refusal(tree! { Plan(into = "route") }).contains("write `{route}`"));
    assert!(!refusal(tree! { Plan(into = "1;2;3") }).contains("{1;2;3}"));
    let no_fields = tree! { Sequence { Plan(into = "{route1}"), Plan(into = "{route2}") } };
    assert!(!refusal(no_fields).contains("did you mean"));
    assert!(fault(&tree! { when("tinny") }).help().unwrap().contains("did you mean `tiny`"));
}

#[test]
fn a_port_creates_the_entry_that_a_script_assigns_to() {
    let tree = sequence(r#"<Script code="word = 'hi'"/><Say of="{word}"/><Say of="{a} of {b}"/>"#);
    runs_warning_of(&typed_leaves(), &tree, &[r#""hi" "{a} of {b}" => S"#], &[]);
    assert_refused(&sequence(r#"<Script code="word = 'hi'"/>"#), "unknown name `word`");
}
