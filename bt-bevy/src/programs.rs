//! The programs that one plugin has built from tree assets.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use bevy_asset::{AssetId, Assets};
use bevy_ecs::resource::Resource;
use bevy_ecs::system::SystemParam;
use pleach::{Options, Program, Registry, Signals, Tree};

use crate::{Agent, BehaviorTree, BlackboardComponent, Ecs};

/// The programs of a [`TreePlugin<B, P>`](crate::TreePlugin), for looking into its agents.
///
/// ```
/// use bevy_ecs::prelude::*;
/// use bt_bevy::{Agent, Programs};
///
/// # #[derive(Component, pleach::Blackboard)]
/// # struct Guard { hp: i32 }
/// fn show(agents: Query<&Agent<Guard>>, programs: Res<Programs<Guard>>) {
///     for agent in &agents {
///         let Some(program) = programs.of(agent) else { continue };
///         for node in program.running_nodes(agent.state()) {
///             println!("{}", program.outline()[node].id);
///         }
///     }
/// }
/// # bevy_ecs::system::assert_is_system(show);
/// ```
#[derive(Resource)]
pub struct Programs<B: BlackboardComponent, P: SystemParam + 'static = ()> {
    registry: Registry<B, Ecs<P>>,
    options: Options,
    /// The assets that agents have asked for. Others may be meant for another blackboard.
    trees: HashMap<AssetId<BehaviorTree>, Versions>,
    builds: Vec<Option<Build<B, P>>>,
}

impl<B: BlackboardComponent, P: SystemParam + 'static> fmt::Debug for Programs<B, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Programs").field("trees", &self.trees.keys()).finish_non_exhaustive()
    }
}

struct Versions {
    /// The last one that was tried, so that a fault is logged once.
    tried: Arc<Tree>,
    /// The last one that had no fault.
    good: Option<Lease>,
}

/// The index of a build, which is kept for as long as anything holds its lease.
#[derive(Clone)]
pub(crate) struct Lease(Arc<usize>);

pub(crate) struct Build<B, P> {
    pub program: Program<B, Ecs<P>>,
    /// Whether its asset has a newer build, to which its agents must move.
    pub is_outdated: bool,
    /// Whether it listens for one of this frame's signals.
    pub is_signaled: bool,
    lease: Lease,
}

impl<B: BlackboardComponent, P: SystemParam + 'static> Programs<B, P> {
    /// The program that `agent` runs, once it has been ticked.
    pub fn of(&self, agent: &Agent<B>) -> Option<&Program<B, Ecs<P>>> {
        self.build_of(agent).map(|build| &build.program)
    }

    pub(crate) fn new(registry: Registry<B, Ecs<P>>, options: Options) -> Self {
        Self { registry, options, trees: HashMap::new(), builds: Vec::new() }
    }

    #[inline]
    pub(crate) fn build_of(&self, agent: &Agent<B>) -> Option<&Build<B, P>> {
        let Lease(index) = agent.lease.as_ref()?;
        // An agent that was taken from another world holds one of that world's leases.
        self.builds.get(**index)?.as_ref().filter(|build| Arc::ptr_eq(&build.lease.0, index))
    }

    /// The newest build of the asset `id`, if it is loaded and has ever been without a fault.
    pub(crate) fn newest(
        &mut self,
        id: AssetId<BehaviorTree>,
        assets: &Assets<BehaviorTree>,
    ) -> Option<Lease> {
        if !self.trees.contains_key(&id) {
            self.rebuild(id, assets.get(id)?);
        }
        self.trees[&id].good.clone()
    }

    /// Catches up with `assets`, frees what nothing uses, and sees who listens for `signals`.
    ///
    /// It compares trees instead of reading asset events, which come a frame late and are lost
    /// while the schedule does not run.
    pub(crate) fn start_frame(&mut self, assets: &Assets<BehaviorTree>, signals: &Signals) {
        let mut edited = Vec::new();
        self.trees.retain(|&id, versions| {
            let asset = assets.get(id);
            let changed = asset.filter(|asset| !Arc::ptr_eq(&asset.0, &versions.tried));
            edited.extend(changed.map(|asset| (id, asset)));
            let in_use = |lease: &Lease| Arc::strong_count(&lease.0) > 2;
            asset.is_some() || versions.good.as_ref().is_some_and(in_use)
        });
        for (id, asset) in edited {
            self.rebuild(id, asset);
        }
        for slot in &mut self.builds {
            slot.take_if(|build| Arc::strong_count(&build.lease.0) == 1);
            if let Some(build) = slot {
                build.is_signaled = build.program.listens_for(signals);
            }
        }
    }

    fn rebuild(&mut self, id: AssetId<BehaviorTree>, asset: &BehaviorTree) {
        let tried = asset.0.clone();
        let versions = self.trees.entry(id).or_insert(Versions { tried, good: None });
        versions.tried = asset.0.clone();
        let program = match Program::new(asset.tree(), &self.registry, self.options.clone()) {
            Ok(program) => program,
            Err(faults) => {
                let blackboard = std::any::type_name::<B>();
                let outcome = if versions.good.is_some() { "keep the old one" } else { "wait" };
                return log::error!(
                    "a tree cannot be built for `{blackboard}`, so its agents {outcome}:\n{faults}"
                );
            }
        };
        program.warnings().iter().for_each(|warning| log::warn!("{warning}"));

        let index = self.builds.iter().position(Option::is_none).unwrap_or_else(|| {
            self.builds.push(None);
            self.builds.len() - 1
        });
        let lease = Lease(Arc::new(index));
        if let Some(Lease(old)) = versions.good.replace(lease.clone())
            && let Some(old) = &mut self.builds[*old]
        {
            old.is_outdated = true;
        }
        self.builds[index] = Some(Build { program, is_outdated: false, is_signaled: false, lease });
    }
}
