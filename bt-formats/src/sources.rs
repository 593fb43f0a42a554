//! Where the files of a load come from, and which of them were asked for.

use std::io;
use std::path::{Path, PathBuf};

use crate::file::{Dialect, IncludeElement};
use crate::include::{self, Include, Resolved, Resolver};

#[derive(Default)]
pub(crate) struct Sources<'a> {
    /// What XML files without a `BTCPP_format` are read as, if that was said.
    pub dialect: Option<Dialect>,
    pub resolver: Option<Box<Resolver<'a>>>,
    pub libraries: Vec<Library>,
    /// The file or folder that is being loaded.
    pub loaded: Option<PathBuf>,
    /// The paths that this load has read or tried to read.
    pub files: Vec<PathBuf>,
}

impl Sources<'_> {
    /// Finds the file that `element` of the file `holder` means.
    pub fn resolve(&mut self, element: &IncludeElement, holder: Input<'_>) -> io::Result<Resolved> {
        let (path, ros_pkg) = (element.path.as_str(), element.ros_pkg.as_deref());
        let include = Include { path, ros_pkg, from: &holder.name() };
        let holder = if let Input::Disk(path) = holder { Some(path) } else { None };
        let answer = self.resolver.as_mut().and_then(|ask| ask(include).transpose());
        answer.unwrap_or_else(|| include::beside(holder, self.loaded.as_deref(), include))
    }
}

/// A library, as it was given to the loader.
pub(crate) enum Library {
    Disk(PathBuf),
    Memory { name: String, bytes: Vec<u8> },
}

#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    Disk(&'a Path),
    Memory { name: &'a str, bytes: &'a [u8] },
    Text(&'a str),
}

/// What makes two includes the same file.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Identity {
    Disk(PathBuf),
    Memory(String),
}

impl<'a> From<&'a Resolved> for Input<'a> {
    fn from(found: &'a Resolved) -> Self {
        match found {
            Resolved::File(path) => Input::Disk(path),
            Resolved::Memory { name, bytes } => Input::Memory { name, bytes },
        }
    }
}

impl Input<'_> {
    pub fn name(self) -> String {
        match self {
            Input::Disk(path) => path.display().to_string(),
            Input::Memory { name, .. } => name.to_owned(),
            Input::Text(_) => "<text>".to_owned(),
        }
    }

    pub fn is_folder(self) -> bool {
        matches!(self, Input::Disk(path) if path.is_dir())
    }

    pub fn identity(self) -> Identity {
        match self {
            Input::Disk(path) => Identity::Disk(path.canonicalize().unwrap_or(path.to_owned())),
            _ => Identity::Memory(self.name()),
        }
    }
}
