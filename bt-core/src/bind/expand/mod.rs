//! Unfolds subtrees into one flat list of nodes, with scripts parsed and names resolved.

mod args;
mod stored_scripts;

use std::collections::HashMap;

pub(crate) use args::{Arg, Given};
use args::{braced, spell_out_assignment};

use super::catalog::{Catalogs, Signature};
use super::entries::{Entries, Mention, ROOT_SCOPE, Scope, ScopeId};
use super::port::{Naming, PortKind};
use crate::diag::{Diagnostic, Report, Span};
use crate::limits::{MAX_DEPTH, MAX_NODES};
use crate::script::Ast;
use crate::tree::spelling::{boolean, is_name, is_port};
use crate::tree::{Definition, Node, NodeModel, Role, Tree};

/// One node of the expanded tree.
pub(crate) struct Use<'t> {
    pub node: &'t Node,
    /// The node's ID, or for the condition that a guard names, that name.
    pub id: &'t str,
    /// `None` if the node has a fault that was already reported and that leaves it meaningless.
    pub signature: Option<&'t Signature>,
    pub args: Vec<Arg<'t>>,
    pub index: usize,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    pub depth: usize,
    /// The scope in which its names resolve.
    pub scope: ScopeId,
}

impl<'t> Use<'t> {
    pub fn arg(&self, name: &str) -> Option<&Arg<'t>> {
        self.args.iter().find(|arg| arg.name == name)
    }

    pub fn is_builtin(&self) -> bool {
        self.signature.is_some_and(Signature::is_builtin)
    }
}

struct Expander<'a, 't> {
    trees: HashMap<&'t str, &'t Definition>,
    models: HashMap<&'t str, &'t NodeModel>,
    entries: &'a mut Entries<'t>,
    report: &'a mut Report,
    /// For each scope, the tree that it is a use of.
    scope_trees: Vec<&'t str>,
    functions: Vec<&'t str>,
}

/// The nodes of `main` in depth-first order, or `None` if they pass a limit.
pub(super) fn expand<'t>(
    tree: &'t Tree,
    main: &'t Definition,
    catalogs: Catalogs<'t>,
    entries: &mut Entries<'t>,
    report: &mut Report,
) -> Option<Vec<Use<'t>>> {
    let subtree_models = tree.models.iter().filter(|model| model.role == Role::SubTree);
    let mut expander = Expander {
        trees: tree
            .definitions
            .iter()
            .map(|definition| (definition.id.as_str(), definition))
            .collect(),
        models: subtree_models.map(|model| (model.id.as_str(), model)).collect(),
        entries,
        report,
        scope_trees: vec![&main.id],
        functions: catalogs.0[0].functions.keys().map(String::as_str).collect(),
    };
    let mut uses: Vec<Use<'t>> = Vec::new();
    let mut pending = vec![(&main.root, ROOT_SCOPE, None::<usize>)];
    while let Some((node, scope, parent)) = pending.pop() {
        let (index, depth) = (uses.len(), parent.map_or(0, |parent| uses[parent].depth + 1));
        expander.count_text(node);
        expander.check_limits(node, index, depth)?;
        let mut signature = catalogs.get(&node.id);
        let mut args = expander.args(node, signature, catalogs.condition_of(node), scope);
        expander.check_limits(node, index, depth)?;
        signature = signature.filter(|signature| signature.children.contains(&node.children.len()));
        if signature.is_some_and(Signature::is_subtree) {
            match expander.enter_subtree(node, scope, &mut args) {
                Some((root, inner)) => pending.push((root, inner, Some(index))),
                None => signature = None,
            }
        }
        pending.extend(node.children.iter().rev().map(|child| (child, scope, Some(index))));
        if let Some(parent) = parent {
            uses[parent].children.push(index);
        }
        args.shrink_to_fit();
        uses.push(Use {
            node,
            id: &node.id,
            signature,
            args,
            index,
            parent,
            children: Vec::new(),
            depth,
            scope,
        });
    }
    expander.fetch_stored_scripts(&mut uses);
    // Only now is it known which names are entries, and those win over any other meaning.
    for node in &mut uses {
        for arg in &mut node.args {
            expander.find_formula(arg, node.scope);
            expander.find_namesake(arg, node.scope);
        }
        if node.args.iter().any(|arg| arg.kind == PortKind::EntryName(Naming::Sets)) {
            spell_out_assignment(&mut node.args);
        }
    }
    expander.check_limits(&main.root, 0, 0)?;
    entries.ids().for_each(|id| entries.fall_back(id));
    create_assigned_ports(&uses, entries);
    // In the largest trees, room that is left over would come to hundreds of megabytes.
    uses.shrink_to_fit();
    entries.shrink_to_fit();
    Some(uses)
}

/// BehaviorTree.CPP creates each entry that a port names, so its files assign to those with `=`.
fn create_assigned_ports(uses: &[Use<'_>], entries: &mut Entries<'_>) {
    for arg in uses.iter().flat_map(|node| &node.args) {
        if let (&Given::Entry(id), PortKind::Value(_)) = (&arg.given, arg.kind) {
            let entry = &mut entries[id];
            // A name with a dot is more likely a part of something else.
            entry.created |= entry.written && !entry.is_fixed() && !entry.name.contains('.');
        }
    }
}

impl<'t> Expander<'_, 't> {
    fn count_text(&mut self, node: &Node) {
        let text = &mut self.entries.text;
        text.spend(node.id.len());
        for attribute in &node.attributes {
            text.spend(attribute.name.len() + attribute.value.len());
        }
        let model = node.subtree_id().and_then(|id| self.models.get(id));
        for port in model.into_iter().flat_map(|model| &model.ports) {
            text.spend(port.name.len() + port.default.as_ref().map_or(0, String::len));
        }
    }

    /// `None` if the tree has passed a limit at `node`.
    fn check_limits(&mut self, node: &Node, index: usize, depth: usize) -> Option<()> {
        let exceeded = if index >= MAX_NODES {
            format!("{MAX_NODES} nodes")
        } else if depth >= MAX_DEPTH {
            format!("{MAX_DEPTH} levels")
        } else if let Some((limit, of)) = self.entries.text.exceeded() {
            format!("{} MiB of {of}", limit >> 20)
        } else {
            return Some(());
        };
        let message = format!("with its subtrees expanded, the tree has more than {exceeded}");
        self.report.push(Diagnostic::error(message, &node.span));
        None
    }

    /// Opens the scope of a `SubTree`, and returns it with the top node of the tree. Each expression
    /// that it passes in is added to `args`, as an assignment.
    fn enter_subtree(
        &mut self,
        node: &'t Node,
        parent: ScopeId,
        args: &mut Vec<Arg<'t>>,
    ) -> Option<(&'t Node, ScopeId)> {
        let definition = *self.trees.get(node.subtree_id()?)?;
        let outward = std::iter::successors(Some(parent), |&scope| {
            (scope != ROOT_SCOPE).then(|| self.entries.scopes[scope].parent)
        });
        if let Some(levels) =
            outward.clone().position(|scope| self.scope_trees[scope] == definition.id)
        {
            let mut cycle: Vec<_> =
                outward.take(levels + 1).map(|scope| self.scope_trees[scope]).collect();
            cycle.reverse();
            let message = format!("the tree `{}` contains itself", definition.id);
            let path = format!("{} -> {}", cycle.join(" -> "), definition.id);
            self.report.push(Diagnostic::error(message, &node.span).with_help(path));
            return None;
        }

        let given = node.attribute("_autoremap").filter(|flag| !flag.value.trim().is_empty());
        let autoremap = given.is_some_and(|flag| {
            let invalid =
                || Diagnostic::error("`_autoremap` must be `true` or `false`", &flag.value_span);
            self.report.take(boolean(&flag.value).ok_or_else(invalid)) == Some(true)
        });
        let scope = self.entries.scopes.len();
        self.entries.scopes.push(Scope { parent, autoremap, ..Scope::default() });
        self.scope_trees.push(&definition.id);

        let mut remaps: HashMap<&str, (&str, &Span)> = HashMap::new();
        let mut order = Vec::new();
        for attribute in node.attributes.iter().filter(|attribute| is_port(&attribute.name)) {
            remaps.insert(&attribute.name, (&attribute.value, &attribute.value_span));
            order.push(attribute.name.as_str());
        }
        let mut overridden = Vec::new();
        let model = self.models.get(definition.id.as_str()).filter(|_| !autoremap);
        for port in
            model.into_iter().flat_map(|model| &model.ports).filter(|port| is_port(&port.name))
        {
            match (remaps.get(port.name.as_str()), &port.default) {
                (Some(("", _)), Some(_)) if self.entries.rules.empty_text_wins => {
                    overridden.push(port.name.as_str());
                }
                (None | Some(("", _)), Some(default)) => {
                    remaps.insert(&port.name, (default, &node.span));
                    order.push(&port.name);
                }
                (None, None) if self.report.is_full() => {}
                (None, None) => {
                    let message = format!(
                        "the tree `{}` needs the port `{}`, which has no default",
                        definition.id, port.name
                    );
                    self.report.push(Diagnostic::error(message, &node.span));
                    self.entries.declare(scope, &port.name);
                }
                (Some(_), _) => {}
            }
        }
        for name in order {
            let (text, span) = remaps[name];
            let empty_wins =
                self.entries.rules.empty_text_wins && (autoremap || overridden.contains(&name));
            if let Some(outer) = braced(name, text) {
                let is_entry = is_name(outer) || {
                    let id = self.entries.resolve(parent, outer);
                    self.entries[id].created
                };
                let formula = (!is_entry).then(|| self.formula(text, span, parent, false).ok());
                let Some(formula) = formula.flatten().flatten() else {
                    self.entries.scopes[scope].aliases.insert(name.to_owned(), outer.to_owned());
                    continue;
                };
                self.entries.declare(scope, name).written = true;
                let given =
                    Given::Script(Ast::assignment(self.entries.local(scope, name), formula));
                args.push(Arg {
                    given,
                    declared: false,
                    ..Arg::new((name, text, span), PortKind::Script(None))
                });
            } else if !text.is_empty() || empty_wins {
                self.entries.doubts.empty_text_won |= text.is_empty();
                self.entries.declare(scope, name).initial =
                    Some(Mention { span, text, range: 0..text.len() });
            } else if !autoremap {
                let entry = self.entries.declare(scope, name);
                entry.starts_empty = true;
                entry.first_use = Some(Mention { span, text, range: 0..0 });
            }
        }
        Some((&definition.root, scope))
    }
}
