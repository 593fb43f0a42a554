//! `ForEach`, which runs its child for each item of a list of any type.
//!
//! It is a loop around a guard that takes the next item. The guard looks at the length anew, because
//! the list may have shrunk while the loop paused.

use super::loops::{Limit, always, laps};
use super::queues::{check_items, literal_items, store_item, type_of_target};
use crate::bind::catalog::Catalog;
use crate::bind::lower::{Lowered, Lowering};
use crate::bind::{Port, Setup};
use crate::ir::{Comparison, Expr, SlotId, Test, Verdict};
use crate::script::Typed;
use crate::state::Lifetime;
use crate::tree::Role::Decorator;
use crate::types::Status::{Failure, Success};
use crate::types::{DataType, Repr, Symbol, Ty, Type, Value};

pub(super) fn define(nodes: &mut Catalog) {
    nodes
        .define("ForEach", Decorator, lower)
        .port(Port::input::<Value>("items").keeping_empty())
        .port(Port::output::<Value>("item").item_of("items"))
        .word_port("yield", "fresh");
}

fn lower(node: &mut Setup<'_, '_>, children: &[Lowered]) -> Lowering {
    let index = node.binder.slots.scalar("next item", Lifetime::Run, Repr::U32);
    let (length, item) = match node.fixed_text(node.arg("items")?) {
        Some(text) => items_of_literal(node, text, index)?,
        None => items_of_list(node, None, index)?,
    };
    let mut take = Vec::from_iter(store_item(node, "item", item)?);
    take.extend([index.increment(), Expr::TRUE]);
    let any_is_left = index.load().compare(Comparison::Less, length.clone());
    let test = Test::Expr(any_is_left.clone().select(Expr::Block(take), Expr::FALSE));
    let lap = node.binder.add_guard(test, None, Success, children[0].draft);

    let done = || vec![Verdict { when: any_is_left.clone().not(), result: Success }];
    let limit = Limit { port: "items", count: index, value: length, read: None };
    let draft = node.paced(laps(done(), always(Failure), done()), &limit, lap)?;
    node.binder.drafts[draft].on_start = Some(index.set(0));
    node.binder.own(draft, [index]);
    Ok(draft.into())
}

/// The length of the list in `items`, as a `wanted` if that is given, and its item at `index`.
fn items_of_list(
    node: &mut Setup<'_, '_>,
    wanted: Option<Ty>,
    index: SlotId,
) -> Lowering<(Expr, Typed)> {
    let list = node.value("items", wanted)?;
    node.checked("items", |checker| {
        checker.item_type(&list)?;
        let mut steps = Vec::new();
        let list = checker.hoist(list, &mut steps);
        steps.push(checker.length(list.clone()));
        Ok((Expr::Block(steps), checker.item(list, index.load())?))
    })
}

/// The same for a literal such as `1;2;3`, whose items are read as the type of the entry `item`.
fn items_of_literal(
    node: &mut Setup<'_, '_>,
    text: &str,
    index: SlotId,
) -> Lowering<(Expr, Typed)> {
    let items = ("items", text);
    match type_of_target(node, "item")? {
        Some(Ty::INT) => literal_items::<i64>(node, items, index),
        Some(ty) if ty.is_float() => literal_items::<f64>(node, items, index),
        Some(ty) if ty.scalar() == Some(Type::Bool) => literal_items::<bool>(node, items, index),
        // Axes are parted by `;` too, so only the type of the list can tell where an item ends.
        Some(Ty::Vector(axes)) => {
            let data = match axes {
                2 => DataType::of::<Vec<[f32; 2]>>(),
                _ => DataType::of::<Vec<[f32; 3]>>(),
            };
            node.binder.entries.types.add(&data);
            items_of_list(node, Some(data.ty()), index)
        }
        _ => {
            check_items(node, items, "item")?;
            literal_items::<Symbol>(node, items, index)
        }
    }
}
