//! Draws the land as background colors, and each unit as one Braille dot.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Stylize};
use ratatui::widgets::Widget;
use ratatui::widgets::canvas::{Canvas, Circle, Context, Points};

use crate::point::{HEIGHT, Point, WIDTH};
use crate::simulation::Simulation;
use crate::unit::Id;
use crate::world::{SITE_RADIUS, Site, World};

/// For each kind of unit: its usual color, and its color while it is laden or alerted.
pub const COLORS: [[Color; 2]; 3] = [
    [Color::Indexed(250), Color::Indexed(220)],
    [Color::Indexed(33), Color::Indexed(51)],
    [Color::Indexed(196), Color::Indexed(207)],
];
pub const GROVE: Color = Color::Indexed(22);
pub const VILLAGE: Color = Color::Indexed(94);
const BARE_GROVE: Color = Color::Indexed(235);
const GROUND: Color = Color::Indexed(233);
const ALARM: Color = Color::Indexed(208);

pub struct Map<'a> {
    pub simulation: &'a Simulation,
    pub picked: Option<Id>,
}

impl Widget for Map<'_> {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        Canvas::default()
            .x_bounds([0.0, WIDTH.into()])
            .y_bounds([0.0, HEIGHT.into()])
            .paint(|canvas| self.paint(canvas))
            .render(area, buffer);
        for cell in area.positions() {
            let x = (f32::from(cell.x - area.x) + 0.5) / f32::from(area.width);
            let y = (f32::from(cell.y - area.y) + 0.5) / f32::from(area.height);
            let at = Point::new(x * WIDTH, (1.0 - y) * HEIGHT);
            buffer[cell].set_bg(terrain(&self.simulation.world, at));
        }
    }
}

impl Map<'_> {
    fn paint(&self, canvas: &mut Context<'_>) {
        let Simulation { world, units, .. } = self.simulation;
        for &(at, raised) in &world.alarms {
            let radius = 16.0 * (world.clock.now() - raised).as_secs_f64();
            canvas.draw(&Circle { x: at.x.into(), y: at.y.into(), radius, color: ALARM });
        }
        for (units, colors) in units.iter().zip(COLORS) {
            for unit in units.iter().filter(|unit| unit.is_on_map()) {
                let color = colors[usize::from(unit.load > 0 || unit.alerted)];
                canvas.draw(&Points { coords: &[(unit.at.x.into(), unit.at.y.into())], color });
            }
        }
        if let Some(Id { kind, number }) = self.picked {
            let unit = &units[kind as usize][number];
            let mark = if unit.is_on_map() { "@" } else { "x" };
            canvas.print(unit.at.x.into(), unit.at.y.into(), mark.white().bold().reversed());
        }
    }
}

/// The green of a grove shrinks as it is picked.
fn terrain(world: &World, at: Point) -> Color {
    let covers = |site: &&Site| site.at.distance(at) <= SITE_RADIUS;
    if world.villages.iter().any(|village| covers(&village)) {
        return VILLAGE;
    }
    world.groves.iter().find(covers).map_or(GROUND, |grove| {
        let fullness = grove.food as f32 / world.full_grove as f32;
        let green = SITE_RADIUS * (0.5 + 0.5 * fullness);
        if grove.at.distance(at) <= green { GROVE } else { BARE_GROVE }
    })
}
