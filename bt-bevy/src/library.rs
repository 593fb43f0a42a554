//! The files and folders in which tree assets find the subtrees that they do not include.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex, Weak};

use bevy_asset::io::{AssetReaderError, ErasedAssetReader};
use bevy_asset::{AssetPath, AssetServer, AssetServerMode};
use bevy_ecs::error::BevyError;
use bevy_ecs::resource::Resource;
use bevy_tasks::futures_lite::StreamExt;
use bt_formats::may_hold_trees;

use crate::lock;

/// An asset source does not say which folders are links, so only a count ends a loop of them.
const MOST_ENTRIES: usize = 20_000;

/// The libraries of all plugins. An asset belongs to no plugin, so neither can its libraries.
#[derive(Resource)]
pub(crate) struct Libraries(Arc<Shelves>);

pub(crate) struct Shelves {
    server: AssetServer,
    paths: Mutex<Vec<AssetPath<'static>>>,
}

impl Libraries {
    pub fn new(server: AssetServer) -> Self {
        Self(Arc::new(Shelves { server, paths: Mutex::default() }))
    }

    pub fn add(&self, paths: &[AssetPath<'static>]) {
        lock(&self.0.paths).extend_from_slice(paths);
    }

    /// The server owns its loaders, so a loader that owned the server would keep both for ever.
    pub fn for_loader(&self) -> Weak<Shelves> {
        Arc::downgrade(&self.0)
    }
}

impl Shelves {
    /// The files of the libraries that may hold subtrees of the file `tree`.
    pub async fn files(&self, tree: &Path) -> Result<Vec<AssetPath<'static>>, BevyError> {
        let libraries = lock(&self.paths).clone();
        let mut files = Vec::new();
        for library in libraries {
            let listed = self.list(&library, tree).await;
            files.extend(
                listed.map_err(|cause| format!("cannot read the library `{library}`: {cause}"))?,
            );
        }
        Ok(files)
    }

    /// Reads a file without making it a dependency of the asset that is being loaded.
    pub async fn read(&self, file: &AssetPath<'static>) -> Result<Vec<u8>, String> {
        let read = async {
            let mut bytes = Vec::new();
            self.reader(file)?.read(file.path()).await?.read_to_end(&mut bytes).await?;
            Ok(bytes)
        };
        read.await.map_err(|cause: Cause| cause.to_string())
    }

    async fn list(
        &self,
        library: &AssetPath<'static>,
        tree: &Path,
    ) -> Result<Vec<AssetPath<'static>>, Cause> {
        let reader = self.reader(library)?;
        // A source that cannot tell, such as the web's, has only files.
        if !reader.is_directory(library.path()).await.unwrap_or(false) {
            reader.read(library.path()).await?;
            return Ok(vec![library.clone()]);
        }
        let (mut files, mut entries) = (Vec::new(), 0);
        let mut folders = VecDeque::from([library.path().to_owned()]);
        while let Some(folder) = folders.pop_front() {
            let mut paths: Vec<_> = match reader.read_directory(&folder).await {
                Ok(stream) => stream.collect().await,
                Err(AssetReaderError::NotFound(_) | AssetReaderError::Io(_)) => continue,
                Err(cause) => return Err(cause.into()),
            };
            paths.sort();
            entries += paths.len();
            for path in paths {
                if reader.is_directory(&path).await.unwrap_or(false) {
                    folders.push_back(path);
                } else if may_hold_trees(&path, tree) {
                    files.push(AssetPath::from(path).with_source(library.source().clone_owned()));
                }
            }
            if entries > MOST_ENTRIES && !folders.is_empty() {
                log::warn!("only {entries} entries of the library `{library}` are searched");
                break;
            }
        }
        Ok(files)
    }

    fn reader(&self, path: &AssetPath<'static>) -> Result<&dyn ErasedAssetReader, Cause> {
        let source = self.server.get_source(path.source())?;
        Ok(match self.server.mode() {
            AssetServerMode::Unprocessed => source.reader(),
            AssetServerMode::Processed => source.processed_reader()?,
        })
    }
}

type Cause = Box<dyn std::error::Error + Send + Sync>;
