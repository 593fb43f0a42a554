//! From elements to trees.

use std::collections::HashSet;

use bt_core::{Attribute, Definition, Diagnostic, Node, Report, Role, nearest};

use super::document::{self, Element};
use super::syntax::{bad_reference, unescape};
use super::{ROLE_TAGS, SECTION_TAGS, meaning};
use crate::file::{Dialect, File, IncludeElement, node_at};
use crate::limits::Budget;
use crate::outline::{Outline, nest};
use crate::text::Text;

const FORMAT: &str = "BTCPP_format";
const MAIN: &str = "main_tree_to_execute";

/// Reads one file. Faults that leave the rest readable go to `report`.
pub(crate) fn read(
    text: &Text,
    assumed: Option<Dialect>,
    budget: &mut Budget,
    report: &mut Report,
) -> Result<File, Diagnostic> {
    let elements = &document::parse(text, budget, report)?;
    let root = &elements[0];
    if root.tag != "root" {
        let message = format!("expected `<root>`, found `<{}>`", root.tag);
        return Err(Diagnostic::error(message, &text.span_of(root.tag))
            .with_help("a tree file is `<root><BehaviorTree>…</BehaviorTree></root>`")
            .suggesting(root.tag, ["root"]));
    }
    let declared = root.raw_name(FORMAT).map(|version| match version.split('.').next() {
        Some("3") => Dialect::V3,
        _ => Dialect::V4,
    });
    let dialect = declared.or(assumed).unwrap_or(Dialect::V3);
    let mut file = File {
        dialect: Some(dialect),
        dialect_is_guessed: declared.or(assumed).is_none(),
        main: root.raw_name(MAIN).map(unescape),
        main_span: text.span_of(root.raw_name(MAIN).unwrap_or(root.tag)),
        ..File::default()
    };
    Reader { text, elements, dialect, budget, report }.sections(&mut file)?;
    Ok(file)
}

pub(super) struct Reader<'t, 'r> {
    pub text: &'t Text,
    pub elements: &'t Outline<Element<'t>>,
    pub dialect: Dialect,
    budget: &'r mut Budget,
    pub report: &'r mut Report,
}

impl Reader<'_, '_> {
    fn error(&self, message: impl Into<String>, at: &str) -> Diagnostic {
        Diagnostic::error(message, &self.text.span_of(at))
    }

    pub fn warning(&self, message: impl Into<String>, at: &str) -> Diagnostic {
        Diagnostic::warning(message, &self.text.span_of(at))
    }

    fn sections(&mut self, file: &mut File) -> Result<(), Diagnostic> {
        let elements = self.elements;
        self.warn_of_slips(&elements[0], &[FORMAT, MAIN]);
        self.warn_of_text(&elements[0]);
        let trees = elements.children(0).filter(|&at| elements[at].tag == "BehaviorTree").count();
        let mut ids = HashSet::new();
        for index in elements.children(0) {
            let element = &elements[index];
            match element.tag {
                "BehaviorTree" => {
                    let outside = std::mem::take(self.report);
                    let definition = self.definition(index, trees == 1);
                    let faults = std::mem::replace(self.report, outside).into_faults();
                    let id = element.raw_name("ID").map(unescape).unwrap_or_default();
                    file.tree_faults.entry(id).or_default().extend(faults);
                    let Some(definition) = definition? else { continue };
                    if !definition.id.is_empty() && !ids.insert(definition.id.clone()) {
                        let message = format!("this replaces the earlier tree `{}`", definition.id);
                        self.report.push(Diagnostic::warning(message, &definition.span));
                    }
                    file.definitions.push(definition);
                }
                "TreeNodesModel" => {
                    file.models.extend(elements.children(index).filter_map(|at| self.model(at)));
                }
                "include" => file.includes.extend(self.include(element)),
                tag => {
                    let ignored = self.warning(format!("`<{tag}>` is ignored here"), tag);
                    let advice = ignored.with_help("nodes belong in a `<BehaviorTree>`");
                    self.report.push(advice.suggesting(tag, SECTION_TAGS));
                }
            }
        }
        Ok(())
    }

    fn include(&mut self, element: &Element<'_>) -> Option<IncludeElement> {
        self.warn_of_slips(element, &["ros_pkg"]);
        let path = self.report.take(self.required(element, "path"))?;
        let ros_pkg = element.raw_name("ros_pkg").map(unescape);
        Some(IncludeElement {
            path: unescape(path),
            ros_pkg,
            is_subtree: false,
            span: self.text.span_of(path),
        })
    }

    fn definition(&mut self, index: usize, sole: bool) -> Result<Option<Definition>, Diagnostic> {
        let elements = self.elements;
        let element = &elements[index];
        let id = if sole {
            self.warn_of_slips(element, &["ID"]);
            element.raw_name("ID")
        } else {
            self.report.take(self.required(element, "ID"))
        };
        self.warn_of_text(element);
        let tops = elements.children(index).map(|top| self.node_and_descendants(top));
        let mut tops = tops.collect::<Result<Vec<_>, _>>()?.into_iter();
        let Some(top) = tops.next() else {
            self.report.push(self.error("this tree has no node", element.tag));
            return Ok(None);
        };
        if let Some(second) = tops.next() {
            let fault = Diagnostic::error("a tree has only one top node", &second.span);
            self.report.push(fault.with_help("put the nodes in a `<Sequence>` or `<Fallback>`"));
        }
        let mut definition = Definition::new(id.map(unescape).unwrap_or_default(), top);
        definition.span = self.text.span_of(id.unwrap_or(element.tag));
        Ok(Some(definition))
    }

    fn node_and_descendants(&mut self, top: usize) -> Result<Node, Diagnostic> {
        let elements = self.elements;
        let mut listed = Vec::new();
        for index in elements.descendants(top) {
            self.budget.nodes.spend(1, || self.text.span_of(elements[index].tag))?;
            listed.push((self.node(&elements[index]), elements.children(index).count()));
        }
        Ok(nest(listed))
    }

    fn node(&mut self, element: &Element<'_>) -> Node {
        let tag = element.tag;
        let is_subtree = matches!(tag, "SubTree" | "SubTreePlus");
        let role = meaning(&ROLE_TAGS, tag).filter(|&role| role != Role::SubTree);
        let id = if is_subtree || role.is_some() {
            self.report.take(self.required(element, "ID"))
        } else {
            self.check_short_form(element);
            None
        };
        self.warn_of_text(element);

        let written_id = id.filter(|_| !is_subtree).unwrap_or(tag);
        let mut node = node_at(unescape(written_id), self.text.span_of(written_id));
        node.role = role;
        node.attributes.reserve_exact(element.attributes.len());
        for &(name, raw) in &element.attributes {
            let raw = match name {
                "ID" if is_subtree => raw.trim(),
                "ID" => continue,
                _ => raw,
            };
            if let Some(reference) = bad_reference(raw) {
                let message =
                    format!("`{reference}` is no character, so it is kept as it is written");
                let help = "a character is written like `&#65;` or `&#x41;`";
                self.report.push(self.warning(message, reference).with_help(help));
            }
            let mut attribute = Attribute::new(name, "");
            attribute.value = unescape(raw);
            attribute.name_span = self.text.span_of(name);
            attribute.value_span = self.text.span_of(raw);
            node.attributes.push(attribute);
        }
        node
    }

    fn check_short_form(&mut self, element: &Element<'_>) {
        let tag = element.tag;
        if SECTION_TAGS.contains(&tag) {
            let message = format!("`<{tag}>` belongs directly under `<root>`");
            return self.report.push(self.error(message, tag));
        }
        if element.raw_name("ID").is_none() {
            return;
        }
        let long_forms = ROLE_TAGS.map(|(tag, _)| tag).into_iter().chain(["SubTreePlus"]);
        let near = nearest(tag, long_forms);
        let fault = if near.is_none() && self.dialect == Dialect::V3 {
            self.warning(format!("the `ID` of `<{tag}>` is ignored"), tag)
        } else {
            self.error(format!("`<{tag}>` takes no `ID`"), tag)
        };
        self.report.push(fault.with_help("a node's label is its `name`").suggesting(tag, near));
    }

    fn required<'t>(&self, element: &Element<'t>, name: &str) -> Result<&'t str, Diagnostic> {
        element.raw_name(name).ok_or_else(|| {
            let fault = self.error(format!("`<{}>` has no `{name}`", element.tag), element.tag);
            let mut written = element.attributes.iter().map(|&(written, _)| written);
            match written.find(|written| *written != name && written.eq_ignore_ascii_case(name)) {
                Some(slip) => fault.suggesting(slip, [name]),
                None => fault,
            }
        })
    }

    /// Unknown attributes are ignored, but one close to a `known` name was meant to count.
    fn warn_of_slips(&mut self, element: &Element<'_>, known: &[&str]) {
        for &(name, _) in element.attributes.iter().filter(|(name, _)| !known.contains(name)) {
            let similar =
                known.iter().copied().filter(|known| known.len().abs_diff(name.len()) < 4);
            if let Some(near) = nearest(name, similar) {
                let ignored = self.warning(format!("`{name}` is ignored"), name);
                self.report.push(ignored.suggesting(name, [near]));
            }
        }
    }

    /// Text among nodes is often a node that lost its `<`.
    fn warn_of_text(&mut self, element: &Element<'_>) {
        if let Some(piece) = element.text.first() {
            self.report.push(self.warning("this text is ignored", piece.raw.trim_end()));
        }
    }
}
