//! Blackboard entries, and the scopes in which names resolve to them.

use std::collections::{HashMap, HashSet};
use std::ops::{Index, IndexMut, Range};

use super::budget::TextBudget;
use super::catalog::Catalogs;
use super::{BindOptions, Doubts, HostTypes, Rules, meanings};
use crate::diag::{Diagnostic, Report, Span};
use crate::ir::{Home, Mark, Place, SlotId, Storage};
use crate::plan::StoredEntry;
use crate::script::{EntryId, Meaning};
use crate::types::{AnyField, DataTypes, Ty, Value};

pub(crate) type ScopeId = usize;
pub(super) const ROOT_SCOPE: ScopeId = 0;

/// The scope of what no name reaches: a constant, or the value of an expression in a port.
const NO_SCOPE: ScopeId = ScopeId::MAX;

/// The names inside one use of a subtree.
#[derive(Default)]
pub(super) struct Scope {
    pub parent: ScopeId,
    pub autoremap: bool,
    /// Names that stand for a name of the parent.
    pub aliases: HashMap<String, String>,
    pub entries: HashMap<String, EntryId>,
}

/// A part of an attribute's value, from which a span can be made if one is ever needed.
#[derive(Clone)]
pub(crate) struct Mention<'t> {
    pub span: &'t Span,
    pub text: &'t str,
    pub range: Range<usize>,
}

impl Mention<'_> {
    pub fn span(&self) -> Span {
        self.span.narrow(self.text, self.range.clone())
    }
}

#[derive(Default)]
pub(crate) struct Entry<'t> {
    pub name: String,
    pub(super) scope: ScopeId,
    pub field: Option<AnyField>,
    pub(super) ty: Option<Ty>,
    pub(super) meaning: Option<Meaning>,
    /// The vector of which it is one axis.
    pub(super) axis_of: Option<EntryId>,
    pub(super) mark: Option<Mark>,
    pub(super) writes: Option<SlotId>,
    /// Whether the host, a `:=`, an output port or a `SubTree` brings it into being.
    pub(super) created: bool,
    pub(super) written: bool,
    /// Whether a port of unknown direction names it, and so may write it.
    pub(super) perhaps_written: bool,
    /// Whether something may unset it once it is set.
    pub(super) may_be_unset: bool,
    /// Whether a `SubTree` gives it empty text, which is a value if it turns out to hold text.
    pub(super) starts_empty: bool,
    /// Whether the tree owns it, and may store text in it that spells a number or a bool.
    pub(super) is_set_from_text: bool,
    /// Whether the tree owns it and stores only `f32`s in it, so that it compares as one.
    pub(super) holds_f32: bool,
    /// Why its name, which is in braces and is none that a script could use, is no expression.
    pub(super) syntax_fault: Option<Box<str>>,
    /// The literal that a `SubTree` gives it.
    pub(super) initial: Option<Mention<'t>>,
    pub(super) first_use: Option<Mention<'t>>,
}

impl<'t> Entry<'t> {
    /// An entry that no name resolves to. `name` is only for messages.
    pub(super) fn nameless(name: &str, storage: Storage) -> Self {
        let (ty, meaning) = (Some(storage.ty), Some(Meaning::Stored(storage)));
        Self {
            name: name.to_owned(),
            scope: NO_SCOPE,
            ty,
            meaning,
            created: true,
            ..Self::default()
        }
    }

    pub fn storage(&self) -> Option<&Storage> {
        if let Some(Meaning::Stored(storage)) = &self.meaning { Some(storage) } else { None }
    }

    /// Its text, if it is a literal that nothing overwrites.
    pub fn fixed_text(&self) -> Option<&'t str> {
        self.initial.as_ref().filter(|_| !self.written).map(|initial| initial.text)
    }

    /// Where it is first named, or nowhere.
    pub(super) fn span(&self) -> Span {
        self.first_use.as_ref().map(Mention::span).unwrap_or_default()
    }

    /// Whether its type is the host's to say.
    pub(super) fn is_fixed(&self) -> bool {
        self.meaning.is_some()
    }
}

pub(crate) struct Entries<'t> {
    list: Vec<Entry<'t>>,
    pub(super) scopes: Vec<Scope>,
    constants: HashMap<String, EntryId>,
    /// What names mean that no entry has.
    pub(super) host_names: HashMap<String, Meaning>,
    /// The variants that only one enum has.
    pub(super) unique_variants: HashSet<&'static str>,
    pub types: DataTypes,
    pub(super) rules: Rules,
    pub(super) doubts: Doubts,
    pub(super) lenient: bool,
    pub(super) text: TextBudget,
}

impl<'t> Index<EntryId> for Entries<'t> {
    type Output = Entry<'t>;

    fn index(&self, id: EntryId) -> &Entry<'t> {
        &self.list[id]
    }
}

impl IndexMut<EntryId> for Entries<'_> {
    fn index_mut(&mut self, id: EntryId) -> &mut Self::Output {
        &mut self.list[id]
    }
}

impl<'t> Entries<'t> {
    pub(super) fn new(
        host: &HostTypes,
        catalogs: Catalogs<'_>,
        options: &BindOptions,
        rules: Rules,
        report: &mut Report,
    ) -> Self {
        let registry = catalogs.0[0];
        let mut types = registry.types.clone();
        let of_fields = host.fields.list().iter().chain(&host.world).map(|(_, field)| field.data());
        let ports = catalogs.0.iter().flat_map(|it| it.nodes.values()).flat_map(|it| &it.ports);
        of_fields.chain(ports.filter_map(|port| port.data.as_ref())).for_each(|it| types.add(it));
        let mut enums_with = HashMap::new();
        types
            .variants()
            .into_iter()
            .for_each(|(name, _)| *enums_with.entry(name).or_insert(0) += 1);
        let mut entries = Self {
            list: Vec::new(),
            scopes: vec![Scope::default()],
            constants: HashMap::new(),
            host_names: meanings::of_host(&host.world, registry, &types).into_iter().collect(),
            unique_variants: enums_with.into_iter().filter(|it| it.1 == 1).map(|it| it.0).collect(),
            types,
            rules,
            doubts: Doubts::default(),
            lenient: options.infer_entries,
            text: TextBudget::default(),
        };
        for (name, field) in host.fields.list() {
            entries.declare_field(name, field, report);
        }
        let scalars = options.entries.iter().map(|(name, ty)| (name, Ty::from(*ty)));
        for (name, ty) in scalars.chain(options.schema.entries()) {
            let entry = entries.declare(ROOT_SCOPE, name);
            if !entry.is_fixed() {
                entry.ty = Some(ty);
            }
        }
        for (name, &value) in &registry.constants {
            let storage =
                Storage { ty: value.ty().into(), home: Home::Constant([value.word(), 0, 0]) };
            let id = entries.add(Entry::nameless(name, storage));
            entries.constants.insert(name.clone(), id);
        }
        entries
    }

    fn declare_field(&mut self, name: &str, field: &AnyField, report: &mut Report) {
        let data = self.types.best(field.data());
        let ty = self.types.entry_type(&data);
        let home = match field.scalars() {
            Some(scalars) => Home::Places(scalars.into_iter().map(Place::Field).collect()),
            None => Home::Field(field.clone(), data),
        };
        let entry = self.declare(ROOT_SCOPE, name);
        if entry.field.replace(field.clone()).is_some() {
            let message = format!(
                "two fields of the blackboard are called `{name}`, and trees see only the later"
            );
            report.push(
                Diagnostic::warning(message, &Span::default())
                    .with_help("give one another `rename`"),
            );
        }
        (entry.ty, entry.meaning) = (Some(ty), Some(Meaning::Stored(Storage { ty, home })));
    }

    pub(super) fn add(&mut self, entry: Entry<'t>) -> EntryId {
        self.list.push(entry);
        self.list.len() - 1
    }

    pub(super) fn in_root(&self, name: &str) -> Option<EntryId> {
        self.scopes[ROOT_SCOPE].entries.get(name).copied()
    }

    pub(super) fn ids(&self) -> Range<EntryId> {
        0..self.list.len()
    }

    pub(super) fn local(&mut self, scope: ScopeId, name: &str) -> EntryId {
        *self.scopes[scope].entries.entry(name.to_owned()).or_insert_with(|| {
            self.list.push(Entry { name: name.to_owned(), scope, ..Entry::default() });
            self.list.len() - 1
        })
    }

    /// Makes `name` an entry of `scope` itself.
    pub(super) fn declare(&mut self, scope: ScopeId, name: &str) -> &mut Entry<'t> {
        let id = self.local(scope, name);
        self[id].created = true;
        &mut self[id]
    }

    /// The entry that `name` means in `scope`, which is a new one if nothing has that name yet.
    pub(super) fn resolve(&mut self, start: ScopeId, written: &str) -> EntryId {
        let (mut scope, mut name, mut passed) = (start, written.to_owned(), Vec::new());
        let id = loop {
            if let Some(global) = name.strip_prefix('@') {
                (scope, name) = (ROOT_SCOPE, global.to_owned());
            }
            let names = &self.scopes[scope];
            let (head, tail) = name.split_at(name.find('.').unwrap_or(name.len()));
            let outer = if let Some(&id) = names.entries.get(&name) {
                break id;
            } else if self.text.exceeded().is_some() {
                break self.local(scope, &name);
            } else if let Some(outer) = names.aliases.get(&name) {
                outer.clone()
            } else if let Some(outer) = names.aliases.get(head) {
                format!("{outer}{tail}")
            } else if names.autoremap && !name.starts_with('_') {
                name.clone()
            } else {
                let constant = self.constants.get(&name).copied();
                break constant.unwrap_or_else(|| self.local(scope, &name));
            };
            self.text.spend(outer.len());
            passed.push((scope, name));
            (scope, name) = (names.parent, outer);
        };
        // Spares later uses the climb.
        for (scope, name) in passed {
            self.scopes[scope].entries.insert(name, id);
        }
        id
    }

    pub(super) fn constant(&self, name: &str) -> Option<Value> {
        match *self[*self.constants.get(name)?].storage()? {
            Storage { ty: Ty::Scalar(ty), home: Home::Constant([word, ..]) } => {
                Some(Value::from_word(word, ty))
            }
            _ => None,
        }
    }

    /// What the name `id` stands for, or the error to show at `span`.
    pub fn meaning(&self, id: EntryId, span: &Span) -> Result<Meaning, Diagnostic> {
        let Entry { name, meaning, created, syntax_fault, .. } = &self[id];
        meaning.clone().ok_or_else(|| match syntax_fault {
            _ if *created => Diagnostic::error(format!("cannot tell the type of `{name}`"), span),
            Some(fault) => Diagnostic::error(
                format!("`{name}` is neither an entry nor an expression: {fault}"),
                span,
            ),
            None => self.advise(id, Diagnostic::error(format!("unknown name `{name}`"), span)),
        })
    }

    /// Adds to `error` a guess at what the unknown entry `id` was meant to be.
    pub fn advise(&self, id: EntryId, error: Diagnostic) -> Diagnostic {
        let Entry { name, scope, written, .. } = &self[id];
        let in_root =
            self.scopes[ROOT_SCOPE].entries.get(name).is_some_and(|&root| self[root].created);
        if in_root && *scope != ROOT_SCOPE {
            return error.with_help(format!(
                "a subtree sees only what its `SubTree` passes in: write `@{name}`, or give that \
                 node `{name}=\"{{{name}}}\"` or `_autoremap=\"true\"`"
            ));
        }
        let visible =
            self.scopes.get(*scope).into_iter().flat_map(|it| &it.entries).chain(&self.constants);
        // What the tree itself creates can only be at fault for being no field.
        let would_do = |other: &Entry<'_>| match self[id].created {
            true => other.field.is_some(),
            false => other.created && other.meaning.is_some(),
        };
        let known = visible
            .filter(|&(_, &other)| other != id && would_do(&self[other]))
            .map(|(name, _)| name.as_str())
            .chain(self.host_names.keys().map(String::as_str));
        let error = if *written { error.with_help("only `:=` creates an entry") } else { error };
        error.suggesting(name, known)
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.list.shrink_to_fit();
    }

    /// The entries of the root scope that can be written.
    pub(super) fn of_root(&self) -> Vec<EntryId> {
        let is_own = |entry: &Entry<'_>| entry.scope == ROOT_SCOPE && entry.axis_of.is_none();
        let is_listed = |&id: &EntryId| {
            is_own(&self[id]) && self[id].storage().is_some_and(Storage::is_writable)
        };
        self.ids().filter(is_listed).collect()
    }

    /// What the plan keeps of each entry.
    pub(super) fn stored(&self) -> Vec<Option<StoredEntry>> {
        let stored = |id: EntryId| {
            let (entry, &Entry { mark, writes, .. }) = (&self[id], &self[self.whole(id)]);
            Some(StoredEntry {
                storage: entry.storage()?.clone(),
                name: entry.name.clone(),
                mark,
                writes,
            })
        };
        self.ids().map(stored).collect()
    }
}
