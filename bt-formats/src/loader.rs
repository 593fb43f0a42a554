//! The ways in, and the steps of a load: the file and its includes, then the libraries, then the
//! rewriting of older forms.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use bt_core::{BuildError, Report, Span, Tree};

use crate::drafts;
use crate::file::{Dialect, File};
use crate::include::{Include, Resolved};
use crate::library;
use crate::limits::Budget;
use crate::reading::Reading;
use crate::sources::{Input, Library, Sources};
use crate::{merge, nav2};

/// Reads the tree file at `path`, XML or JSON, with all that it includes.
///
/// # Errors
/// If a file cannot be read, is malformed or exceeds a [limit](crate::limits).
pub fn load(path: impl AsRef<Path>) -> Result<Tree, BuildError> {
    Loader::new().load(path)
}

/// Reads a tree from XML or JSON text. Includes need a [`Loader`] with a resolver.
///
/// ```
/// let tree = bt_formats::parse(
///     r#"<root BTCPP_format="4">
///          <BehaviorTree ID="Main"><Sequence><Aim/><Fire/></Sequence></BehaviorTree>
///        </root>"#,
/// )?;
/// assert_eq!(tree.nodes().count(), 3);
/// # Ok::<(), bt_core::BuildError>(())
/// ```
///
/// # Errors
/// If the text is malformed or exceeds a [limit](crate::limits).
pub fn parse(text: &str) -> Result<Tree, BuildError> {
    Loader::new().run(Input::Text(text))
}

/// Reads tree files with options.
///
/// ```
/// use bt_formats::{Dialect, Loader, Resolved};
///
/// let library = r#"<root><BehaviorTree ID="Go"><Walk/></BehaviorTree></root>"#;
/// let main = r#"<root>
///     <include path="library.xml"/>
///     <BehaviorTree ID="Main"><SubTree ID="Go"/></BehaviorTree>
/// </root>"#;
/// let tree = Loader::new()
///     .dialect(Dialect::V4)
///     .resolver(|include| {
///         let found = Resolved::Memory { name: include.path.into(), bytes: library.into() };
///         Ok((include.path == "library.xml").then_some(found))
///     })
///     .parse("main.xml", main)?;
/// assert!(tree.definition("Go").is_some());
/// # Ok::<(), bt_core::BuildError>(())
/// ```
#[derive(Default)]
pub struct Loader<'a> {
    sources: Sources<'a>,
    main_tree: Option<String>,
    round_robin_wraps: bool,
}

impl<'a> Loader<'a> {
    /// A loader that does as [`load`] does.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the dialect of XML files that have no `BTCPP_format`. Otherwise they are read as
    /// version 3, with one warning for a file that version 4 would read otherwise.
    #[must_use]
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.sources.dialect = Some(dialect);
        self
    }

    /// Asks `resolver` for every include. Where it answers `None`, a file on disk has its includes
    /// looked up relative to itself, then to the loaded file, and then to the working directory.
    /// Those of a tree in memory, and those with `ros_pkg`, fail.
    #[must_use]
    pub fn resolver(
        mut self,
        resolver: impl FnMut(Include<'_>) -> io::Result<Option<Resolved>> + Send + 'a,
    ) -> Self {
        self.sources.resolver = Some(Box::new(resolver));
        self
    }

    /// Adds a file, or a folder with its subfolders, in which to look for the trees that the
    /// loaded file uses and neither defines nor includes.
    ///
    /// Of several trees with one name, the one nearest to the loaded file wins. Only the trees
    /// that are used count, so other files and broken drafts in the folder do no harm.
    ///
    /// ```no_run
    /// # use bt_formats::Loader;
    /// let tree = Loader::new().library("trees").library("common.xml").load("trees/shop.xml")?;
    /// # Ok::<(), bt_core::BuildError>(())
    /// ```
    #[must_use]
    pub fn library(mut self, path: impl Into<PathBuf>) -> Self {
        self.sources.libraries.push(Library::Disk(path.into()));
        self
    }

    /// Adds the contents of a file as a [library](Self::library). Its `name` is taken as a path, to
    /// tell how near it is.
    ///
    /// ```
    /// # use bt_formats::Loader;
    /// let moves = r#"<root><BehaviorTree ID="Go"><Walk/></BehaviorTree></root>"#;
    /// let main = r#"<root><BehaviorTree ID="Main"><SubTree ID="Go"/></BehaviorTree></root>"#;
    /// let tree = Loader::new().library_in_memory("moves.xml", moves).parse("main.xml", main)?;
    /// assert!(tree.definition("Go").is_some());
    /// # Ok::<(), bt_core::BuildError>(())
    /// ```
    #[must_use]
    pub fn library_in_memory(mut self, name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        self.sources.libraries.push(Library::Memory { name: name.into(), bytes: bytes.into() });
        self
    }

    /// Makes the tree `id` the one to run, whatever the file says. It may be in a library.
    #[must_use]
    pub fn main_tree(mut self, id: impl Into<String>) -> Self {
        self.main_tree = Some(id.into());
        self
    }

    /// Reads a `RoundRobin` without `wrap_around` as one that wraps, as it does in Nav2 up to the
    /// Kilted release. Files of version 3 are always read so.
    #[must_use]
    pub fn round_robin_wraps(mut self, wraps: bool) -> Self {
        self.round_robin_wraps = wraps;
        self
    }

    /// Reads the tree file at `path` with all that it includes.
    ///
    /// If a [main tree](Self::main_tree) is set, `path` may be a folder, which is then a library.
    ///
    /// # Errors
    /// If a file cannot be read, is malformed or exceeds a [limit](crate::limits).
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<Tree, BuildError> {
        self.run(Input::Disk(path.as_ref()))
    }

    /// Reads a tree from the contents of a file, which messages call `name`.
    ///
    /// # Errors
    /// As for [`load`](Self::load).
    pub fn parse(&mut self, name: &str, bytes: impl AsRef<[u8]>) -> Result<Tree, BuildError> {
        self.run(Input::Memory { name, bytes: bytes.as_ref() })
    }

    /// The files on disk that the last load read or tried to read, whether or not it succeeded:
    /// those to watch for changes. Each is listed once, in the order they were reached.
    ///
    /// The folders of a library that was searched are among them, since a new file there may count.
    pub fn files(&self) -> &[PathBuf] {
        &self.sources.files
    }

    fn run(&mut self, input: Input<'_>) -> Result<Tree, BuildError> {
        self.sources.files.clear();
        self.sources.loaded =
            if let Input::Disk(path) = input { Some(path.to_owned()) } else { None };
        let (mut budget, mut report) = (Budget::default(), Report::default());
        let mut files = if self.main_tree.is_some() && input.is_folder() {
            vec![File::default()]
        } else {
            Reading::with_includes(&mut self.sources, input, &mut budget, &mut report)
        };
        if let Some((id, file)) = self.main_tree.clone().zip(files.last_mut()) {
            (file.main, file.main_span) = (Some(id), Span::default());
        }
        let mut faults: drafts::TreeFaults =
            files.iter_mut().flat_map(|file| std::mem::take(&mut file.tree_faults)).collect();
        // What a broken file lacks may be in the part that could not be read.
        if !report.has_errors() {
            let supplied =
                library::missing_trees(&mut self.sources, input, &files, &mut budget, &mut report);
            files.splice(..0, report.take(supplied).into_iter().flatten());
        }
        let mut listed = HashSet::new();
        self.sources.files.retain(|path| listed.insert(path.clone()));

        nav2::wrap_round_robins(&mut files, self.round_robin_wraps, &mut report);
        let mut tree = merge::merge(files, &mut faults, &mut report);
        drafts::settle(&mut tree, faults, &mut report);
        if let Input::Disk(path) = input
            && !input.is_folder()
            && !report.has_errors()
        {
            library::point_to_siblings(&tree, path, &self.sources.files, &mut report);
        }
        tree.warnings = report.finish()?;
        Ok(tree)
    }
}

impl fmt::Debug for Loader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Loader")
            .field("dialect", &self.sources.dialect)
            .field("files", &self.sources.files)
            .finish_non_exhaustive()
    }
}
