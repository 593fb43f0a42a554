//! Finds out what each attribute of a node is: a literal, an entry, a script or an expression.

use super::Expander;
use crate::bind::catalog::Signature;
use crate::bind::entries::{Mention, ScopeId};
use crate::bind::port::{COMMON, Naming, Port, PortKind};
use crate::diag::{Diagnostic, Span};
use crate::script::{self, Ast, EntryId, Form, HostFunctions};
use crate::tree::spelling::{entry_name, is_name, is_port};
use crate::tree::{Direction, Node};
use crate::types::{DataType, Type};

/// An attribute, or the default that stands in for it.
#[derive(Clone)]
pub(crate) struct Arg<'t> {
    pub name: &'t str,
    pub text: &'t str,
    pub span: &'t Span,
    pub kind: PortKind,
    pub direction: Direction,
    /// The Rust type that its port was declared with.
    pub data: Option<&'t DataType>,
    /// The port of the list whose items it is given.
    pub item_of: Option<&'static str>,
    /// Whether the node has such a port, and does not merely accept any attribute.
    pub declared: bool,
    pub given: Given,
}

impl<'t> Arg<'t> {
    /// `text` as a literal for a port of this `kind` that every node has.
    pub(super) fn new((name, text, span): Written<'t>, kind: PortKind) -> Self {
        let (direction, given) = (Direction::Input, Given::Literal);
        Self { name, text, span, kind, direction, data: None, item_of: None, declared: true, given }
    }

    /// `text` as a literal for `port`.
    pub fn for_port(port: &'t Port, text: &'t str, span: &'t Span) -> Self {
        let (direction, data) = (port.model.direction, port.data.as_ref());
        Self {
            direction,
            data,
            item_of: port.item_of,
            ..Self::new((&port.model.name, text, span), port.kind)
        }
    }

    /// The entry that this script copies, if it is one such assignment.
    pub fn assigned_entry(&self) -> Option<EntryId> {
        match &self.given {
            Given::Script(Ast { form: Form::Assign { operands, .. }, .. }) => operands[1].entry(),
            _ => None,
        }
    }
}

/// The name, the text and the place of an attribute.
type Written<'t> = (&'t str, &'t str, &'t Span);

/// What the text of an attribute turned out to be.
#[derive(Clone)]
pub(crate) enum Given {
    Literal,
    Entry(EntryId),
    Script(Ast),
    /// An expression in braces.
    Formula(Ast),
    /// A script with a syntax error.
    Broken,
}

/// The entry that the value `text` of `port` names, if it is in braces.
pub(super) fn braced<'t>(port: &'t str, text: &'t str) -> Option<&'t str> {
    let name = entry_name(text)?;
    // Such text, as in `{x} of {y}`, is for the node to fill in.
    let is_template = name.contains('}') && !name.contains(['\'', '"']);
    (!name.is_empty() && !begins_json(name) && !is_template).then_some(if name == "=" {
        port
    } else {
        name
    })
}

/// Whether `text` begins as the members of a JSON object do, with a string and a colon.
fn begins_json(text: &str) -> bool {
    let Some(quote) = text.chars().next().filter(|&c| c == '"' || c == '\'') else { return false };
    let mut is_escaped = false;
    let closes = |c: char| {
        let was_escaped = is_escaped;
        is_escaped = c == '\\' && !was_escaped;
        c == quote && !was_escaped
    };
    text[1..].split_once(closes).is_some_and(|(_, rest)| rest.trim_start().starts_with(':'))
}

impl<'t> Expander<'_, 't> {
    /// The attributes of `node`, among them those for the `condition` that it names.
    pub(super) fn args(
        &mut self,
        node: &'t Node,
        signature: Option<&'t Signature>,
        condition: Option<&'t Signature>,
        scope: ScopeId,
    ) -> Vec<Arg<'t>> {
        let ports = || signature.into_iter().chain(condition).flat_map(|it| &it.ports);
        let takes_any = signature
            .is_none_or(|signature| signature.any_ports && !signature.is_subtree())
            || condition.is_some_and(|condition| condition.any_ports);
        let mut args = Vec::new();
        for attribute in &node.attributes {
            let written @ (name, text, span) =
                (attribute.name.as_str(), attribute.value.as_str(), &attribute.value_span);
            let port = ports().find(|port| port.model.name == name);
            // Editors write every port, and leave the unset ones empty.
            if text.trim().is_empty() && !port.is_some_and(|port| port.keeps_empty) {
                continue;
            }
            if let Some(port) = port {
                args.push(self.arg(Arg::for_port(port, text, span), node, scope));
            } else if let Some((_, kind)) = COMMON.into_iter().find(|&(common, _)| common == name) {
                args.push(self.arg(Arg::new(written, kind), node, scope));
            } else if takes_any && name != "name" && !name.starts_with('_') {
                let arg = self.arg(Arg::new(written, PortKind::Value(None)), node, scope);
                if let Given::Entry(entry) = arg.given {
                    self.entries[entry].perhaps_written = true;
                }
                args.push(Arg { declared: false, ..arg });
            }
        }
        let is_builtin = signature.is_some_and(Signature::is_builtin);
        for port in ports() {
            let name = port.model.name.as_str();
            if !args.iter().any(|arg| arg.name == name)
                && let Some(default) = (port.model.default.as_deref())
                    .or_else(|| is_builtin.then(|| self.placeholder(node, name))?)
            {
                args.push(self.arg(Arg::for_port(port, default, &node.span), node, scope));
            }
        }
        args
    }

    /// What a tool reads for a required `port` that an editor left empty. BehaviorTree.CPP loads
    /// such a draft, and fails only if it reaches the node.
    fn placeholder(&mut self, node: &Node, port: &str) -> Option<&'static str> {
        let empty = node.attribute(port).filter(|_| self.entries.lenient)?;
        let value = match port {
            "num_cycles" | "num_attempts" => "1",
            "msec" | "delay_msec" => "0",
            "code" => "true",
            "if" if node.id == "Precondition" => "true",
            _ => return None,
        };
        let message = format!("`{port}` is empty, and is taken for `{value}` here");
        let warning = Diagnostic::warning(message, &empty.name_span);
        self.report
            .push(warning.with_help("give it a value: a host's own build refuses an empty one"));
        Some(value)
    }

    /// Finds out what the text of `arg` is.
    fn arg(&mut self, arg: Arg<'t>, node: &Node, scope: ScopeId) -> Arg<'t> {
        let Arg { name, text, span, kind, direction, .. } = arg;
        let entry = match (kind, braced(name, text)) {
            (PortKind::Value(scalar), None)
                if text == "="
                    && (direction != Direction::Input
                        || scalar.is_some_and(|ty| ty != Type::Text)) =>
            {
                Some(name)
            }
            (PortKind::Value(_), None)
                if direction == Direction::Output && node.has_bare_outputs =>
            {
                Some(text.trim()).filter(|text| is_name(text))
            }
            (PortKind::Value(_), entry) => entry,
            (PortKind::EntryName(_), None) => Some(text.trim()),
            (PortKind::EntryName(Naming::Watches), entry) => entry,
            (PortKind::EntryName(_), Some(entry)) => {
                let message = format!(
                    "`{name}` in braces would take the entry's name from `{entry}`, which is not supported"
                );
                // Such files nearly always mean the entry itself, so a tool can go on with that.
                self.report.push(if self.entries.lenient {
                    Diagnostic::warning(message, span)
                        .with_help(format!("`{entry}` itself is taken here; leave out the braces"))
                } else {
                    Diagnostic::error(message, span)
                        .with_help(format!("to name `{entry}`, leave out the braces"))
                });
                Some(entry)
            }
            (PortKind::Script(_), Some(entry)) if is_port(name) && is_name(entry) => Some(entry),
            (PortKind::Script(_), _) => {
                return Arg { given: self.script(text, span, scope), ..arg };
            }
        };
        let given = entry.map_or(Given::Literal, |entry| {
            let id = self.entries.resolve(scope, entry);
            let entry = &mut self.entries[id];
            entry.first_use.get_or_insert(Mention { span, text, range: 0..text.len() });
            if direction != Direction::Input || kind == PortKind::EntryName(Naming::Sets) {
                (entry.created, entry.written) = (true, true);
            }
            // A leaf may unset its output, but a field of the host's then only becomes zero.
            let leaf_may_unset = direction != Direction::Input && entry.field.is_none();
            if leaf_may_unset || kind == PortKind::EntryName(Naming::Unsets) {
                (entry.may_be_unset, entry.written) = (true, true);
            }
            // Each use reads the literal anew.
            if let Some(bytes) = entry.initial.as_ref().map(|initial| initial.text.len()) {
                self.entries.text.spend(bytes);
            }
            Given::Entry(id)
        });
        Arg { given, ..arg }
    }

    /// Takes a bare `=` for `{=}` if there is such an entry. Otherwise it may well be meant as text.
    pub(super) fn find_namesake(&mut self, arg: &mut Arg<'t>, scope: ScopeId) {
        if let (Given::Literal, "=") = (&arg.given, arg.text) {
            let id = self.entries.resolve(scope, arg.name);
            if self.entries[id].created {
                arg.given = Given::Entry(id);
            }
        }
    }

    /// Takes `arg` for an expression if it is in braces and names no entry.
    pub(super) fn find_formula(&mut self, arg: &mut Arg<'t>, scope: ScopeId) {
        let (&Given::Entry(id), PortKind::Value(_)) = (&arg.given, arg.kind) else { return };
        if self.entries[id].created {
            return;
        }
        // Files have entries such as `robot/pose` and `left-arm`.
        let may_be_name = entry_name(arg.text).is_some_and(is_name);
        match self.formula(arg.text, arg.span, scope, may_be_name) {
            Ok(Some(formula)) => arg.given = Given::Formula(formula),
            Err(fault) if !may_be_name => self.entries[id].syntax_fault = Some(fault.into()),
            _ => {}
        }
    }

    /// The expression in the braces of `text`, unless that is one name, or `may_be_name` and has
    /// unknown names in it.
    pub(super) fn formula(
        &mut self,
        text: &'t str,
        span: &'t Span,
        scope: ScopeId,
        may_be_name: bool,
    ) -> Result<Option<Ast>, String> {
        let (Some(open), Some(close)) = (text.find('{'), text.rfind('}')) else { return Ok(None) };
        // Blanks keep the bytes where they are in the attribute.
        let inner = format!("{:1$}{2}", "", open + 1, &text[open + 1..close]);
        let hosts = HostFunctions { names: &self.functions, are_assumed: self.entries.lenient };
        let mut names = Vec::new();
        // Resolving a name makes an entry, so that waits until this is known to be an expression.
        let mut note = |name: &str| {
            names.push(name.to_owned());
            0
        };
        let trial = script::parse(&inner, hosts, &mut note).map_err(|fault| fault.message)?;
        if trial.assigns || matches!(trial.form, Form::Statements(_)) {
            return Err("a port takes one value, and assigns nothing".to_owned());
        }
        let mut is_known = |name: &String| {
            let id = self.entries.resolve(scope, name);
            self.entries[id].created || self.entries.host_names.contains_key(name)
        };
        if trial.entry().is_some() || may_be_name && !names.iter().all(&mut is_known) {
            return Ok(None);
        }
        Ok(if let Given::Script(ast) = self.script_in(&inner, text, span, scope) {
            Some(ast)
        } else {
            None
        })
    }

    pub(super) fn script(&mut self, text: &'t str, span: &'t Span, scope: ScopeId) -> Given {
        self.script_in(text, text, span, scope)
    }

    /// Parses `script`, whose bytes lie as they do in the attribute `text`.
    fn script_in(&mut self, script: &str, text: &'t str, span: &'t Span, scope: ScopeId) -> Given {
        self.entries.text.spend_on_script(text.len());
        if self.entries.text.exceeded().is_some() {
            return Given::Broken;
        }
        let mut named = Vec::new();
        let hosts = HostFunctions { names: &self.functions, are_assumed: self.entries.lenient };
        let parsed = script::parse(script, hosts, &mut |name| {
            *named.push_mut(self.entries.resolve(scope, name))
        });
        let Some(ast) = self.report.take(parsed.map_err(|fault| fault.at(span, text))) else {
            // It may have been meant to create them, and errors at their other uses would mislead.
            named.into_iter().for_each(|entry| self.entries[entry].created |= text.contains(":="));
            return Given::Broken;
        };
        ast.walk(&mut |part| match &part.form {
            &Form::Entry(entry) => {
                self.entries[entry].first_use.get_or_insert(Mention {
                    span,
                    text,
                    range: part.range.clone(),
                });
            }
            Form::Assign { creates, operands } => {
                let mut unsets = false;
                operands[1].walk(&mut |part| {
                    unsets |= part.entry().is_some_and(|id| self.entries[id].name == "None")
                });
                let target =
                    &mut self.entries[operands[0].entry().expect("only entries are assigned to")];
                target.created |= creates;
                target.written = true;
                target.may_be_unset |= unsets;
            }
            Form::Call(name, _) if !self.functions.contains(&name.as_str()) => {
                let message =
                    format!("`{name}` is taken for a function of the host's, and gives 0 here");
                self.report
                    .push(Diagnostic::warning(message, &span.narrow(text, part.range.clone())));
            }
            _ => {}
        });
        Given::Script(ast)
    }
}

/// Turns the `value` of a `SetBlackboard` into the script that it stands for.
pub(super) fn spell_out_assignment(args: &mut [Arg<'_>]) {
    let target = args.iter().find(|arg| arg.name == "output_key").map(|arg| &arg.given);
    let Some(&Given::Entry(target)) = target else { return };
    let Some(value) = args.iter_mut().find(|arg| arg.name == "value") else { return };
    let whole = 0..value.text.len();
    let source = match std::mem::replace(&mut value.given, Given::Broken) {
        Given::Formula(formula) => formula,
        Given::Entry(source) => Ast::leaf(Form::Entry(source), whole),
        _ => Ast::leaf(Form::Loose(value.text.to_owned()), whole),
    };
    value.given = Given::Script(Ast::assignment(target, source));
    value.kind = PortKind::Script(None);
}
