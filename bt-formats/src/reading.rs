//! One load: reads a file and what it includes, each once.

use std::collections::HashMap;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use bt_core::{BuildError, Diagnostic, Report, Span, Tree};

use crate::file::{File, IncludeElement};
use crate::include::{self, Include, Resolved};
use crate::limits::{Budget, MAX_FILE_BYTES, MAX_INCLUDE_DEPTH, too_large};
use crate::loader::Loader;
use crate::text::Text;
use crate::{json, merge, xml};

#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    Disk(&'a Path),
    Memory { name: &'a str, bytes: &'a [u8] },
    Text(&'a str),
}

/// What makes two includes the same file.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Disk(PathBuf),
    Memory(String),
}

impl Input<'_> {
    fn name(self) -> String {
        match self {
            Input::Disk(path) => path.display().to_string(),
            Input::Memory { name, .. } => name.to_owned(),
            Input::Text(_) => "<text>".to_owned(),
        }
    }

    fn identity(self) -> Identity {
        match self {
            Input::Disk(path) => Identity::Disk(path.canonicalize().unwrap_or(path.to_owned())),
            _ => Identity::Memory(self.name()),
        }
    }
}

#[derive(Default)]
struct Entry {
    name: String,
    /// `None` if it could not be read.
    file: Option<File>,
    includes: Vec<usize>,
}

pub(crate) struct Reading<'l, 'a> {
    loader: &'l mut Loader<'a>,
    report: Report,
    budget: Budget,
    entries: Vec<Entry>,
    known: HashMap<Identity, usize>,
    /// The entries whose includes are being followed, outermost first.
    chain: Vec<usize>,
}

impl<'l, 'a> Reading<'l, 'a> {
    pub fn run(loader: &'l mut Loader<'a>, input: Input<'_>) -> Result<Tree, BuildError> {
        loader.files.clear();
        let mut reading = Self {
            loader,
            report: Report::default(),
            budget: Budget::default(),
            entries: Vec::new(),
            known: HashMap::new(),
            chain: Vec::new(),
        };
        let outcome = reading.visit(input, &Span::default());
        reading.report.take(outcome);
        let mut tree = merge::merge(reading.files_in_order(), &mut reading.report);
        tree.warnings = reading.report.finish()?;
        Ok(tree)
    }

    /// Reads `input`, which is asked for at `at`, unless it has been read, and returns its entry.
    /// Faults go to the report; an error is a limit that ends the load.
    fn visit(&mut self, input: Input<'_>, at: &Span) -> Result<usize, Diagnostic> {
        let identity = input.identity();
        if let Some(&index) = self.known.get(&identity) {
            self.refuse_cycle(index, at);
            return Ok(index);
        }
        if self.chain.len() > MAX_INCLUDE_DEPTH {
            let message =
                format!("includes are nested more than {MAX_INCLUDE_DEPTH} deep, the limit");
            return Err(Diagnostic::error(message, at));
        }
        let index = self.entries.len();
        self.known.insert(identity, index);
        self.entries.push(Entry { name: input.name(), ..Entry::default() });

        let Some(text) = self.text(input, at)? else { return Ok(index) };
        let file = self.parse(&text);
        let Some(file) = self.report.take(file) else { return Ok(index) };
        self.chain.push(index);
        for element in &file.includes {
            self.budget.includes.spend(1, || element.span.clone())?;
            let included = match self.resolve(element, input) {
                Some(Resolved::File(path)) => self.visit(Input::Disk(&path), &element.span)?,
                Some(Resolved::Memory { name, bytes }) => {
                    self.visit(Input::Memory { name: &name, bytes: &bytes }, &element.span)?
                }
                None => continue,
            };
            self.entries[index].includes.push(included);
        }
        self.chain.pop();
        self.entries[index].file = Some(file);
        Ok(index)
    }

    fn refuse_cycle(&mut self, index: usize, at: &Span) {
        let Some(start) = self.chain.iter().position(|&open| open == index) else { return };
        let cycle = self.chain[start..].iter().chain([&index]);
        let names: Vec<_> = cycle.map(|&entry| self.entries[entry].name.as_str()).collect();
        let message = format!("the includes form a cycle: {}", names.join(" -> "));
        self.report.push(Diagnostic::error(message, at));
    }

    fn resolve(&mut self, element: &IncludeElement, holder: Input<'_>) -> Option<Resolved> {
        let (path, ros_pkg) = (element.path.as_str(), element.ros_pkg.as_deref());
        let include = Include { path, ros_pkg, from: &holder.name() };
        let holder = if let Input::Disk(path) = holder { Some(path) } else { None };
        let answer = self.loader.resolver.as_mut().and_then(|ask| ask(include).transpose());
        let found = answer.unwrap_or_else(|| include::beside(holder, include));
        self.report.take(found.map_err(|cause| {
            Diagnostic::error(format!("cannot include `{path}`: {cause}"), &element.span)
        }))
    }

    fn text(&mut self, input: Input<'_>, at: &Span) -> Result<Option<Text>, Diagnostic> {
        let name = input.name();
        let from_disk;
        let bytes = match input {
            Input::Text(text) => text.as_bytes(),
            Input::Memory { bytes, .. } => bytes,
            Input::Disk(path) => {
                self.loader.files.push(path.to_owned());
                let read = read_file(path, !self.chain.is_empty()).map_err(|cause| {
                    Diagnostic::error(format!("cannot read `{name}`: {cause}"), at)
                });
                let Some(bytes) = self.report.take(read) else { return Ok(None) };
                from_disk = bytes;
                &from_disk
            }
        };
        if bytes.len() > MAX_FILE_BYTES {
            return Err(too_large(&format!("`{name}`"), at));
        }
        self.budget.bytes.spend(bytes.len(), || at.clone())?;
        Ok(Some(match input {
            Input::Text(text) => Text::new(&name, text),
            _ => Text::decode(&name, bytes),
        }))
    }

    fn parse(&mut self, text: &Text) -> Result<File, Diagnostic> {
        let content = text.as_str().trim_start();
        if content.starts_with(['{', '[', '/']) {
            json::read(text, &mut self.budget, &mut self.report)
        } else if content.starts_with('<') || content.contains("<root") {
            xml::read(text, self.loader.dialect, &mut self.budget, &mut self.report)
        } else if content.is_empty() {
            Err(Diagnostic::error("the file is empty", &text.span(0..0)))
        } else {
            Err(Diagnostic::error("the file is neither XML nor JSON", &text.span_of(&content[..0]))
                .with_help("a tree file starts with `<root>` or with `{`"))
        }
    }

    /// The files, each after those it includes. One that is included twice stands at its last
    /// place, so the same trees replace each other as if it had been read each time.
    fn files_in_order(&mut self) -> Vec<File> {
        let (mut files, mut pending) = (Vec::new(), vec![0]);
        while let Some(index) = pending.pop() {
            if let Some(file) = self.entries[index].file.take() {
                files.push(file);
                pending.extend(&self.entries[index].includes);
            }
        }
        files.reverse();
        files
    }
}

/// Reads at most one byte more than a file may have.
fn read_file(path: &Path, included: bool) -> io::Result<Vec<u8>> {
    let mut most = MAX_FILE_BYTES as u64 + 1;
    // The caller may choose to wait for a pipe, but a file may not make the caller wait.
    if included {
        let metadata = fs::metadata(path)?;
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        most = most.min(metadata.len());
    }
    let mut bytes = Vec::new();
    fs::File::open(path)?.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}
