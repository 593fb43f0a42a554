//! Gathers the faults of one load or build, so that all are reported at once and none twice.

use std::collections::HashSet;

use super::missing::explain_missing_trees;
use super::{BuildError, Diagnostic, Severity, Span};

/// Collects the faults of one load or build.
///
/// A fault in a subtree is found once for each use of the subtree, but is kept only once.
#[derive(Default)]
pub struct Report {
    found: Vec<Diagnostic>,
    seen: HashSet<(String, Option<String>)>,
    errors: usize,
    warnings: usize,
    repeated_errors: usize,
}

impl Report {
    /// How many errors, and how many warnings, are kept. More would bury the first.
    const KEPT: usize = 100;

    /// Each takes time to word, however often it has been found before.
    const MOST_REPEATS: usize = 200;

    pub fn push(&mut self, diagnostic: Diagnostic) {
        let count = match diagnostic.severity() {
            Severity::Error => &mut self.errors,
            Severity::Warning => &mut self.warnings,
        };
        if *count > Self::KEPT {
            return;
        }
        let place = diagnostic.span().location().map(|location| location.to_string());
        if self.seen.insert((diagnostic.message().to_owned(), place)) {
            *count += 1;
            self.found.push(if *count > Self::KEPT {
                let message = format!("there are more like these; only {} are shown", Self::KEPT);
                Diagnostic::new(diagnostic.severity(), message, &Span::default())
            } else {
                diagnostic
            });
        } else if diagnostic.severity() == Severity::Error {
            self.repeated_errors += 1;
        }
    }

    /// The value, or `None` with the fault noted.
    pub fn take<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|fault| self.push(fault)).ok()
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Whether there are so many errors that looking for more is wasted time.
    pub fn is_full(&self) -> bool {
        self.errors > Self::KEPT || self.repeated_errors > Self::MOST_REPEATS
    }

    /// Whether further warnings would be dropped.
    pub fn has_enough_warnings(&self) -> bool {
        self.warnings > Self::KEPT
    }

    /// The warnings if there was no error, otherwise everything.
    pub fn finish(mut self) -> Result<Vec<Diagnostic>, BuildError> {
        self.found = explain_missing_trees(self.found);
        self.found.sort_by_cached_key(|fault| {
            let place = fault.span().location();
            (place.is_none(), place.map(|at| (at.file.to_owned(), at.line, at.column)))
        });
        if self.has_errors() { Err(BuildError(self.found)) } else { Ok(self.found) }
    }

    /// The errors and the warnings together, for a caller that decides later whether they count.
    pub fn into_faults(self) -> Vec<Diagnostic> {
        self.finish().unwrap_or_else(|error| error.0)
    }
}
