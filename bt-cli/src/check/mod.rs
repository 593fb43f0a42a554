//! `pleach check`: all that can be known of a file without its host's code.

mod flow;
mod host;
mod port_type;
mod ports;
mod slips;
mod trees;

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::PathBuf;

use bt_core::{Report, printable};
use pleach::{Backend, BuildError, Definition, Diagnostic, Node, OutlineNode, Severity, Tree};

use crate::load::ReadArgs;
use crate::scenario::Scenario;
use crate::simulation;
use crate::terminal::{self, Failure, Outcome, Output, counted};
use trees::Trees;

#[derive(clap::Args)]
pub struct Args {
    /// BehaviorTree.CPP XML or FastBTree JSON files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Check only this tree and those that it uses
    #[arg(long, value_name = "ID")]
    tree: Option<String>,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: &Args) -> Outcome {
    let (mut out, mut written, mut failed) = (Output::open(), Ok(()), false);
    for path in &args.files {
        let only = args.tree.as_deref();
        let checked =
            args.read.loader(only).load(path).and_then(|tree| check(tree, only.is_some()));
        let faults = checked.as_deref().unwrap_or_else(BuildError::diagnostics);
        terminal::show(faults);
        let errors = faults.iter().filter(|fault| fault.severity() == Severity::Error).count();
        let verdict = if errors == 0 { "ok".to_owned() } else { counted(errors, "error") };
        let warnings = match faults.len() - errors {
            0 => String::new(),
            warnings => format!(", {}", counted(warnings, "warning")),
        };
        failed |= errors > 0;
        // The exit code must speak for all files, even if nobody reads on.
        written = written.and_then(|()| {
            writeln!(out, "{}: {verdict}{warnings}", printable(&path.to_string_lossy()))?;
            out.flush()
        });
    }
    if failed { Err(Failure::Shown) } else { written }
}

/// The warnings, or all faults if there is an error.
fn check(mut tree: Tree, only_main: bool) -> Result<Vec<Diagnostic>, BuildError> {
    let mut report = Report::default();
    let weigh = if only_main { std::convert::identity } else { Diagnostic::unexcused };
    tree.warnings.drain(..).for_each(|warning| report.push(weigh(warning)));
    let fits_its_model = ports::check(&tree, &mut report);
    let main = main_tree(&tree, &mut report);
    let others = if only_main { Vec::new() } else { unused_first(&tree) };
    let tops: Vec<_> =
        main.into_iter().chain(others).map(|top| (top.id.clone(), top.span.clone())).collect();
    tree.main = tops.first().map(|(id, _)| id.clone());

    let (mut trees, mut checked) = (Trees::new(&tree), HashSet::new());
    let mut said = HashSet::new();
    for (id, span) in &tops {
        if checked.contains(id) || report.is_full() {
            continue;
        }
        let Some(part) = trees.take(id) else {
            let message = format!("the file is so large that checking stops before `{id}`");
            report.push(Diagnostic::error(message, span).with_help("`--tree ID` checks one tree"));
            break;
        };
        let is_first = checked.is_empty();
        checked.extend(part.definitions.iter().map(|definition| definition.id.clone()));
        // The first build has all trees, to suggest their names. For each, that would be slow.
        let part = if is_first { Cow::Borrowed(&tree) } else { Cow::Owned(part.to_tree()) };
        if check_main(&part, weigh, &mut said, &mut report) && fits_its_model {
            host::check(&part, &mut report);
        }
    }
    report.finish()
}

/// A tree that others use is checked as they use it, since its entries get their types there.
/// Those that are still left after all the unused ones use each other in a ring.
fn unused_first(tree: &Tree) -> Vec<&Definition> {
    let used: HashSet<_> = tree.nodes().filter_map(Node::subtree_id).collect();
    let unused = tree.definitions.iter().filter(|definition| !used.contains(&*definition.id));
    unused.chain(&tree.definitions).collect()
}

fn main_tree<'t>(tree: &'t Tree, report: &mut Report) -> Option<&'t Definition> {
    // A library of trees, or a palette of nodes, is a good file with nothing to run.
    let is_library = tree.main.is_none() && tree.definitions.len() + tree.models.len() > 0;
    report.take(tree.main_definition().map_err(|fault| {
        let warning = Diagnostic::warning(fault.message(), fault.span());
        if is_library {
            fault.help().into_iter().fold(warning, Diagnostic::with_help)
        } else {
            fault
        }
    }))
}

/// Says whether the main tree builds. `weigh` settles whether a fault of another tree is an error.
/// `said` has the warnings of the builds of other trees, which need not be given again.
fn check_main(
    tree: &Tree,
    weigh: fn(Diagnostic) -> Diagnostic,
    said: &mut HashSet<String>,
    report: &mut Report,
) -> bool {
    match simulation::build(tree, &Scenario::default(), Backend::Interpreter) {
        Ok(built) => {
            flow::check(tree, built.program.outline(), &built.stand_ins, report);
            slips::check(built.program.outline(), &built.stand_ins, report);
            let new = built.warnings.iter().filter(|warning| !said.contains(warning.message()));
            new.for_each(|warning| report.push(weigh(warning.clone())));
            said.extend(built.warnings.iter().map(|warning| warning.message().to_owned()));
            true
        }
        Err(error) => {
            error.diagnostics().iter().for_each(|fault| report.push(weigh(fault.clone())));
            false
        }
    }
}

/// The value of an attribute, unless it is absent or empty.
fn attribute<'n>(node: &'n OutlineNode, name: &str) -> Option<&'n str> {
    let (_, value) = node.attributes.iter().find(|(written, _)| written == name)?;
    Some(value.trim()).filter(|value| !value.is_empty())
}
