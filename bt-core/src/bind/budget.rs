//! Counts the text of a tree as its subtrees unfold, since a small file can stand for any amount.

use crate::limits::{MAX_ATTRIBUTE_BYTES, MAX_SCRIPT_BYTES};

/// What a name or value costs in memory, however short it is.
const OVERHEAD: usize = 16;

#[derive(Default)]
pub(super) struct TextBudget {
    all: usize,
    scripts: usize,
}

impl TextBudget {
    pub fn spend(&mut self, bytes: usize) {
        self.all = self.all.saturating_add(bytes + OVERHEAD);
    }

    pub fn spend_on_script(&mut self, bytes: usize) {
        self.scripts = self.scripts.saturating_add(bytes);
    }

    /// The limit that has been passed, and what it counts.
    pub fn exceeded(&self) -> Option<(usize, &'static str)> {
        if self.all > MAX_ATTRIBUTE_BYTES {
            Some((MAX_ATTRIBUTE_BYTES, "names and attributes"))
        } else {
            (self.scripts > MAX_SCRIPT_BYTES).then_some((MAX_SCRIPT_BYTES, "scripts"))
        }
    }
}
