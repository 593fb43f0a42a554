//! The live tree of the picked agent.

use pleach::{Error, NodeStatus, TreeView, ViewLine};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Block, Paragraph};

use crate::simulation::Simulation;
use crate::unit::Id;

pub struct Inspector {
    pub id: Id,
    view: TreeView,
}

impl Inspector {
    /// Starts to trace one agent. The rest of its crowd runs the same code as before.
    pub fn open(simulation: &mut Simulation, id: Id) -> Result<Self, Error> {
        let crowd = &mut simulation.crowds[id.kind as usize];
        crowd.watch(Some(id.number))?;
        Ok(Self { id, view: crowd.program().view(&crowd.state(id.number)) })
    }

    pub fn close(self, simulation: &mut Simulation) -> Result<(), Error> {
        simulation.crowds[self.id.kind as usize].watch(None)
    }

    pub fn update(&mut self, simulation: &mut Simulation) {
        self.view.update(&simulation.crowds[self.id.kind as usize].take_trace());
    }

    pub fn draw(&self, frame: &mut Frame<'_>, area: Rect, simulation: &Simulation) {
        let Id { kind, number } = self.id;
        let unit = &simulation.units[kind as usize][number];
        let is_due =
            simulation.crowds[kind as usize].wakes(number).is_due(simulation.world.clock.now());
        let (name, awake) = (kind.name(), if is_due { "awake" } else { "asleep" });
        let title = format!(" {name} {number}: hp {}, load {}, {awake} ", unit.hp, unit.load);
        let block =
            Block::bordered().title(title).title_bottom(" ▶ runs ✓ done ✗ failed ■ halted ");

        // On a low screen, the running leaf stays in sight.
        let lines = self.view.lines();
        let leaf = lines.iter().rposition(|line| line.status == NodeStatus::Running).unwrap_or(0);
        let hidden = (leaf + 1).saturating_sub(block.inner(area).height.into());
        let text: Vec<_> = lines[hidden..].iter().map(styled).collect();
        frame.render_widget(Paragraph::new(text).block(block), area);
    }
}

fn styled(line: &ViewLine) -> Line<'_> {
    let (mark, color) = match line.status {
        NodeStatus::Running => ("▶ ", Color::Yellow),
        NodeStatus::Success => ("✓ ", Color::Green),
        NodeStatus::Failure => ("✗ ", Color::Red),
        NodeStatus::Halted => ("■ ", Color::Magenta),
        _ => ("  ", Color::Reset),
    };
    let ViewLine { guides, name, details, .. } = line;
    let name = if line.status == NodeStatus::Running {
        name.as_str().fg(color).bold()
    } else {
        name.into()
    };
    Line::from_iter([
        mark.fg(color),
        guides.as_str().dim(),
        name,
        " ".into(),
        details.as_str().dim(),
    ])
}
