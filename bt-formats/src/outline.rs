//! Nested items in one flat list, which can be built, walked and dropped without recursion.

use std::ops::{Index, Range};

use bt_core::Node;

/// Items in the order of the file, each followed by all that are inside it.
pub(crate) struct Outline<T> {
    /// Each item with the index past its last descendant.
    items: Vec<(T, usize)>,
    open: Vec<usize>,
}

impl<T> Outline<T> {
    pub fn new() -> Self {
        Self { items: Vec::new(), open: Vec::new() }
    }

    /// Adds an item inside the innermost open one, and opens it.
    pub fn open(&mut self, item: T) {
        self.open.push(self.items.len());
        self.items.push((item, self.items.len() + 1));
    }

    /// Closes the innermost open item.
    pub fn close(&mut self) {
        if let Some(index) = self.open.pop() {
            self.items[index].1 = self.items.len();
        }
    }

    pub fn innermost(&mut self) -> Option<&mut T> {
        self.open.last().map(|&index| &mut self.items[index].0)
    }

    /// How many items are open.
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// Whether the first item has been closed.
    pub fn is_complete(&self) -> bool {
        self.open.is_empty() && !self.items.is_empty()
    }

    /// The item and all inside it.
    pub fn descendants(&self, index: usize) -> Range<usize> {
        index..self.items[index].1
    }

    pub fn children(&self, index: usize) -> impl Iterator<Item = usize> {
        let inside = move |child: usize| (child < self.items[index].1).then_some(child);
        std::iter::successors(inside(index + 1), move |&child| inside(self.items[child].1))
    }
}

impl<T> Index<usize> for Outline<T> {
    type Output = T;

    fn index(&self, index: usize) -> &T {
        &self.items[index].0
    }
}

/// Nests nodes that are listed depth first, each with its number of children.
pub(crate) fn nest(listed: Vec<(Node, usize)>) -> Node {
    let mut finished = Vec::new();
    for (mut node, children) in listed.into_iter().rev() {
        node.children = finished.drain(finished.len() - children..).rev().collect();
        finished.push(node);
    }
    finished.pop().expect("the list starts with the top node")
}
