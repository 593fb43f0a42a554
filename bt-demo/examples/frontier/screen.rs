//! Lays out the map and the text around it.

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Layout;
use ratatui::style::Stylize;
use ratatui::text::{Line, Span, Text};
use ratatui::widgets::{Block, Paragraph, Wrap};

use crate::app::App;
use crate::backend_name;
use crate::map::{self, Map};
use crate::simulation::Simulation;
use crate::unit::Kind;

const KEYS: [(&str, &str); 6] = [
    ("q", "quit"),
    ("space", "pause"),
    ("b", "back end"),
    ("←", "rewind"),
    ("w g r", "pick an agent"),
    ("esc", "unpick"),
];

pub fn draw(frame: &mut Frame<'_>, app: &App) {
    let header = Text::from_iter([summary(app), legend(&app.simulation)]);
    let keys = KEYS.into_iter().flat_map(|(key, does)| [key.bold(), format!(" {does}  ").dim()]);
    let footer = timings(app).chain([app.message.as_str().yellow().into(), keys.collect()]);
    let footer = Text::from_iter(footer);
    let faults = Text::from_iter(app.faults.iter().flatten().flat_map(|fault| fault.lines()));

    let room = usize::from(frame.area().width.saturating_sub(2).max(1));
    let wrapped: usize = faults.iter().map(|line| line.width() / room + 1).sum();
    let fault_height = if wrapped == 0 { 0 } else { wrapped.min(12) as u16 + 2 };
    let rows = [
        Length(header.height() as u16),
        Fill(1),
        Length(fault_height),
        Length(footer.height() as u16),
    ];
    let [top, middle, below, bottom] = Layout::vertical(rows).areas(frame.area());
    let side_width = if app.inspector.is_some() { (middle.width / 2).min(60) } else { 0 };
    let [land, side] = Layout::horizontal([Fill(1), Length(side_width)]).areas(middle);

    frame.render_widget(header, top);
    frame.render_widget(Map { simulation: &app.simulation, picked: app.picked() }, land);
    if let Some(inspector) = &app.inspector {
        inspector.draw(frame, side, &app.simulation);
    }
    let block = Block::bordered().title(" the edit was refused ").red();
    frame.render_widget(Paragraph::new(faults).wrap(Wrap { trim: false }).block(block), below);
    frame.render_widget(footer, bottom);
}

fn summary(app: &App) -> Line<'static> {
    let world = &app.simulation.world;
    let [workers, guards, raiders] = world.deeds;
    let seconds = world.clock.now().as_secs();
    Line::from_iter([
        if app.paused { " Paused " } else { " Frontier " }.bold().reversed(),
        format!(" {}:{:02}  wave {}", seconds / 60, seconds % 60, world.waves).into(),
        format!("  hauled {}, stolen {}", workers.delivered, raiders.delivered).into(),
        format!("  dead {} raiders, {} villagers", guards.felled, raiders.felled).into(),
    ])
}

fn legend(simulation: &Simulation) -> Line<'static> {
    let mut line = Line::default();
    for (kind, busy) in Kind::ALL.into_iter().zip(["laden", "rallying", "laden"]) {
        let [usual_color, busy_color] = map::COLORS[kind as usize];
        let count = simulation.units[kind as usize].iter().filter(|unit| unit.is_on_map()).count();
        line.push_span(format!("{count:>4} {}s", kind.name()).fg(usual_color));
        line.push_span(format!(" ({busy}) ").fg(busy_color));
    }
    line.extend(["village".bg(map::VILLAGE), " grove".bg(map::GROVE)].map(Span::white));
    line
}

fn timings(app: &App) -> impl Iterator<Item = Line<'_>> {
    app.timings.into_iter().map(|(backend, meter)| {
        let name = backend_name(backend);
        let time = meter.map_or("not measured yet".into(), |meter| format!("{meter}, with leaves"));
        if backend == app.simulation.backend() {
            format!("▶ {name:<12}{time}").green().bold().into()
        } else {
            format!("  {name:<12}{time}").dim().into()
        }
    })
}
