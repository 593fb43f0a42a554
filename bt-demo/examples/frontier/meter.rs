//! The time that the crowds take.

use std::fmt;
use std::time::Duration;

/// Covers `Crowd::tick` with the leaves that it calls, and not the world's rules or the drawing.
#[derive(Clone, Copy, Default)]
pub struct Meter {
    pub time: Duration,
    /// Every agent counts in every frame, also one that the crowd skips.
    pub agent_ticks: u64,
    /// How many of those began with the agent asleep.
    pub asleep: u64,
}

impl fmt::Display for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ticks = self.agent_ticks.max(1);
        let nanos = self.time.as_nanos() as f64 / ticks as f64;
        write!(
            f,
            "{nanos:.1} ns per agent-tick, counting the {}% asleep",
            self.asleep * 100 / ticks
        )
    }
}
