//! The villager as a state machine, with no tree.
//!
//! Each `Step` has a method that goes on with it, and calls the next when it is done.

use pleach::Context;
use pleach::Status::{self, Running, Success};

use super::super::protocol::FRAME_TIME;
use super::{Spot, Village, Villager};

const MARKET: Spot = Spot { x: 16, y: 16 };
const BARN: Spot = Spot { x: 8, y: 24 };

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Step {
    #[default]
    Idle,
    Fighting,
    Fleeing,
    Hiding,
    ToBed,
    Dozing,
    ToMarket,
    Haggling,
    Eating,
    Bandaging,
    Resting,
    ToFriend,
    Chatting,
    Sharpening,
    ToPlot,
    Reaping,
    ToBarn,
    Strolling,
    Loitering,
}

/// What a villager remembers between ticks. Times are in frames.
#[derive(Clone, Copy, Default)]
pub struct Mind {
    step: Step,
    /// The pace of a walk, the frames of an animation, or what is cut of a sheaf.
    progress: u8,
    laps: u8,
    deadline: u32,
    next_shout: u32,
    next_bandage: u32,
    next_chat: u32,
}

#[inline(always)]
pub fn tick(mind: &mut Mind, me: &mut Villager, cx: &mut Context<'_, Village>) -> Status {
    Turn { mind, me, now: cx.frame() as u32, village: cx.world }.tick()
}

const fn frames(millis: u32) -> u32 {
    millis.div_ceil(FRAME_TIME.as_millis() as u32)
}

struct Turn<'a> {
    mind: &'a mut Mind,
    me: &'a mut Villager,
    village: &'a mut Village,
    now: u32,
}

impl Turn<'_> {
    #[inline]
    fn tick(&mut self) -> Status {
        let (step, progress) = (self.mind.step, self.mind.progress);
        if self.me.sees_wolf() {
            if self.now >= self.mind.next_shout {
                self.village.shouts += 1;
                self.mind.next_shout = self.now + frames(5000);
            }
            return match step {
                Step::Fighting => self.fight(),
                Step::Fleeing => self.flee(),
                Step::Hiding => self.hide(),
                _ => {
                    let status = self.begin_fight();
                    self.break_off(step, progress);
                    status
                }
            };
        }
        if self.me.is_bedtime(self.village) {
            return match step {
                Step::ToBed => self.go_to_bed(),
                Step::Dozing => self.me.doze(),
                _ => {
                    self.break_off(step, progress);
                    self.begin_walk(Step::ToBed).go_to_bed()
                }
            };
        }
        match step {
            Step::Idle => self.consider_meal(),
            Step::Fighting | Step::Fleeing | Step::Hiding | Step::ToBed | Step::Dozing => {
                self.break_off(step, progress);
                self.consider_meal()
            }
            Step::ToMarket => self.go_to_market(),
            Step::Haggling => self.haggle(),
            Step::Eating => self.eat(),
            Step::Bandaging => self.bandage(),
            Step::Resting => self.rest(),
            Step::ToFriend => self.go_to_friend(),
            Step::Chatting => self.chat(),
            Step::Sharpening => self.sharpen(),
            Step::ToPlot => self.go_to_plot(),
            Step::Reaping => self.reap(),
            Step::ToBarn => self.go_to_barn(),
            Step::Strolling => self.stroll(),
            Step::Loitering => self.loiter(),
        }
    }

    /// Does what the halt hooks do.
    #[inline]
    fn break_off(&mut self, step: Step, progress: u8) {
        use Step::*;
        match step {
            Fleeing | ToBed | ToMarket | ToFriend | ToPlot | ToBarn | Strolling => {
                self.village.walking -= 1;
            }
            Fighting | Eating | Bandaging | Sharpening => self.me.mood -= 1,
            Dozing => self.village.in_bed -= 1,
            Reaping => {
                self.village.reaping -= 1;
                self.me.glean(progress);
            }
            Idle | Hiding | Haggling | Resting | Chatting | Loitering => {}
        }
    }

    #[inline]
    fn begin(&mut self, step: Step) -> &mut Self {
        (self.mind.step, self.mind.progress, self.mind.laps) = (step, 0, 0);
        self
    }

    #[inline]
    fn begin_walk(&mut self, step: Step) -> &mut Self {
        self.village.walking += 1;
        self.begin(step)
    }

    #[inline]
    fn lasting(&mut self, millis: u32) -> &mut Self {
        self.mind.deadline = self.now + frames(millis);
        self
    }

    #[inline]
    fn time_is_up(&self) -> bool {
        self.now >= self.mind.deadline
    }

    #[inline]
    fn arrives(&mut self, goal: Spot, speed: u8) -> bool {
        let arrived = self.me.step(&mut self.mind.progress, goal, speed);
        self.village.walking -= i32::from(arrived);
        arrived
    }

    #[inline]
    fn animation_ends(&mut self, frames: u8) -> bool {
        self.mind.progress += 1;
        self.mind.progress >= frames
    }

    #[inline]
    fn was_last_lap(&mut self) -> bool {
        self.mind.laps += 1;
        self.mind.laps == 3
    }

    #[inline]
    fn done(&mut self) -> Status {
        self.mind.step = Step::Idle;
        Success
    }

    #[inline]
    fn begin_fight(&mut self) -> Status {
        if !self.me.is_brave() {
            return self.begin_flight();
        }
        self.begin(Step::Fighting).lasting(1200).fight()
    }

    #[inline]
    fn fight(&mut self) -> Status {
        if !self.me.is_brave() || self.time_is_up() {
            self.break_off(Step::Fighting, 0);
            return self.begin_flight();
        }
        while self.animation_ends(self.me.swing) {
            self.me.strike();
            if self.was_last_lap() {
                return self.done();
            }
            self.mind.progress = 0;
        }
        Running
    }

    #[inline]
    fn begin_flight(&mut self) -> Status {
        self.me.drop_load();
        self.begin_walk(Step::Fleeing).flee()
    }

    #[inline]
    fn flee(&mut self) -> Status {
        if self.arrives(self.me.home, 6) { self.begin(Step::Hiding).hide() } else { Running }
    }

    #[inline]
    fn hide(&mut self) -> Status {
        if self.me.hide() == Success { self.done() } else { Running }
    }

    #[inline]
    fn go_to_bed(&mut self) -> Status {
        if !self.arrives(self.me.home, 3) {
            return Running;
        }
        self.village.in_bed += 1;
        self.begin(Step::Dozing).me.doze()
    }

    #[inline]
    fn consider_meal(&mut self) -> Status {
        if self.me.is_hungry() {
            if self.me.has_food() {
                return self.begin(Step::Eating).eat();
            }
            if self.me.can_afford_food(self.village) {
                return self.begin_walk(Step::ToMarket).go_to_market();
            }
        }
        self.consider_other_needs()
    }

    #[inline]
    fn go_to_market(&mut self) -> Status {
        if self.arrives(MARKET, 3) {
            self.begin(Step::Haggling).lasting(300);
        }
        Running
    }

    #[inline]
    fn haggle(&mut self) -> Status {
        if !self.time_is_up() {
            Running
        } else if self.me.wins_haggle() {
            self.me.buy_food(self.village);
            self.begin(Step::Eating).eat()
        } else if self.was_last_lap() {
            self.consider_other_needs()
        } else {
            self.lasting(300);
            Running
        }
    }

    #[inline]
    fn eat(&mut self) -> Status {
        if !self.animation_ends(8) {
            return Running;
        }
        self.me.eat();
        self.done()
    }

    #[inline]
    fn consider_other_needs(&mut self) -> Status {
        if self.me.is_hurt() && self.now >= self.mind.next_bandage {
            self.begin(Step::Bandaging).bandage()
        } else if self.me.is_tired() {
            self.begin(Step::Resting).lasting(1200).rest()
        } else if self.me.is_lonely() && self.now >= self.mind.next_chat {
            self.me.target = self.me.pick_spot(14);
            self.begin_walk(Step::ToFriend).lasting(600).go_to_friend()
        } else {
            self.consider_work()
        }
    }

    #[inline]
    fn bandage(&mut self) -> Status {
        if !self.animation_ends(6) {
            return Running;
        }
        self.me.bandage();
        self.mind.next_bandage = self.now + frames(4000);
        self.done()
    }

    #[inline]
    fn rest(&mut self) -> Status {
        if !self.time_is_up() {
            return Running;
        }
        self.me.recover();
        self.done()
    }

    #[inline]
    fn go_to_friend(&mut self) -> Status {
        if self.time_is_up() {
            self.break_off(Step::ToFriend, 0);
            self.consider_work()
        } else if self.arrives(self.me.target, 2) {
            self.begin(Step::Chatting).lasting(1000).chat()
        } else {
            Running
        }
    }

    #[inline]
    fn chat(&mut self) -> Status {
        if self.me.talk() == Running && !self.time_is_up() {
            return Running;
        }
        self.me.cheer();
        self.mind.next_chat = self.now + frames(6000);
        self.done()
    }

    #[inline]
    fn consider_work(&mut self) -> Status {
        if self.village.stormy {
            self.begin_stroll()
        } else if self.me.tool_is_sharp() {
            self.begin_walk(Step::ToPlot).go_to_plot()
        } else {
            self.begin(Step::Sharpening).sharpen()
        }
    }

    #[inline]
    fn sharpen(&mut self) -> Status {
        if !self.animation_ends(5) {
            return Running;
        }
        self.me.sharpen();
        self.begin_walk(Step::ToPlot).go_to_plot()
    }

    #[inline]
    fn go_to_plot(&mut self) -> Status {
        if self.arrives(self.me.plot, 3) {
            self.begin(Step::Reaping).begin_sheaf()
        } else {
            Running
        }
    }

    #[inline]
    fn begin_sheaf(&mut self) -> Status {
        if self.me.is_exhausted() {
            return self.begin_stroll();
        }
        self.village.reaping += 1;
        self.mind.progress = 0;
        // Nobody cuts a whole sheaf in one frame.
        self.me.reap(&mut self.mind.progress, self.me.skill);
        Running
    }

    #[inline]
    fn reap(&mut self) -> Status {
        if self.me.is_exhausted() {
            self.break_off(Step::Reaping, self.mind.progress);
            return self.begin_stroll();
        }
        if !self.me.reap(&mut self.mind.progress, self.me.skill) {
            return Running;
        }
        self.village.reaping -= 1;
        self.me.stow();
        if self.was_last_lap() {
            self.begin_walk(Step::ToBarn).go_to_barn()
        } else {
            self.begin_sheaf()
        }
    }

    #[inline]
    fn go_to_barn(&mut self) -> Status {
        if !self.arrives(BARN, 2) {
            return self.me.carry();
        }
        self.me.deliver(self.village);
        self.me.take_wage();
        self.done()
    }

    #[inline]
    fn begin_stroll(&mut self) -> Status {
        self.me.target = self.me.pick_spot(5);
        self.begin_walk(Step::Strolling).stroll()
    }

    #[inline]
    fn stroll(&mut self) -> Status {
        if self.arrives(self.me.target, 1) {
            self.begin(Step::Loitering).lasting(800);
        }
        Running
    }

    #[inline]
    fn loiter(&mut self) -> Status {
        if self.time_is_up() { self.done() } else { Running }
    }
}
