//! The trees of [`Npc`] as a programmer would write them without a tree.

use pleach::Status;

use super::npc::{Npc, until};

/// The action that a worker is in the middle of.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(u16)]
pub enum Step {
    #[default]
    Idle,
    ToFood,
    ToBed,
    Resting,
    Investigating,
    Chasing,
    ToWork,
    Working,
    Overtime,
    ToHome,
}

#[inline]
pub fn sentry(npc: &mut Npc) -> Status {
    if let Some(status) = urgent(npc) {
        status
    } else if npc.hears_noise() {
        npc.investigate()
    } else if npc.is_hungry() {
        npc.eat();
        Status::Success
    } else if npc.is_tired() {
        npc.rest()
    } else {
        npc.walk()
    }
}

#[inline(always)]
pub fn worker(step: &mut Step, npc: &mut Npc) -> Status {
    *step = match *step {
        Step::Idle if npc.is_hungry() => to_food(npc),
        Step::Idle => fed(npc),
        Step::ToFood => to_food(npc),
        Step::ToBed => to_bed(npc),
        Step::Resting => resting(npc),
        Step::Investigating => investigating(npc),
        Step::Chasing => chasing(npc),
        Step::ToWork => to_work(npc),
        Step::Working => working(npc),
        Step::Overtime => overtime(npc),
        Step::ToHome => to_home(npc),
    };
    until(*step == Step::Idle)
}

#[inline(always)]
pub fn npc(step: &mut Step, npc: &mut Npc) -> Status {
    match urgent(npc) {
        Some(status) => {
            *step = Step::Idle;
            status
        }
        None => worker(step, npc),
    }
}

#[inline]
pub fn deep(depth: usize, started: &mut bool, npc: &mut Npc) -> Status {
    if !*started {
        *started = true;
        (0..depth).for_each(|_| npc.count());
    }
    npc.idle()
}

/// The tree asks the same eight questions 42 times, which the Rust compiler sees through.
#[inline]
pub fn wide(npc: &mut Npc) -> Status {
    for _ in 0..42 {
        let answers = [
            npc.is_hurt(),
            npc.has_potion(),
            npc.sees_enemy(),
            npc.in_melee(),
            npc.has_ammo(),
            npc.hears_noise(),
            npc.is_hungry(),
            npc.is_tired(),
        ];
        for answer in answers {
            if !answer {
                npc.count();
            }
        }
    }
    Status::Success
}

#[inline(always)]
fn urgent(npc: &mut Npc) -> Option<Status> {
    if npc.is_hurt() {
        if !npc.has_potion() {
            return Some(npc.flee());
        }
        npc.drink();
    } else if !npc.sees_enemy() {
        return None;
    } else if npc.in_melee() && !npc.is_tired() {
        npc.strike();
    } else if npc.has_ammo() {
        npc.shoot();
    } else {
        return Some(npc.chase());
    }
    Some(Status::Success)
}

// Each of these goes on from one point of the routine, and returns where the next tick resumes.

#[inline(always)]
fn to_food(npc: &mut Npc) -> Step {
    if npc.walk() == Status::Running {
        return Step::ToFood;
    }
    npc.eat();
    fed(npc)
}

#[inline(always)]
fn fed(npc: &mut Npc) -> Step {
    if npc.is_tired() { to_bed(npc) } else { rested(npc) }
}

#[inline(always)]
fn to_bed(npc: &mut Npc) -> Step {
    if npc.walk() == Status::Running {
        return Step::ToBed;
    }
    resting(npc)
}

#[inline(always)]
fn resting(npc: &mut Npc) -> Step {
    if npc.rest() == Status::Running {
        return Step::Resting;
    }
    rested(npc)
}

#[inline(always)]
fn rested(npc: &mut Npc) -> Step {
    if npc.hears_noise() { investigating(npc) } else { to_work(npc) }
}

#[inline(always)]
fn investigating(npc: &mut Npc) -> Step {
    if npc.investigate() == Status::Running {
        return Step::Investigating;
    }
    if !npc.sees_enemy() {
        to_home(npc)
    } else if npc.has_ammo() {
        npc.shoot();
        Step::Idle
    } else {
        chasing(npc)
    }
}

#[inline(always)]
fn chasing(npc: &mut Npc) -> Step {
    if npc.chase() == Status::Running {
        return Step::Chasing;
    }
    npc.strike();
    Step::Idle
}

#[inline(always)]
fn to_work(npc: &mut Npc) -> Step {
    if npc.walk() == Status::Running {
        return Step::ToWork;
    }
    working(npc)
}

#[inline(always)]
fn working(npc: &mut Npc) -> Step {
    if npc.work() == Status::Running {
        return Step::Working;
    }
    npc.collect();
    if npc.is_tired() { to_home(npc) } else { overtime(npc) }
}

#[inline(always)]
fn overtime(npc: &mut Npc) -> Step {
    if npc.work() == Status::Running {
        return Step::Overtime;
    }
    npc.collect();
    to_home(npc)
}

#[inline(always)]
fn to_home(npc: &mut Npc) -> Step {
    if npc.walk() == Status::Running { Step::ToHome } else { Step::Idle }
}
