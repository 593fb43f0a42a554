//! Loading trees from files, and editing them while agents run.

use bevy_asset::{AssetServer, Assets, Handle, LoadState};
use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bt_bevy::BehaviorTree;
use pleach::{Status, Tree, tree};

use crate::game::*;

fn file(includes: &[&str], id: &str, body: &str) -> String {
    let includes: String =
        includes.iter().map(|path| format!("<include path='{path}'/>")).collect();
    format!(
        "<root BTCPP_format='4'>{includes}\n<BehaviorTree ID='{id}'>\n{body}\n</BehaviorTree></root>"
    )
}

fn set_count(id: &str, count: i32) -> String {
    file(&[], id, &format!("<Script code='count = {count}'/>"))
}

fn main_including(path: &str) -> String {
    file(&[path], "Main", "<SubTree ID='Part' _autoremap='true'/>")
}

/// Waits for the load of `tree` to fail, and returns what Bevy logs of it.
fn load_error(game: &mut Game, tree: &Handle<BehaviorTree>) -> String {
    let state = |game: &Game| game.app.world().resource::<AssetServer>().load_state(tree);
    game.run_until(|game| state(game).is_failed());
    let LoadState::Failed(error) = state(game) else { unreachable!() };
    error.to_string()
}

fn replace(game: &mut Game, handle: &Handle<BehaviorTree>, tree: Tree) {
    game.world().resource_mut::<Assets<BehaviorTree>>().insert(handle, tree.into()).unwrap();
}

fn running_guard(game: &mut Game, path: &str) -> (Handle<BehaviorTree>, Entity) {
    let tree = game.load(path);
    let guard = game.spawn_on(&tree);
    game.run_until(|game| game.status(guard).is_some());
    (tree, guard)
}

#[test]
fn files_load_under_any_name_and_encoding() {
    on_both_back_ends(|mut game| {
        let text = format!("\u{feff}{}", set_count("Main", 3));
        game.write("wide.tree", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        let (_, guard) = running_guard(&mut game, "wide.tree");
        assert_eq!(game.count(guard), 3);
    });
}

#[test]
fn editing_a_file_that_is_included_by_an_include_reloads() {
    on_both_back_ends(|mut game| {
        game.write("ai/guard.bt.xml", main_including("parts\\part.xml"));
        let part = file(&["../../deep.xml"], "Part", "<SubTree ID='Deep' _autoremap='true'/>");
        game.write("ai/parts/part.xml", part);
        game.write("deep.xml", set_count("Deep", 1));
        let (_, guard) = running_guard(&mut game, "ai/guard.bt.xml");
        assert_eq!(game.count(guard), 1);
        game.edit("deep.xml", &set_count("Deep", 2));
        game.run_until(|game| game.count(guard) == 2);
    });
}

#[test]
fn broken_edits_leave_the_old_tree_running() {
    on_both_back_ends(|mut game| {
        game.write("guard.bt.xml", file(&[], "Main", "<Watch/>"));
        let (tree, guard) = running_guard(&mut game, "guard.bt.xml");

        game.edit("guard.bt.xml", &file(&[], "Main", "<Watch a=/>"));
        let error = load_error(&mut game, &tree);
        assert!(error.contains("guard.bt.xml:3:"), "{error}");

        game.edit("guard.bt.xml", &file(&[], "Main", "<Wotch/>"));
        game.run_until(|game| game.app.world().resource::<AssetServer>().is_loaded(&tree));
        game.run(3);
        let logged = take_logged("Wotch");
        assert!(matches!(&logged[..], [line] if line.contains("guard.bt.xml:3:")), "{logged:?}");
        assert_eq!(game.journal(), ["enter"]);

        let newcomer = game.spawn_on(&tree);
        game.run(1);
        assert_eq!(game.journal(), ["enter"]);

        game.edit("guard.bt.xml", &set_count("Main", 9));
        game.run_until(|game| game.count(guard) == 9);
        assert_eq!(game.count(newcomer), 9);
        assert_eq!(game.journal(), ["Halted with 7 hp at 0"; 2]);
    });
}

#[test]
fn mending_or_creating_an_include_loads_a_tree_that_never_loaded() {
    for exists in [true, false] {
        on_both_back_ends(|mut game| {
            game.write("guard.bt.xml", main_including("part.xml"));
            if exists {
                game.write("part.xml", "<root><oops");
            }
            let tree = game.load("guard.bt.xml");
            let guard = game.spawn_on(&tree);
            let error = load_error(&mut game, &tree);
            assert!(error.contains(if exists { "part.xml:1:" } else { "guard.bt.xml:1:" }));
            game.edit("part.xml", &set_count("Part", 4));
            game.run_until(|game| game.count(guard) == 4);
        });
    }
}

#[test]
fn bad_includes_are_refused_with_the_reason() {
    on_both_back_ends(|mut game| {
        let cases = [("../up.xml", "outside the asset source"), ("./1.bt.xml", "form a cycle")];
        for (index, (include, reason)) in cases.into_iter().enumerate() {
            let path = format!("{index}.bt.xml");
            game.write(&path, main_including(include));
            let tree = game.load(&path);
            let error = load_error(&mut game, &tree);
            assert!(error.contains(reason), "{error}");
        }
    });
}

#[test]
fn tuning_a_tree_keeps_its_agents_running_and_wakes_them() {
    on_both_back_ends(|mut game| {
        let tree = game.add(tree! { Sequence { Watch, script("hp = 1") } });
        let guard = game.spawn_on(&tree);
        game.run(3);
        replace(&mut game, &tree, tree! { Sequence { Watch, script("hp = 2") } });
        game.messenger().send(guard, "done");
        game.run(1);
        assert_eq!(game.journal(), ["enter", "done", "Success with 7 hp at 0"]);
        assert_eq!((game.count(guard), game.get::<Guard>(guard).hp), (2, 2));
    });
}

#[test]
fn an_agent_that_missed_edits_is_halted_under_its_own_tree() {
    on_both_back_ends(|mut game| {
        let tree = game.add(tree! { Watch });
        let (guard, _awake) = (game.spawn_on(&tree), game.spawn_on(&tree));
        game.run(1);
        game.world().entity_mut(guard).insert(Disabled);
        for edit in [tree! { Walk }, tree! { Inverter { Count } }, tree! { Count }] {
            replace(&mut game, &tree, edit);
            game.run(2);
        }
        game.journal();
        game.world().entity_mut(guard).remove::<Disabled>();
        game.run(1);
        assert_eq!(game.journal(), ["Halted with 7 hp at 0"]);
        assert_eq!(game.status(guard), Some(Status::Success));
    });
}

#[test]
fn agents_outlive_their_asset() {
    on_both_back_ends(|mut game| {
        let tree = game.add(tree! { Count });
        let guard = game.spawn_on(&tree);
        game.run(1);
        game.world().resource_mut::<Assets<BehaviorTree>>().remove(&tree);
        game.run(2);
        assert_eq!(game.count(guard), 3);
    });
}
