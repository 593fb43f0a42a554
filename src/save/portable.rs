//! Saved format 2, which describes its own tree and so loads into an edit of it.
//!
//! After `PLCH` and the version come 8 bytes with the length of the body, the body, and the CRC-32 of
//! all before it. The body is in the encoding of `bt_core::edit::Wire`:
//!
//! | what | how |
//! |---|---|
//! | the generation | a number |
//! | the tree and the layout of its states | a `Blueprint` |
//! | how many agents there are, and whether they have wake times | a number and a bool |
//! | the states | the bytes of each |
//! | the statuses | a byte for each |
//! | the wake times | a number for each |
//! | the owned values | for each cell of each agent 0 if it is empty, 1 if its value could not be saved, or 2, a length and the value |

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bt_core::edit::{
    Blueprint, CellType, Damage, Routes, Transfer, Wire, rebuild, save_value, take_bytes,
    unread_value,
};
use bt_core::state::OwnedCell;
use bt_core::{Blackboard, Context, Environment, Registry, Status};

use super::{MAGIC, SavedState, damaged, seal};
use crate::edit::passage::{Arrival, Departure, Ender, Passage};
use crate::engine::Engine;
use crate::{Backend, Error, Fate, Note, Program, Report};

pub(super) const FORMAT: u32 = 2;

const EMPTY: u8 = 0;
const NOT_SAVED: u8 = 1;
const VALUE: u8 = 2;

/// Agents of one program to save, side by side.
pub(crate) struct Agents<'a> {
    pub generation: u32,
    pub states: &'a [u8],
    pub owned: &'a [OwnedCell],
    pub statuses: &'a [Status],
    /// Empty if no agent sleeps.
    pub wakes: &'a [i64],
}

/// What a save holds for one cell of one agent.
#[derive(Clone, Copy)]
pub(crate) enum Stored<'a> {
    Empty,
    NotSaved,
    Value(&'a [u8]),
}

/// The body of a save, with every size and index checked.
pub(crate) struct Body<'a> {
    pub generation: u32,
    pub blueprint: Arc<Blueprint>,
    pub states: &'a [u8],
    pub statuses: Vec<Status>,
    pub wakes: Vec<i64>,
    pub values: Vec<Stored<'a>>,
}

impl<'a> Body<'a> {
    pub fn read(mut bytes: &'a [u8]) -> Result<Self, Damage> {
        let input = &mut bytes;
        let (generation, blueprint) = (u32::take(input)?, Arc::new(Blueprint::take(input)?));
        let (count, has_wakes) = (usize::take(input)?, bool::take(input)?);
        // From here on each item takes at least one byte, which bounds what is allocated.
        let states = take_bytes(input, count.saturating_mul(blueprint.state_size))?;
        let status = |&code: &u8| {
            Status::ALL.get(usize::from(code)).copied().ok_or("it holds an unknown status")
        };
        let statuses = take_bytes(input, count)?.iter().map(status).collect::<Result<_, _>>()?;
        let wake =
            |_| Some(i64::take(input)?).filter(|&it| it >= 0).ok_or("it holds a time before 0");
        let wakes = (0..if has_wakes { count } else { 0 }).map(wake).collect::<Result<_, _>>()?;
        let value = |_| match take_bytes(input, 1)?[0] {
            EMPTY => Ok(Stored::Empty),
            NOT_SAVED => Ok(Stored::NotSaved),
            VALUE => usize::take(input).and_then(|size| take_bytes(input, size)).map(Stored::Value),
            _ => Err("it holds an unknown kind of value"),
        };
        let values = (0..count.saturating_mul(blueprint.cells.len())).map(value);
        let values = values.collect::<Result<_, _>>()?;
        match bytes {
            [] => Ok(Self { generation, blueprint, states, statuses, wakes, values }),
            _ => Err("other bytes follow its agents"),
        }
    }

    /// The agents in the layout of the save. A cell is read as the type that `types` has for
    /// it, if any.
    fn departure(&self, types: &[Option<CellType<'_>>], troubles: &mut Troubles) -> Departure {
        let cells = self.values.iter().zip(types.iter().enumerate().cycle());
        let owned = cells.map(|(&stored, (cell, ty))| {
            let loaded = match (stored, ty) {
                (Stored::Value(bytes), Some(ty)) => ty.load(bytes),
                (Stored::NotSaved, Some(_)) => Err("it is not in the save".to_owned()),
                (Stored::Empty, _) => Ok(OwnedCell::default()),
                (_, None) => Ok(unread_value()),
            };
            loaded.map_err(|cause| troubles.note(cell, cause)).unwrap_or_default()
        });
        Departure { owned: owned.collect(), states: self.states.to_vec() }
    }
}

/// For each cell that gave trouble, the first cause and the number of agents.
#[derive(Default)]
struct Troubles(BTreeMap<usize, (String, usize)>);

impl Troubles {
    fn note(&mut self, cell: usize, cause: String) {
        self.0.entry(cell).or_insert((cause, 0)).1 += 1;
    }

    fn notes(self, fate: Fate, blueprint: &Blueprint) -> impl Iterator<Item = Note> {
        self.0.into_iter().map(move |(cell, (cause, agents))| Note {
            cause: Some(cause),
            ..Note::new(fate, blueprint.cell_name(cell), agents)
        })
    }
}

impl<B: Blackboard, W: Environment> Program<B, W> {
    pub(crate) fn save_agents(&self, agents: &Agents<'_>) -> (SavedState, Report) {
        let (blueprint, mut troubles) = (self.blueprint(), Troubles::default());
        let mut saved = [&MAGIC[..], &FORMAT.to_le_bytes(), &[0; size_of::<u64>()]].concat();
        let (start, mut value) = (saved.len(), Vec::new());
        agents.generation.put(&mut saved);
        blueprint.put(&mut saved);
        (agents.statuses.len(), !agents.wakes.is_empty()).put(&mut saved);
        saved.extend(agents.states);
        saved.extend(agents.statuses.iter().map(|&status| status as u8));
        agents.wakes.iter().for_each(|wake| wake.put(&mut saved));
        for (owned, cell) in agents.owned.iter().zip((0..blueprint.cells.len()).cycle()) {
            value.clear();
            match save_value(self.0.plan(), owned, &mut value) {
                Ok(false) => saved.push(EMPTY),
                Ok(true) => {
                    saved.push(VALUE);
                    value.len().put(&mut saved);
                    saved.extend(&value);
                }
                Err(cause) => {
                    saved.push(NOT_SAVED);
                    troubles.note(cell, cause);
                }
            }
        }
        let length = (saved.len() - start) as u64;
        saved[start - size_of::<u64>()..start].copy_from_slice(&length.to_le_bytes());
        (seal(saved), Report::new(troubles.notes(Fate::NotSaved, blueprint).collect()))
    }

    /// Moves the agents of `body` to this program, as a migration would from the tree that saved them.
    pub(crate) fn load_agents(
        &self,
        body: &Body<'_>,
        registry: &Registry<B, W>,
        blackboards: &mut [B],
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Result<Arrival, Error> {
        let saved = &body.blueprint;
        let transfer = Transfer::new(saved.clone(), self.blueprint().clone());
        let passage = Passage::new(&transfer, body.states)
            .ok_or_else(|| damaged(super::NO_TICK_LEAVES_THIS))?;
        let rebuilt = passage.halts_any().then(|| self.rebuild(saved, registry)).flatten();
        let rebuilt = rebuilt.map(|it| (Transfer::new(saved.clone(), it.blueprint().clone()), it));

        let mut types =
            Vec::from_iter(saved.cells.iter().map(|name| CellType::text(self.0.plan(), name)));
        let to_rebuilt = rebuilt.as_ref().map(|(transfer, program)| (transfer, program));
        for (transfer, program) in to_rebuilt.into_iter().chain([(&transfer, self)]) {
            let own = CellType::all_of(program.0.plan());
            for (ty, cell) in types.iter_mut().zip(transfer.new_cells()) {
                *ty = cell.and_then(|cell| own[cell].clone()).or(ty.take());
            }
        }
        let mut troubles = Troubles::default();
        let mut departure = body.departure(&types, &mut troubles);
        let ender = match &rebuilt {
            Some((transfer, program)) => Ender::Rebuilt(program, transfer, Routes::default()),
            None => Ender::Nothing,
        };
        let mut arrival = passage.go(ender, self, &mut departure, blackboards, cx, body.generation);
        arrival.notes.extend(troubles.notes(Fate::Dropped, saved));
        Ok(arrival)
    }

    fn rebuild(&self, saved: &Blueprint, registry: &Registry<B, W>) -> Option<Self> {
        // A build hook may panic on a port that it no longer expects, which must not cost the save.
        let build = AssertUnwindSafe(|| rebuild(saved, registry, &self.0.edits.options));
        let bound = catch_unwind(build).ok()??;
        Some(Self(Engine::new(bound.into(), Backend::Interpreter, self.0.settings).ok()?.into()))
    }
}
