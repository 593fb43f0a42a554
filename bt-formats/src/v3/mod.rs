//! Rewriting version 3 of the XML format as version 4.
//!
//! Old names are rewritten in any XML file, since version 4 gives them no meaning. Forms that the
//! two versions read differently are rewritten only in a file of version 3.

mod check;
mod guess;
mod subtree;

use std::collections::{HashMap, HashSet};

use bt_core::spelling::{boolean, entry_name, is_port};
use bt_core::{Attribute, Diagnostic, Direction, Node, NodeModel, Report, Role};

use crate::drafts::TreeFaults;
use crate::file::{Dialect, File, attribute_at};
use guess::Guesses;
pub(crate) use subtree::{is_plain_leaf, is_subtree};

/// A built-in node of version 3 whose name or ports have changed.
struct OldNode {
    id: &'static str,
    new_id: &'static str,
    role: Role,
    ports: &'static [&'static str],
}

const THRESHOLDS: &[&str] = &["threshold", "success_threshold", "failure_threshold"];
const CHECK_PORTS: &[&str] = &["value_A", "value_B", "return_on_mismatch"];

const OLD_NODES: [OldNode; 9] = {
    use Role::{Control, Decorator};
    const fn old(
        id: &'static str,
        new_id: &'static str,
        role: Role,
        ports: &'static [&'static str],
    ) -> OldNode {
        OldNode { id, new_id, role, ports }
    }
    [
        old("SequenceStar", "SequenceWithMemory", Control, &["reset_on_failure"]),
        old("FallbackStar", "Fallback", Control, &[]),
        old("Parallel", "Parallel", Control, THRESHOLDS),
        old("ParallelNode", "Parallel", Control, THRESHOLDS),
        old("RetryUntilSuccesful", "RetryUntilSuccessful", Decorator, &["num_attempts"]),
        old("BlackboardCheckInt", "Guard", Decorator, CHECK_PORTS),
        old("BlackboardCheckDouble", "Guard", Decorator, CHECK_PORTS),
        old("BlackboardCheckString", "Guard", Decorator, CHECK_PORTS),
        old("BlackboardCheckBool", "Guard", Decorator, CHECK_PORTS),
    ]
};

/// Whether `model` only describes an old built-in, as editors do, rather than a node of the user's.
fn describes_old_node(model: &NodeModel) -> bool {
    OLD_NODES.iter().any(|old| {
        (old.id, old.role) == (&model.id, model.role)
            && model.ports.iter().all(|port| old.ports.contains(&port.name.as_str()))
    })
}

pub(crate) fn upgrade(files: &mut [File], faults: &mut TreeFaults, report: &mut Report) {
    let mut declared = HashSet::new();
    for file in files.iter_mut().filter(|file| file.dialect.is_some()) {
        file.models.retain(|model| !describes_old_node(model));
        let nodes = file.models.iter().filter(|model| model.role != Role::SubTree);
        declared.extend(nodes.map(|model| model.id.clone()));
    }
    let trees = subtree::callable_by_tag(files, &declared);
    let outputs = output_ports(files);
    let mut guesses: Vec<_> = files.iter().map(Guesses::of).collect();
    for (file, guesses) in files.iter_mut().zip(&mut guesses) {
        if file.dialect.is_none() {
            continue;
        }
        let mut upgrade = Upgrade {
            is_v3: file.dialect == Some(Dialect::V3),
            guesses: file.dialect_is_guessed.then_some(guesses),
            outputs: &outputs,
            declared: &declared,
            trees: &trees,
            report: &mut Report::default(),
        };
        for definition in &mut file.definitions {
            definition.root.for_each_mut(|node| upgrade.node(node));
            let found = std::mem::take(upgrade.report).into_faults();
            faults.push((definition.id.clone(), found));
        }
    }
    subtree::disarm_models(files, &mut guesses);
    guesses.into_iter().for_each(|guesses| guesses.report(report));
}

/// The names of the ports that each node only writes, by the last model of the node.
fn output_ports(files: &[File]) -> HashMap<String, HashSet<String>> {
    let models = files.iter().flat_map(|file| &file.models);
    let outputs = |model: &NodeModel| {
        let ports = model.ports.iter().filter(|port| port.direction == Direction::Output);
        (model.id.clone(), ports.map(|port| port.name.clone()).collect())
    };
    models.filter(|model| model.role != Role::SubTree).map(outputs).collect()
}

struct Upgrade<'a> {
    is_v3: bool,
    /// `None` if the file or the caller named the version.
    guesses: Option<&'a mut Guesses>,
    outputs: &'a HashMap<String, HashSet<String>>,
    /// The nodes that a model declares as the user's own.
    declared: &'a HashSet<String>,
    /// The trees that a node may use by having their name.
    trees: &'a HashSet<String>,
    report: &'a mut Report,
}

impl Upgrade<'_> {
    fn node(&mut self, node: &mut Node) {
        if self.is_v3 {
            for attribute in &mut node.attributes {
                if attribute.value.strip_prefix('$').and_then(entry_name).is_some() {
                    attribute.value.remove(0);
                }
            }
            self.bare_outputs(node);
            self.tag_as_subtree(node);
        }
        match node.id.as_str() {
            _ if is_subtree(node) => self.subtree(node),
            "SetBlackboard" if self.is_v3 => self.set_blackboard(node),
            "Sleep" if self.is_v3 => mark_own_leaf(node, "msec"),
            "Script" if self.is_v3 => mark_own_leaf(node, "code"),
            id if self.declared.contains(id) => {}
            id => match OLD_NODES.iter().find(|old| old.id == id) {
                Some(old) => self.old_node(node, old),
                None => self.refuse_wrong_case(node),
            },
        }
    }

    /// In version 3 an output port names its entry with or without braces. Which ports are outputs
    /// is left to the build, as far as no model says.
    fn bare_outputs(&self, node: &mut Node) {
        node.has_bare_outputs = true;
        let Some(outputs) = self.outputs.get(&node.id) else { return };
        for port in node.attributes.iter_mut().filter(|port| outputs.contains(&port.name)) {
            if is_port(&port.name) && is_bare_entry(&port.value) {
                port.value = format!("{{{}}}", port.value.trim());
            }
        }
    }

    fn old_node(&mut self, node: &mut Node, old: &OldNode) {
        // A leaf of such a name can only be the user's own.
        if node.children.is_empty() && matches!(node.role, Some(Role::Action | Role::Condition)) {
            return;
        }
        node.id = old.new_id.to_owned();
        if let Some(kind) = old.id.strip_prefix("BlackboardCheck") {
            check::to_guard(node, kind, self.report);
        } else if old.new_id == "Parallel" {
            // With a single threshold, a Parallel fails only when that is out of reach.
            if let Some(span) = node.attribute("threshold").map(|old| old.name_span.clone())
                && node.attribute("failure_threshold").or(node.attribute("failure_count")).is_none()
            {
                node.attributes.push(attribute_at("failure_count", -1, &span));
            }
            self.rename(node, "threshold", "success_count");
            self.rename(node, "success_threshold", "success_count");
            self.rename(node, "failure_threshold", "failure_count");
        } else if old.id == "SequenceStar" && self.take_flag(node, "reset_on_failure").is_some() {
            node.id = "Sequence".to_owned();
        }
    }

    /// Nothing later knows the old names, so nothing later could point this slip out.
    fn refuse_wrong_case(&mut self, node: &Node) {
        let mut old_ids = OLD_NODES.iter().filter(|old| old.id != old.new_id).map(|old| old.id);
        if let Some(id) = old_ids.find(|id| id.eq_ignore_ascii_case(&node.id)) {
            let fault = Diagnostic::error(format!("unknown node `{}`", node.id), &node.span);
            self.report.push(fault.suggesting(&node.id, [id]));
        }
    }

    fn set_blackboard(&mut self, node: &mut Node) {
        let key = node.attributes.iter_mut().find(|attribute| attribute.name == "output_key");
        if let Some(key) = key
            && let Some(name) = entry_name(&key.value)
        {
            key.value = name.to_owned();
        }
    }

    fn rename(&mut self, node: &mut Node, old: &str, new: &str) {
        let Some(at) = node.attributes.iter().position(|found| found.name == old) else { return };
        if node.attributes[at].value.is_empty() {
            node.attributes.remove(at);
        } else if node.attribute(new).is_some_and(|found| !found.value.is_empty()) {
            let message = format!("`{old}` is an old name of `{new}`, which is set too");
            self.report.push(Diagnostic::error(message, &node.attributes[at].name_span));
        } else {
            let empty = node.attributes.iter().position(|found| found.name == new);
            node.attributes[at].name = new.to_owned();
            empty.map(|at| node.attributes.remove(at));
        }
    }

    /// Removes a boolean attribute, and returns it if it was true.
    fn take_flag(&mut self, node: &mut Node, name: &str) -> Option<Attribute> {
        let flag = take(node, name).filter(|flag| !flag.value.trim().is_empty())?;
        let value = boolean(&flag.value).ok_or_else(|| {
            let message = format!("`{name}` is `true` or `false`, not `{}`", flag.value);
            Diagnostic::error(message, &flag.value_span)
        });
        self.report.take(value)?.then_some(flag)
    }
}

/// A leaf that version 3 lacks is an action of the user's, unless it has its `port` of version 4.
fn mark_own_leaf(node: &mut Node, port: &str) {
    if node.attribute(port).is_none() {
        node.role.get_or_insert(Role::Action);
    }
}

pub(crate) fn take(node: &mut Node, name: &str) -> Option<Attribute> {
    let at = node.attributes.iter().position(|attribute| attribute.name == name)?;
    Some(node.attributes.remove(at))
}

/// Whether `value`, in a port that a model calls an output, names an entry without braces. Models
/// are often wrong about directions, so what looks like a value does not.
pub(crate) fn is_bare_entry(value: &str) -> bool {
    let bare = value.trim();
    bare == "="
        || bare.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && bare.chars().all(|c| c.is_alphanumeric() || "_-./".contains(c))
            && boolean(bare).is_none()
}
