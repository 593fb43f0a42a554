use bt_core::limits::{MAX_DEPTH, MAX_NODES};
use bt_core::{Node, Tree};
use bt_formats::limits::{MAX_FILE_BYTES, MAX_FILE_ITEMS, MAX_INCLUDES, MAX_TOTAL_BYTES};
use bt_formats::{Loader, Resolved, parse, to_xml};

use crate::{assert_refused, v4};

fn nested(depth: usize, open: &str, leaf: &str, close: &str) -> String {
    open.repeat(depth - 1) + leaf + &close.repeat(depth - 1)
}

#[test]
fn the_deepest_trees_need_little_stack_and_deeper_ones_are_refused() {
    let xml = |depth| v4(&nested(depth, "<Inverter>", "<A/>", "</Inverter>"));
    let json = |depth| {
        let leaf = r#"{"Type": "Wait", "Params": {"duration": 1}}"#;
        format!(
            r#"{{"Root": {}}}"#,
            nested(depth, r#"{"Type": "Inverter", "Children": ["#, leaf, "]}")
        )
    };
    let checks = move || {
        for file in [xml, json] {
            let written = to_xml(&parse(&file(MAX_DEPTH)).unwrap(), &[]).unwrap();
            assert_eq!(parse(&written).unwrap().nodes().count(), MAX_DEPTH);
            for depth in [MAX_DEPTH + 1, 50_000] {
                let error = parse(&file(depth)).unwrap_err();
                assert!(error.diagnostics()[0].message().contains("nested more than"));
            }
        }
        let deep = (0..MAX_DEPTH).fold(Node::new("A"), |node, _| Node::new("Inverter").child(node));
        assert_refused(to_xml(&Tree::new(deep), &[]), &[("", "nested more than")]);
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(checks).unwrap().join().unwrap();
}

#[test]
fn nodes_are_limited() {
    let wide = |nodes: usize| v4(&format!("<Sequence>{}</Sequence>", "<A/>".repeat(nodes - 1)));
    assert_eq!(parse(&wide(MAX_NODES)).unwrap().nodes().count(), MAX_NODES);
    assert_refused(parse(&wide(MAX_NODES + 1)), &[("A", "nodes, the limit")]);
}

#[test]
fn values_are_limited() {
    assert_refused(parse(&format!("[{}]", "0,".repeat(MAX_FILE_ITEMS))), &[("0", "the limit")]);
}

#[test]
fn bytes_and_includes_are_limited() {
    assert_refused(parse(&" ".repeat(MAX_FILE_BYTES + 1)), &[("", "larger than")]);

    let including = |count: usize, size: usize| {
        let includes: String = (0..count).map(|at| format!("<include path='{at}'/>")).collect();
        let bytes = format!("<root/>{}", "x".repeat(size)).into_bytes();
        Loader::new()
            .resolver(move |include| {
                Ok(Some(Resolved::Memory { name: include.path.into(), bytes: bytes.clone() }))
            })
            .parse("top", format!("<root>{includes}</root>"))
    };
    assert_refused(including(3, MAX_TOTAL_BYTES / 3), &[("2", "bytes in the included files")]);
    let last = MAX_INCLUDES.to_string();
    assert_refused(including(MAX_INCLUDES + 1, 0), &[(&last, "includes, the limit")]);
}
