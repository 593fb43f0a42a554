//! Loads a tree again when a file changes that Bevy does not watch for it.
//!
//! Bevy watches only the includes of a successful load. Those of a failed load, and the files of
//! libraries, are watched here, by loading each as an asset of its own.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex};

use bevy_asset::io::Reader;
use bevy_asset::{
    Asset, AssetEvent, AssetLoader, AssetPath, AssetServer, Assets, Handle, LoadContext,
};
use bevy_ecs::prelude::*;
use bevy_reflect::TypePath;

use crate::asset::{BehaviorTree, Contents};
use crate::lock;

/// Each tree that was loaded since the last frame, with the files to watch for it.
type Reports = Vec<(AssetPath<'static>, Contents)>;

#[derive(Resource, Clone, Default)]
pub(crate) struct LoadReports(Arc<Mutex<Reports>>);

impl LoadReports {
    pub fn report(&self, tree: AssetPath<'static>, files: Contents) {
        lock(&self.0).push((tree, files));
    }
}

#[derive(Asset, TypePath)]
pub(crate) struct WatchedFile(Vec<u8>);

#[derive(TypePath)]
pub(crate) struct WatchedFileLoader;

impl AssetLoader for WatchedFileLoader {
    type Asset = WatchedFile;
    type Settings = ();
    type Error = io::Error;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        _: &mut LoadContext<'_>,
    ) -> io::Result<WatchedFile> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        Ok(WatchedFile(bytes))
    }
}

pub(crate) struct Watch {
    file: Handle<WatchedFile>,
    /// What the load found in it.
    seen: Option<Vec<u8>>,
}

pub(crate) fn reload_trees(
    reports: Res<LoadReports>,
    server: Res<AssetServer>,
    files: Res<Assets<WatchedFile>>,
    mut changes: MessageReader<AssetEvent<WatchedFile>>,
    mut watched: Local<HashMap<AssetPath<'static>, Vec<Watch>>>,
) {
    let reports = std::mem::take(&mut *lock(&reports.0));
    for (tree, read) in reports.into_iter().filter(|_| server.watching_for_changes()) {
        let watch = |(path, seen)| Watch { file: server.load(path), seen: Result::ok(seen) };
        watched.insert(tree, read.into_iter().map(watch).collect());
    }
    watched.retain(|tree, watches| {
        !watches.is_empty() && server.get_handle::<BehaviorTree>(tree).is_some()
    });
    for change in changes.read() {
        let (&AssetEvent::Added { id } | &AssetEvent::Modified { id }) = change else { continue };
        let Some(WatchedFile(bytes)) = files.get(id) else { continue };
        let differs = |watch: &Watch| watch.file.id() == id && watch.seen.as_ref() != Some(bytes);
        for (tree, _) in watched.iter().filter(|(_, watches)| watches.iter().any(differs)) {
            server.reload(tree.clone());
        }
    }
}
