//! The ways in.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use bt_core::{BuildError, Tree};

use crate::file::Dialect;
use crate::include::{Include, Resolved, Resolver};
use crate::reading::{Input, Reading};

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
    Reading::run(&mut Loader::new(), Input::Text(text))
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
    pub(crate) dialect: Option<Dialect>,
    pub(crate) resolver: Option<Box<Resolver<'a>>>,
    pub(crate) files: Vec<PathBuf>,
}

impl<'a> Loader<'a> {
    /// A loader that does as [`load`] does.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the dialect of XML files that have no `BTCPP_format`. Otherwise they are read as
    /// version 3, with a warning at each subtree port that version 4 would read otherwise.
    #[must_use]
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.dialect = Some(dialect);
        self
    }

    /// Asks `resolver` for every include. Where it answers `None`, a file on disk has its includes
    /// looked up relative to itself; those of a tree in memory, and those with `ros_pkg`, fail.
    #[must_use]
    pub fn resolver(
        mut self,
        resolver: impl FnMut(Include<'_>) -> io::Result<Option<Resolved>> + Send + 'a,
    ) -> Self {
        self.resolver = Some(Box::new(resolver));
        self
    }

    /// Reads the tree file at `path` with all that it includes.
    ///
    /// # Errors
    /// If a file cannot be read, is malformed or exceeds a [limit](crate::limits).
    pub fn load(&mut self, path: impl AsRef<Path>) -> Result<Tree, BuildError> {
        Reading::run(self, Input::Disk(path.as_ref()))
    }

    /// Reads a tree from the contents of a file, which messages call `name`.
    ///
    /// # Errors
    /// As for [`load`](Self::load).
    pub fn parse(&mut self, name: &str, bytes: impl AsRef<[u8]>) -> Result<Tree, BuildError> {
        Reading::run(self, Input::Memory { name, bytes: bytes.as_ref() })
    }

    /// The files on disk that the last load read or tried to read, whether or not it succeeded:
    /// those to watch for changes. Each is listed once, in the order they were reached.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }
}

impl fmt::Debug for Loader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Loader")
            .field("dialect", &self.dialect)
            .field("files", &self.files)
            .finish_non_exhaustive()
    }
}
