//! The versions of a case's tree, each on both back ends.

use pleach::{Backend, BuildError, Options, Program};

use super::board::Board;
use super::case::{Case, Deed, Version};
use super::cast::{self, Flavour, MOCKS, REGISTRY, TaskKind};
use super::stage::Stage;
use super::{Checked, same};

pub type MockProgram = Program<Board, Stage<'static>>;

/// Builds one version of the tree for the interpreter.
pub fn build(case: &Case, version: Version) -> Result<MockProgram, BuildError> {
    let options = Options::new(Backend::Interpreter).jit_settings(case.settings);
    Program::new(&case.to_tree(version), &REGISTRY, options)
}

/// The same program on the JIT. Where there is none the interpreter stands in, and what is left to
/// compare are its crowds, traces, saves and edits.
pub fn compiled(interpreted: &MockProgram) -> Result<MockProgram, pleach::Error> {
    let has_jit =
        cfg!(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64"));
    interpreted.with_backend(if has_jit { Backend::Jit } else { Backend::Interpreter })
}

/// One version, and what the checks need to know of it.
pub struct Built {
    pub interpreter: MockProgram,
    jit: MockProgram,
    /// For each node of the outline that is a task, its site.
    pub sites: Vec<Option<u32>>,
    /// For each mock, how many nodes may ask its callback for a priority.
    pub ranked: [usize; MOCKS.len()],
    pub has_tokens: bool,
    patterns: Vec<String>,
}

impl Built {
    fn new(interpreter: MockProgram) -> Checked<Self> {
        let jit = compiled(&interpreter).map_err(|error| error.to_string())?;
        let outline = interpreter.outline();
        let attributes = || outline.iter().flat_map(|node| &node.attributes);
        let is_tokened = |id: &String| {
            cast::find(id).is_some_and(|mock| mock.flavour == Flavour::Task(TaskKind::Tokened))
        };
        let sites = outline
            .iter()
            .map(|node| node.attributes.iter().find(|(name, _)| name == "at")?.1.parse().ok());
        let patterns = attributes().filter(|(name, _)| name == "pattern");
        Ok(Self {
            sites: sites.collect(),
            ranked: std::array::from_fn(|mock| {
                outline.iter().filter(|node| node.id == MOCKS[mock].id).count()
            }),
            has_tokens: outline.iter().any(|node| is_tokened(&node.id))
                || attributes().any(|(_, value)| is_tokened(value)),
            patterns: patterns
                .flat_map(|(_, list)| list.split(';'))
                .map(|it| it.trim().into())
                .collect(),
            jit,
            interpreter,
        })
    }

    pub fn on(&self, backend: Backend) -> &MockProgram {
        if backend == Backend::Jit { &self.jit } else { &self.interpreter }
    }

    pub fn listens_for(&self, signal: &str) -> bool {
        self.patterns.iter().any(|pattern| match pattern.strip_suffix('*') {
            Some(prefix) => signal.starts_with(prefix),
            None => signal == pattern,
        })
    }
}

pub struct Programs([Option<Built>; 3]);

impl Programs {
    /// Builds the versions that `case` uses. `None` if the first is refused.
    pub fn new(case: &Case) -> Checked<Option<Self>> {
        let mut built = [None, None, None];
        for version in [Version::First, Version::Retuned, Version::Other] {
            let mut deeds = case.rounds.iter().flat_map(|round| &round.deeds);
            let is_used = version == Version::First
                || deeds.any(|(_, deed)| matches!(deed, Deed::Reload(to) if *to == version));
            match is_used.then(|| build(case, version)) {
                Some(Ok(program)) => built[version as usize] = Some(Built::new(program)?),
                _ if version == Version::First => return Ok(None),
                _ => {}
            }
        }
        if let [Some(first), Some(retuned), _] = &built {
            let [first, retuned] = [first, retuned].map(|it| it.interpreter.structure_hash());
            same("the structure hash, with other tuning values", &first, &retuned)?;
        }
        Ok(Some(Self(built)))
    }

    /// The first version stands in for one that was refused.
    pub fn get(&self, version: Version) -> &Built {
        self.0[version as usize].as_ref().or(self.0[0].as_ref()).expect("the first was built")
    }
}

pub fn other_backend(backend: Backend) -> Backend {
    if backend == Backend::Jit { Backend::Interpreter } else { Backend::Jit }
}
