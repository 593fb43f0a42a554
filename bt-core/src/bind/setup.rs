//! Turning the attributes of one node into handles, once, at build.

use std::any::type_name;
use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::str::FromStr;

use super::Binder;
use super::expand::{Arg, Given, Use};
use crate::diag::{Diagnostic, Span};
use crate::host::{Argument, Children, Input, Operand, Origin, Output, Tokens};
use crate::ir::{Expr, Home, SlotId, Storage};
use crate::script::{Checked, Checker, EntryId, Names, ScriptError, Typed};
use crate::tree::spelling::how_to_name_an_entry;
use crate::types::{DataType, Field, Repr, Scalar, Ty, Type, Value, short_name};

/// One node of the tree that is being built, as its build hook sees it.
///
/// Each method that reads a port fails, with an error that marks the place, if the port is absent
/// and has no default, or if it cannot be read as asked.
pub struct Setup<'a, 't> {
    pub(crate) binder: &'a mut Binder<'t>,
    pub(crate) node: &'a Use<'t>,
    pub(crate) token: Option<SlotId>,
}

impl fmt::Debug for Setup<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Setup").field("id", &self.id()).finish_non_exhaustive()
    }
}

impl<'a, 't> Setup<'a, 't> {
    /// The node's ID, as registered.
    pub fn id(&self) -> &str {
        self.node.id
    }

    /// The node's children.
    pub fn children(&self) -> Children {
        Children(self.node.children.len())
    }

    /// Whether `port` is given or has a default.
    pub fn has(&self, port: &str) -> bool {
        self.node.arg(port).is_some()
    }

    /// The text of `port`, as written.
    pub fn text(&self, port: &str) -> Option<&str> {
        self.node.arg(port).map(|arg| arg.text)
    }

    /// An error that marks `port`, or the node if the port is absent.
    pub fn error(&self, port: &str, message: impl Display) -> Diagnostic {
        Diagnostic::error(message.to_string(), self.span_of(port))
    }

    /// A port that is the same for all agents, parsed.
    pub fn literal<T: FromStr<Err: Display>>(&self, port: &str) -> Result<T, Diagnostic> {
        let text = self.fixed(port)?;
        text.parse()
            .map_err(|why| self.error(port, format!("`{text}` is not a valid `{port}`: {why}")))
    }

    /// A scalar port to read, which is zero while its entry is unset. An expression in it is
    /// evaluated before each tick of the node.
    pub fn input<T: Scalar>(&mut self, port: &str) -> Result<Input<T>, Diagnostic> {
        if T::TYPE.is_some() {
            self.compare_with_declaration(port, &DataType::of::<T>());
        }
        let arg = self.arg(port)?;
        let constant = match (self.fixed_text(arg), &arg.given) {
            // The upper half of a `u64` is beyond the integers of expressions.
            (Some(text), _) if let Some(wide) = parse_unsigned(text) => {
                return Ok(Input(Operand::Constant(wide)));
            }
            (Some(text), _) => {
                let text = self.counted_part(port, text, T::TYPE);
                Some(self.binder.literal(text, T::TYPE).map_err(|it| self.bad_literal(port, it))?)
            }
            (None, &Given::Entry(id)) => {
                let entry = &self.binder.entries[id];
                let fits = |ty: Type| T::TYPE.is_none_or(|wanted| ty.fits(wanted));
                match entry.storage().filter(|storage| storage.ty.scalar().is_some_and(fits)) {
                    Some(storage) if let Some(place) = storage.scalar_place() => {
                        let field = entry.field.as_ref().and_then(|field| field.typed());
                        return Ok(Input(field.map_or(Operand::Place(place), Operand::Field)));
                    }
                    Some(&Storage { ty: Ty::Scalar(ty), home: Home::Constant([word, ..]) }) => {
                        Value::from_word(word, ty).convert(T::TYPE.unwrap_or(ty))
                    }
                    _ => None,
                }
            }
            (None, _) => None,
        };
        let Some(value) = constant else { return self.computed_input(port) };
        let fitted =
            T::from_value(value).filter(|it| value.ty() != Type::Int || it.to_value() == value);
        let range = || format!("`{port}` is out of range for {}", short_name(type_name::<T>()));
        Ok(Input(Operand::Constant(fitted.ok_or_else(|| self.error(port, range()))?)))
    }

    /// A scalar port whose value is in no scalar entry.
    fn computed_input<T: Scalar>(&mut self, port: &str) -> Result<Input<T>, Diagnostic> {
        let value = self.value(port, None)?;
        let wanted = T::TYPE.or(value.ty.scalar()).unwrap_or(if value.ty.is_float() {
            Type::Float
        } else {
            Type::Text
        });
        if wanted == Type::Text && value.ty != Ty::SYMBOL {
            let message = format!(
                "`{port}` is read as a `Symbol`, of which `NodeContext::text` may not have the text"
            );
            let warning = Diagnostic::warning(message, self.span_of(port));
            self.binder.report.push(warning.with_help("read it with `Setup::reader::<String>`"));
        }
        let value = self.fit(port, value, wanted.into())?;
        let value =
            self.checked(port, |checker| checker.coerce(value.surely_set(), wanted.into()))?;
        let entry = self.evaluate_before_tick(port, value.surely_set())?;
        let place = self.binder.entries[entry].storage().and_then(Storage::scalar_place);
        Ok(Input(Operand::Place(place.expect("a scalar is kept in a slot"))))
    }

    /// Warns if `port` was declared with a type that cannot be meant for one that is `used`.
    pub(super) fn compare_with_declaration(&mut self, port: &str, used: &DataType) {
        let Some(declared) = self.node.arg(port).and_then(|arg| arg.data) else { return };
        let types = &self.binder.entries.types;
        let [ty, read] = [declared, used].map(|data| types.entry_type(data));
        // Any value may be read as its text.
        if !ty.fits(read) && !read.fits(ty) && read != Ty::String {
            let (id, name, read) = (self.id(), declared.name(), used.name());
            let message =
                format!("`{id}` declares `{port}` as a `{name}`, but reads it as a `{read}`");
            let warning = Diagnostic::warning(message, self.span_of(port));
            self.binder
                .report
                .push(warning.with_help("editors and entries go by the declared type"));
        }
    }

    /// A scalar port to write. It must be declared as an output.
    pub fn output<T: Scalar>(&self, port: &str) -> Result<Output<T>, Diagnostic> {
        let (id, entries) = (self.entry(port)?, &self.binder.entries);
        entries.meaning(id, self.span_of(port))?;
        let storage = entries[id].storage();
        match storage.and_then(|storage| storage.scalar_place().zip(storage.ty.scalar())) {
            Some((place, ty)) if T::TYPE.is_none_or(|given| given.fits(ty)) => {
                Ok(Output(place, self.key(id), PhantomData))
            }
            Some((_, ty)) => {
                Err(self.mismatch(port, T::TYPE.unwrap_or(ty).described(), ty.described()))
            }
            None => {
                let error = self.error(
                    port,
                    format!("the port `{port}` needs a scalar entry that it may write"),
                );
                Err(match storage.is_some_and(Storage::is_writable) {
                    true => error.with_help("`Setup::writer` writes options, text and other types"),
                    false => error,
                })
            }
        }
    }

    /// A port that names a blackboard field of any type, to read and write.
    pub fn field<T: 'static>(&self, port: &str) -> Result<Field<T>, Diagnostic> {
        let wanted = format!("a `{}`", short_name(type_name::<T>()));
        let entry = &self.binder.entries[self.entry(port)?];
        match &entry.field {
            Some(field) => field.typed().ok_or_else(|| {
                self.mismatch(port, &wanted, &format!("a `{}`", field.data().name()))
            }),
            None => {
                let message = format!(
                    "`{}` is no field of the blackboard, and `{port}` needs {wanted}",
                    entry.name
                );
                let error = self.error(port, message).with_help(
                    "`Setup::reader` and `Setup::writer` also reach entries that the tree owns",
                );
                Err(self.binder.entries.advise(self.entry(port)?, error))
            }
        }
    }

    /// A port of any type to read: a literal that is parsed now, or a blackboard field.
    pub fn argument<T: FromStr<Err: Display> + 'static>(
        &self,
        port: &str,
    ) -> Result<Argument<T>, Diagnostic> {
        Ok(Argument(match self.fixed_text(self.arg(port)?) {
            Some(_) => Origin::Literal(self.literal(port)?),
            None => Origin::Field(self.field(port)?),
        }))
    }

    /// Gives each run of this task a token, at the cost of 8 bytes of state.
    pub fn tokens(&mut self) -> Tokens {
        Tokens(*self.token.get_or_insert_with(|| self.binder.slots.token()))
    }

    pub(crate) fn arg(&self, port: &str) -> Result<&'a Arg<'t>, Diagnostic> {
        self.node
            .arg(port)
            .ok_or_else(|| self.error(port, format!("`{}` needs the port `{port}`", self.id())))
    }

    pub(crate) fn fixed(&self, port: &str) -> Result<&'t str, Diagnostic> {
        self.fixed_text(self.arg(port)?).ok_or_else(|| self.not_literal(port))
    }

    pub(crate) fn not_literal(&self, port: &str) -> Diagnostic {
        self.error(port, format!("the port `{port}` takes a literal, not an entry"))
    }

    /// The text of a literal, also of one that a `SubTree` passes in and nothing overwrites.
    pub(crate) fn fixed_text(&self, arg: &Arg<'t>) -> Option<&'t str> {
        match arg.given {
            Given::Entry(entry) => self.binder.entries[entry].fixed_text(),
            Given::Formula(_) => None,
            _ => Some(arg.text),
        }
    }

    pub(crate) fn entry(&self, port: &str) -> Result<EntryId, Diagnostic> {
        let arg = self.arg(port)?;
        let refuse =
            |found| self.error(port, format!("the port `{port}` takes an entry, not {found}"));
        match arg.given {
            Given::Entry(entry) => Ok(entry),
            Given::Formula(_) => Err(refuse("an expression")),
            _ => Err(refuse("a literal").with_help(how_to_name_an_entry(arg.text))),
        }
    }

    pub(super) fn span_of(&self, port: &str) -> &'t Span {
        self.node.arg(port).map_or(&self.node.node.span, |arg| arg.span)
    }

    fn mismatch(&self, port: &str, wanted: &str, found: &str) -> Diagnostic {
        let text = self.text(port).unwrap_or_default();
        self.error(port, format!("the port `{port}` takes {wanted}, but `{text}` is {found}"))
    }

    pub(crate) fn bad_literal(&self, port: &str, fault: ScriptError) -> Diagnostic {
        let error = self.error(port, format!("bad `{port}`: {}", fault.message));
        fault.help.into_iter().fold(error, Diagnostic::with_help)
    }

    /// Lets `check` type and lower something that is written in `port`.
    pub(crate) fn checked<T>(
        &mut self,
        port: &str,
        check: impl FnOnce(&mut Checker<'_>) -> Checked<T>,
    ) -> Result<T, Diagnostic> {
        check(&mut Checker { names: self.binder }).map_err(|fault| match self.node.arg(port) {
            Some(arg) if !fault.range.is_empty() => fault.at(arg.span, arg.text),
            _ => {
                fault.help.into_iter().fold(self.error(port, fault.message), Diagnostic::with_help)
            }
        })
    }

    /// What `port` is given: as a `wanted`, or else with the type that it has.
    pub(crate) fn value(&mut self, port: &str, wanted: Option<Ty>) -> Result<Typed, Diagnostic> {
        let arg = self.arg(port)?;
        let whole = 0..arg.text.len();
        if let Some(text) = self.fixed_text(arg) {
            let text = self.counted_part(port, text, wanted.and_then(Ty::scalar));
            let mut checker = Checker { names: self.binder };
            let literal = match wanted {
                Some(wanted) => checker.literal(text, wanted),
                None => checker
                    .names
                    .literal(text, None)
                    .map(|it| Typed::word(it.ty().into(), Expr::constant(it))),
            };
            return Ok(literal.map_err(|fault| self.bad_literal(port, fault))?.at(whole));
        }
        let value = match &arg.given {
            Given::Formula(formula) => self.checked(port, |checker| checker.check(formula))?,
            _ => {
                let entry = self.entry(port)?;
                self.binder.entries.meaning(entry, arg.span)?;
                self.checked(port, |checker| checker.entry(entry, &whole))?
            }
        };
        match wanted {
            Some(wanted) => self.fit(port, value, wanted),
            None => Ok(value),
        }
    }

    /// The `value` of `port` as a `wanted`. A `Duration` stays one where a float is wanted.
    fn fit(&mut self, port: &str, value: Typed, wanted: Ty) -> Result<Typed, Diagnostic> {
        let is_builtin = self.node.is_builtin();
        let is_formula = matches!(self.arg(port)?.given, Given::Formula(_));
        let is_converted =
            value.ty.is_text() && wanted.is_parsed() || wanted.is_text() && value.ty.words() > 0;
        if value.ty == Ty::Duration && wanted == Ty::FLOAT {
            Ok(value)
        } else if value.ty.is_float() && wanted == Ty::INT && (is_builtin || is_formula) {
            // `/` gives a float even for `6 / 2`.
            self.checked(port, |checker| Ok(checker.whole(value)))
        } else if value.ty.fits(wanted) || is_converted || is_formula {
            self.checked(port, |checker| checker.adapt(value, wanted))
        } else if let Some(reread) = self.reread(port, value.clone(), wanted) {
            reread
        } else {
            let types = &self.binder.entries.types;
            Err(self.mismatch(port, &types.described(wanted), &types.described(value.ty)))
        }
    }

    /// A scalar port of a built-in node.
    pub(crate) fn expr(&mut self, port: &str, wanted: Type) -> Result<Expr, Diagnostic> {
        let value = self.value(port, Some(wanted.into()))?;
        self.checked(port, |checker| Ok(checker.word(value)))
    }
}

/// `text` as a `T`, if that is an unsigned integer of 64 bits.
fn parse_unsigned<T: Scalar>(text: &str) -> Option<T> {
    let data = DataType::of::<T>();
    let is_wide = data.plain()?.repr == Some(Repr::U64);
    Some(*is_wide.then(|| data.parse(text).ok())??.downcast().ok()?)
}
