//! Errors and warnings that say where and why.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::span::Span;

/// Whether a [`Diagnostic`] stops the build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The tree cannot be used.
    Error,
    /// The tree runs, but perhaps not as its author meant.
    Warning,
}

/// One fault in a tree. It displays with its file, line and marked source.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    severity: Severity,
    message: String,
    span: Span,
    help: Option<String>,
}

impl Diagnostic {
    /// An error at `span`.
    pub fn error(message: impl Into<String>, span: &Span) -> Self {
        Self::new(Severity::Error, message.into(), span)
    }

    /// A warning at `span`.
    pub fn warning(message: impl Into<String>, span: &Span) -> Self {
        Self::new(Severity::Warning, message.into(), span)
    }

    fn new(severity: Severity, message: String, span: &Span) -> Self {
        Self(Box::new(Details { severity, message, span: span.clone(), help: None }))
    }

    /// Adds advice on mending the fault.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Asks "did you mean" if one of `known` is near `name`.
    #[doc(hidden)]
    #[must_use]
    pub fn suggesting<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(name, known) {
            Some(near) if near.to_lowercase() == name.to_lowercase() => {
                self.with_help(format!("names are case-sensitive: did you mean `{near}`?"))
            }
            Some(near) => self.with_help(format!("did you mean `{near}`?")),
            None => self,
        }
    }

    /// Whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where it is wrong.
    pub fn span(&self) -> &Span {
        &self.0.span
    }

    /// Advice on mending it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The text that `Display` gives, with terminal colors if `color` is set.
    pub fn render(&self, color: bool) -> String {
        let level = match self.0.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(printable(&self.0.message)));
        if let Some(location) = self.0.span.location() {
            let path = printable(location.file);
            group = match self.0.span.in_source() {
                Some((source, range)) => {
                    // A whole file may be one line.
                    const CONTEXT: usize = 200;
                    let (text, (_, line)) = (source.text(), source.line_at(range.start));
                    let first = text.ceil_char_boundary(range.start.saturating_sub(CONTEXT));
                    let last = text.floor_char_boundary(range.start + 2 * CONTEXT);
                    let line = line.start.max(first).min(line.end)..line.end.min(last);
                    let shown = |from: usize, to: usize| {
                        printable(&text[from..to].replace('\t', " ")).into_owned()
                    };
                    let (start, end) = (range.start.min(line.end), range.end.min(line.end));
                    let (before, marked) = (shown(line.start, start), shown(start, end));
                    let mark = before.len()..before.len() + marked.len();
                    group.element(
                        Snippet::source(before + &marked + &shown(end, line.end))
                            .line_start(location.line)
                            .path(path)
                            .annotation(AnnotationKind::Primary.span(mark)),
                    )
                }
                None => group
                    .element(Origin::path(path).line(location.line).char_column(location.column)),
            };
        }
        if let Some(help) = &self.0.help {
            group = group.element(Level::HELP.message(printable(help)));
        }
        if color { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}

/// Why a tree could not be loaded or built: all of its faults, in the order of the file.
#[derive(Clone)]
pub struct BuildError(Vec<Diagnostic>);

impl BuildError {
    /// The errors, and the warnings that were found along with them.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }

    /// The text that `Display` gives, with terminal colors if `color` is set.
    pub fn render(&self, color: bool) -> String {
        self.0.iter().map(|fault| fault.render(color)).collect::<Vec<_>>().join("\n\n")
    }
}

impl From<Diagnostic> for BuildError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

// `unwrap` and `main` print errors with `Debug`, and the marked source is what helps there too.
impl fmt::Debug for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for BuildError {}

/// Collects the faults of one load or build.
///
/// A fault in a subtree is found once for each use of the subtree, but is kept only once.
#[doc(hidden)]
#[derive(Default)]
pub struct Report {
    found: Vec<Diagnostic>,
    seen: HashSet<(String, Option<String>)>,
    errors: usize,
    warnings: usize,
}

impl Report {
    /// How many errors, and how many warnings, are kept. More would bury the first.
    const KEPT: usize = 100;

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
        }
    }

    /// The value, or `None` with the fault noted.
    pub fn take<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|fault| self.push(fault)).ok()
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Whether further errors would be dropped, so that looking for them is wasted time.
    pub fn is_full(&self) -> bool {
        self.errors > Self::KEPT
    }

    /// The warnings if there was no error, otherwise everything.
    pub fn finish(mut self) -> Result<Vec<Diagnostic>, BuildError> {
        self.found.sort_by_cached_key(|fault| {
            let place = fault.span().location();
            (place.is_none(), place.map(|at| (at.file.to_owned(), at.line, at.column)))
        });
        if self.has_errors() { Err(BuildError(self.found)) } else { Ok(self.found) }
    }
}

/// The name in `known` that `name` is most likely a slip for.
#[doc(hidden)]
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_COMPARED: usize = 128;
    if name.len() > LONGEST_COMPARED {
        return None;
    }
    let name = name.to_lowercase();
    let allowed = (name.chars().count() / 3).clamp(1, 3);
    known
        .into_iter()
        .filter(|candidate| candidate.len() <= LONGEST_COMPARED)
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

/// `text` with everything that could steer a terminal written as an escape.
#[doc(hidden)]
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::new();
    for c in text.chars() {
        if steers(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    Cow::Owned(escaped)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::span::Source;

    #[test]
    fn an_error_marks_its_source_and_escapes_control_codes() {
        let source = Source::new("t.xml", "<root>\n  <Sequnce name=\"\x1b[2J\"/>\n");
        let error = Diagnostic::error("unknown node", &Span::new(&source, 10..17))
            .suggesting("Sequnce", ["Fallback", "Sequence"]);
        let text = error.to_string();
        assert!(text.contains("t.xml:2:4") && text.contains("    ^^^^^^^\n"), "{text}");
        assert!(text.contains("did you mean `Sequence`?") && !text.contains('\x1b'), "{text}");
    }
}
