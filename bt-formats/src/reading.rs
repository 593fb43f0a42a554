//! Reads a file and what it includes, each once.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::{self, Read};
use std::path::Path;

use bt_core::{Diagnostic, Report, Severity, Span};

use crate::file::{File, IncludeElement};
use crate::include::{self, Resolved};
use crate::limits::{Budget, MAX_FILE_BYTES, MAX_INCLUDE_DEPTH, too_large};
use crate::sources::{Identity, Input, Sources};
use crate::text::Text;
use crate::{json, xml};

#[derive(Default)]
struct Entry {
    name: String,
    /// `None` if it could not be read.
    file: Option<File>,
    includes: Vec<usize>,
}

pub(crate) struct Reading<'l, 'a> {
    sources: &'l mut Sources<'a>,
    report: &'l mut Report,
    budget: &'l mut Budget,
    /// Whether the file is of a library, in which an `<include>` only adds to the library.
    is_library: bool,
    /// The names of the JSON trees so far.
    json_trees: HashSet<String>,
    entries: Vec<Entry>,
    known: HashMap<Identity, usize>,
    /// The entries whose includes are being followed, outermost first.
    chain: Vec<usize>,
}

impl<'l, 'a> Reading<'l, 'a> {
    /// The file `input`, last, after all that it includes.
    pub fn with_includes(
        sources: &'l mut Sources<'a>,
        input: Input<'_>,
        budget: &'l mut Budget,
        report: &'l mut Report,
    ) -> Vec<File> {
        Self::new(sources, budget, report, false).read(input)
    }

    /// A file of a library, and the errors in it that lie outside its trees.
    pub fn library_file(
        sources: &mut Sources<'a>,
        input: Input<'_>,
        budget: &mut Budget,
    ) -> (File, Vec<Diagnostic>) {
        let mut report = Report::default();
        let mut files = Reading::new(sources, budget, &mut report, true).read(input);
        let mut file = files.pop().unwrap_or_default();
        let (errors, warnings) =
            report.into_faults().into_iter().partition(|fault| fault.severity() == Severity::Error);
        // A JSON file is one tree, and the files that it names as subtrees are parts of that.
        if let (None, Some(tree)) = (file.dialect, file.definitions.first()) {
            file.tree_faults.insert(tree.id.clone(), warnings);
        }
        for mut part in files {
            file.definitions.append(&mut part.definitions);
            file.models.append(&mut part.models);
        }
        (file, errors)
    }

    fn new(
        sources: &'l mut Sources<'a>,
        budget: &'l mut Budget,
        report: &'l mut Report,
        is_library: bool,
    ) -> Self {
        let (entries, known, chain, json_trees) = Default::default();
        Self { sources, report, budget, is_library, json_trees, entries, known, chain }
    }

    fn read(mut self, input: Input<'_>) -> Vec<File> {
        let outcome = self.visit(input, &Span::default(), false);
        self.report.take(outcome);
        self.files_in_order()
    }

    /// Reads `input`, which is asked for at `at`, unless it has been read, and returns its entry.
    /// Faults go to the report; an error is a limit that ends the load.
    fn visit(
        &mut self,
        input: Input<'_>,
        at: &Span,
        as_subtree: bool,
    ) -> Result<usize, Diagnostic> {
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
        let Some(mut file) = self.report.take(file) else { return Ok(index) };
        if file.dialect.is_none() {
            self.name_json_tree(&mut file, input, as_subtree);
        }
        if self.is_library && self.chain.is_empty() {
            file.includes.retain(|element| element.is_subtree);
        } else if self.is_library {
            let faults = std::mem::take(&mut file.tree_faults).into_values().flatten();
            faults.for_each(|fault| self.report.push(fault));
        }
        let mut subtree_ids = HashMap::new();
        self.chain.push(index);
        for element in &file.includes {
            self.budget.includes.spend(1, || element.span.clone())?;
            let Some(found) = self.resolve(element, input) else { continue };
            let included = self.visit(Input::from(&found), &element.span, element.is_subtree)?;
            self.entries[index].includes.push(included);
            if element.is_subtree {
                subtree_ids.insert(element.path.clone(), self.tree_of(included));
            }
        }
        link_subtrees(&mut file, &subtree_ids);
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
        let found = self.sources.resolve(element, holder);
        let is_absent = match &found {
            Ok(Resolved::File(path)) => path.try_exists().is_ok_and(|exists| !exists),
            Ok(Resolved::Memory { .. }) => false,
            Err(cause) => cause.kind() == io::ErrorKind::NotFound,
        };
        // Such a path is often one of the machine on which the trees are installed.
        if is_absent
            && element.ros_pkg.is_none()
            && let Input::Disk(holder) = holder
            && let Some(moved) = include::moved_with(holder, &element.path)
        {
            let message = format!("this file is not found, so `{}` is used", moved.display());
            self.report.push(Diagnostic::warning(message, &element.span));
            return Some(Resolved::File(moved));
        }
        if is_absent && !element.is_subtree && !self.sources.libraries.is_empty() {
            let message =
                format!("`{}` is not found, so its trees are left to the libraries", element.path);
            self.report.push(Diagnostic::warning(message, &element.span));
            if let Ok(Resolved::File(path)) = found {
                self.sources.files.push(path);
            }
            return None;
        }
        self.report.take(found.map_err(|cause| {
            Diagnostic::error(format!("cannot include `{}`: {cause}", element.path), &element.span)
        }))
    }

    /// A tree that is used by its path needs no name of its own, and may have that of another. It
    /// is then named after its file.
    fn name_json_tree(&mut self, file: &mut File, input: Input<'_>, is_used_by_path: bool) {
        let id = &mut file.definitions[0].id;
        if is_used_by_path && (id.is_empty() || self.json_trees.contains(id)) {
            let name = input.name();
            let stem = Path::new(&name).file_stem().unwrap_or_default().to_string_lossy();
            let numbered = (2_usize..).map(|number| format!("{}{number}", stem.trim()));
            let mut names = std::iter::once(stem.trim().to_owned()).chain(numbered);
            let is_free = |name: &String| !name.is_empty() && !self.json_trees.contains(name);
            *id = names.find(is_free).expect("the numbers do not end");
        }
        self.json_trees.insert(id.clone());
    }

    /// The name of the tree that a use of the file `entry` means.
    fn tree_of(&self, entry: usize) -> Option<String> {
        let file = self.entries[entry].file.as_ref()?;
        file.main.clone().or_else(|| Some(file.definitions.first()?.id.clone()))
    }

    fn text(&mut self, input: Input<'_>, at: &Span) -> Result<Option<Text>, Diagnostic> {
        let name = input.name();
        let from_disk;
        let bytes = match input {
            Input::Text(text) => text.as_bytes(),
            Input::Memory { bytes, .. } => bytes,
            Input::Disk(path) => {
                self.sources.files.push(path.to_owned());
                let read =
                    read_file(path, self.is_library || !self.chain.is_empty()).map_err(|cause| {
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
        if json::starts_like_json(text) {
            json::read(text, self.budget, self.report)
        } else if content.starts_with('<') || content.contains("<root") {
            xml::read(text, self.sources.dialect, self.budget, self.report)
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

/// Replaces each path that stands as the ID of a `SubTree` by the name of that file's tree.
fn link_subtrees(file: &mut File, ids: &HashMap<String, Option<String>>) {
    for definition in file.definitions.iter_mut().filter(|_| !ids.is_empty()) {
        definition.root.for_each_mut(|node| {
            if let Some(Some(id)) = node.subtree_id().and_then(|path| ids.get(path))
                && let Some(attribute) = node.attributes.iter_mut().find(|it| it.name == "ID")
            {
                attribute.value.clone_from(id);
            }
        });
    }
}

/// Reads at most one byte more than a file may have.
pub(crate) fn read_file(path: &Path, included: bool) -> io::Result<Vec<u8>> {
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
