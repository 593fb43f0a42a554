//! Checks the types in a script and turns it into an expression of the IR.

use std::ops::Range;

use super::Binder;
use super::entries::Storage;
use super::expand::{Arg, Given};
use super::infer::join;
use crate::diagnostic::Diagnostic;
use crate::ir::{Binary, Comparison, Expr, FloatOp, IntOp, Unary};
use crate::repr::Repr;
use crate::script::{Ast, Form, Operator, ScriptError};
use crate::span::Span;
use crate::value::{Symbol, Type, Value};

type Checked<T> = Result<T, ScriptError>;

#[derive(Clone)]
struct Typed<'a> {
    expr: Expr,
    ty: Type,
    /// The text of a string literal, which may stand for a value of another type.
    literal: Option<&'a str>,
    range: Range<usize>,
}

/// `expr`, a `ty`, as the `wanted` that it fits.
pub(crate) fn widen(expr: Expr, ty: Type, wanted: Type) -> Expr {
    match (ty, wanted) {
        (Type::Int, Type::Float) => expr.unary(Unary::IntToFloat),
        (Type::Int, Type::Bool) => expr.compare(Comparison::NotEqual, Expr::Int(0)),
        _ => expr,
    }
}

impl Binder<'_> {
    /// The script of `arg`. Its faults are reported, and then it is of no use.
    pub(super) fn script(&mut self, arg: &Arg<'_>, wanted: Option<Type>) -> Expr {
        let Given::Script(ast) = &arg.given else { return Expr::FALSE };
        let statements = if let Form::Statements(statements) = &ast.form {
            statements
        } else {
            std::slice::from_ref(ast)
        };
        let mut steps = Vec::new();
        for (index, statement) in statements.iter().enumerate() {
            let checked = self.check(statement).and_then(|typed| match wanted {
                Some(wanted) if index + 1 == statements.len() => self.coerce(typed, wanted),
                _ => Ok(typed.expr),
            });
            steps.extend(self.report.take(checked.map_err(|fault| fault.at(arg.span, arg.text))));
            if self.report.is_full() {
                break;
            }
        }
        Expr::all(steps).unwrap_or(Expr::FALSE)
    }

    /// The value that the literal `text` stands for. It may name a registered constant.
    pub(crate) fn literal(&mut self, text: &str, wanted: Option<Type>) -> Checked<Value> {
        let fault = |message: String| ScriptError::new(message, 0..text.len());
        let named = self.entries.constant(text.trim());
        let value = match wanted {
            None => named.unwrap_or_else(|| Value::guess(text)),
            Some(ty) => named
                .and_then(|value| value.convert(ty))
                .or_else(|| Value::parse(text, ty))
                .ok_or_else(|| {
                    let error = fault(format!("`{text}` is not {}", ty.described()));
                    if ty.is_number()
                        && Value::parse(&text.replacen(',', ".", 1), Type::Float).is_some()
                        && text.contains(',')
                    {
                        error.help(
                            "numbers take a decimal point, not a decimal comma, and no separators",
                        )
                    } else if text.starts_with(|c: char| c.is_alphabetic()) && ty.is_number() {
                        error.help(format!("to read an entry, write `{{{text}}}`"))
                    } else {
                        error
                    }
                })?,
        };
        if wanted.is_none_or(|ty| ty == Type::Text) {
            let known = self.texts.entry(Symbol::new(text)).or_insert_with(|| text.to_owned());
            if known != text {
                return Err(fault(format!(
                    "`{text}` and `{known}` have the same hash; reword one"
                )));
            }
        }
        Ok(value)
    }

    fn coerce(&mut self, typed: Typed<'_>, wanted: Type) -> Checked<Expr> {
        if typed.ty.fits(wanted) {
            return Ok(widen(typed.expr, typed.ty, wanted));
        }
        if let Some(text) = typed.literal {
            let value = self.literal(text, Some(wanted));
            return value
                .map(Expr::constant)
                .map_err(|fault| ScriptError { range: typed.range, ..fault });
        }
        let error = ScriptError::new(
            format!("expected {}, found {}", wanted.described(), typed.ty.described()),
            typed.range,
        );
        Err(match (typed.ty, wanted) {
            (Type::Float, Type::Int) => error.help("`floor` makes an integer of a float"),
            (Type::Bool, Type::Int | Type::Float) => {
                error.help("`test ? 1 : 0` makes a number of a bool")
            }
            _ => error,
        })
    }

    fn storage(&self, ast: &Ast) -> Checked<Storage> {
        let entry = ast.entry().expect("the caller saw an entry");
        self.entries.storage(entry, &Span::default()).map_err(|error: Diagnostic| ScriptError {
            message: error.message().to_owned(),
            range: ast.range.clone(),
            help: error.help().map(str::to_owned),
        })
    }

    fn check<'a>(&mut self, ast: &'a Ast) -> Checked<Typed<'a>> {
        let mut literal = None;
        let (expr, ty) = match &ast.form {
            &Form::Bool(b) => (Expr::Int(b.into()), Type::Bool),
            &Form::Int(n) => (Expr::Int(n), Type::Int),
            &Form::Float(x) => (Expr::Float(x), Type::Float),
            Form::Text(text) | Form::Loose(text) => {
                literal = Some(text.as_str());
                let symbol = self.literal(text, Some(Type::Text));
                (
                    Expr::constant(
                        symbol
                            .map_err(|fault| ScriptError { range: ast.range.clone(), ..fault })?,
                    ),
                    Type::Text,
                )
            }
            Form::Entry(_) => match self.storage(ast)? {
                Storage::Constant(value) => (Expr::constant(value), value.ty()),
                Storage::Place(place, ty) => (Expr::Load(place), ty),
            },
            Form::Assign { operands, .. } => {
                let value = self.check(&operands[1])?;
                let Storage::Place(place, ty) = self.storage(&operands[0])? else {
                    return Err(ScriptError::new(
                        "a constant cannot be assigned to",
                        operands[0].range.clone(),
                    ));
                };
                (Expr::Store(place, Box::new(self.coerce(value, ty)?)), ty)
            }
            Form::Apply(op, operands) => {
                let operands = self.check_all(operands)?;
                self.apply(*op, operands)?
            }
            Form::Compare(comparisons, operands) => {
                let operands = self.check_all(operands)?;
                (self.compare_chain(comparisons, operands)?, Type::Bool)
            }
            Form::Statements(_) => unreachable!("statements do not nest"),
        };
        Ok(Typed { expr, ty, literal, range: ast.range.clone() })
    }

    fn check_all<'a>(&mut self, operands: &'a [Ast]) -> Checked<Vec<Typed<'a>>> {
        let mut checked = Vec::new();
        for operand in operands {
            checked.push(self.check(operand)?);
        }
        Ok(checked)
    }

    fn apply(&mut self, op: Operator, mut operands: Vec<Typed<'_>>) -> Checked<(Expr, Type)> {
        use Operator::*;
        if op == Add && operands.iter().all(|operand| operand.ty == Type::Text) {
            return Err(ScriptError::new(
                "string concatenation is not supported",
                operands[0].range.start..operands[1].range.end,
            ));
        }
        let test =
            if op == Select { Some(self.coerce(operands.remove(0), Type::Bool)?) } else { None };
        let ty = match op {
            And | Or | Not => Type::Bool,
            BitAnd | BitOr | BitXor if operands.iter().all(|operand| operand.ty == Type::Bool) => {
                Type::Bool
            }
            BitAnd | BitOr | BitXor | BitNot => Type::Int,
            Divide | Sqrt => Type::Float,
            Select => common_type(&operands[0], &operands[1]),
            _ if operands.iter().any(|operand| operand.ty == Type::Float) => Type::Float,
            _ => Type::Int,
        };
        let operands = operands
            .into_iter()
            .map(|operand| self.coerce(operand, ty))
            .collect::<Checked<Vec<_>>>()?;
        let mut operands = operands.into_iter();
        let mut next = || operands.next().expect("the parser counted the operands");
        let is_float = ty == Type::Float;
        let either = |int, float| if is_float { Binary::Float(float) } else { Binary::Int(int) };
        let first = next();
        let expr = match op {
            Add => first.binary(either(IntOp::Add, FloatOp::Add), next()),
            Subtract => first.binary(either(IntOp::Subtract, FloatOp::Subtract), next()),
            Multiply => first.binary(either(IntOp::Multiply, FloatOp::Multiply), next()),
            Remainder => first.binary(either(IntOp::Remainder, FloatOp::Remainder), next()),
            Divide => first.binary(Binary::Float(FloatOp::Divide), next()),
            Min => first.binary(either(IntOp::Min, FloatOp::Min), next()),
            Max => first.binary(either(IntOp::Max, FloatOp::Max), next()),
            Clamp => first
                .binary(either(IntOp::Max, FloatOp::Max), next())
                .binary(either(IntOp::Min, FloatOp::Min), next()),
            Negate => first.unary(if is_float { Unary::FloatNegate } else { Unary::IntNegate }),
            Abs => first.unary(if is_float { Unary::FloatAbs } else { Unary::IntAbs }),
            Floor => {
                return Ok((if is_float { first.unary(Unary::Floor) } else { first }, Type::Int));
            }
            Sqrt => first.unary(Unary::Sqrt),
            BitAnd | And => first.int(IntOp::And, next()),
            BitOr | Or => first.int(IntOp::Or, next()),
            BitXor => first.int(IntOp::Xor, next()),
            BitNot => first.unary(Unary::BitNot),
            Not => first.not(),
            Select => test.expect("it was checked above").select(first, next()),
        };
        Ok((expr, ty))
    }

    /// `a < b <= c` evaluates `b` once, and `c` only if the first link holds.
    fn compare_chain(
        &mut self,
        comparisons: &[Comparison],
        operands: Vec<Typed<'_>>,
    ) -> Checked<Expr> {
        let mut operands = operands.into_iter();
        let mut left = operands.next().expect("a comparison has operands");
        let mut links = Vec::new();
        for (index, (&comparison, mut right)) in comparisons.iter().zip(operands).enumerate() {
            let mut again = Typed { expr: Expr::FALSE, range: right.range.clone(), ..right };
            if index + 1 < comparisons.len() {
                if right.expr.operands().is_empty() {
                    again.expr = right.expr.clone();
                } else {
                    let kept =
                        self.slots.scratch("operand of a comparison", Repr::widest(right.ty));
                    (again.expr, right.expr) = (kept.load(), kept.store(right.expr));
                }
            }
            links.push(self.compare(left, comparison, right)?);
            left = again;
        }
        Ok(links
            .into_iter()
            .rev()
            .reduce(|rest, link| link.select(rest, Expr::FALSE))
            .expect("there is a link"))
    }

    fn compare(
        &mut self,
        left: Typed<'_>,
        comparison: Comparison,
        right: Typed<'_>,
    ) -> Checked<Expr> {
        let ty = common_type(&left, &right);
        if !ty.is_number() && !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            let message = format!("{} can only be compared with `==` and `!=`", ty.described());
            return Err(ScriptError::new(message, left.range.start..right.range.end));
        }
        let op = if ty == Type::Float {
            Binary::CompareFloats(comparison)
        } else {
            Binary::CompareInts(comparison)
        };
        Ok(self.coerce(left, ty)?.binary(op, self.coerce(right, ty)?))
    }
}

/// The type at which two values meet. A string literal gives way to the other side.
fn common_type(left: &Typed<'_>, right: &Typed<'_>) -> Type {
    if left.literal.is_some() { right.ty } else { join(left.ty, right.ty) }
}
