//! Checks the types in a script and turns it into an expression of the IR.

use std::ops::Range;

use super::coerce::{common_type, lacks};
use super::functions::{Function, Operands, Typing};
use super::typed::{Body, Presence, after};
use super::{Ast, Checked, EntryId, Form, Meaning, Names, ScriptError, Typed};
use crate::diag::Diagnostic;
use crate::ir::{Expr, Home, Operation, Storage};
use crate::types::{Repr, Ty, Type};

/// Types and lowers the values of one statement or port.
pub(crate) struct Checker<'n> {
    pub names: &'n mut dyn Names,
}

fn relocated(error: &Diagnostic, range: &Range<usize>) -> ScriptError {
    let (message, help) = (error.message().to_owned(), error.help().map(str::to_owned));
    ScriptError { message, range: range.clone(), help }
}

impl Checker<'_> {
    /// The expression for one statement, as a `wanted` if that is given.
    pub fn statement(&mut self, statement: &Ast, wanted: Option<Type>) -> Checked<Expr> {
        let typed = self.check(statement)?;
        match wanted {
            Some(wanted) => self.scalar(typed, wanted),
            None => Ok(typed.effects()),
        }
    }

    pub fn check(&mut self, ast: &Ast) -> Checked<Typed> {
        let range = ast.range.clone();
        let typed = match &ast.form {
            &Form::Bool(b) => Typed::word(Ty::BOOL, Expr::Int(b.into())),
            &Form::Int(n) => Typed::word(Ty::INT, Expr::Int(n)),
            &Form::Float(x) => Typed::word(Ty::FLOAT, Expr::Float(x)),
            Form::Text(text) | Form::Loose(text) => self
                .literal(text, Ty::SYMBOL)
                .map_err(|fault| ScriptError { range: range.clone(), ..fault })?,
            &Form::Entry(entry) => self.entry(entry, &range)?,
            Form::Assign { operands, .. } => {
                let (target, value) = (&operands[0], self.check(&operands[1])?);
                self.assign(
                    target.entry().expect("only entries are assigned to"),
                    &target.range,
                    value,
                )?
            }
            Form::Apply(function, operands) => {
                let operands = self.check_all(operands)?;
                self.apply(function, operands)?
            }
            Form::Call(name, arguments) => {
                let arguments = self.check_all(arguments)?;
                self.call(name, arguments, &range)?
            }
            Form::Compare(comparisons, operands) => {
                let operands = self.check_all(operands)?;
                Typed::word(Ty::BOOL, self.compare_chain(comparisons, operands)?)
            }
            Form::Statements(_) => unreachable!("statements do not nest"),
        };
        Ok(Typed { range, ..typed })
    }

    fn check_all(&mut self, operands: &[Ast]) -> Checked<Vec<Typed>> {
        let last_to_assign = operands.iter().rposition(|operand| operand.assigns).unwrap_or(0);
        let mut checked = Vec::new();
        for (index, operand) in operands.iter().enumerate() {
            let typed = self.check(operand)?;
            // What is not one word is read only when all operands have been evaluated.
            let is_exposed = index < last_to_assign && typed.ty.words() != 1;
            if is_exposed {
                self.check_copyable(&typed)?;
            }
            checked.push(if is_exposed { self.settled(typed) } else { typed });
        }
        Ok(checked)
    }

    pub(super) fn meaning(&self, entry: EntryId, range: &Range<usize>) -> Checked<Meaning> {
        self.names.meaning(entry).map_err(|error| relocated(&error, range))
    }

    /// The value of `entry`, which is named at `range`.
    pub fn entry(&mut self, entry: EntryId, range: &Range<usize>) -> Checked<Typed> {
        let presence = Presence::Entry(entry);
        let typed = match self.meaning(entry, range)? {
            Meaning::Stored(storage) => Typed {
                presence,
                is_f32: self.is_f32(&storage) || self.names.holds_f32(entry),
                ..Typed::stored(Vec::new(), storage)
            },
            Meaning::Axis(whole, axis) => {
                let whole = self.entry(whole, range)?;
                let (before, mut axes) = self.words(whole);
                let body = Body::Words(vec![axes.swap_remove(axis)]);
                Typed { presence, is_f32: true, ..Typed::new(Ty::FLOAT, before, body) }
            }
            Meaning::Variant(name, ty) => {
                Typed { literal: Some(name.to_owned()), ..self.literal(name, ty)? }
            }
            Meaning::Condition(name) => Typed::word(
                Ty::BOOL,
                self.names.condition(&name).map_err(|it| relocated(&it, range))?,
            ),
            Meaning::Nothing => Typed {
                presence: Presence::Never,
                literal: Some("None".to_owned()),
                ..Typed::new(Ty::Nothing, Vec::new(), Body::Words(Vec::new()))
            },
        };
        Ok(Typed { range: range.clone(), ..typed })
    }

    pub(super) fn is_f32(&self, storage: &Storage) -> bool {
        match &storage.home {
            Home::Places(places) => self.names.repr(places[0]) == Repr::F32,
            Home::Field(_, data) | Home::World(_, data) => data.is_f32(),
            _ => false,
        }
    }

    fn apply(&mut self, function: &Function, mut operands: Vec<Typed>) -> Checked<Typed> {
        let vector = operands.iter().map(|it| it.ty).find(|ty| matches!(ty, Ty::Vector(_)));
        match (function.typing, vector) {
            (Typing::Choice, _) => return self.choose(operands),
            (Typing::Joining, _) => return self.join(operands),
            (Typing::Presence, _) => {
                return Ok(Typed::word(Ty::BOOL, self.evaluates_to_something(operands.remove(0))));
            }
            (Typing::Counting, _) => return self.count(operands.remove(0)),
            (Typing::Geometry, _) => return self.measure(function, operands, vector),
            (_, Some(vector)) if function.takes_vectors() => {
                return self.by_axis(function, operands, vector);
            }
            _ if function.name == "+" && operands.iter().all(|it| it.ty.is_text()) => {
                return self.join(operands);
            }
            _ => {}
        }
        let ty = function.typing.operand(operands.iter().map(|operand| operand.ty));
        // A change of sign is exact, so what was an `f32` stays one.
        let is_f32 = matches!((function.name, &operands[..]), ("-" | "abs", [only]) if only.is_f32);
        let mut values = Vec::new();
        for operand in operands {
            let is_text = operand.ty.is_text() && function.name == "+";
            let advise = |fault: ScriptError| {
                if is_text { fault.help("`..` joins text and numbers") } else { fault }
            };
            values.push(self.scalar(operand, ty).map_err(advise)?);
        }
        let result = function.typing.fixed_result().unwrap_or(ty.into());
        Ok(Typed { is_f32, ..Typed::word(result, self.lower(function, values, ty)) })
    }

    fn lower(&mut self, function: &Function, values: Vec<Expr>, ty: Type) -> Expr {
        (function.lower)(&mut Operands { values: values.into_iter(), ty, names: self.names })
    }

    /// `test ? then : otherwise`.
    fn choose(&mut self, operands: Vec<Typed>) -> Checked<Typed> {
        let Ok([test, then, otherwise]) = <[Typed; 3]>::try_from(operands) else {
            unreachable!("the parser counted the operands")
        };
        let (test, ty) = (self.scalar(test, Type::Bool)?, common_type(&then, &otherwise));
        if ty == Ty::Nothing {
            return Ok(Typed { before: vec![test], ..then });
        }
        let mut coerce =
            |arm: Typed| if self.is_nothing(&arm, ty) { Ok(arm) } else { self.coerce(arm, ty) };
        let arms = [coerce(then)?, coerce(otherwise)?];
        let is_optional = arms.iter().any(|arm| self.is_optional(arm));
        if ty.words() == 1 && !is_optional {
            let is_f32 = arms.iter().all(|arm| arm.is_f32);
            let [then, otherwise] = arms.map(|arm| self.word(arm));
            return Ok(Typed { is_f32, ..Typed::word(ty, test.select(then, otherwise)) });
        }
        arms.iter().try_for_each(|arm| self.check_copyable(arm))?;
        let (room, flag) = (self.room_for(ty), self.names.temporary("is set", Repr::Bool));
        let [then, otherwise] = arms.map(|arm| {
            let says_itself = self.is_optional(&arm) || matches!(ty, Ty::Other(_));
            let is_set = if says_itself { self.presence(&arm) } else { Expr::TRUE };
            if arm.ty == Ty::Nothing { self.clear(&room) } else { self.put(&room, arm, None) }
                .then(is_set)
        });
        let chosen = Typed::stored(vec![flag.store(test.select(then, otherwise))], room);
        let may_be_unset = is_optional || matches!(ty, Ty::Other(_));
        Ok(Typed {
            presence: if may_be_unset { Presence::Flag(flag) } else { Presence::Always },
            ..chosen
        })
    }

    /// `a .. b`.
    fn join(&mut self, operands: Vec<Typed>) -> Checked<Typed> {
        if !operands.iter().any(|operand| operand.ty.is_text()) {
            let range = operands[0].range.start..operands[1].range.end;
            return Err(
                ScriptError::new("`..` needs text on one side", range).help("begin with `'' ..`")
            );
        }
        self.spell(operands)
    }

    /// The text of `values`, one after another.
    pub fn spell(&mut self, values: Vec<Typed>) -> Checked<Typed> {
        let (mut before, mut pieces) = (Vec::new(), Vec::new());
        for value in values {
            if matches!(value.ty, Ty::Other(_) | Ty::Nothing) {
                return Err(self.clash(value.ty, Ty::String, value.range));
            }
            let (steps, piece) = self.operand(value);
            before.extend(steps);
            pieces.push(piece);
        }
        // A chain of joins builds its text in one place.
        let to = match pieces[0].home {
            Home::Temporary(_) => pieces[0].clone(),
            _ => self.room_for(Ty::String),
        };
        before.push(self.names.operate(Operation::Join { pieces, to: to.clone() }, None));
        Ok(Typed::stored(before, to))
    }

    /// `len(x)`.
    fn count(&mut self, operand: Typed) -> Checked<Typed> {
        if !operand.ty.is_text() {
            self.item_type(&operand)?;
        }
        Ok(Typed::word(Ty::INT, self.length(operand)))
    }

    /// The type of the items of `list`, or why it is no list.
    pub fn item_type(&self, list: &Typed) -> Checked<Ty> {
        let (types, range) = (self.names.types(), list.range.clone());
        types.item(list.ty).ok_or_else(|| match list.ty {
            Ty::Other(_) => lacks(&types.of(list.ty), "used as a list", "a `Vec`", range),
            ty => {
                ScriptError::new(format!("expected a list, found {}", types.described(ty)), range)
            }
        })
    }

    /// A function of vectors that gives a float. It is given the axes of each in turn.
    fn measure(
        &mut self,
        function: &Function,
        operands: Vec<Typed>,
        vector: Option<Ty>,
    ) -> Checked<Typed> {
        let (mut before, mut values) = (Vec::new(), Vec::new());
        for operand in operands {
            let operand = self.coerce(operand, vector.unwrap_or(Ty::Vector(3)))?;
            let (steps, axes) = self.words(operand);
            before.extend(steps);
            values.extend(axes);
        }
        Ok(Typed::word(Ty::FLOAT, after(before, self.lower(function, values, Type::Float))))
    }

    /// Adds, subtracts or negates vectors, or scales one by a number.
    fn by_axis(&mut self, function: &Function, operands: Vec<Typed>, vector: Ty) -> Checked<Typed> {
        let scaled = match function.name {
            "*" => operands.iter().position(|operand| operand.ty == vector),
            "/" => Some(0),
            _ => None,
        };
        let (mut before, mut columns) = (Vec::new(), Vec::new());
        for (index, operand) in operands.into_iter().enumerate() {
            let is_factor = scaled.is_some_and(|scaled| scaled != index);
            let operand = self.coerce(operand, if is_factor { Ty::FLOAT } else { vector })?;
            // A factor may be an axis of the very vector that the result is stored in.
            let operand = if is_factor { self.settled(operand) } else { operand };
            let (steps, words) = self.words(operand);
            before.extend(steps);
            columns.push(words);
        }
        let axes = (0..vector.words()).map(|axis| {
            let values = columns.iter().map(|words| words[axis % words.len()].clone());
            self.lower(function, values.collect(), Type::Float)
        });
        Ok(Typed::new(vector, before, Body::Words(axes.collect())))
    }

    /// Calls a registered function.
    fn call(&mut self, name: &str, arguments: Vec<Typed>, range: &Range<usize>) -> Checked<Typed> {
        let Some(prototype) = self.names.prototype(name) else {
            let effects = arguments.into_iter().map(Typed::effects).collect();
            return Ok(Typed::word(Ty::INT, after(effects, Expr::Int(0))));
        };
        let (wanted, given) = (prototype.parameters.len(), arguments.len());
        if wanted != given {
            let types: Vec<_> = prototype.parameters.iter().map(|data| data.name()).collect();
            let message = format!("`{name}` takes {wanted} values, but has {given}");
            return Err(ScriptError::new(message, range.clone())
                .help(format!("it is `{name}({})`", types.join(", "))));
        }
        let (mut before, mut operands) = (Vec::new(), Vec::new());
        for (argument, data) in arguments.into_iter().zip(&prototype.parameters) {
            let argument = self.coerce(argument, data.ty())?;
            let (steps, operand) = self.operand(argument);
            before.extend(steps);
            operands.push(operand);
        }
        let data = prototype.result.unwrapped();
        if prototype.result.optional().is_some() && data.0.copying.is_none() {
            return Err(super::coerce::cannot_copy(data, range.clone()));
        }
        let (room, flag) = (self.room_for(data.ty()), self.names.temporary("is set", Repr::Bool));
        before.push(flag.store(self.names.call(name, operands, room.clone())));
        let may_be_unset = prototype.result.optional().is_some()
            || prototype.parameters.iter().any(|data| matches!(data.ty(), Ty::Other(_)));
        Ok(Typed {
            presence: if may_be_unset { Presence::Flag(flag) } else { Presence::Always },
            is_f32: prototype.result.is_f32(),
            ..Typed::stored(before, room)
        })
    }
}
