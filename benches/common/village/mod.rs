//! The agents and the world of the workload `village`.

pub mod hand;
mod leaves;
mod rules;

use std::str::FromStr;

use pleach::{Blackboard, Environment, Registry};

use super::protocol::{Agent, Checksum, mix};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Spot {
    x: i32,
    y: i32,
}

impl FromStr for Spot {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |(x, y): (&str, &str)| Some(Self { x: x.parse().ok()?, y: y.parse().ok()? });
        text.split_once(';').and_then(parse).ok_or("expected `x;y`")
    }
}

#[derive(Blackboard)]
pub struct Villager {
    at: Spot,
    home: Spot,
    plot: Spot,
    target: Spot,
    /// How far the nearest wolf is.
    wolf: i32,
    /// Dice from 0 to 255, thrown anew in every frame.
    luck: i32,
    hp: i32,
    hunger: i32,
    energy: i32,
    loneliness: i32,
    mood: i32,
    food: i32,
    coins: i32,
    load: i32,
    wear: i32,
    courage: i32,
    /// How many minutes early this one goes to bed.
    habit: i32,
    /// The frames that a blow takes.
    swing: u8,
    skill: u8,
}

/// Villagers read the first three fields and only add to the others, so their order is free.
#[derive(Environment, Default)]
pub struct Village {
    minute: i32,
    stormy: bool,
    price: i32,
    shouts: i32,
    sold: i32,
    delivered: i32,
    walking: i32,
    reaping: i32,
    in_bed: i32,
}

impl Agent for Villager {
    type World = Village;

    fn leaves() -> Registry<Self, Village> {
        leaves::registry()
    }

    fn spawn(index: usize) -> Self {
        let mut dice = index as u64;
        let mut roll = |sides: u64| {
            dice = mix(dice);
            (dice % sides) as i32
        };
        let [at, home, plot] = [(); 3].map(|()| Spot { x: roll(32), y: roll(32) });
        Self {
            at,
            home,
            plot,
            target: at,
            wolf: 99,
            luck: 0,
            hp: 35 + roll(65),
            hunger: roll(80),
            energy: 15 + roll(85),
            loneliness: roll(70),
            mood: 0,
            food: roll(2),
            coins: roll(12),
            load: 0,
            wear: roll(10),
            courage: roll(60),
            habit: roll(40),
            swing: 3 + roll(4) as u8,
            skill: 2 + roll(4) as u8,
        }
    }

    fn sense(&mut self, stimulus: u64) {
        let [needs, luck, event, distance, ..] = stimulus.to_le_bytes().map(i32::from);
        self.hunger += needs & 1;
        self.loneliness += needs >> 1 & 1;
        self.energy -= i32::from(needs >> 2 & 3 == 0);
        self.luck = luck;
        match event {
            0 | 1 => self.wolf = distance % 40,
            2..=13 => self.wolf = 99,
            _ => {}
        }
    }

    /// Leaves out the fields that no tick changes.
    fn fold(&self, sum: &mut Checksum) {
        let Self { at, target, wolf, hp, hunger, energy, loneliness, .. } = *self;
        let Self { mood, food, coins, load, wear, .. } = *self;
        sum.fold([at.x, at.y, target.x, target.y, wolf, hp, hunger].map(i32::cast_unsigned));
        sum.fold([energy, loneliness, mood, food, coins, load, wear].map(i32::cast_unsigned));
    }

    fn end_frame(village: &mut Village, sum: &mut Checksum) {
        let Village { shouts, sold, delivered, walking, reaping, in_bed, .. } = *village;
        sum.fold([shouts, sold, delivered, walking, reaping, in_bed].map(i32::cast_unsigned));
        village.minute += 1;
        village.stormy = village.minute % 70 >= 60;
        village.price = (6 + (3 * sold - delivered) / 10_000).clamp(2, 10);
    }
}
