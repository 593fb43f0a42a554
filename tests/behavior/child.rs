//! Running a test again in a process of its own.

use std::process::Command;

const MESSAGE: &str = "PLEACH_TEST_MESSAGE";

/// What the parent passed to [`rerun`], if this is such a process.
pub fn message() -> Option<String> {
    std::env::var(MESSAGE).ok()
}

/// Runs the calling test, and no other, in a new process, where it must pass.
pub fn rerun(message: &str) {
    let test = std::thread::current().name().expect("a test's thread has its name").to_owned();
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command.args(["--exact", &test]).env(MESSAGE, message).output().unwrap();
    let report = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && report.contains(" 1 passed"), "{}\n{report}", output.status);
}
