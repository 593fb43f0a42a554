//! The ports of the host's nodes, against what the file's `TreeNodesModel` says of them.
//!
//! Models in the wild lag behind their code, so only what cannot be explained by that is an error.

use std::collections::{HashMap, HashSet};

use bt_core::spelling::{boolean, entry_name, is_port};
use bt_core::{Report, nearest};
use bt_formats::explain_decimal_comma;
use pleach::{Attribute, Diagnostic, Direction, NodeModel, PortModel, Tree};

use crate::stand_ins::{own_models, port_names};

/// Each fault compares its name with these, and a file can have many of both.
const MOST_PORTS_COMPARED: usize = 1000;
/// When no more warnings are shown, slips are looked for until this much text has been compared.
const MOST_BYTES_COMPARED: usize = 4 << 20;

pub fn check(tree: &Tree, report: &mut Report) {
    let models = own_models(tree);
    let ports = models
        .iter()
        .flat_map(|(&id, model)| model.ports.iter().map(move |port| ((id, &port.name), port)));
    let ports: HashMap<_, _> = ports.collect();
    let mut compared = 0;
    for node in tree.nodes() {
        let Some(model) = models.get(node.id.as_str()) else { continue };
        let names: HashSet<_> = node.attributes.iter().map(|given| given.name.as_str()).collect();
        let given = node.attributes.iter().filter(|attribute| is_port(&attribute.name));
        for attribute in given.filter(|attribute| !attribute.value.trim().is_empty()) {
            match ports.get(&(&node.id, &attribute.name)) {
                Some(port) => _ = report.take(check_value(attribute, port)),
                None if report.is_full() => return,
                None if report.has_enough_warnings() && compared > MOST_BYTES_COMPARED => {}
                None => {
                    compared += port_names(model).map(str::len).sum::<usize>();
                    report.push(undeclared(attribute, &names, model));
                }
            }
        }
    }
}

/// `given` has the names of all attributes of the node.
fn undeclared(attribute: &Attribute, given: &HashSet<&str>, model: &NodeModel) -> Diagnostic {
    let (name, span) = (&attribute.name, &attribute.name_span);
    let message = format!("the model of `{}` has no port `{name}`", model.id);
    // `goal_2` is no slip for `goal_1`.
    let stem = |name: &str| name.replace(char::is_numeric, "");
    let own_stem = stem(name);
    let absent = port_names(model)
        .take(MOST_PORTS_COMPARED)
        .filter(|port| !given.contains(port) && stem(port) != own_stem);
    let is_slip_for = |port: &&str| {
        strsim::osa_distance(&port.to_lowercase(), &name.to_lowercase())
            <= usize::from(port.len() > 3)
    };
    if let Some(meant) = nearest(name, absent).filter(is_slip_for) {
        return Diagnostic::error(message, span).suggesting(name, [meant]);
    }
    let help = match port_names(model).collect::<Vec<_>>().join(", ") {
        listed if listed.is_empty() => "it has no ports".to_owned(),
        listed => format!("its ports are: {listed}"),
    };
    Diagnostic::warning(message, span).with_help(help).suggesting(name, port_names(model))
}

fn check_value(attribute: &Attribute, port: &PortModel) -> Result<(), Diagnostic> {
    let (name, text, span) = (&attribute.name, attribute.value.trim(), &attribute.value_span);
    if entry_name(text).is_some() {
        return Ok(());
    }
    if port.direction == Direction::Output {
        let message = format!("`{name}` is an output, but `{text}` is no entry in braces");
        return Err(Diagnostic::warning(message, span).with_help(format!("write `{{{text}}}`")));
    }
    let type_name = port.type_name.as_deref().unwrap_or_default().trim();
    let (wanted, converts) = match type_name.trim_start_matches("std::") {
        "bool" => ("a bool", boolean(text).is_some()),
        "float" | "double" | "f32" | "f64" => ("a number", text.parse::<f64>().is_ok()),
        "int" | "long" | "short" | "int8_t" | "int16_t" | "int32_t" | "int64_t" | "i8" | "i16"
        | "i32" | "i64" | "isize" => ("an integer", text.parse::<i64>().is_ok()),
        "unsigned" | "unsigned int" | "unsigned long" | "unsigned short" | "size_t" | "uint8_t"
        | "uint16_t" | "uint32_t" | "uint64_t" | "u8" | "u16" | "u32" | "u64" | "usize" => {
            ("an integer from 0", text.parse::<u64>().is_ok())
        }
        _ => return Ok(()),
    };
    // The host may register the values of an enum, which are in capitals by custom.
    let is_constant = text.starts_with(|c: char| c.is_ascii_uppercase())
        && text.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_');
    if converts || is_constant {
        return Ok(());
    }
    let message = format!("`{name}` has the type `{type_name}`, but `{text}` is not {wanted}");
    let is_near_enough = text.parse::<f64>().is_ok() || text.to_lowercase().parse::<bool>().is_ok();
    Err(if is_near_enough {
        Diagnostic::warning(message, span)
    } else {
        explain_decimal_comma(Diagnostic::error(message, span), text)
    })
}
