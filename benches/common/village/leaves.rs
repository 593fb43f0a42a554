//! The villager's leaves.

use pleach::{Argument, Ending, Field, Input, NodeContext, Port, Registry, Status, Task};

use super::super::npc::until;
use super::{Spot, Village, Villager};

type Cx<'a> = NodeContext<'a, Village>;

pub fn registry() -> Registry<Villager, Village> {
    let mut leaves = Registry::<Villager, Village>::new();
    leaves.condition("SeesWolf", |me, _| me.sees_wolf());
    leaves.condition("IsBrave", |me, _| me.is_brave());
    leaves.condition("IsHungry", |me, _| me.is_hungry());
    leaves.condition("HasFood", |me, _| me.has_food());
    leaves.condition("WinsHaggle", |me, _| me.wins_haggle());
    leaves.condition("IsHurt", |me, _| me.is_hurt());
    leaves.condition("IsTired", |me, _| me.is_tired());
    leaves.condition("IsLonely", |me, _| me.is_lonely());
    leaves.condition("ToolIsSharp", |me, _| me.tool_is_sharp());
    leaves.condition("IsExhausted", |me, _| me.is_exhausted());
    leaves.condition("IsBedtime", |me, cx| me.is_bedtime(cx.world));
    leaves.condition("CanAffordFood", |me, cx| me.can_afford_food(cx.world));
    leaves.condition("IsStormy", |_, cx| cx.world.stormy);

    leaves.action("Strike", |me, _| me.strike());
    leaves.action("DropLoad", |me, _| me.drop_load());
    leaves.action("Eat", |me, _| me.eat());
    leaves.action("Bandage", |me, _| me.bandage());
    leaves.action("Recover", |me, _| me.recover());
    leaves.action("Cheer", |me, _| me.cheer());
    leaves.action("Sharpen", |me, _| me.sharpen());
    leaves.action("Stow", |me, _| me.stow());
    leaves.action("TakeWage", |me, _| me.take_wage());
    leaves.action("Hide", |me, _| me.hide());
    leaves.action("Talk", |me, _| me.talk());
    leaves.action("Carry", |me, _| me.carry());
    leaves.action("Shout", |_, cx| cx.world.shouts += 1);
    leaves.action("BuyFood", |me, cx| me.buy_food(cx.world));
    leaves.action("Deliver", |me, cx| me.deliver(cx.world));

    leaves
        .task("MoveTo", |node| {
            Ok(MoveTo { goal: node.argument("goal")?, speed: node.literal("speed")? })
        })
        .port(Port::input::<Spot>("goal"))
        .port(Port::input::<u8>("speed"));
    leaves
        .task("PickSpot", |node| {
            Ok(PickSpot { radius: node.literal("radius")?, spot: node.field("spot")? })
        })
        .port(Port::input::<i32>("radius"))
        .port(Port::output::<Spot>("spot"));
    leaves
        .task("Animate", |node| Ok(Animate { frames: node.input("frames")? }))
        .port(Port::input::<u8>("frames"));
    leaves
        .task("Harvest", |node| Ok(Harvest { rate: node.input("rate")? }))
        .port(Port::input::<u8>("rate"));
    leaves.task("Doze", |_| Ok(Doze));
    leaves
}

struct MoveTo {
    goal: Argument<Spot>,
    speed: u8,
}

impl Task<Villager, Village> for MoveTo {
    type State = u8;

    fn enter(&self, _: &mut u8, _: &mut Villager, cx: &mut Cx<'_>) {
        cx.world.walking += 1;
    }

    fn tick(&self, pace: &mut u8, me: &mut Villager, _: &mut Cx<'_>) -> Status {
        let goal = *self.goal.get(me);
        until(me.step(pace, goal, self.speed))
    }

    fn end(&self, _: &mut u8, _: &mut Villager, cx: &mut Cx<'_>, _: Ending) {
        cx.world.walking -= 1;
    }
}

struct PickSpot {
    radius: i32,
    spot: Field<Spot>,
}

impl Task<Villager, Village> for PickSpot {
    type State = ();

    fn tick(&self, (): &mut (), me: &mut Villager, _: &mut Cx<'_>) -> Status {
        *self.spot.get_mut(me) = me.pick_spot(self.radius);
        Status::Success
    }
}

struct Animate {
    frames: Input<u8>,
}

impl Task<Villager, Village> for Animate {
    type State = u8;

    fn tick(&self, shown: &mut u8, me: &mut Villager, cx: &mut Cx<'_>) -> Status {
        *shown += 1;
        until(*shown >= self.frames.get(me, cx))
    }

    fn end(&self, _: &mut u8, me: &mut Villager, _: &mut Cx<'_>, ending: Ending) {
        if ending == Ending::Halted {
            me.mood -= 1;
        }
    }
}

struct Harvest {
    rate: Input<u8>,
}

impl Task<Villager, Village> for Harvest {
    type State = u8;

    fn enter(&self, _: &mut u8, _: &mut Villager, cx: &mut Cx<'_>) {
        cx.world.reaping += 1;
    }

    fn tick(&self, cut: &mut u8, me: &mut Villager, cx: &mut Cx<'_>) -> Status {
        until(me.reap(cut, self.rate.get(me, cx)))
    }

    fn end(&self, cut: &mut u8, me: &mut Villager, cx: &mut Cx<'_>, ending: Ending) {
        cx.world.reaping -= 1;
        if ending == Ending::Halted {
            me.glean(*cut);
        }
    }
}

struct Doze;

impl Task<Villager, Village> for Doze {
    type State = ();

    fn enter(&self, (): &mut (), _: &mut Villager, cx: &mut Cx<'_>) {
        cx.world.in_bed += 1;
    }

    fn tick(&self, (): &mut (), me: &mut Villager, _: &mut Cx<'_>) -> Status {
        me.doze()
    }

    fn end(&self, (): &mut (), _: &mut Villager, cx: &mut Cx<'_>, _: Ending) {
        cx.world.in_bed -= 1;
    }
}
