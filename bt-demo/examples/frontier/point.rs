//! Places on the map.

use std::f32::consts::TAU;

use fastrand::Rng;
use pleach::Blackboard;

pub const WIDTH: f32 = 240.0;
pub const HEIGHT: f32 = 160.0;

#[derive(Blackboard, Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f32,
    pub y: f32,
}

impl Point {
    /// The point on the map that is nearest to `x` and `y`.
    pub fn new(x: f32, y: f32) -> Self {
        Self { x: x.clamp(0.0, WIDTH), y: y.clamp(0.0, HEIGHT) }
    }

    /// The point at shares `x` and `y` of the way across the map, less a margin on every side.
    pub fn inland(x: f32, y: f32, margin: f32) -> Self {
        Self::new(margin + x * (WIDTH - 2.0 * margin), margin + y * (HEIGHT - 2.0 * margin))
    }

    pub fn distance(self, other: Self) -> f32 {
        let (x, y) = (other.x - self.x, other.y - self.y);
        (x * x + y * y).sqrt()
    }

    /// One step toward `goal` and not past it. A negative step leads away.
    pub fn toward(self, goal: Self, step: f32) -> Self {
        let share = (step / self.distance(goal).max(0.001)).min(1.0);
        Self::new(self.x + (goal.x - self.x) * share, self.y + (goal.y - self.y) * share)
    }

    /// A random point exactly `radius` away.
    pub fn around(self, radius: f32, rng: &mut Rng) -> Self {
        let (sin, cos) = (rng.f32() * TAU).sin_cos();
        Self::new(self.x + cos * radius, self.y + sin * radius)
    }

    /// A random point at most `radius` away.
    pub fn near(self, radius: f32, rng: &mut Rng) -> Self {
        self.around(radius * rng.f32().sqrt(), rng)
    }
}
