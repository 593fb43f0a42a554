//! Files in the style of BehaviorTree.CPP's users, run by hosts with types of their own.

use std::str::FromStr;

use pleach::{Diagnostic, Port, Program, Reader, Status, Task, Tree, data_type, tree};

use crate::rig::{Bot, Cx, Leaves, Log, note, runs_with};

pub struct Step<F>(F);

impl<F: Fn(&mut Bot, &mut Cx<'_>) -> Status + Send + Sync + 'static> Task<Bot, Log> for Step<F> {
    type State = ();

    fn tick(&self, _: &mut (), bot: &mut Bot, cx: &mut Cx<'_>) -> Status {
        self.0(bot, cx)
    }
}

pub fn step<F: Fn(&mut Bot, &mut Cx<'_>) -> Status>(act: F) -> Result<Step<F>, Diagnostic> {
    Ok(Step(act))
}

/// Registers a leaf that logs its `ports`, and then returns `status`.
pub fn logs<T>(leaves: &mut Leaves, name: &str, ports: &'static [&str], status: Status)
where
    T: Clone + std::fmt::Debug + Send + Sync + 'static,
{
    let declaration = leaves.task(name, move |setup| {
        let readers: Vec<Reader<T>> =
            ports.iter().map(|port| setup.reader(port)).collect::<Result<_, _>>()?;
        step(move |bot, cx| {
            for reader in &readers {
                let shown = reader.with(bot, cx, |value| format!("{value:?}"));
                note(cx, format_args!("{}", shown.as_deref().unwrap_or("unset")));
            }
            status
        })
    });
    ports.iter().fold(declaration, |node, &port| node.port(Port::input::<T>(port)));
}

/// Registers a leaf that writes 250 to its output `grams`.
pub fn weighs(leaves: &mut Leaves, name: &str) {
    leaves
        .task(name, |setup| {
            let grams = setup.output("grams")?;
            step(move |bot, cx| {
                grams.set(bot, cx, 250_i32);
                Status::Success
            })
        })
        .port(Port::output::<i32>("grams"));
}

macro_rules! file {
    ($name:literal) => {
        pleach::parse(include_str!(concat!("fixtures/values/", $name, ".xml"))).unwrap()
    };
}

#[track_caller]
fn refusal(leaves: &Leaves, tree: Tree) -> String {
    Program::new(&tree, leaves, pleach::Backend::Interpreter).unwrap_err().to_string()
}

fn expect(leaves: &Leaves, tree: Tree, ticks: &[&str]) {
    runs_with(leaves, &tree).iter_mut().for_each(|run| run.ticks(ticks));
}

#[derive(Clone, Debug)]
struct Plot(#[allow(dead_code, reason = "it is only shown")] i64);

fn garden() -> Leaves {
    let mut leaves = Leaves::new();
    leaves
        .task("FindDryBed", |setup| {
            let found = setup.writer("found")?;
            step(move |bot, cx| {
                bot.n += 1;
                found.set(bot, cx, Plot(bot.n));
                Status::Success
            })
        })
        .port(Port::output::<Plot>("found"));
    logs::<Plot>(&mut leaves, "Sprinkle", &["over"], Status::Running);
    leaves
}

#[test]
fn each_use_of_a_subtree_owns_its_own_struct() {
    expect(&garden(), file!("subtree-local-struct"), &["Plot(1) Plot(2) => R"; 2]);
}

#[test]
fn a_type_that_is_only_clone_is_copied_unset_and_tested() {
    let tree = tree! {
        Sequence {
            when("!is_set(bed)"), FindDryBed(found = "{bed}"), script("copy := bed; bed = None"),
            ReactiveParallel { Sprinkle(over = "{bed}"), Sprinkle(over = "{copy}") },
        }
    };
    expect(&garden(), tree, &["unset Plot(1) => R"]);
}

#[derive(Clone, Debug)]
pub struct Rgb(#[allow(dead_code, reason = "it is only shown")] [u8; 3]);

impl FromStr for Rgb {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts: Vec<_> = text.split(';').filter_map(|part| part.parse().ok()).collect();
        parts.try_into().map(Self).or(Err("it takes three bytes"))
    }
}

#[test]
fn text_is_parsed_into_the_type_of_a_port() {
    let mut leaves = Leaves::new();
    logs::<Rgb>(&mut leaves, "CoatFence", &["tint"], Status::Success);
    assert!(refusal(&leaves, file!("text-into-struct-entry")).contains("data_type!(Rgb)"));

    leaves.data_type(data_type!(Rgb));
    expect(
        &leaves,
        file!("text-into-struct-entry"),
        &["Rgb([200, 120, 40]) Rgb([10, 10, 90]) => S"],
    );
    let bad = tree! { Sequence { script("shade := '1;2'"), CoatFence(tint = "{shade}") } };
    assert!(refusal(&leaves, bad).contains("`1;2` is not a valid `Rgb`: it takes three bytes"));
}

#[test]
fn a_leaf_reads_an_entry_of_its_scope_that_no_port_names() {
    let mut leaves = Leaves::new();
    leaves
        .task("Chalk", |setup| {
            let note_text: String = setup.literal("note")?;
            let name = note_text.split(['{', '}']).nth(1).unwrap().to_owned();
            let entry = setup.entry_reader::<String>(&name)?;
            step(move |bot, cx| {
                let filled =
                    note_text.replace(&format!("{{{name}}}"), &entry.get(bot, cx).unwrap());
                note(cx, format_args!("{filled}"));
                Status::Success
            })
        })
        .port(Port::input::<String>("note"));
    expect(&leaves, file!("entry-named-inside-text"), &["filled 3 pails today => S"]);
}

#[test]
fn a_leaf_writes_an_entry_that_no_port_names() {
    let mut leaves = Leaves::new();
    leaves.task("Sign", |setup| {
        let author = setup.entry_writer::<String>("author")?;
        step(move |bot, cx| {
            author.set(bot, cx, "the gardener".to_owned());
            Status::Success
        })
    });
    let signed = tree! {
        Sequence { script("author := 'no' .. 'body'"), Sign, when("author == 'the gardener'") }
    };
    expect(&leaves, signed, &["=> S"]);
    assert!(refusal(&leaves, tree! { Sign }).contains("`author`"));
}

#[test]
fn strings_are_joined() {
    let mut leaves = Leaves::new();
    logs::<String>(&mut leaves, "Stick", &["first", "second"], Status::Success);
    expect(&leaves, file!("join-strings"), &[r#""aisle-4" "pear jam" => S"#]);
}

#[test]
fn a_write_is_an_update() {
    let mut leaves = Leaves::new();
    leaves.action("Unlatch", |_, cx| note(cx, format_args!("Unlatch")));
    expect(&leaves, file!("entry-updated-nodes"), &["Unlatch => S"; 2]);
}

#[test]
fn a_json_object_is_a_literal() {
    for mut run in runs_with(&Leaves::new(), &file!("json-literal")) {
        run.tick("=> S");
        let shown = run.program.entry("tuning").unwrap().show(&run.state, &run.bot);
        assert_eq!(shown.as_deref(), Some(r#"{"gain": 0.5}"#));
    }
}

#[test]
fn an_empty_output_key_succeeds_with_a_warning() {
    for mut run in runs_with(&Leaves::new(), &file!("empty-output-key")) {
        run.tick("=> S");
        assert!(
            run.program.warnings().iter().any(|it| it.message().contains("`output_key` is empty"))
        );
    }
}

#[test]
fn in_version_3_an_output_names_its_entry_without_braces() {
    let mut leaves = Leaves::new();
    weighs(&mut leaves, "WeighParcel");
    logs::<i32>(&mut leaves, "PrintStamp", &["grams"], Status::Success);
    expect(&leaves, file!("v3-bare-output-name"), &["250 => S"]);

    // Without a model, only the host knows which ports are outputs.
    let mut weigh = pleach::Node::new("WeighParcel").port("grams", "heft");
    weigh.has_bare_outputs = true;
    let weigh = Tree::new(weigh);
    expect(&leaves, tree! { Sequence { { weigh }, PrintStamp(grams = "{heft}") } }, &["250 => S"]);
}

#[test]
fn a_port_takes_the_largest_u64_and_a_text_port_a_number() {
    let mut leaves = Leaves::new();
    logs::<u64>(&mut leaves, "Wide", &["of"], Status::Success);
    logs::<String>(&mut leaves, "Say", &["text"], Status::Success);
    leaves
        .task("Scalar", |setup| {
            assert_eq!(setup.input("of")?.constant(), Some(u64::MAX));
            step(|_, _| Status::Success)
        })
        .port(Port::input::<u64>("of"));
    let tree = tree! { Sequence { Wide(of = u64::MAX), Scalar(of = u64::MAX), Say(text = "{n}"), Say(text = "{n + 2}") } };
    expect(&leaves, tree, &[r#"18446744073709551615 "0" "2" => S"#]);
}

#[test]
fn ports_that_disagree_on_a_type_are_refused() {
    let mut leaves = garden();
    logs::<Rgb>(&mut leaves, "CoatFence", &["tint"], Status::Success);
    let tree = tree! { Sequence { FindDryBed(found = "{x2}"), CoatFence(tint = "{x2}") } };
    let error = Program::new(&tree, &leaves, pleach::Backend::Interpreter).unwrap_err();
    assert!(error.to_string().contains("takes a `Rgb`, but `{x2}` is a `Plot`"), "{error}");
}

#[test]
fn a_host_with_only_scalar_handles_keeps_its_symbols_and_is_warned_of_a_wrong_type() {
    let host = |declared: Port| {
        let mut leaves = Leaves::new();
        let build = |setup: &mut pleach::Setup<'_, '_>| {
            setup.output::<pleach::Symbol>("word")?;
            step(|_, _| Status::Success)
        };
        leaves.task("Name", build).port(declared);
        leaves
            .task("Measure", |setup| setup.input::<f32>("of").and(step(|_, _| Status::Success)))
            .port(Port::output::<String>("of"));
        let tree = tree! { Sequence { Name(word = "{w}"), when("w == 'a'"), Measure(of = "{x}") } };
        Program::new(&tree, &leaves, pleach::Backend::Interpreter).unwrap()
    };
    let (as_string, as_symbol) =
        (host(Port::output::<String>("word")), host(Port::output::<pleach::Symbol>("word")));
    assert_eq!(as_string.structure_hash(), as_symbol.structure_hash());
    let [warning] = as_string.warnings() else { panic!("{:?}", as_string.warnings()) };
    assert!(warning.message().contains("declares `of` as a `String`, but reads it as a `f32`"));
}

#[test]
fn an_expression_in_a_port_is_evaluated_before_each_tick_of_its_leaf() {
    let mut leaves = Leaves::new();
    leaves
        .task("Count", |setup| {
            let (twice, random) = (setup.input::<u8>("of")?, setup.random());
            step(move |bot, cx| {
                let (twice, drawn) = (twice.get(bot, cx), random.between(cx, 5.0, 6.0) as u8);
                note(cx, format_args!("{twice},{drawn}"));
                bot.n += 1;
                Status::Running
            })
        })
        .port(Port::input::<u8>("of"));
    expect(&leaves, tree! { Count(of = "{n * 4 / 2}") }, &["0,5 => R", "2,5 => R", "4,5 => R"]);
}

#[test]
#[should_panic = "this handle belongs to another program"]
fn an_output_of_another_program_writes_nothing() {
    let (mut leaves, first) = (Leaves::new(), std::sync::OnceLock::new());
    leaves
        .task("Store", move |setup| {
            let own = setup.output::<i64>("into")?;
            let output = *first.get_or_init(|| own);
            step(move |bot, cx| {
                output.set(bot, cx, 1);
                Status::Success
            })
        })
        .port(Port::output::<i64>("into"));
    let [_, mut second] = runs_with(&leaves, &tree! { Store(into = "{kept}") });
    second.step();
}
