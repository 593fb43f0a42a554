//! Builds a program from a tree file, and notices when the file is saved again.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use pleach::{Backend, BuildError, Loader};

use crate::leaves;
use crate::simulation::Behavior;
use crate::unit::Kind;

pub struct TreeFile {
    pub path: PathBuf,
    /// The file and those that it includes.
    sources: Vec<PathBuf>,
    stamps: Vec<Option<(SystemTime, u64)>>,
}

impl TreeFile {
    pub fn new(directory: &Path, kind: Kind) -> Self {
        let path = directory.join(kind.name()).with_extension("xml");
        Self { sources: vec![path.clone()], path, stamps: Vec::new() }
    }

    pub fn build(&mut self, backend: Backend) -> Result<Behavior, BuildError> {
        // Stamped first, so that a save during the build is noticed afterwards.
        self.stamps = self.stamps_on_disk();
        let mut loader = Loader::new();
        let tree = loader.load(&self.path);
        self.sources = loader.files().to_vec();
        Behavior::new(&tree?, &leaves::registry(), backend)
    }

    pub fn has_changed(&self) -> bool {
        self.stamps != self.stamps_on_disk()
    }

    fn stamps_on_disk(&self) -> Vec<Option<(SystemTime, u64)>> {
        let stamp = |path| {
            let file = fs::metadata(path).ok()?;
            Some((file.modified().ok()?, file.len()))
        };
        self.sources.iter().map(stamp).collect()
    }
}
