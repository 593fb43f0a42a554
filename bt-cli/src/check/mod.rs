//! `pleach check`: all that can be known of a file without its host's code.

mod flow;
mod ports;
mod slips;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use bt_core::{Report, printable};
use pleach::{
    Backend, BuildError, Definition, Diagnostic, Node, OutlineNode, Severity, Span, Tree,
};

use crate::load::ReadArgs;
use crate::scenario::Scenario;
use crate::simulation;
use crate::terminal::{self, Failure, Outcome, Output, counted};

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
        let checked =
            args.read.loader().load(path).and_then(|tree| check(tree, args.tree.as_deref()));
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
fn check(mut tree: Tree, only: Option<&str>) -> Result<Vec<Diagnostic>, BuildError> {
    let mut report = Report::default();
    tree.warnings.drain(..).for_each(|warning| report.push(warning));
    ports::check(&tree, &mut report);
    if let Some(id) = only {
        (tree.main, tree.main_span) = (Some(id.to_owned()), Span::default());
    }
    let main = main_tree(&tree, &mut report);
    let by_id: HashMap<_, _> = tree.definitions.iter().map(|it| (it.id.as_str(), it)).collect();
    // A tree that others use is checked as they use it, since its entries get their types there.
    // Those that are still left after all the unused ones use each other in a ring.
    let used: HashSet<_> = tree.nodes().filter_map(Node::subtree_id).collect();
    let unused = tree.definitions.iter().filter(|definition| !used.contains(&*definition.id));
    let others = unused.chain(&tree.definitions).filter(|_| only.is_none());

    let (mut part, mut checked) = (Tree::default(), HashSet::new());
    part.models.clone_from(&tree.models);
    for top in main.into_iter().chain(others) {
        if checked.contains(top.id.as_str()) || report.is_full() {
            continue;
        }
        let reached = reached_from(&top.id, &by_id);
        // The first build has all trees, to suggest their names. For each, that would be slow.
        part.definitions = if checked.is_empty() && only.is_none() {
            tree.definitions.clone()
        } else {
            reached.iter().copied().cloned().collect()
        };
        part.main = Some(top.id.clone());
        check_main(&part, &mut report);
        checked.extend(reached.iter().map(|definition| definition.id.as_str()));
    }
    report.finish()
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

/// The tree `top` and all that it uses.
fn reached_from<'t>(top: &'t str, by_id: &HashMap<&str, &'t Definition>) -> Vec<&'t Definition> {
    let (mut reached, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![top]);
    while let Some(id) = pending.pop() {
        if let Some(&definition) = by_id.get(id).filter(|_| seen.insert(id)) {
            pending.extend(definition.root.descendants().filter_map(Node::subtree_id));
            reached.push(definition);
        }
    }
    reached
}

fn check_main(tree: &Tree, report: &mut Report) {
    match simulation::build(tree, &Scenario::default(), Backend::Interpreter) {
        Ok(built) => {
            flow::check(tree, built.program.outline(), &built.stand_ins, report);
            slips::check(built.program.outline(), &built.stand_ins, report);
            built.warnings.into_iter().for_each(|warning| report.push(warning));
        }
        Err(error) => error.diagnostics().iter().for_each(|fault| report.push(fault.clone())),
    }
}

/// The value of an attribute, unless it is absent or empty.
fn attribute<'n>(node: &'n OutlineNode, name: &str) -> Option<&'n str> {
    let (_, value) = node.attributes.iter().find(|(written, _)| written == name)?;
    Some(value.trim()).filter(|value| !value.is_empty())
}
