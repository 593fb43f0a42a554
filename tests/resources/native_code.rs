//! Executable memory: how it is protected, that it is given back, and doing without it.

use std::sync::atomic::{AtomicBool, Ordering};

use pleach::{Backend, Crowd, ErrorKind, Program, Registry, tree};

use crate::child;
use crate::rig::{Run, build, leaves, rich_tree};

/// Runs `test` in a new process, where no other test maps or allocates.
fn alone(test: impl FnOnce()) {
    if child::message().is_some() { test() } else { child::rerun("alone") }
}

/// The permissions and size of each executable mapping that has no file.
fn generated_code() -> Vec<(String, usize)> {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let anonymous = |line: &str| {
        let [range, permissions, _, _, _] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        let (start, end) = range.split_once('-').unwrap();
        let address = |hex| usize::from_str_radix(hex, 16).unwrap();
        permissions.contains('x').then(|| (permissions.to_owned(), address(end) - address(start)))
    };
    maps.lines().filter_map(anonymous).collect()
}

fn resident_kib() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    line.trim_end_matches("kB").trim().parse().unwrap()
}

/// Has the kernel refuse to make any more of this process's memory executable.
#[allow(unsafe_code)]
fn refuse_executable_memory() -> std::io::Result<()> {
    let (flags, unused) = (libc::c_ulong::from(libc::PR_MDWE_REFUSE_EXEC_GAIN), 0 as libc::c_ulong);
    // SAFETY: this option takes four integers, and touches no memory.
    let result = unsafe { libc::prctl(libc::PR_SET_MDWE, flags, unused, unused, unused) };
    if result == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
}

#[test]
fn without_executable_memory_auto_falls_back_and_jit_is_an_error() {
    alone(|| {
        let tree = tree! { Sequence { A, B(does = "R") } };
        let mut earlier = Run::new(&build(&tree, Backend::Jit));
        if let Err(error) = refuse_executable_memory() {
            assert_eq!(error.raw_os_error(), Some(libc::EINVAL), "only Linux before 6.3 lacks it");
            return;
        }

        let mut run = Run::new(&build(&tree, Backend::Auto));
        assert_eq!(run.program.backend(), Backend::Interpreter);
        let reason = run.program.fallback_reason().unwrap().to_owned();
        assert!(reason.contains("executable"), "{reason}");
        run.tick("+A:S +B:R => R");
        run.send((), "?B:I => R");

        let error = Program::new(&tree, &leaves(), Backend::Jit).unwrap_err();
        assert_eq!(error.diagnostics()[0].message(), format!("the JIT cannot run: {reason}"));
        assert_eq!(
            run.program.with_backend(Backend::Jit).unwrap_err().kind(),
            ErrorKind::NoNativeCode
        );

        // Code that exists keeps running, and what needs more is an error that loses nothing.
        earlier.tick("+A:S +B:R => R");
        let sent = earlier.act(|program, state, bot, cx| program.send(state, bot, cx, &()));
        assert_eq!(sent.unwrap_err().kind(), ErrorKind::NoNativeCode);
        assert_eq!(Crowd::new(&earlier.program, 1).unwrap_err().kind(), ErrorKind::NoNativeCode);
        earlier.tick("B:R => R");
    });
}

#[test]
fn code_is_never_writable_and_executable_and_is_unmapped_with_its_program() {
    alone(|| {
        let assert_protected = || {
            let code = generated_code();
            assert!(code.iter().all(|(permissions, _)| !permissions.contains('w')), "{code:?}");
            code.iter().map(|(_, size)| size).sum::<usize>()
        };
        let (before, done) = (assert_protected(), AtomicBool::new(false));
        let kept = std::thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    assert_protected();
                }
            });
            let compiler = scope.spawn(|| {
                let program = build(&rich_tree(), Backend::Jit);
                program.prepare_for_events().unwrap();
                program.traced(&mut Vec::new()).unwrap();
                Crowd::new(&program, 1).unwrap()
            });
            let kept = compiler.join();
            done.store(true, Ordering::Relaxed);
            kept.unwrap()
        });
        assert!(assert_protected() > before);
        drop(kept);
        assert_eq!(assert_protected(), before);
    });
}

#[test]
fn ten_thousand_rebuilds_leave_resident_memory_flat() {
    alone(|| {
        let (tree, mut leaves) = (tree! { Act }, Registry::<()>::new());
        leaves.action("Act", |_, _| ());
        let rebuild = |times| {
            (0..times).for_each(|_| _ = Program::new(&tree, &leaves, Backend::Jit).unwrap());
            resident_kib()
        };
        let (warm, after) = (rebuild(200), rebuild(10_000));
        // One page lost in each would be 40,000 KiB, and 100 bytes 1,000 KiB.
        assert!(after < warm + 512, "{warm} KiB grew to {after}");
    });
}
