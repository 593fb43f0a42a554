//! The plugin in a headless `App`, on both back ends.

mod assets;
mod faults;
mod game;
mod halting;
mod messages;
mod ticking;
