//! Takes the trees of a file one at a time, each with only what it uses.

use std::collections::{HashMap, HashSet};

use pleach::limits::MAX_NODES;
use pleach::{Definition, Node, NodeModel, PortModel, Tree};

/// Many trees can each use a large one, so the nodes that are checked in one file have a limit.
const MOST_CHECKED: usize = 3 * MAX_NODES;
/// This much text takes about as long to check as a node.
const BYTES_LIKE_A_NODE: usize = 32;

/// One tree of a file, with the trees and models that it uses.
pub struct Part<'t> {
    top: &'t str,
    pub definitions: Vec<&'t Definition>,
    models: Vec<&'t NodeModel>,
}

impl Part<'_> {
    pub fn to_tree(&self) -> Tree {
        let mut tree = Tree::default();
        tree.main = Some(self.top.to_owned());
        tree.definitions = self.definitions.iter().copied().cloned().collect();
        tree.models = self.models.iter().copied().cloned().collect();
        tree
    }
}

pub struct Trees<'t> {
    definitions: HashMap<&'t str, &'t Definition>,
    /// A tree and a node may have the same name.
    models: HashMap<&'t str, Vec<&'t NodeModel>>,
    checked_nodes: usize,
}

impl<'t> Trees<'t> {
    pub fn new(file: &'t Tree) -> Self {
        let definitions = file.definitions.iter().map(|it| (it.id.as_str(), it)).collect();
        let mut models: HashMap<_, Vec<_>> = HashMap::new();
        file.models.iter().for_each(|model| models.entry(&*model.id).or_default().push(model));
        Self { definitions, models, checked_nodes: 0 }
    }

    /// The part for the tree `top`, unless too much has been checked.
    pub fn take(&mut self, top: &'t str) -> Option<Part<'t>> {
        if self.checked_nodes > MOST_CHECKED {
            return None;
        }
        let mut part = Part { top, definitions: Vec::new(), models: Vec::new() };
        let (mut seen, mut pending, mut named) = (HashSet::new(), vec![top], HashSet::new());
        while let Some(id) = pending.pop() {
            let Some(&definition) = self.definitions.get(id).filter(|_| seen.insert(id)) else {
                continue;
            };
            for node in definition.root.descendants() {
                pending.extend(node.subtree_id());
                let id = node.subtree_id().unwrap_or(&node.id);
                let models = self.models.get(id).filter(|_| named.insert(id));
                part.models.extend(models.into_iter().flatten());
            }
            part.definitions.push(definition);
        }
        self.checked_nodes += part
            .models
            .iter()
            .flat_map(|model| &model.ports)
            .map(|port| 1 + port_len(port) / BYTES_LIKE_A_NODE)
            .sum::<usize>();
        self.count_expanded(top);
        Some(part)
    }

    /// Counts the nodes of `top` with its subtrees expanded, as far as a build would go.
    fn count_expanded(&mut self, top: &'t str) {
        let end = self.checked_nodes + MAX_NODES;
        let (mut open, mut pending) = (HashSet::new(), vec![(top, true)]);
        while let Some((id, enters)) = pending.pop().filter(|_| self.checked_nodes < end) {
            if !enters {
                open.remove(id);
            } else if let Some(definition) = self.definitions.get(id).filter(|_| open.insert(id)) {
                pending.push((id, false));
                for node in definition.root.descendants() {
                    self.checked_nodes += 1 + text_len(node) / BYTES_LIKE_A_NODE;
                    pending.extend(node.subtree_id().map(|id| (id, true)));
                }
            }
        }
    }
}

fn text_len(node: &Node) -> usize {
    let attributes = node.attributes.iter().map(|it| it.name.len() + it.value.len());
    node.id.len() + attributes.sum::<usize>()
}

fn port_len(port: &PortModel) -> usize {
    let texts = [&port.type_name, &port.default, &port.description].into_iter().flatten();
    port.name.len() + texts.map(String::len).sum::<usize>()
}
