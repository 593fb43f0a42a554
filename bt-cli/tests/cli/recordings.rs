//! Recording from the command and from a game, and reading recordings back.

use std::io::ErrorKind;
use std::time::Duration;

use insta::assert_snapshot;
use pleach::{
    Backend, Blackboard, Clock, Context, Crowd, Program, Recorder, Registry, Status, Symbol,
    TraceEvent, tree,
};
use serde_json::Value;

use crate::Folder;
use crate::pictures::{AMBUSH, SENTRY};

/// This file must open in every release. Never change it.
const VERSION_1: &str = include_str!("recordings/version-1.jsonl");

fn view(recording: impl AsRef<[u8]>) -> (Folder, crate::Ran) {
    let folder = Folder::with_tree(SENTRY).and("run.jsonl", recording);
    let ran = folder.pleach("view run.jsonl");
    (folder, ran)
}

fn page_data(folder: &Folder) -> Value {
    let page = folder.read("run.html");
    let (_, data) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(data.split_once("</script>").unwrap().0).unwrap()
}

#[test]
fn both_back_ends_record_the_same_and_view_makes_the_page_that_run_does() {
    let folder = Folder::with_tree(SENTRY).and("s.json", AMBUSH);
    for backend in ["interp", "jit"] {
        let files = format!("--record {backend}.jsonl --html run.html");
        folder
            .pleach(&format!("run tree.xml --scenario s.json --backend {backend} {files}"))
            .passed();
    }
    assert_eq!(folder.read("interp.jsonl"), folder.read("jit.jsonl"));
    assert_snapshot!(folder.read("jit.jsonl"));
    assert!(folder.pleach("view jit.jsonl").passed().silently().out.contains("jit.html"));
    assert_eq!(folder.read("jit.html"), folder.read("run.html"));
}

#[test]
fn version_1_opens_however_it_was_saved() {
    let (folder, ran) = view(VERSION_1);
    ran.passed().silently();
    let data = page_data(&folder);
    let members = data.as_object().unwrap().iter().map(|(key, value)| format!("{key}: {value}\n"));
    assert_snapshot!(members.collect::<String>());

    let windows = format!("\u{FEFF}{}", VERSION_1.replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let with_new_keys = VERSION_1.replace("{\"tick\"", "{\"later\":[],\"tick\"");
    for saved in [windows.into_bytes(), utf16, with_new_keys.into_bytes()] {
        assert_eq!(page_data(&view(saved).0), data);
    }
}

#[test]
fn a_recording_that_was_cut_short_opens_with_a_warning() {
    let (folder, ran) = view(format!("{}\0\0\0", &VERSION_1[..VERSION_1.len() - 9]));
    ran.passed().saying("cut short after 3 whole ticks");
    assert_eq!(page_data(&folder)["ticks"].as_array().unwrap().len(), 3);
}

#[test]
fn a_damaged_recording_is_refused_with_its_place() {
    let changed = |old, new| VERSION_1.replacen(old, new, 1);
    for (recording, message, place) in [
        (String::new(), "is empty", "run.jsonl"),
        ("<root/>".to_owned(), "not a recording", ":1:1"),
        (changed("\"version\":1", "\"version\":2"), "of version 2", ":1:1"),
        (changed("\"parent\":0", "\"parent\":5"), "node 1 does not come after a parent", ":1:1"),
        (changed("[\"enter\",0]", "[\"enter\",60]"), "no node 60", ":2:1"),
        (changed("[\"enter\",0]", "[\"leave\",0]"), "unknown variant `leave`", ":2:"),
        (changed("}\n{\"tick\":42", "\n{\"tick\":42"), "broken recording", ":3:"),
        (VERSION_1.repeat(2), "a second recording", ":6:1"),
    ] {
        let (folder, ran) = view(recording);
        ran.failed().saying(message).saying(place);
        assert!(!folder.path("run.html").exists());
    }
}

#[test]
fn inputs_are_not_written_over() {
    let (folder, _) = view(VERSION_1);
    let tree = folder.read("tree.xml");
    for command in [
        "view run.jsonl -o ./run.jsonl",
        "run tree.xml --html tree.xml",
        "run tree.xml --record tree.xml",
    ] {
        folder.pleach(command).failed().saying("also uses that file");
    }
    assert_eq!((folder.read("tree.xml"), folder.read("run.jsonl")), (tree, VERSION_1.to_owned()));
}

#[derive(Blackboard, Clone, Default)]
struct Sheep {
    speed: f32,
    mood: Symbol,
}

#[test]
fn an_agent_of_a_crowd_is_recorded_from_the_middle_of_its_run() {
    let tree = tree! { Sequence { AlwaysSuccess, Sleep(msec = 150) } };
    let program = Program::new(&tree, &Registry::<Sheep>::new(), Backend::Auto).unwrap();
    let (mut crowd, mut flock) = (Crowd::new(&program, 3).unwrap(), vec![Sheep::default(); 3]);
    let mut clock = Clock::default();
    crowd.tick(&mut flock, &mut Context::new(&mut (), clock)).unwrap();

    crowd.watch(Some(1)).unwrap();
    let mut recorder = Recorder::new(&program, Vec::new()).unwrap();
    for (speed, mood) in [(0.1, ""), (f32::NAN, "calm"), (f32::NAN, "calm")] {
        flock[1] = Sheep { speed, mood: Symbol::new(mood) };
        clock.advance(Duration::from_millis(60));
        crowd.tick(&mut flock, &mut Context::new(&mut (), clock)).unwrap();
        recorder.record(clock, &crowd.take_trace(), &crowd.state(1), &flock[1]).unwrap();
    }
    let recording = String::from_utf8(recorder.finish().unwrap()).unwrap();
    assert_snapshot!(recording.split_once('\n').unwrap().1);
    view(recording).1.passed().silently();
}

#[test]
fn a_recorder_writes_nothing_that_would_spoil_its_file() {
    let program = Program::new(&tree! { AlwaysSuccess }, &Registry::<()>::new(), Backend::Auto);
    let (program, mut disk) = (program.unwrap(), [0; 400]);
    let mut recorder = Recorder::new(&program, &mut disk[..]).unwrap();
    let mut refusal = |events: &[TraceEvent]| {
        recorder.record(Clock::default(), events, &program.new_state(), &()).unwrap_err()
    };
    assert_eq!(refusal(&[TraceEvent::Entered { node: 1 }]).kind(), ErrorKind::InvalidInput);
    let too_many = [TraceEvent::Returned { node: 0, status: Status::Success }; 50];
    assert_eq!(refusal(&too_many).kind(), ErrorKind::WriteZero);
    assert!(refusal(&[]).to_string().contains("an earlier write failed"));
    view(disk).1.passed().saying("cut short after 0 whole ticks");
}
