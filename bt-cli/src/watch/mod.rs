//! `pleach watch`: a simulation in the terminal, which follows its files as they are edited.
//!
//! A [`session`] holds what runs, [`draw`] lays it out as rows, and the [`screen`] shows them.

mod draw;
mod screen;
mod session;
mod stamps;
#[cfg(test)]
mod tests;

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};

use crate::simulation::SimulationArgs;
use crate::terminal::{Outcome, unplaced_error};
use draw::Viewport;
use screen::Screen;
use session::Session;

/// The longest wait between two looks at the files.
const POLL: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
#[command(mut_arg("ticks", |ticks| {
    ticks.help("Pause after this many ticks [default: the scenario's, or never]")
}))]
pub struct Args {
    #[command(flatten)]
    simulation: SimulationArgs,
}

pub fn run(args: &Args) -> Outcome {
    let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    if !io::stdout().is_terminal() || is_dumb {
        let help = "`pleach run` and `pleach show` write to files and pipes";
        return Err(unplaced_error("`pleach watch` needs a terminal").with_help(help).into());
    }
    let mut session = Session::start(&args.simulation)?;
    Screen::open()
        .and_then(|mut screen| interact(&mut session, &mut screen))
        .map_err(|cause| unplaced_error(format!("cannot use the terminal: {cause}")).into())
}

fn interact(session: &mut Session<'_>, screen: &mut Screen) -> io::Result<()> {
    let (mut viewport, mut due) = (Viewport::default(), Instant::now());
    loop {
        session.follow_files();
        if !session.is_paused && Instant::now() >= due {
            // After a pause or a slow tick, time is not made up for.
            due = Instant::now() + session.pace();
            session.step();
        }
        screen.show(draw::rows(session, &mut viewport, screen::size()?))?;

        let wait = if session.is_paused { POLL } else { due.duration_since(Instant::now()) };
        if !event::poll(wait.min(POLL))? {
            continue;
        }
        match event::read()? {
            Event::Key(key) if key.is_release() => {}
            Event::Key(key) if quits(key) => return Ok(()),
            Event::Key(key) => press(key.code, session, &mut viewport),
            Event::Resize(..) => screen.forget(),
            _ => {}
        }
    }
}

fn quits(key: KeyEvent) -> bool {
    match key.code {
        KeyCode::Char('q') | KeyCode::Esc => true,
        KeyCode::Char('c' | 'd') => key.modifiers.contains(KeyModifiers::CONTROL),
        _ => false,
    }
}

fn press(key: KeyCode, session: &mut Session<'_>, viewport: &mut Viewport) {
    let page = viewport.page as isize;
    match key {
        KeyCode::Char(' ') => session.is_paused ^= true,
        KeyCode::Char('n') | KeyCode::Right => {
            session.is_paused = true;
            session.step();
        }
        KeyCode::Char('r') => session.restart(),
        KeyCode::Char('+' | '=') => session.speed = (session.speed * 2.0).min(16.0),
        KeyCode::Char('-') => session.speed = (session.speed / 2.0).max(0.125),
        KeyCode::Char('f') => viewport.is_pinned ^= true,
        KeyCode::Char('k') | KeyCode::Up => viewport.scroll(-1),
        KeyCode::Char('j') | KeyCode::Down => viewport.scroll(1),
        KeyCode::PageUp => viewport.scroll(-page),
        KeyCode::PageDown => viewport.scroll(page),
        KeyCode::Home => viewport.scroll(isize::MIN),
        KeyCode::End => viewport.scroll(isize::MAX),
        KeyCode::Char('[') => viewport.first_entry = viewport.first_entry.saturating_sub(1),
        KeyCode::Char(']') => viewport.first_entry += 1,
        _ => {}
    }
}
