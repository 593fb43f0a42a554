//! The blackboard of every agent.

use fastrand::Rng;
use pleach::Blackboard;

use crate::point::Point;

pub const FULL_HP: i16 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Worker,
    Guard,
    Raider,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Worker, Self::Guard, Self::Raider];

    pub fn name(self) -> &'static str {
        ["worker", "guard", "raider"][self as usize]
    }
}

/// An agent's crowd, and its number in that crowd.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Id {
    pub kind: Kind,
    pub number: usize,
}

/// The units of each [`Kind`].
pub type Units = [Vec<Unit>; 3];

/// Scripts in the tree files read and write these fields by name, such as `hp` and `foe.distance`.
#[derive(Blackboard, Clone, Debug)]
pub struct Unit {
    pub at: Point,
    pub home: Point,
    pub goal: Point,
    pub hp: i16,
    /// The food it carries.
    pub load: u16,
    /// From 0 to 1.
    pub courage: f32,
    pub alerted: bool,
    pub foe: Foe,
    /// Each has its own, as a shared one would make the order between agents matter.
    #[blackboard(skip)]
    pub rng: Rng,
}

/// The enemy that a unit has its eye on.
#[derive(Blackboard, Clone, Copy, Debug)]
pub struct Foe {
    /// Where it was last seen.
    pub at: Point,
    /// Infinite if none is in sight.
    pub distance: f32,
    #[blackboard(skip)]
    pub id: Option<Id>,
}

impl Foe {
    pub fn lost(at: Point) -> Self {
        Self { at, distance: f32::INFINITY, id: None }
    }
}

impl Unit {
    pub fn new(home: Point, hp: i16, mut rng: Rng) -> Self {
        let (courage, foe) = (rng.f32(), Foe::lost(home));
        Self { at: home, home, goal: home, hp, load: 0, courage, alerted: false, foe, rng }
    }

    pub fn is_on_map(&self) -> bool {
        self.hp > 0
    }

    pub fn revive(&mut self) {
        (self.at, self.hp, self.alerted) = (self.home, FULL_HP, false);
    }
}
