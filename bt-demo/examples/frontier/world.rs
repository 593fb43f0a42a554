//! The land and its rules. Leaves only read it, and ask for changes with an [`Intent`].

use std::time::Duration;

use fastrand::Rng;
use pleach::{Clock, Signals};

use crate::point::Point;
use crate::unit::{FULL_HP, Id, Kind, Unit, Units};

pub const FRAMES_PER_SECOND: u64 = 20;
pub const FRAME: Duration = Duration::from_millis(1000 / FRAMES_PER_SECOND);
pub const SITE_RADIUS: f32 = 8.0;
pub const CAMP_RADIUS: f32 = 16.0;
const ALARM_LASTS: Duration = Duration::from_millis(1500);
const FIRST_WAVE: u64 = 3 * FRAMES_PER_SECOND;
const BETWEEN_WAVES: u64 = 18 * FRAMES_PER_SECOND;
const GROVES: usize = 14;
const VILLAGES: [(f32, f32); 5] =
    [(120.0, 80.0), (60.0, 48.0), (180.0, 44.0), (64.0, 116.0), (178.0, 114.0)];

/// A grove or a village.
#[derive(Clone, Debug)]
pub struct Site {
    pub at: Point,
    pub food: u32,
}

/// The payload of the signal `horn`.
#[derive(Clone, Copy, Debug)]
pub struct Wave {
    pub camp: Point,
    pub target: Point,
    /// The share of the waiting raiders that it calls up.
    pub strength: f32,
}

#[derive(Clone, Copy, Debug)]
pub enum Intent {
    Take { amount: u16 },
    Deliver,
    Spill,
    Strike { target: Id, damage: u8 },
    RaiseAlarm,
    HeedAlarm,
}

/// What the agents of one kind have done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Deeds {
    pub taken: u64,
    pub delivered: u64,
    pub spilled: u64,
    pub felled: u64,
    pub alarms_raised: u64,
    pub alarms_heeded: u64,
}

#[derive(Clone, Debug)]
pub struct World {
    pub clock: Clock,
    pub villages: Vec<Site>,
    pub groves: Vec<Site>,
    /// The most food that a grove holds.
    pub full_grove: u32,
    /// Where and when each alarm that still rings was raised.
    pub alarms: Vec<(Point, Duration)>,
    pub waves: u32,
    pub deeds: [Deeds; 3],
    rng: Rng,
}

impl World {
    /// A land with enough food for `agents`.
    pub fn new(agents: usize, seed: u64) -> Self {
        let (mut rng, full_grove) = (Rng::with_seed(seed), agents as u32 / 8 + 40);
        let site = |at| Site { at, food: full_grove };
        let villages = VILLAGES.map(|(x, y)| site(Point::new(x, y))).to_vec();
        let mut groves = Vec::new();
        while groves.len() < GROVES {
            let at = Point::inland(rng.f32(), rng.f32(), SITE_RADIUS);
            if villages.iter().chain(&groves).all(|site| site.at.distance(at) > 30.0) {
                groves.push(site(at));
            }
        }
        let (clock, alarms, deeds) = Default::default();
        Self { clock, villages, groves, full_grove, alarms, waves: 0, deeds, rng }
    }

    /// Half of `agents` are workers, a fifth are guards, and the rest wait for the first wave.
    pub fn populate(&mut self, agents: usize) -> Units {
        let (workers, guards) = (agents / 2, agents / 5);
        let groups = [(workers, FULL_HP), (guards, FULL_HP), (agents - workers - guards, 0)];
        groups.map(|(count, hp)| {
            let villages = self.villages.iter().cycle().take(count);
            let rng = &mut self.rng;
            villages.map(|site| Unit::new(site.at.near(SITE_RADIUS, rng), hp, rng.fork())).collect()
        })
    }

    /// Moves on by one frame, and returns the signals that agents see in it.
    ///
    /// They follow from the world alone, so a copy of the world holds the pending signals too.
    pub fn advance(&mut self) -> Signals {
        let mut signals = Signals::new();
        let last_frame = self.clock.now();
        self.alarms.retain(|&(_, raised)| last_frame < raised + ALARM_LASTS);
        for &(at, _) in self.alarms.iter().filter(|&&(_, raised)| raised == last_frame) {
            signals.raise("alarm", at);
        }
        self.clock.advance(FRAME);
        if self.clock.frame() % BETWEEN_WAVES == FIRST_WAVE {
            signals.raise("horn", self.next_wave());
        }
        if self.clock.frame().is_multiple_of(FRAMES_PER_SECOND) {
            for grove in &mut self.groves {
                grove.food = self.full_grove.min(grove.food + self.full_grove / 25);
            }
            self.villages.iter_mut().for_each(|village| village.food -= village.food / 30);
        }
        signals.next_frame();
        signals
    }

    fn next_wave(&mut self) -> Wave {
        self.waves += 1;
        let (along, edge) = (self.rng.f32(), f32::from(self.rng.bool()));
        let (x, y) = if self.rng.bool() { (along, edge) } else { (edge, along) };
        let camp = Point::inland(x, y, CAMP_RADIUS);
        let target = nearest(&mut self.villages, camp).at;
        Wave { camp, target, strength: 0.3 + 0.6 * self.rng.f32() }
    }

    pub fn apply(&mut self, actor: Id, intent: Intent, units: &mut Units) {
        let deeds = &mut self.deeds[actor.kind as usize];
        let unit = &mut units[actor.kind as usize][actor.number];
        match intent {
            Intent::Take { amount } => {
                let site = nearest(self.groves.iter_mut().chain(&mut self.villages), unit.at);
                let taken = site.food.min(amount.into());
                site.food -= taken;
                unit.load = unit.load.saturating_add(taken as u16);
                deeds.taken += u64::from(taken);
            }
            Intent::Deliver => {
                let load = std::mem::take(&mut unit.load);
                deeds.delivered += u64::from(load);
                if actor.kind != Kind::Raider {
                    let village = nearest(&mut self.villages, unit.at);
                    village.food = village.food.saturating_add(load.into());
                }
            }
            Intent::Spill => deeds.spilled += u64::from(std::mem::take(&mut unit.load)),
            Intent::Strike { target, damage } => {
                let victim = &mut units[target.kind as usize][target.number];
                if victim.is_on_map() {
                    victim.hp -= i16::from(damage);
                    deeds.felled += u64::from(!victim.is_on_map());
                }
            }
            Intent::RaiseAlarm => {
                if self.alarms.iter().all(|&(at, _)| at.distance(unit.at) > 30.0) {
                    self.alarms.push((unit.at, self.clock.now()));
                    deeds.alarms_raised += 1;
                }
            }
            Intent::HeedAlarm => deeds.alarms_heeded += 1,
        }
    }
}

fn nearest<'a>(sites: impl IntoIterator<Item = &'a mut Site>, to: Point) -> &'a mut Site {
    let site = sites.into_iter().min_by(|a, b| a.at.distance(to).total_cmp(&b.at.distance(to)));
    site.expect("the map has groves and villages")
}
