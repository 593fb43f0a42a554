//! The scenario key `edit`.

use serde_json::json;

use crate::{Folder, file};

#[test]
fn an_edit_comes_before_the_other_keys_of_its_tick() {
    let folder =
        Folder::with_tree("<Sequence><Script code=\"mood := 'calm'\"/><A/><B/></Sequence>");
    let edit = file(
        "<Sequence><A/><C/><Script code='late := hp' /><Sleep msec='1' _skipIf=\"mood == 'x'\"/></Sequence>",
        "",
    );
    let scenario = json!({
        "ticks": 2,
        "leaves": { "A": "S", "B": "R", "C": "S" },
        "watch": ["mood", "late"],
        "at": { "1": { "edit": edit, "set": { "hp": 4 } } },
    });
    let trace = folder.trace(scenario.to_string());
    assert_eq!(trace[1]["calls"], json!(["!B", "+A:S", "+C:S"]));
    assert_eq!(trace[1]["blackboard"], json!({ "mood": "calm", "late": 4 }));

    let folder = folder.and("edit.json", scenario.to_string());
    folder
        .pleach("run tree.xml --scenario edit.json --record out.jsonl")
        .passed()
        .saying("ends at the edit in tick 1");
}

#[test]
fn a_broken_edit_is_an_error_before_the_first_tick() {
    for (edit, words) in [("<root", "edit at 3"), (&file("<Sleep msec='soon'/>", ""), "soon")] {
        let scenario = json!({ "at": { "3": { "edit": edit } } }).to_string();
        let folder = Folder::with_tree("<A/>").and("edit.json", scenario);
        folder.pleach("run tree.xml --scenario edit.json").failed().saying(words);
    }
}

#[test]
fn what_only_an_edit_needs_a_stand_in_for_is_warned_of() {
    let edit = file("<Hurry><A/></Hurry>", "");
    let scenario = json!({ "ticks": 2, "at": { "1": { "edit": edit } } }).to_string();
    let folder = Folder::with_tree("<A/>").and("edit.json", scenario);
    folder.pleach("run tree.xml --scenario edit.json").passed().saying("`Hurry`");
}

#[test]
fn a_recording_that_ends_before_an_edit_needs_no_warning() {
    let scenario = json!({ "ticks": 4, "at": { "3": { "edit": file("<A/>", "") } } }).to_string();
    let folder = Folder::with_tree("<A/>").and("edit.json", scenario);
    let ran = folder.pleach("run tree.xml --scenario edit.json --ticks 3 --record out.jsonl");
    assert!(!ran.passed().err.contains("recording"));
}
