//! Tests of the readers and the writer through the public API.

mod includes;
mod json;
mod libraries;
mod limits;
mod saved_forms;
mod v3;
mod write;
mod xml;

use std::fs;

use bt_core::{BuildError, Diagnostic, Node, Span, Tree};
use tempfile::TempDir;

/// A new folder with a file for each path and text.
fn folder(files: &[(&str, String)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

/// A version 4 file with `body` as its only tree.
fn v4(body: &str) -> String {
    format!("<root BTCPP_format='4'><BehaviorTree ID='Main'>{body}</BehaviorTree></root>")
}

/// A node on one line: `Id[port=value](Child Child)`.
fn shape(node: &Node) -> String {
    let ports = node.attributes.iter().map(|port| format!("[{}={}]", port.name, port.value));
    let head = node.id.clone() + &ports.collect::<String>();
    let children: Vec<_> = node.children.iter().map(shape).collect();
    if children.is_empty() { head } else { format!("{head}({})", children.join(" ")) }
}

fn main_shape(tree: &Tree) -> String {
    shape(&tree.main_definition().unwrap().root)
}

fn read(text: &str) -> String {
    main_shape(&bt_formats::parse(text).unwrap())
}

fn marked(span: &Span) -> &str {
    span.in_source().map_or("", |(source, range)| &source.text()[range])
}

/// Checks that each of `found` marks the given text and has the given words in its message or help.
#[track_caller]
fn assert_says(found: &[Diagnostic], expected: &[(&str, &str)]) {
    let said = |fault: &Diagnostic| format!("{}; {}", fault.message(), fault.help().unwrap_or(""));
    let found: Vec<_> = found.iter().map(|fault| (marked(fault.span()), said(fault))).collect();
    let agree = found.iter().zip(expected).all(|(a, b)| a.0 == b.0 && a.1.contains(b.1));
    assert!(agree && found.len() == expected.len(), "{found:#?}\nexpected {expected:#?}");
}

#[track_caller]
fn assert_refused<T>(result: Result<T, BuildError>, expected: &[(&str, &str)]) {
    assert_says(result.err().expect("it should be refused").diagnostics(), expected);
}
