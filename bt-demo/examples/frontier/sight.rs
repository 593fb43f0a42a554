//! Tells each unit of an enemy nearby, so that trees can test `foe.distance` inline.

use crate::point::{HEIGHT, Point, WIDTH};
use crate::unit::{Foe, Id, Kind, Units};

/// The side of a square of the grid, which is also how far a unit is sure to see.
const RANGE: f32 = 8.0;
// An empty border gives every square of the map eight neighbors.
const COLUMNS: usize = (WIDTH / RANGE) as usize + 3;
const ROWS: usize = (HEIGHT / RANGE) as usize + 3;

/// Who stands in each square: the villagers, and the raiders. It is filled anew in every frame.
pub struct Sight(Vec<[Vec<(Id, Point)>; 2]>);

fn square(at: Point) -> usize {
    ((at.y / RANGE) as usize + 1).min(ROWS - 2) * COLUMNS
        + ((at.x / RANGE) as usize + 1).min(COLUMNS - 2)
}

fn side(kind: Kind) -> usize {
    usize::from(kind == Kind::Raider)
}

impl Sight {
    pub fn new() -> Self {
        Self(vec![Default::default(); COLUMNS * ROWS])
    }

    pub fn update(&mut self, units: &mut Units) {
        self.0.as_flattened_mut().iter_mut().for_each(Vec::clear);
        for (kind, units) in Kind::ALL.into_iter().zip(&*units) {
            for (number, unit) in units.iter().enumerate().filter(|(_, unit)| unit.is_on_map()) {
                self.0[square(unit.at)][side(kind)].push((Id { kind, number }, unit.at));
            }
        }
        for (kind, units) in Kind::ALL.into_iter().zip(units) {
            for (number, unit) in units.iter_mut().enumerate() {
                unit.foe = Foe::lost(unit.foe.at);
                if unit.is_on_map() {
                    self.look(unit.at, 1 - side(kind), number, &mut unit.foe);
                }
            }
        }
    }

    /// Considers one enemy in each square around. That is cheap, and spreads the blows of a mob.
    fn look(&self, from: Point, enemies: usize, pick: usize, foe: &mut Foe) {
        let center = square(from);
        for middle in [center - COLUMNS, center, center + COLUMNS] {
            for sides in &self.0[middle - 1..=middle + 1] {
                let Some(index) = pick.checked_rem(sides[enemies].len()) else { continue };
                let (id, at) = sides[enemies][index];
                let distance = from.distance(at);
                if distance < foe.distance {
                    *foe = Foe { at, distance, id: Some(id) };
                }
            }
        }
    }
}
