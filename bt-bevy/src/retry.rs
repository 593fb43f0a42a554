//! Loads a broken tree again when a file that it includes is mended.
//!
//! Bevy watches only the files that a successful load read. Those of a failed load are watched
//! here, by loading each as an asset of its own.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bevy_asset::io::Reader;
use bevy_asset::{
    Asset, AssetEvent, AssetLoader, AssetPath, AssetServer, Assets, Handle, LoadContext,
};
use bevy_ecs::prelude::*;
use bevy_reflect::TypePath;

use crate::asset::Includes;

/// Each tree that was loaded since the last frame, with its includes if it is broken.
type Reports = Vec<(AssetPath<'static>, Option<Includes>)>;

#[derive(Resource, Clone, Default)]
pub(crate) struct LoadReports(Arc<Mutex<Reports>>);

impl LoadReports {
    pub fn report(&self, tree: AssetPath<'static>, broken: Option<Includes>) {
        self.lock().push((tree, broken));
    }

    fn lock(&self) -> MutexGuard<'_, Reports> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Asset, TypePath)]
pub(crate) struct IncludedFile(Vec<u8>);

#[derive(TypePath)]
pub(crate) struct IncludedFileLoader;

impl AssetLoader for IncludedFileLoader {
    type Asset = IncludedFile;
    type Settings = ();
    type Error = io::Error;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        _: &mut LoadContext<'_>,
    ) -> io::Result<IncludedFile> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        Ok(IncludedFile(bytes))
    }
}

pub(crate) struct Watch {
    file: Handle<IncludedFile>,
    /// What the failed load found in it.
    seen: Option<Vec<u8>>,
}

pub(crate) fn retry_broken_trees(
    reports: Res<LoadReports>,
    server: Res<AssetServer>,
    files: Res<Assets<IncludedFile>>,
    mut changes: MessageReader<AssetEvent<IncludedFile>>,
    mut broken: Local<HashMap<AssetPath<'static>, Vec<Watch>>>,
) {
    let reports = std::mem::take(&mut *reports.lock());
    for (tree, includes) in reports {
        if let Some(includes) = includes.filter(|_| server.watching_for_changes()) {
            let watch = |(path, seen)| Watch { file: server.load(path), seen: Result::ok(seen) };
            broken.insert(tree, includes.into_iter().map(watch).collect());
        } else {
            broken.remove(&tree);
        }
    }
    for change in changes.read() {
        let (&AssetEvent::Added { id } | &AssetEvent::Modified { id }) = change else { continue };
        let Some(IncludedFile(bytes)) = files.get(id) else { continue };
        let differs = |watch: &Watch| watch.file.id() == id && watch.seen.as_ref() != Some(bytes);
        for (tree, _) in broken.iter().filter(|(_, watches)| watches.iter().any(differs)) {
            server.reload(tree.clone());
        }
    }
}
