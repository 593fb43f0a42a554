//! The interpreter against the JIT, with criterion: the time of a frame's ticks, and of a build.

mod common;

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use pleach::{Backend, Program};

use common::engines::{per_agent, program};
use common::npc::Npc;
use common::protocol::Agent;
use common::workloads::{Form, OF_NPCS};

const BACKENDS: [(&str, Backend); 2] = [("interp", Backend::Interpreter), ("jit", Backend::Jit)];

fn main() {
    // `cargo test` runs benchmarks too, but without the flag.
    if !std::env::args().any(|word| word == "--bench") {
        return;
    }
    let mut criterion = Criterion::default()
        .sample_size(20)
        .nresamples(10_000)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    tick(&mut criterion);
    build(&mut criterion);
    criterion.final_summary();
}

/// An iteration is one frame. A run that reaches its last frame is checked and starts over.
fn tick(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("tick");
    group.sampling_mode(SamplingMode::Flat);
    for workload in OF_NPCS {
        group.throughput(Throughput::Elements(workload.agents as u64));
        for (engine, backend) in BACKENDS {
            let start = || {
                per_agent::<Npc>(
                    program::<Npc>(&workload.tree(Form::Host), backend),
                    workload.agents,
                )
            };
            let mut current = None;
            let mut frame = || {
                let (run, played) = current.get_or_insert_with(|| (start(), 0));
                let took = run.frame();
                *played += 1;
                if *played == workload.frames {
                    assert_eq!(run.checksum(), workload.checksum, "{engine} on {}", workload.name);
                    current = None;
                }
                took
            };
            group.bench_function(BenchmarkId::new(engine, workload.name), |bencher| {
                bencher.iter_custom(|frames| (0..frames).map(|_| frame()).sum());
            });
        }
    }
    group.finish();
}

fn build(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("build");
    group.sampling_mode(SamplingMode::Flat);
    let leaves = Npc::leaves();
    for workload in OF_NPCS {
        let tree = workload.tree(Form::Host);
        for (engine, backend) in BACKENDS {
            group.bench_function(BenchmarkId::new(engine, workload.name), |bencher| {
                bencher
                    .iter(|| Program::new(&tree, &leaves, backend).expect("the workloads build"));
            });
        }
    }
    group.finish();
}
