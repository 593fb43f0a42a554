//! Gives a type to each entry that the host has not typed.
//!
//! What is stored in an entry decides first. An entry that is given only loose text, or nothing,
//! takes the type of its use. Clashes are left for the type checker to report in place.

use std::collections::{HashMap, HashSet};

use super::catalog::Catalog;
use super::entries::{Entries, Mention};
use super::expand::{Arg, Given, Use};
use super::port::PortKind;
use crate::ir::{Comparison, Home};
use crate::script::{Ast, EntryId, Form, Function, Typing, number_among};
use crate::tree::Direction;
use crate::types::{DataType, Ty, Type, Value, list_items};

/// A type passes one link of a chain such as `a := b; b := c` in each sweep against the chain's
/// direction, so this is a limit on how often such a chain may turn.
const MOST_SWEEPS: usize = 32;

/// Once this many parts of scripts and ports have been looked at, no sweep is repeated.
const MOST_STEPS: usize = 30_000_000;

struct Inference<'a, 't> {
    entries: &'a mut Entries<'t>,
    registry: &'a Catalog,
    /// Each entry that is given the items of a list, with that list.
    items: Vec<(EntryId, &'a Given)>,
    /// The target and the value of each assignment.
    assignments: Vec<(EntryId, &'a Ast)>,
    /// The loose text that each entry is given.
    texts: HashMap<EntryId, Vec<&'a str>>,
    /// The type that the uses of an untyped entry ask for.
    wanted: HashMap<EntryId, Ty>,
    /// The entries whose text stays text, because their ports parse it as different types.
    contested: HashSet<EntryId>,
    steps: usize,
}

pub(super) fn infer<'t>(uses: &[Use<'t>], entries: &mut Entries<'t>, registry: &Catalog) {
    let untyped: Vec<_> = entries.ids().filter(|&id| entries[id].ty.is_none()).collect();
    let mut inference = Inference {
        entries,
        registry,
        items: Vec::new(),
        assignments: Vec::new(),
        texts: HashMap::new(),
        wanted: HashMap::new(),
        contested: HashSet::new(),
        steps: 0,
    };
    inference.collect(uses);
    inference.find_contested(uses);
    inference.settle(uses);
    // Loose text is a string unless a use said otherwise, and that can type further entries.
    for (&entry, texts) in &inference.texts {
        let named = texts.iter().find_map(|text| inference.entries.constant(text));
        let ty =
            inference.entries[entry].ty.get_or_insert(named.map_or(Type::Text, Value::ty).into());
        if *ty == Ty::INT && texts.iter().any(|text| Value::guess(text).ty() == Type::Float) {
            *ty = Ty::FLOAT;
        }
    }
    inference.settle(uses);
    if inference.read_empty_text() {
        inference.settle(uses);
    }
    if inference.entries.lenient {
        let mut used = Vec::new();
        for arg in uses.iter().flat_map(|node| &node.args) {
            match &arg.given {
                Given::Script(ast) => ast.walk(&mut |part| used.extend(part.entry())),
                Given::Formula(ast) if arg.declared => {
                    ast.walk(&mut |part| used.extend(part.entry()))
                }
                // A port that takes any scalar, unlike one that a stand-in merely accepts.
                &Given::Entry(entry) if arg.declared => used.push(entry),
                _ => {}
            }
        }
        used.into_iter().for_each(|entry| inference.default_to_integer(entry));
        inference.settle(uses);
    }
    inference.note_entries_set_from_text();
    inference.note_entries_of_f32(uses, untyped);
}

impl<'a, 't> Inference<'a, 't> {
    fn collect(&mut self, uses: &'a [Use<'t>]) {
        for entry in self.entries.ids() {
            let Some(text) = self.entries[entry].initial.as_ref().map(|initial| initial.text)
            else {
                continue;
            };
            match Value::guess(text) {
                Value::Text(_) => self.texts.entry(entry).or_default().push(text),
                number => _ = self.store(entry, number.ty().into()),
            }
        }
        for (node, arg) in uses.iter().flat_map(|node| node.args.iter().map(move |arg| (node, arg)))
        {
            match (&arg.given, arg.kind) {
                (&Given::Entry(entry), PortKind::Value(scalar))
                    if arg.direction != Direction::Input =>
                {
                    let list = arg.item_of.and_then(|port| node.arg(port));
                    self.items.extend(list.map(|list| (entry, &list.given)));
                    let literal = list.and_then(|list| match list.given {
                        Given::Literal => Some(list.text),
                        Given::Entry(passed_in) => self.entries[passed_in].fixed_text(),
                        _ => None,
                    });
                    if let Some(text) = literal.filter(|_| arg.data.is_none()) {
                        self.texts.entry(entry).or_default().extend(list_items(text));
                    }
                    if let Some(ty) = scalar {
                        self.store(entry, ty.into());
                    } else if let Some(ty) = self.type_of_port(node, arg) {
                        self.entries.doubts.port_gave_type |= self.store(entry, ty);
                    }
                }
                (Given::Script(ast), _) => ast.walk(&mut |part| {
                    if let Form::Assign { operands, .. } = &part.form
                        && let Some(target) = operands[0].entry()
                    {
                        match &operands[1].form {
                            Form::Loose(text) => self.texts.entry(target).or_default().push(text),
                            // Ports convert such a string, so files use it for a number.
                            Form::Text(text) if Value::guess(text).ty().is_number() => {
                                self.texts.entry(target).or_default().push(text);
                            }
                            _ => self.assignments.push((target, &operands[1])),
                        }
                    }
                }),
                _ => {}
            }
        }
        self.texts.retain(|&entry, _| !self.entries[entry].is_fixed());
    }

    fn find_contested(&mut self, uses: &[Use<'t>]) {
        let spelled = self.assignments.iter().filter(|it| matches!(it.1.form, Form::Text(_)));
        let given_text: HashSet<_> =
            spelled.map(|it| it.0).chain(self.texts.keys().copied()).collect();
        let mut first_types = HashMap::new();
        for (node, arg) in uses.iter().flat_map(|node| node.args.iter().map(move |arg| (node, arg)))
        {
            if let (&Given::Entry(entry), PortKind::Value(scalar)) = (&arg.given, arg.kind)
                && given_text.contains(&entry)
                && let Some(ty) = scalar.map(Ty::from).or_else(|| self.type_of_port(node, arg))
            {
                let first = *first_types.entry(entry).or_insert(ty);
                let needs_text = |ty: Ty| ty.is_parsed() || ty == Ty::String;
                if first != ty && (needs_text(first) || needs_text(ty)) {
                    self.contested.insert(entry);
                }
            }
        }
    }

    fn note_entries_set_from_text(&mut self) {
        let is_value = |text: &&str| {
            Value::guess(text).ty().is_number() || Value::parse(text, Type::Bool).is_some()
        };
        for id in self.entries.ids() {
            let texts = self.texts.get(&id).map_or(&[][..], Vec::as_slice);
            let entry = &mut self.entries[id];
            entry.is_set_from_text =
                !entry.is_fixed() && (entry.ty == Some(Ty::String) || texts.iter().any(is_value));
        }
        for &(target, value) in self.assignments.iter().chain(self.assignments.iter().rev()) {
            let is_copied = value.entry().is_some_and(|it| self.entries[it].is_set_from_text);
            let target = &mut self.entries[target];
            target.is_set_from_text |= is_copied && !target.is_fixed();
        }
    }

    /// A float that the tree owns is an `f64`. One of the `untyped` that is given only `f32`s must
    /// still equal the literals that they equal.
    fn note_entries_of_f32(&mut self, uses: &[Use<'t>], untyped: Vec<EntryId>) {
        let (entries, mut only_f32) = (&*self.entries, HashMap::<EntryId, bool>::new());
        let mut note =
            |entry: EntryId, is_narrow: bool| *only_f32.entry(entry).or_insert(true) &= is_narrow;
        for arg in uses.iter().flat_map(|node| &node.args) {
            if let (&Given::Entry(entry), PortKind::Value(_)) = (&arg.given, arg.kind)
                && arg.direction != Direction::Input
                && arg.item_of.is_none()
            {
                note(entry, arg.data.is_some_and(DataType::is_f32));
            }
        }
        for &(entry, list) in &self.items {
            let ty = match list {
                &Given::Entry(list) => entries[list].ty,
                Given::Formula(list) => list.inferred.get(),
                _ => None,
            };
            let data = ty.map(|ty| entries.types.of(ty));
            note(entry, data.as_ref().and_then(DataType::list).is_some_and(|it| it.1.is_f32()));
        }
        for &(entry, value) in &self.assignments {
            match value.form {
                // A first value that an `f32` holds exactly says nothing either way.
                Form::Int(n) if n as f32 as i64 == n => {}
                Form::Float(x) if f64::from(x as f32) == x => {}
                _ => note(entry, value.entry().is_some_and(|it| is_f32_of_host(entries, it))),
            }
        }
        for id in untyped {
            let entry = &mut self.entries[id];
            entry.holds_f32 = only_f32.get(&id) == Some(&true)
                && entry.ty == Some(Ty::FLOAT)
                && !(entry.perhaps_written || entry.initial.is_some())
                && !self.texts.contains_key(&id);
        }
    }

    /// The type that `arg` was declared with, if that is no scalar and may give an entry its type.
    fn type_of_port(&self, node: &Use<'_>, arg: &Arg<'_>) -> Option<Ty> {
        let data = arg.data.filter(|_| node.is_builtin() || self.entries.rules.ports_give_types)?;
        Some(self.entries.types.best(data).ty())
    }

    /// Makes text of the entries that a `SubTree` leaves empty and nothing has given a type, and
    /// says whether there were any. For one of another type, empty text leaves the port out.
    fn read_empty_text(&mut self) -> bool {
        let mut changed = false;
        for id in self.entries.ids() {
            let entry = &mut self.entries[id];
            if entry.starts_empty && entry.ty.is_none() && !entry.written {
                let empty = entry.first_use.clone().map(|mention| Mention { text: "", ..mention });
                (entry.ty, entry.initial, changed) = (Some(Ty::SYMBOL), empty, true);
            }
            entry.starts_empty &= entry.ty.is_some_and(Ty::is_text);
        }
        changed
    }

    /// Notes that a `ty` is stored in `entry`, and says whether that changed its type.
    fn store(&mut self, entry: EntryId, ty: Ty) -> bool {
        let entry = &mut self.entries[entry];
        let joined = Some(entry.ty.map_or(ty, |old| old.join(ty)));
        !entry.is_fixed() && std::mem::replace(&mut entry.ty, joined) != joined
    }

    fn default_to_integer(&mut self, entry: EntryId) {
        if self.type_of_entry(entry).is_none() {
            self.store(entry, Ty::INT);
        }
    }

    fn settle(&mut self, uses: &[Use<'t>]) {
        for _ in 0..MOST_SWEEPS {
            self.follow_assignments();
            if !self.follow_uses(uses) || self.steps > MOST_STEPS {
                return;
            }
        }
    }

    fn follow_assignments(&mut self) {
        for _ in 0..MOST_SWEEPS {
            let mut changed = false;
            for index in (0..self.assignments.len()).chain((0..self.assignments.len()).rev()) {
                let (target, value) = self.assignments[index];
                changed |= self.look_at(value).is_some_and(|ty| self.store(target, ty));
            }
            for index in 0..self.items.len() {
                let (target, list) = self.items[index];
                let list = match list {
                    &Given::Entry(list) => self.entries[list].ty,
                    Given::Formula(list) => self.look_at(list),
                    _ => None,
                };
                let item = list.and_then(|list| self.entries.types.item(list));
                changed |= item.is_some_and(|ty| self.store(target, ty));
            }
            if !changed || self.steps > MOST_STEPS {
                return;
            }
        }
    }

    /// Types the untyped entries that some use has a wish for, and says whether there were any.
    fn follow_uses(&mut self, uses: &[Use<'t>]) -> bool {
        for (node, arg) in uses.iter().flat_map(|node| node.args.iter().map(move |arg| (node, arg)))
        {
            self.steps += 1;
            match (&arg.given, arg.kind) {
                (&Given::Entry(entry), PortKind::Value(Some(ty))) => self.wish(entry, ty.into()),
                // A port parses a fixed literal itself, and reads any text as a `String`.
                (&Given::Entry(entry), PortKind::Value(None))
                    if let Some(ty) = self.type_of_port(node, arg).filter(|ty| ty.is_parsed())
                        && self.entries[entry].fixed_text().is_none()
                        && self.is_open_to(entry, ty) =>
                {
                    self.entries.doubts.port_gave_type |= !node.is_builtin();
                    self.wish(entry, ty);
                }
                (Given::Script(ast), PortKind::Script(wanted))
                | (Given::Formula(ast), PortKind::Value(wanted))
                    if arg.declared || matches!(arg.given, Given::Script(_)) =>
                {
                    self.look_at(ast);
                    self.expect(ast, wanted.map(Ty::from));
                }
                _ => {}
            }
        }
        let mut changed = false;
        for (entry, wanted) in std::mem::take(&mut self.wanted) {
            let texts = self.texts.get(&entry).map_or(&[][..], Vec::as_slice);
            let reads_as = |ty: Ty| {
                ty.scalar()
                    .is_none_or(|ty| texts.iter().all(|text| Value::parse(text, ty).is_some()))
            };
            let widened = if wanted == Ty::INT { Ty::FLOAT } else { wanted };
            if let Some(ty) = [wanted, widened].into_iter().find(|&ty| reads_as(ty)) {
                changed |= self.store(entry, ty);
            }
        }
        changed
    }

    /// Whether a use may make a `ty` of `entry`. Text that is spelled out gives way to what parses it.
    fn is_open_to(&self, entry: EntryId, ty: Ty) -> bool {
        let known = self.type_of_entry(entry);
        !self.entries[entry].is_fixed()
            && !self.contested.contains(&entry)
            && (known.is_none() || known == Some(Ty::SYMBOL) && ty.is_parsed())
    }

    fn wish(&mut self, entry: EntryId, ty: Ty) {
        // The tree need not keep letters or a unit for what it is merely compared with or copied to.
        let ty = match ty {
            Ty::String => Ty::SYMBOL,
            Ty::Duration => Ty::FLOAT,
            other => other,
        };
        if self.is_open_to(entry, ty) {
            let both = |old: &mut Ty| match (*old, ty) {
                (Ty::Scalar(_), _) if ty.is_parsed() => *old = ty,
                // An integer serves wherever a float or a bool is wanted, but not the other way round.
                (Ty::Scalar(a), Ty::Scalar(b)) if a != b && ![a, b].contains(&Type::Text) => {
                    *old = Ty::INT
                }
                _ => {}
            };
            self.wanted.entry(entry).and_modify(both).or_insert(ty);
        }
    }

    fn expect_all(&mut self, operands: &[Ast], wanted: Option<Ty>) {
        operands.iter().for_each(|operand| self.expect(operand, wanted));
    }

    /// Passes down the wish that `ast` be a `wanted`, and what its operators wish of their operands.
    fn expect(&mut self, ast: &Ast, wanted: Option<Ty>) {
        let operands = ast.operands();
        match &ast.form {
            &Form::Entry(entry) => wanted.into_iter().for_each(|ty| self.wish(entry, ty)),
            Form::Apply(function, _) if function.typing == Typing::Choice => {
                self.expect(&operands[0], Some(Ty::BOOL));
                self.expect_all(&operands[1..], wanted.or(ast.inferred.get()));
            }
            Form::Apply(function, _) => self.expect_all(operands, wish_of(function, operands)),
            Form::Call(name, _) => {
                let parameters =
                    self.registry.functions.get(name).map(|it| &it.prototype.parameters);
                for (index, operand) in operands.iter().enumerate() {
                    let data = parameters.and_then(|parameters| parameters.get(index));
                    self.expect(operand, data.map(|data| self.entries.types.best(data).ty()));
                }
            }
            Form::Compare(comparisons, _) => {
                let orders = comparisons
                    .iter()
                    .any(|op| !matches!(op, Comparison::Equal | Comparison::NotEqual));
                let typed = operands.iter().find_map(|operand| match &operand.form {
                    Form::Loose(_) => Some(Ty::BOOL),
                    _ => operand.inferred.get(),
                });
                let wanted = match orders {
                    true if operands.iter().any(is_surely_text) => Some(Ty::SYMBOL),
                    true => Some(number_among(known_types(operands)).into()),
                    false => known_types(operands).find(|ty| ty.is_parsed()).or(typed),
                };
                self.expect_all(operands, wanted);
            }
            Form::Assign { .. } => self.expect(&operands[1], operands[0].inferred.get()),
            Form::Statements(_) => {
                let (last, earlier) = operands.split_last().expect("a script has a statement");
                self.expect_all(earlier, None);
                self.expect(last, wanted);
            }
            Form::Bool(_) | Form::Int(_) | Form::Float(_) | Form::Text(_) | Form::Loose(_) => {}
        }
    }

    /// Notes the type of `ast` and of all inside it, as far as the entries have theirs.
    fn look_at(&mut self, ast: &Ast) -> Option<Ty> {
        ast.walk(&mut |part| {
            self.steps += 1;
            part.inferred.set(self.type_of(part));
        });
        ast.inferred.get()
    }

    fn type_of_entry(&self, entry: EntryId) -> Option<Ty> {
        self.entries.axis(entry).map(|_| Ty::FLOAT).or(self.entries[entry].ty)
    }

    /// The type of `ast`, given those of its operands.
    fn type_of(&self, ast: &Ast) -> Option<Ty> {
        match &ast.form {
            Form::Bool(_) | Form::Compare(..) => Some(Ty::BOOL),
            Form::Int(_) => Some(Ty::INT),
            Form::Float(_) => Some(Ty::FLOAT),
            Form::Text(_) | Form::Loose(_) => Some(Ty::SYMBOL),
            &Form::Entry(entry) => self.type_of_entry(entry),
            Form::Apply(function, operands) => result_of(function, operands),
            Form::Call(name, _) => {
                let result = &self.registry.functions.get(name)?.prototype.result;
                Some(self.entries.types.entry_type(result))
            }
            Form::Assign { operands, .. } => operands[0].inferred.get(),
            Form::Statements(statements) => statements.last()?.inferred.get(),
        }
    }
}

/// Whether `id` is an axis, or an `f32` of the blackboard or the world.
fn is_f32_of_host(entries: &Entries<'_>, id: EntryId) -> bool {
    let home = entries[id].storage().map(|storage| &storage.home);
    entries.axis(id).is_some()
        || entries[id].field.as_ref().is_some_and(|field| field.data().is_f32())
        || matches!(home, Some(Home::World(_, data)) if data.is_f32())
}

/// The type that `function`, which is no choice, asks of those of its `operands` that have none.
fn wish_of(function: &Function, operands: &[Ast]) -> Option<Ty> {
    let vector = vector_among(operands);
    match function.typing {
        Typing::Choice | Typing::Joining | Typing::Presence => None,
        Typing::Counting => Some(Ty::SYMBOL),
        Typing::Geometry => vector.or(Some(Ty::Vector(3))),
        _ if vector.is_some() && matches!(function.name, "+" | "-") => vector,
        _ if vector.is_some() => Some(Ty::FLOAT),
        _ if joins_text(function, operands) => Some(Ty::SYMBOL),
        Typing::Bitwise => Some(Ty::INT),
        // An integer serves where a float is wanted, so only a float operand asks for more.
        Typing::Fixed(Type::Float) | Typing::Arithmetic | Typing::Rounding => {
            Some(number_among(known_types(operands)).into())
        }
        Typing::Fixed(ty) => Some(ty.into()),
    }
}

/// The type of what `function` gives, as far as its `operands` have theirs.
fn result_of(function: &Function, operands: &[Ast]) -> Option<Ty> {
    if function.typing == Typing::Choice {
        return known_types(&operands[1..]).reduce(Ty::join);
    } else if let Some(vector) = vector_among(operands).filter(|_| function.takes_vectors()) {
        return Some(vector);
    } else if joins_text(function, operands) {
        return Some(Ty::String);
    }
    let numbers = known_types(operands).map(|ty| if ty.is_float() { Ty::FLOAT } else { ty });
    function.typing.fixed_result().or(numbers.reduce(Ty::join))
}

fn joins_text(function: &Function, operands: &[Ast]) -> bool {
    let is_text = |operand: &Ast| operand.inferred.get().is_some_and(Ty::is_text);
    let has_only_text = known_types(operands).all(Ty::is_text);
    function.name == "+"
        && has_only_text
        && (operands.iter().any(is_surely_text) || operands.iter().all(is_text))
}

/// Whether `ast` is text, and no literal such as `'5'` that may stand for a number.
fn is_surely_text(ast: &Ast) -> bool {
    let is_numeral = matches!(&ast.form, Form::Text(text) if Value::guess(text).ty().is_number());
    ast.inferred.get().is_some_and(Ty::is_text) && !is_numeral
}

fn vector_among(operands: &[Ast]) -> Option<Ty> {
    known_types(operands).find(|ty| matches!(ty, Ty::Vector(_)))
}

fn known_types(operands: &[Ast]) -> impl Iterator<Item = Ty> {
    operands.iter().filter_map(|operand| operand.inferred.get())
}
