//! Closed pipes, full disks and unreadable files.

use crate::{Folder, Ran};

const WRITERS: [&str; 5] = [
    "run tree.xml",
    "run tree.xml --trace json",
    "check tree.xml",
    "convert tree.xml",
    "bench tree.xml --agents 1",
];

fn closed_pipe() -> std::io::PipeWriter {
    std::io::pipe().unwrap().1
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let folder = Folder::with_tree("<A/>");
    for arguments in WRITERS.into_iter().chain(["run tree.xml --ticks 999999999999"]) {
        let ran = Ran::of(folder.command(arguments).stdout(closed_pipe())).passed();
        assert!(!ran.err.contains("error"), "{}", ran.err);
    }
}

#[test]
fn a_closed_pipe_does_not_change_the_verdict() {
    let folder = Folder::with_tree("<Unknown><A/></Unknown>");
    Ran::of(folder.command("check tree.xml absent.xml").stdout(closed_pipe())).failed();
    let ran = Ran::of(folder.command("check tree.xml").stderr(closed_pipe())).passed();
    assert_eq!(ran.out, "tree.xml: ok, 1 warning\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::with_tree("<A/>");
    for arguments in WRITERS {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        let ran = Ran::of(folder.command(arguments).stdout(full)).failed();
        ran.saying("cannot write to standard output: No space left");
    }
}

#[cfg(unix)]
#[test]
fn a_write_that_is_cut_short_leaves_the_old_file_and_no_other() {
    let folder = Folder::with_tree("<A/>").and("out.xml", "precious");
    let limited = r#"trap '' XFSZ; ulimit -f 1; exec "$0" convert tree.xml -o out.xml"#;
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", limited, env!("CARGO_BIN_EXE_pleach")]).current_dir(folder.path(""));
    Ran::of(&mut shell).failed().saying("cannot write `out.xml`");
    assert_eq!(std::fs::read_to_string(folder.path("out.xml")).unwrap(), "precious");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn a_file_that_cannot_be_read_or_written_is_named() {
    let folder = Folder::with_tree("<A/>").and("folder/inner", "");
    for path in ["absent.xml", "folder"] {
        for command in ["run", "check", "convert", "bench", "run tree.xml --scenario"] {
            let ran = folder.pleach(&format!("{command} {path}")).failed();
            ran.saying(&format!("cannot read `{path}`"));
        }
    }
    for path in ["absent/out.xml", "folder"] {
        let ran = folder.pleach(&format!("convert tree.xml -o {path}")).failed();
        ran.saying(&format!("cannot write `{path}`"));
    }
}

#[test]
fn a_tick_that_spins_stops_the_run() {
    let nodes = r#"<Repeat num_cycles="{n}" yield="never"><AlwaysSuccess/></Repeat>"#;
    let scenario = r#"{"blackboard": {"n": 1}, "at": {"1": {"set": {"n": 99999999999}}}}"#;
    let folder = Folder::with_tree(nodes).and("s.json", scenario);
    let ran = folder.pleach("run tree.xml --scenario s.json --trace json").failed();
    assert_eq!(ran.saying("in tick 1").out.lines().count(), 1);
}

#[test]
fn a_scenario_with_too_many_values_is_refused() {
    let scenario = format!("{{\"watch\": [{}]}}", "0,".repeat(pleach::limits::MAX_FILE_ITEMS));
    let folder = Folder::with_tree("<A/>").and("s.json", scenario);
    folder.pleach("run tree.xml --scenario s.json").failed().saying("keys and values, the limit");
}
