//! Makes agents due whose async leaves were woken, or whose leaves must start over.

use bt_core::state::{OwnedCell, Ring};
use bt_core::{Blackboard, Environment, OutlineNode};

use super::Crowd;

/// How far a crowd has read the alarms of a program.
#[derive(Default)]
pub(super) struct Heard {
    /// The build whose log was read, if any.
    serial: Option<usize>,
    rings: u64,
}

impl<B: Blackboard, W: Environment> Crowd<B, W> {
    /// [`Program::restarting`](crate::Program::restarting) for one agent, as after a
    /// [`restore`](Self::restore).
    pub fn restarting(&self, agent: usize) -> Vec<&OutlineNode> {
        self.program.0.plan().lost_states(self.bytes(agent), self.cells_of(agent))
    }

    /// Wakes the agents whose alarms have rung since the last frame.
    #[inline]
    pub(super) fn hear_alarms(&mut self) {
        let plan = self.program.0.plan();
        let Some(log) = plan.alarms.as_deref().filter(|_| !self.agents.wakes.is_empty()) else {
            return;
        };
        let (cells, super::Roster { owned, wakes, .. }) =
            (plan.ir().layout.owned_cells, &mut self.agents);
        let wake = |ring: Ring| {
            let own = owned.chunks_exact(cells.max(1)).nth(ring.agent).unwrap_or_default();
            let Some(alarm) = own.iter().filter_map(OwnedCell::alarm).find(|it| ring.is_from(it))
            else {
                return false;
            };
            if alarm.has_rung() {
                wakes[ring.agent] = 0;
            }
            true
        };
        let is_same_log = self.heard.serial.replace(plan.serial) == Some(plan.serial);
        // An alarm that is not where its note says has moved, has ended, or is in another crowd.
        if !(log.read(&mut self.heard.rings, wake) && is_same_log) {
            self.wake_all_that(OwnedCell::is_woken);
        }
    }

    /// Looks at every sleeper, and wakes those with a cell that `needs_tick`.
    pub(super) fn wake_all_that(&mut self, needs_tick: fn(&OwnedCell) -> bool) {
        let cells = self.program.0.layout().owned_cells.max(1);
        for (wake, own) in self.agents.wakes.iter_mut().zip(self.agents.owned.chunks_exact(cells)) {
            if *wake != 0 && own.iter().any(needs_tick) {
                *wake = 0;
            }
        }
    }
}
