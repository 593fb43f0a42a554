//! Trees as assets, and reading them from an asset source.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use bevy_asset::io::Reader;
use bevy_asset::{Asset, AssetLoader, AssetPath, LoadContext};
use bevy_ecs::error::BevyError;
use bevy_reflect::TypePath;
use pleach::{Include, Loader, Resolved, Tree};

use crate::retry::LoadReports;

/// A tree as an asset: an XML or JSON file with all that it includes, or a [`Tree`] from code.
///
/// When the asset changes, its agents move to the new tree. If that has a fault, the fault is
/// logged and the old tree keeps running.
#[derive(Asset, TypePath, Clone, Debug)]
pub struct BehaviorTree(pub(crate) Arc<Tree>);

impl BehaviorTree {
    /// The tree as written.
    pub fn tree(&self) -> &Tree {
        &self.0
    }
}

impl From<Tree> for BehaviorTree {
    fn from(tree: Tree) -> Self {
        Self(Arc::new(tree))
    }
}

/// The contents of each included file, or why there are none.
pub(crate) type Includes = HashMap<AssetPath<'static>, Result<Vec<u8>, String>>;

#[derive(TypePath)]
pub(crate) struct TreeLoader(pub LoadReports);

impl AssetLoader for TreeLoader {
    type Asset = BehaviorTree;
    type Settings = ();
    type Error = BevyError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        context: &mut LoadContext<'_>,
    ) -> Result<BehaviorTree, BevyError> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        let path = context.path().clone();

        // Assets are read asynchronously and a resolver cannot wait, so each pass finds out what
        // the next level of includes needs.
        let mut includes = Includes::new();
        loop {
            let mut unread = Vec::new();
            let parsed = Loader::new()
                .resolver(|include| resolve(include, &includes, &mut unread).map(Some))
                .parse(&path.to_string(), &bytes);
            if unread.is_empty() {
                self.0.report(path, parsed.is_err().then_some(includes));
                return Ok(parsed?.into());
            }
            for file in unread {
                let read = context.read_asset_bytes(&file).await;
                includes.insert(file, read.map_err(|cause| cause.to_string()));
            }
        }
    }

    fn extensions(&self) -> &[&str] {
        &["bt.xml", "bt.json"]
    }
}

/// Finds `include` among those that were read, or adds it to `unread`.
fn resolve(
    include: Include<'_>,
    read: &Includes,
    unread: &mut Vec<AssetPath<'static>>,
) -> io::Result<Resolved> {
    if include.ros_pkg.is_some() {
        return Err(io::Error::other("an asset cannot include from a ROS package"));
    }
    let path = AssetPath::try_parse(include.from)
        .and_then(|holder| holder.resolve_embed_str(&include.path.replace('\\', "/")))
        .map_err(io::Error::other)?;
    if path.is_unapproved() {
        return Err(io::Error::other("it lies outside the asset source"));
    }
    let Some(contents) = read.get(&path) else {
        if !unread.contains(&path) {
            unread.push(path);
        }
        return Err(io::ErrorKind::WouldBlock.into());
    };
    let bytes = contents.clone().map_err(io::Error::other)?;
    Ok(Resolved::Memory { name: path.to_string(), bytes })
}
