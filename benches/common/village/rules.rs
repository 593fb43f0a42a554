//! What villagers ask and do. The leaves and the baseline both call these.

use pleach::Status;

use super::super::npc::until;
use super::{Spot, Village, Villager};

impl Villager {
    #[inline]
    pub fn sees_wolf(&self) -> bool {
        self.wolf < 40
    }

    #[inline]
    pub fn is_brave(&self) -> bool {
        self.hp + self.courage > 100
    }

    #[inline]
    pub fn is_hungry(&self) -> bool {
        self.hunger > 70
    }

    #[inline]
    pub fn has_food(&self) -> bool {
        self.food > 0
    }

    #[inline]
    pub fn wins_haggle(&self) -> bool {
        self.luck > 150
    }

    #[inline]
    pub fn is_hurt(&self) -> bool {
        self.hp < 50
    }

    #[inline]
    pub fn is_tired(&self) -> bool {
        self.energy < 25
    }

    #[inline]
    pub fn is_lonely(&self) -> bool {
        self.loneliness > 60
    }

    #[inline]
    pub fn tool_is_sharp(&self) -> bool {
        self.wear < 8
    }

    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.energy < 10
    }

    #[inline]
    pub fn strike(&mut self) {
        self.wolf += 4;
        self.hp -= 6;
    }

    #[inline]
    pub fn drop_load(&mut self) {
        self.load = 0;
    }

    #[inline]
    pub fn eat(&mut self) {
        self.food -= 1;
        self.hunger = 0;
        self.energy += 10;
    }

    #[inline]
    pub fn bandage(&mut self) {
        self.hp += 25;
    }

    #[inline]
    pub fn recover(&mut self) {
        self.energy += 45;
    }

    #[inline]
    pub fn cheer(&mut self) {
        self.mood += 3;
    }

    #[inline]
    pub fn sharpen(&mut self) {
        self.wear = 0;
    }

    #[inline]
    pub fn stow(&mut self) {
        self.load += 2;
        self.wear += 1;
    }

    #[inline]
    pub fn take_wage(&mut self) {
        self.coins += self.load;
        self.load = 0;
    }

    #[inline]
    pub fn is_bedtime(&self, village: &Village) -> bool {
        (village.minute + self.habit) % 160 >= 135
    }

    #[inline]
    pub fn can_afford_food(&self, village: &Village) -> bool {
        self.coins >= village.price
    }

    #[inline]
    pub fn buy_food(&mut self, village: &mut Village) {
        self.coins -= village.price;
        self.food += 2;
        village.sold += 2;
    }

    #[inline]
    pub fn deliver(&self, village: &mut Village) {
        village.delivered += self.load;
    }

    #[inline]
    pub fn hide(&mut self) -> Status {
        self.wolf += 5;
        until(!self.sees_wolf())
    }

    #[inline]
    pub fn talk(&mut self) -> Status {
        self.loneliness -= 7;
        until(self.loneliness <= 0)
    }

    #[inline]
    pub fn carry(&mut self) -> Status {
        self.energy -= 1;
        Status::Running
    }

    #[inline]
    pub fn doze(&mut self) -> Status {
        self.energy = (self.energy + 3).min(100);
        Status::Running
    }

    #[inline]
    pub fn pick_spot(&self, radius: i32) -> Spot {
        let offset = |dice: i32| (dice - 8) * radius / 8;
        Spot { x: self.at.x + offset(self.luck & 15), y: self.at.y + offset(self.luck >> 4) }
    }

    /// Takes a step towards `goal`, speeding up to `speed`, and says whether that was the last.
    #[inline]
    pub fn step(&mut self, pace: &mut u8, goal: Spot, speed: u8) -> bool {
        *pace = speed.min(*pace + 1);
        let reach = i32::from(*pace);
        self.at.x += (goal.x - self.at.x).clamp(-reach, reach);
        self.at.y += (goal.y - self.at.y).clamp(-reach, reach);
        self.at == goal
    }

    /// Cuts some more of a sheaf, and says whether it is whole.
    #[inline]
    pub fn reap(&mut self, cut: &mut u8, rate: u8) -> bool {
        *cut += rate;
        self.energy -= 1;
        *cut >= 16
    }

    /// Keeps what there is of a sheaf when the work is broken off.
    #[inline]
    pub fn glean(&mut self, cut: u8) {
        self.load += i32::from(cut / 8);
    }
}
