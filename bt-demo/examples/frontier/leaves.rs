//! The leaves that the tree files name.

use std::time::Duration;

use pleach::{
    Context, Diagnostic, Ending, Environment, Field, Input, NodeContext, Port, Registry, Setup,
    Signal, Status, Task,
};

use crate::point::Point;
use crate::unit::Unit;
use crate::world::{CAMP_RADIUS, Intent, SITE_RADIUS, Wave, World};

/// What a leaf sees. A crowd ticks its agents in no fixed order, so none may see what another did
/// in the same frame: the world is read-only, and intents are applied afterwards.
#[derive(Environment)]
pub struct Scene<'a> {
    pub land: &'a World,
    pub intents: &'a mut Vec<(usize, Intent)>,
}

pub type Leaves = Registry<Unit, Scene<'static>>;
type Cx<'a, 'w> = NodeContext<'a, Scene<'w>>;

/// How far a blow reaches.
const REACH: f32 = 3.0;

pub fn registry() -> Leaves {
    let mut leaves = Leaves::new();

    // A closure is enough for a leaf without ports or state.
    leaves.action("Revive", |unit, _| unit.revive());
    leaves.action("RaiseAlarm", |_, cx| post(cx, Intent::RaiseAlarm));
    leaves.action("PickGrove", pick_grove);
    leaves.action("PickEscape", |unit, _| unit.goal = unit.at.toward(unit.foe.at, -12.0));
    leaves.action("PickPost", |unit, _| unit.goal = unit.home.around(18.0, &mut unit.rng));
    leaves.action("JoinWave", join_wave);

    let goal = Port::input::<Point>("goal");
    let speed = Port::input::<f32>("speed");
    let within = Port::input::<f32>("within").default(0.1);
    leaves.task("MoveTo", MoveTo::new).port(goal.clone()).port(speed.clone()).port(within.clone());
    leaves.task("Haul", |node| MoveTo::new(node).map(Haul)).port(goal).port(speed).port(within);
    leaves
        .task("Gather", |node| {
            Ok(Gather { msec: node.input("msec")?, amount: node.input("amount")? })
        })
        .port(Port::input::<u32>("msec"))
        .port(Port::input::<u16>("amount"));
    leaves
        .task("Strike", |node| Ok(Strike { damage: node.input("damage")? }))
        .port(Port::input::<u8>("damage"));
    leaves
        .task("HeedAlarm", |node| Ok(HeedAlarm { within: node.input("within")? }))
        .port(Port::input::<f32>("within"));
    leaves
}

fn post(cx: &mut Context<'_, Scene<'_>>, intent: Intent) {
    cx.world.intents.push((cx.agent(), intent));
}

/// Prefers groves that are near and full, with enough chance that workers spread out.
fn pick_grove(unit: &mut Unit, cx: &mut Context<'_, Scene<'_>>) -> bool {
    let appeals = cx.world.land.groves.iter().map(|grove| {
        (grove.at, grove.food as f32 * unit.rng.f32() / grove.at.distance(unit.home).powi(3))
    });
    let Some((grove, _)) = appeals.max_by(|a, b| a.1.total_cmp(&b.1)) else { return false };
    unit.goal = grove.near(SITE_RADIUS, &mut unit.rng);
    true
}

fn join_wave(unit: &mut Unit, cx: &mut Context<'_, Scene<'_>>) -> bool {
    let wave = cx.signals("horn").find_map(Signal::payload::<Wave>);
    let Some(wave) = wave.filter(|wave| unit.rng.f32() < wave.strength) else { return false };
    unit.home = wave.camp.near(CAMP_RADIUS, &mut unit.rng);
    unit.goal = wave.target.near(SITE_RADIUS, &mut unit.rng);
    unit.revive();
    true
}

/// Walks to a point on the blackboard, which may itself move.
struct MoveTo {
    goal: Field<Point>,
    speed: Input<f32>,
    within: Input<f32>,
}

impl MoveTo {
    fn new(node: &mut Setup<'_, '_>) -> Result<Self, Diagnostic> {
        let goal = node.field("goal")?;
        Ok(Self { goal, speed: node.input("speed")?, within: node.input("within")? })
    }
}

impl Task<Unit, Scene<'static>> for MoveTo {
    type State = ();

    fn tick(&self, _: &mut (), unit: &mut Unit, cx: &mut Cx<'_, '_>) -> Status {
        let goal = *self.goal.get(unit);
        if unit.at.distance(goal) <= self.within.get(unit, cx) {
            return Status::Success;
        }
        unit.at = unit.at.toward(goal, self.speed.get(unit, cx) * cx.delta().as_secs_f32());
        Status::Running
    }
}

/// Walks with a load, which is delivered on arrival and spilled if the walk is halted.
struct Haul(MoveTo);

impl Task<Unit, Scene<'static>> for Haul {
    type State = ();

    fn tick(&self, state: &mut (), unit: &mut Unit, cx: &mut Cx<'_, '_>) -> Status {
        self.0.tick(state, unit, cx)
    }

    fn end(&self, _: &mut (), _: &mut Unit, cx: &mut Cx<'_, '_>, ending: Ending) {
        post(cx, if ending == Ending::Success { Intent::Deliver } else { Intent::Spill });
    }
}

/// Works for a while, asleep as far as the crowd can tell, and takes food from the nearest site.
struct Gather {
    msec: Input<u32>,
    amount: Input<u16>,
}

impl Task<Unit, Scene<'static>> for Gather {
    /// When the work is done, in milliseconds.
    type State = u64;

    fn enter(&self, done: &mut u64, unit: &mut Unit, cx: &mut Cx<'_, '_>) {
        *done = cx.now().as_millis() as u64 + u64::from(self.msec.get(unit, cx));
    }

    fn tick(&self, done: &mut u64, unit: &mut Unit, cx: &mut Cx<'_, '_>) -> Status {
        let done = Duration::from_millis(*done);
        if cx.now() < done {
            cx.sleep_until(done);
            return Status::Running;
        }
        let amount = self.amount.get(unit, cx);
        post(cx, Intent::Take { amount });
        Status::Success
    }
}

/// Hits the foe, or fails if none is in reach.
struct Strike {
    damage: Input<u8>,
}

impl Task<Unit, Scene<'static>> for Strike {
    type State = ();

    fn tick(&self, _: &mut (), unit: &mut Unit, cx: &mut Cx<'_, '_>) -> Status {
        let in_reach = unit.foe.id.filter(|_| unit.foe.distance <= REACH);
        let Some(target) = in_reach else { return Status::Failure };
        let damage = self.damage.get(unit, cx);
        post(cx, Intent::Strike { target, damage });
        Status::Success
    }
}

/// Makes an alarm of this frame the goal, or fails if none is in earshot.
struct HeedAlarm {
    within: Input<f32>,
}

impl Task<Unit, Scene<'static>> for HeedAlarm {
    type State = ();

    fn tick(&self, _: &mut (), unit: &mut Unit, cx: &mut Cx<'_, '_>) -> Status {
        let mut alarms = cx.signals("alarm").filter_map(Signal::payload::<Point>);
        let heard = alarms.find(|alarm| alarm.distance(unit.at) <= self.within.get(unit, cx));
        let Some(alarm) = heard else { return Status::Failure };
        unit.goal = alarm.near(10.0, &mut unit.rng);
        post(cx, Intent::HeedAlarm);
        Status::Success
    }
}
