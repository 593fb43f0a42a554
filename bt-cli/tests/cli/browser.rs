//! The page in a real browser.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use crate::pictures::{AMBUSH, AWKWARD, AWKWARD_SHOWN, SENTRY};
use crate::{Folder, Ran};

fn browser() -> PathBuf {
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    let names = ["chromium", "chromium-browser", "google-chrome", "chrome", "chrome.exe"];
    let mut paths = names.iter().flat_map(|name| folders.iter().map(move |it| it.join(name)));
    paths.find(|path| path.is_file()).expect("Chromium or Chrome must be on the PATH")
}

/// Runs `browser.js` in `page.html`, and gives what it saw.
fn drive(folder: Folder) -> Value {
    let driver = format!("<script>{{\n{}}}</script></body>", include_str!("browser.js"));
    let page = folder.read("page.html").replace("</body>", &driver);
    let folder = folder.and("page.html", page);
    let mut command = Command::new(browser());
    command.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]);
    command.args(["--disable-background-networking", "--disable-component-update"]);
    command.args(["--disable-sync", "--enable-logging=stderr", "--dump-dom"]);
    command.arg(format!("--user-data-dir={}", folder.path("profile").display()));
    // Chromium refuses to start its sandbox as root. A new file belongs to whoever we are.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&folder.path("page.html").metadata().unwrap()) == 0 {
        command.arg("--no-sandbox");
    }
    let ran = Ran::of(command.arg(folder.path("page.html"))).passed();
    assert!(!ran.err.contains("Uncaught"), "{}", ran.err);
    let seen = ran.out.lines().find_map(|line| line.strip_prefix("seen: "));
    serde_json::from_str(seen.expect(&ran.err)).unwrap()
}

#[test]
#[ignore = "needs Chromium or Chrome on the PATH"]
fn the_slider_and_the_keys_move_the_highlights() {
    let folder = Folder::with_tree(&SENTRY.replace("flee", AWKWARD)).and("s.json", AMBUSH);
    folder.pleach("run tree.xml --scenario s.json --html page.html").passed();
    let seen = drive(folder);

    let (waiting, fleeing) = ("n0 n4 n5", "n0 n1 n3");
    for (action, tick, running, halted, cause) in [
        ("opened", 0, waiting, "", ""),
        ("slid", 3, fleeing, "", ""),
        ("left", 2, fleeing, "n4 n5", "n3"),
        ("home", 0, waiting, "", ""),
        ("halt", 2, fleeing, "n4 n5", "n3"),
        ("end", 5, fleeing, "", ""),
        ("back", 4, "", "", ""),
    ] {
        let shown = json!(["tick", "running", "halted", "cause"].map(|key| &seen[action][key]));
        assert_eq!(shown, json!([tick, running, halted, cause]), "{action}");
    }
    assert_eq!(seen["halt"]["halts"], json!(["Wait, Timeout halted by Run"]));
    assert_eq!(seen["halt"]["changed"], json!(["100", "20"]));
    assert_eq!(seen["slid"]["changed"], json!([]));
    assert_eq!(seen["clicked"]["selected"], "Wait\ntree.xml:5:25\nhalted by Run in tick 2");
    assert_eq!(seen["timeline"], json!({ "running": true, "halted": true }));
    assert_eq!(seen["label"], AWKWARD_SHOWN);
}
