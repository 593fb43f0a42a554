//! The terminal, taken over and given back however the process ends.

use std::io::{self, Write};

use crossterm::cursor::{Hide, MoveTo, Show};
use crossterm::style::{PrintStyledContent, StyledContent};
use crossterm::terminal::{
    self, Clear, ClearType, DisableLineWrap, EnableLineWrap, EnterAlternateScreen,
    LeaveAlternateScreen,
};
use crossterm::{execute, queue};
use pleach::__private::takes_color;

pub type Row = Vec<StyledContent<String>>;

pub struct Screen {
    shown: Vec<Row>,
    has_color: bool,
}

impl Screen {
    pub fn open() -> io::Result<Self> {
        #[cfg(unix)]
        restore_on_signals()?;
        // A panic's message would vanish with the screen that it was written on.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report(panic);
        }));
        terminal::enable_raw_mode()?;
        let screen = Self { shown: Vec::new(), has_color: takes_color(&io::stdout()) };
        execute!(io::stdout(), EnterAlternateScreen, DisableLineWrap, Hide)?;
        Ok(screen)
    }

    /// Writes the rows that differ from those on the screen.
    pub fn show(&mut self, rows: Vec<Row>) -> io::Result<()> {
        let mut frame = Vec::new();
        for (y, row) in (0..).zip(&rows) {
            if self.shown.get(usize::from(y)) == Some(row) {
                continue;
            }
            queue!(frame, MoveTo(0, y), Clear(ClearType::CurrentLine))?;
            for mut part in row.iter().cloned() {
                if !self.has_color {
                    part.style_mut().foreground_color = None;
                }
                queue!(frame, PrintStyledContent(part))?;
            }
        }
        self.shown = rows;
        let mut out = io::stdout().lock();
        out.write_all(&frame).and_then(|()| out.flush())
    }

    /// Has the next frame written in full.
    pub fn forget(&mut self) {
        self.shown.clear();
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore();
    }
}

/// Columns and rows.
pub fn size() -> io::Result<(usize, usize)> {
    terminal::size().map(|(columns, rows)| (columns.into(), rows.into()))
}

fn restore() {
    // If this fails, the terminal is gone.
    if terminal::is_raw_mode_enabled().unwrap_or(true) {
        _ = execute!(io::stdout(), Show, EnableLineWrap, LeaveAlternateScreen);
        _ = terminal::disable_raw_mode();
    }
}

#[cfg(unix)]
fn restore_on_signals() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

    let mut signals = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM])?;
    std::thread::spawn(move || {
        for signal in &mut signals {
            // Held to the end, so that no frame is drawn after this.
            let _out = io::stdout().lock();
            restore();
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
    Ok(())
}
