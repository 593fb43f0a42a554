//! Runs the same world three ways without a screen, and checks that they agree.

use std::io::{Write, stdout};

use pleach::Backend;

use crate::Outcome;
use crate::simulation::{Behavior, Simulation};
use crate::world::World;

pub fn run(behaviors: &[Behavior], agents: usize, seed: u64, frames: u64) -> Outcome {
    let start = |backend| {
        let behaviors = behaviors.iter().map(|behavior| behavior.with_backend(backend));
        Simulation::new(&behaviors.collect::<Result<Vec<_>, _>>()?, agents, seed)
    };
    let mut out = stdout();
    writeln!(out, "{agents} agents, {frames} frames, seed {seed}")?;

    let mut checksums = Vec::new();
    for backend in [Backend::Interpreter, Backend::Jit] {
        let mut simulation = start(backend)?;
        run_to(&mut simulation, frames)?;
        let (name, checksum) = (crate::backend_name(backend), simulation.checksum());
        writeln!(out, "{name:<12} checksum {checksum:08x}  {}", simulation.meter)?;
        checksums.push(checksum);
    }

    let mut mixed = start(Backend::Jit)?;
    run_to(&mut mixed, frames.div_ceil(2))?;
    mixed.switch_backend()?;
    let undone = mixed.rewind()?;
    run_to(&mut mixed, frames - frames / 4)?;
    mixed.switch_backend()?;
    run_to(&mut mixed, frames)?;
    let checksum = mixed.checksum();
    writeln!(out, "both         checksum {checksum:08x}  switched twice, rewound {undone} frames")?;

    let work = work_done(&mixed.world);
    for (what, amount) in work {
        writeln!(out, "{amount:>8} {what}")?;
    }
    if checksums.iter().any(|&other| other != checksum) {
        return Err("the three runs ended in different worlds".into());
    } else if undone == 0 {
        return Err("the rewind did not go back".into());
    } else if let Some((what, _)) = work.iter().find(|&&(_, amount)| amount == 0) {
        return Err(format!("no {what}: the run is too short, or a tree does not work").into());
    }
    Ok(writeln!(out, "ok: the runs agree, and every kind of agent did its work")?)
}

fn run_to(simulation: &mut Simulation, frame: u64) -> Result<(), pleach::Error> {
    (simulation.frame()..frame).try_for_each(|_| simulation.step())
}

fn work_done(world: &World) -> [(&'static str, u64); 7] {
    let [workers, guards, raiders] = world.deeds;
    [
        ("food hauled home by workers", workers.delivered),
        ("food spilled by halted workers", workers.spilled),
        ("alarms raised by workers", workers.alarms_raised),
        ("rallies by guards", guards.alarms_heeded),
        ("raiders felled by guards", guards.felled),
        ("villagers felled by raiders", raiders.felled),
        ("food seized by raiders", raiders.taken),
    ]
}
