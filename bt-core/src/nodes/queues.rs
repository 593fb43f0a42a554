//! `LoopInt`, `LoopBool`, `LoopDouble` and `LoopString`, which run their child for each item of a list.
//!
//! They go by index, so a list in an entry is left as it is and may change meanwhile.

use std::sync::Arc;

use super::machine::{Rule, branch, end, if_quiet, reset, run, start, tick};
use crate::bind::catalog::{Catalog, Lower};
use crate::bind::lower::{Lowered, Lowering};
use crate::bind::{Port, Setup};
use crate::diag::Diagnostic;
use crate::ir::{Block, Comparison, Expr, Home, SlotId, Storage};
use crate::script::{Names, Typed, parse_literal};
use crate::state::{Lifetime, OwnedCell};
use crate::tree::Role::Decorator;
use crate::types::Status::{Failure, Skipped, Success};
use crate::types::{DataType, Repr, Scalar, Symbol, Ty, Value, list_items};

/// Up to this many items of a literal are picked inline, which is faster than a call.
const MOST_INLINE: usize = 16;

pub(super) fn define(nodes: &mut Catalog) {
    let mut define = |id, lower: Lower, queue: Port, value: Port| {
        nodes
            .define(id, Decorator, lower)
            .port(queue.keeping_empty())
            .port(value.item_of("queue"))
            .word_port("if_empty", "SUCCESS")
            .known_to_editors();
    };
    define("LoopInt", lower::<i64>, Port::input::<Vec<i64>>("queue"), Port::output::<i64>("value"));
    define(
        "LoopBool",
        lower::<bool>,
        Port::input::<Vec<bool>>("queue"),
        Port::output::<bool>("value"),
    );
    define(
        "LoopDouble",
        lower::<f64>,
        Port::input::<Vec<f64>>("queue"),
        Port::output::<f64>("value"),
    );
    define(
        "LoopString",
        lower::<Symbol>,
        Port::input::<Vec<String>>("queue"),
        Port::output::<Symbol>("value"),
    );
}

fn lower<T: Scalar>(node: &mut Setup<'_, '_>, children: &[Lowered]) -> Lowering {
    let if_empty = node
        .choice("if_empty", &[("SUCCESS", Success), ("FAILURE", Failure), ("SKIPPED", Skipped)])?;
    let mut rule = Rule::new(node, children);
    let [index] = rule.state(node, Lifetime::Run, [("next item", Repr::U32)]);
    let (length, item) = match node.fixed_text(node.arg("queue")?) {
        Some(text) => {
            check_items(node, ("queue", text), "value")?;
            literal_items::<T>(node, ("queue", text), index)?
        }
        None => items_of_entry(node, DataType::of::<T>().ty(), index)?,
    };
    let mut take = Vec::from_iter(store_item(node, "value", item)?);
    take.push(index.increment());
    let next = rule.share(branch(
        index.load().compare(Comparison::Less, length),
        run(take, start(0)),
        end(if_empty),
    ));
    rule.on_start(run([index.set(0)], next.clone()));
    rule.on_resume(branch(rule.is_running(0), tick(0), if_quiet(Block::Yield, next)));
    rule.after(0, Success, reset(0, Block::Yield));
    rule.after(0, Skipped, Block::Yield);
    rule.finish(node)
}

/// Stores `item` in the entry of the port `target`, unless that is left out.
pub(super) fn store_item(
    node: &mut Setup<'_, '_>,
    target: &str,
    item: Typed,
) -> Lowering<Option<Expr>> {
    if !node.has(target) {
        return Ok(None);
    }
    let (entry, whole) = (node.entry(target)?, 0..node.arg(target)?.text.len());
    let item = item.surely_set().at(whole.clone());
    Ok(Some(node.checked(target, |checker| checker.assign(entry, &whole, item))?.effects()))
}

/// The type of the entry of the port `target`, if that is given and has one.
pub(super) fn type_of_target(node: &Setup<'_, '_>, target: &str) -> Lowering<Option<Ty>> {
    let entry = node.has(target).then(|| node.entry(target)).transpose()?;
    Ok(entry.and_then(|entry| node.binder.type_of(entry)))
}

/// Items are parsed as they are stored in the entry of `target`, so one of the literal `text` that
/// does not parse would otherwise be found only in a tick.
pub(super) fn check_items(
    node: &Setup<'_, '_>,
    (port, text): (&str, &str),
    target: &str,
) -> Result<(), Diagnostic> {
    let ty = type_of_target(node, target)?;
    let Some(ty) = ty.filter(|ty| ty.is_parsed() && !ty.is_float()) else { return Ok(()) };
    let data = node.binder.entries.types.of(ty);
    for piece in list_items(text) {
        parse_literal(&data, piece).map_err(|fault| node.bad_literal(port, fault))?;
    }
    Ok(())
}

/// The number of items in the literal `text` of `port`, and the one at `index`.
pub(super) fn literal_items<T: Scalar>(
    node: &mut Setup<'_, '_>,
    (port, text): (&str, &str),
    index: SlotId,
) -> Lowering<(Expr, Typed)> {
    let (data, mut values) = (DataType::of::<Vec<T>>(), Vec::<Value>::new());
    for piece in list_items(text) {
        values.push(node.binder.literal(piece, T::TYPE).map_err(|it| node.bad_literal(port, it))?);
    }
    let (length, ty) = (Expr::Int(values.len() as i64), DataType::of::<T>().ty());
    if values.len() <= MOST_INLINE {
        let zero = if ty.is_float() { Expr::Float(0.0) } else { Expr::Int(0) };
        let pick = |later, (position, value)| {
            index.load().is(position).select(Expr::constant(value), later)
        };
        return Ok((length, Typed::word(ty, values.into_iter().enumerate().rfold(zero, pick))));
    }
    let items: Vec<T> = values.into_iter().filter_map(T::from_value).collect();
    node.binder.entries.types.add(&data);
    let home = Home::Literal(Arc::new(OwnedCell::new(Box::new(items), data.clone())));
    let list = Typed::stored(Vec::new(), Storage { ty: data.ty(), home });
    Ok((length, node.checked(port, |checker| checker.item(list, index.load()))?))
}

/// The number of items in the list that `queue` names, and the one at `index` as a `wanted`.
fn items_of_entry(node: &mut Setup<'_, '_>, wanted: Ty, index: SlotId) -> Lowering<(Expr, Typed)> {
    let mut list = node.value("queue", None)?;
    let as_list = node.arg("queue")?.data.map(DataType::ty).filter(|_| list.ty.is_text());
    node.checked("queue", |checker| {
        if let Some(ty) = as_list {
            list = checker.convert(list, ty)?;
        }
        let ty = checker.item_type(&list)?;
        if !ty.fits(wanted) {
            return Err(checker.clash(ty, wanted, list.range));
        }
        let mut steps = Vec::new();
        let list = checker.hoist(list, &mut steps);
        steps.push(checker.length(list.clone()));
        let item = checker.item(list, index.load())?;
        let item = if wanted.is_text() { item } else { checker.coerce(item, wanted)? };
        Ok((Expr::Block(steps), item))
    })
}
