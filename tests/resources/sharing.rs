//! A program lives as long as any of its clones.

use std::sync::{Arc, Barrier};

use pleach::{Program, tree};

use crate::rig::{BACKENDS, Run, leaves};

#[test]
fn a_program_may_be_dropped_while_its_clones_tick_on_other_threads() {
    const THREADS: usize = 3;
    for backend in BACKENDS {
        let (barrier, mut leaves) = (Arc::new(Barrier::new(THREADS + 1)), leaves());
        let held = barrier.clone();
        // Keeps each thread inside a tick until the original is gone.
        leaves.action("Meet", move |_, _| {
            held.wait();
            held.wait();
        });
        let tree = tree! { Sequence { Meet, Repeat(num_cycles = -1) { A(does = "R") } } };
        let program = Program::new(&tree, &leaves, backend).unwrap();
        let workers = [(); THREADS].map(|()| {
            let mut run = Run::new(&program);
            std::thread::spawn(move || {
                run.tick("+A:R => R");
                // The threads race to compile the code for events.
                run.send((), "?A:I => R");
                run.ticks(&["A:R => R"; 500]);
                run.halt("!A");
            })
        });
        barrier.wait();
        drop((program, leaves));
        barrier.wait();
        workers.into_iter().for_each(|worker| worker.join().unwrap());
        assert_eq!(Arc::strong_count(&barrier), 1, "the last clone frees the leaves");
    }
}
