//! Saving agents, to load them in another process.
//!
//! Every save begins with `PLCH` and its format version, and ends with the CRC-32 of all before that.
//! Format 2 is in [`portable`]. Format 1 holds only the bytes of one agent, with all numbers
//! little-endian:
//!
//! | bytes | what |
//! |---|---|
//! | 4 | `PLCH` |
//! | 4 | the format version |
//! | 8 | the structure hash |
//! | 4 | the generation |
//! | 4 | the length of the state |
//! | that many | the state |
//! | 4 | the CRC-32 of all before it |

pub(crate) mod portable;

use bt_core::edit::CellType;
use bt_core::{Blackboard, Context, Environment, Registry, Status, printable};
use portable::{Agents, Body, Stored};

use crate::state::Header;
use crate::{AgentState, Error, ErrorKind, Program, Report};

const MAGIC: [u8; 4] = *b"PLCH";
const BYTES_ONLY: u32 = 1;

const CUT_SHORT: &str = "it is cut short";
const NO_TICK_LEAVES_THIS: &str = "it holds what no tick of this tree leaves behind";

/// One agent or a whole crowd as bytes, with a format version and a checksum.
///
/// With the `serde` feature it serializes as those bytes. They are checked when they are loaded.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct SavedState(Vec<u8>);

impl AsRef<[u8]> for SavedState {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl From<SavedState> for Vec<u8> {
    fn from(saved: SavedState) -> Self {
        saved.0
    }
}

impl<B: Blackboard, W: Environment> Program<B, W> {
    /// Saves `state` in as few bytes as it can, for a tree with this structure hash. The blackboard
    /// and the clock are the caller's to save. A save that must outlive an edit of the tree takes
    /// [`save_portable`](Self::save_portable).
    ///
    /// ```
    /// use pleach::{Backend, Program, Registry, State, tree};
    ///
    /// let program = Program::new(&tree! { Sleep(msec = 500) }, &Registry::<()>::new(), Backend::Auto)?;
    /// let state = program.new_state();
    /// let bytes: Vec<u8> = program.save(&state)?.into();
    /// assert_eq!(program.load::<State>(&bytes)?, state);
    /// assert!(program.load::<State>(&bytes[1..]).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the state belongs to a tree with another structure hash, or if it owns a value that cannot
    /// be saved.
    pub fn save<S: AgentState>(&self, state: &S) -> Result<SavedState, Error> {
        let (header, _, owned) = state.parts();
        if header == Header::default() {
            return self.save(&self.new_state());
        }
        let bytes = self.bytes(state).ok_or_else(|| self.other_tree(header.key))?;
        let mut cells = self.0.layout().cells.iter().zip(owned);
        if cells
            .any(|(cell, owned)| owned.is_in_use() || owned.is_lost() || cell.initial.is_in_use())
            || self.0.bound.ir().has_starting(&bytes)
        {
            let (saved, report) = self.save_portable(state)?;
            let refusal = |_| Err(Error::new(ErrorKind::CannotSave, &report));
            return report.notes().first().map_or(Ok(saved), refusal);
        }
        let (hash, generation, len) = (
            self.structure_hash().to_le_bytes(),
            header.generation.to_le_bytes(),
            (bytes.len() as u32).to_le_bytes(),
        );
        Ok(seal([&MAGIC[..], &BYTES_ONLY.to_le_bytes(), &hash, &generation, &len, &bytes].concat()))
    }

    /// Saves `state` together with its tree, so that [`load_portable`](Self::load_portable) can take
    /// it into an edit of that tree. The report names each value that could not be saved. The
    /// blackboard and the clock are the caller's to save.
    ///
    /// ```
    /// use pleach::{Backend, Clock, Context, Fate, Program, Registry, State, tree};
    ///
    /// let (leaves, mut world) = (Registry::<()>::new(), ());
    /// let mut cx = Context::new(&mut world, Clock::default());
    /// let shipped = Program::new(&tree! { Sleep(msec = 500) }, &leaves, Backend::Auto)?;
    /// let mut state = shipped.new_state();
    /// shipped.tick(&mut state, &mut (), &mut cx)?;
    /// let (saved, report) = shipped.save_portable(&state)?;
    /// assert!(report.is_lossless());
    ///
    /// let patched = Program::new(&tree! { Inverter { Sleep(msec = 500) } }, &leaves, Backend::Auto)?;
    /// let (state, report): (State, _) = patched.load_portable(&saved, &leaves, &mut (), &mut cx)?;
    /// assert_eq!(report.names(Fate::Continued), ["Sleep"]);
    /// assert_eq!(patched.running_nodes(&state), [0, 1]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the state belongs to a tree with another structure hash.
    pub fn save_portable<S: AgentState>(&self, state: &S) -> Result<(SavedState, Report), Error> {
        let (header, _, owned) = state.parts();
        if header == Header::default() {
            return self.save_portable(&self.new_state());
        }
        let states = &self.bytes(state).ok_or_else(|| self.other_tree(header.key))?;
        let statuses = &[if self.0.is_idle(states) { Status::Skipped } else { Status::Running }];
        Ok(self.save_agents(&Agents {
            generation: header.generation,
            states,
            owned,
            statuses,
            wakes: &[],
        }))
    }

    /// Loads a [saved](Self::save) state, on either back end.
    ///
    /// # Errors
    /// If the bytes are damaged, are of a newer format or belong to a tree with another structure
    /// hash, or if `S` is too small.
    pub fn load<S: AgentState>(&self, saved: impl AsRef<[u8]>) -> Result<S, Error> {
        let body = match unpack(saved.as_ref())? {
            Unpacked::BytesOnly(header, bytes) => return self.load_bytes(header, bytes, false),
            Unpacked::Portable(body) => body.of_agents(1)?,
        };
        let header = Header { key: body.blueprint.structure_hash, generation: body.generation };
        let mut state: S = self.load_bytes(header, body.states, true)?;
        let (owned, types) = (state.parts_mut().2, CellType::all_of(self.0.plan()));
        if owned.len() != body.values.len() {
            return Err(damaged(NO_TICK_LEAVES_THIS));
        }
        for (index, (owned, ty)) in owned.iter_mut().zip(types).enumerate() {
            *owned = match (body.values[index], ty) {
                (Stored::Value(bytes), Some(ty)) => ty.load(bytes).map_err(|cause| {
                    let name = body.blueprint.cell_name(index).0;
                    Error::new(
                        ErrorKind::OtherTree,
                        format!("{name} has another type now: {}", printable(&cause)),
                    )
                })?,
                _ => Default::default(),
            };
        }
        Ok(state)
    }

    /// Loads an agent that was saved under this tree or an earlier form of it, as if it had
    /// [migrated](crate::Migration). Restore its blackboard and the clock first.
    ///
    /// Running nodes that are gone are built again from `registry`, to be halted. That runs their
    /// `_onHalted` scripts too, so trust a save as far as you would a tree file.
    ///
    /// # Errors
    /// If the bytes are damaged, are of a newer format or hold a crowd, if they are of format 1 and
    /// belong to a tree with another structure hash, or if `S` is too small. Nothing is changed then.
    pub fn load_portable<S: AgentState>(
        &self,
        saved: impl AsRef<[u8]>,
        registry: &Registry<B, W>,
        blackboard: &mut B,
        cx: &mut Context<'_, W::Borrowed<'_>>,
    ) -> Result<(S, Report), Error> {
        let body = match unpack(saved.as_ref())? {
            Unpacked::BytesOnly(header, bytes) => {
                return Ok((self.load_bytes(header, bytes, false)?, Report::default()));
            }
            Unpacked::Portable(body) => body.of_agents(1)?,
        };
        let (mut state, blackboards) = (self.fresh()?, std::slice::from_mut(blackboard));
        let mut arrival = self.load_agents(&body, registry, blackboards, cx)?;
        arrival.put_into(&mut state, self);
        Ok((state, arrival.finish()))
    }

    /// The state with these `bytes`, which a tree with the structure hash in `header` laid out.
    fn load_bytes<S: AgentState>(
        &self,
        header: Header,
        bytes: &[u8],
        may_have_starting: bool,
    ) -> Result<S, Error> {
        if header.key != self.structure_hash() {
            return Err(self.other_tree(header.key));
        }
        let (ir, marks) =
            (self.0.bound.ir(), bytes.len().saturating_sub(self.0.layout().marks_start));
        // Marks, if the tree that saved it had any, are at least one byte and their key.
        let bytes =
            ir.layout.with_own_marks(bytes).filter(|_| marks == 0 || marks > size_of::<u16>());
        let is_sound = |bytes: &Vec<u8>| {
            ir.resting_nodes(bytes).is_some() && (may_have_starting || !ir.has_starting(bytes))
        };
        let bytes = bytes.filter(is_sound).ok_or_else(|| damaged(NO_TICK_LEAVES_THIS))?;
        let mut state: S = self.fresh()?;
        let (own_header, own_bytes, _) = state.parts_mut();
        *own_header = Header { key: self.key_for(&bytes), ..header };
        own_bytes[..bytes.len()].copy_from_slice(&bytes);
        Ok(state)
    }

    pub(crate) fn other_tree(&self, hash: u64) -> Error {
        let (name, own) = (printable(self.name()), self.structure_hash());
        let message = format!(
            "the state belongs to a tree with the structure hash {hash:016x}, but `{name}` has {own:016x}"
        );
        Error::new(ErrorKind::OtherTree, message)
    }
}

impl Body<'_> {
    /// This, if it holds an agent for each of so many `blackboards`.
    pub(crate) fn of_agents(self, blackboards: usize) -> Result<Self, Error> {
        match self.statuses.len() {
            agents if agents == blackboards => Ok(self),
            agents => {
                let message =
                    format!("the save holds {agents} agents, but is loaded for {blackboards}");
                Err(Error::new(ErrorKind::LengthMismatch, message))
            }
        }
    }
}

/// Appends the checksum.
fn seal(mut saved: Vec<u8>) -> SavedState {
    saved.extend(crc32fast::hash(&saved).to_le_bytes());
    SavedState(saved)
}

fn damaged(why: &str) -> Error {
    Error::new(ErrorKind::Damaged, format!("the saved state is damaged: {why}"))
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], Error> {
    let (taken, rest) = bytes.split_first_chunk().ok_or_else(|| damaged(CUT_SHORT))?;
    *bytes = rest;
    Ok(*taken)
}

pub(crate) enum Unpacked<'a> {
    BytesOnly(Header, &'a [u8]),
    Portable(Body<'a>),
}

pub(crate) fn unpack(saved: &[u8]) -> Result<Unpacked<'_>, Error> {
    let rest = &mut &saved[..];
    if take(rest)? != MAGIC {
        return Err(Error::new(ErrorKind::Damaged, "these bytes are no saved state of Pleach"));
    }
    let (header, length) = match u32::from_le_bytes(take(rest)?) {
        0 => return Err(damaged("it has no format version")),
        BYTES_ONLY => {
            let (key, generation) =
                (u64::from_le_bytes(take(rest)?), u32::from_le_bytes(take(rest)?));
            (Some(Header { key, generation }), u32::from_le_bytes(take(rest)?).into())
        }
        portable::FORMAT => (None, u64::from_le_bytes(take(rest)?)),
        newer => {
            let message = format!(
                "the state was saved in format {newer}, and this release reads up to {}",
                portable::FORMAT
            );
            return Err(Error::new(ErrorKind::NewerFormat, message));
        }
    };
    let bytes = usize::try_from(length).ok().and_then(|length| rest.split_off(..length));
    let bytes = bytes.ok_or_else(|| damaged(CUT_SHORT))?;
    let covered = &saved[..saved.len() - rest.len()];
    if u32::from_le_bytes(take(rest)?) != crc32fast::hash(covered) {
        return Err(damaged("its checksum does not match"));
    } else if !rest.is_empty() {
        return Err(damaged("other bytes follow it"));
    }
    match header {
        Some(header) => Ok(Unpacked::BytesOnly(header, bytes)),
        None => Body::read(bytes).map(Unpacked::Portable).map_err(damaged),
    }
}
