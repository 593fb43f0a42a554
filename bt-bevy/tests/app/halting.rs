//! Every way to stop being an agent ends each running leaf once.

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bt_bevy::Agent;
use pleach::tree;

use crate::game::*;

const HALTED: &str = "Halted with 7 hp at 0";

/// Does `stop` to a guard that watches, and expects `afterwards` of the frames that follow.
fn halts_once(stop: impl Fn(EntityWorldMut), afterwards: &[&str]) {
    on_both_back_ends(|mut game| {
        let guard = game.spawn(tree! { Watch });
        game.run(2);
        assert_eq!(game.journal(), ["enter"]);
        stop(game.world().entity_mut(guard));
        assert_eq!(game.journal(), [HALTED]);
        game.run(2);
        assert_eq!(game.journal(), afterwards);
    });
}

#[test]
fn despawning() {
    halts_once(|guard| guard.despawn(), &[]);
}

#[test]
fn despawning_a_disabled_agent() {
    let stop = |mut guard: EntityWorldMut| {
        guard.insert(Disabled);
        guard.despawn();
    };
    halts_once(stop, &[]);
}

#[test]
fn removing_either_component_or_both() {
    halts_once(|mut guard| _ = guard.remove::<Agent<Guard>>(), &[]);
    halts_once(|mut guard| _ = guard.remove::<Guard>(), &[]);
    halts_once(|mut guard| _ = guard.remove::<(Guard, Agent<Guard>)>(), &[]);
    halts_once(|mut guard| _ = guard.remove::<Guard>().remove::<Agent<Guard>>(), &[]);
}

#[test]
fn replacing_either_component() {
    halts_once(|mut guard| _ = guard.insert(Guard::default()), &["enter"]);
    let replace_agent = |mut guard: EntityWorldMut| {
        let tree = guard.get::<Agent<Guard>>().unwrap().tree().clone();
        guard.insert(Agent::<Guard>::new(tree));
    };
    halts_once(replace_agent, &["enter"]);
}

#[test]
fn a_leaf_despawns_its_own_entity() {
    on_both_back_ends(|mut game| {
        let guard = game.spawn(tree! { ParallelAll { Watch, Vanish, Watch } });
        game.run(3);
        assert!(game.world().get_entity(guard).is_err());
        assert_eq!(game.journal(), ["enter", "enter", HALTED, HALTED]);
    });
}

#[test]
fn an_agent_that_never_ran_has_nothing_to_halt() {
    on_both_back_ends(|mut game| {
        let guard = game.spawn(tree! { Watch });
        game.world().despawn(guard);
        game.run(1);
        assert_eq!(game.journal(), [""; 0]);
    });
}

#[test]
fn an_agent_outlives_a_resource_of_its_leaves() {
    on_both_back_ends(|mut game| {
        let guard = game.spawn(tree! { Watch });
        game.run(1);
        game.world().remove_resource::<Journal>();
        game.world().despawn(guard);
        assert_eq!(take_logged("without a halt").len(), 1);
    });
}
