//! Traces of BehaviorTree.CPP, Nav2 and bt.cc on generated trees, one case a line in `cases`.

use std::fs;

use serde_json::Value;

use crate::Folder;

/// Whether `got` has all that `wanted` has. BehaviorTree.CPP shows bools and integers as floats.
fn matches(wanted: &Value, got: &Value) -> bool {
    let number = |value: &Value| value.as_f64().or(value.as_bool().map(f64::from));
    match (wanted, number(wanted).zip(number(got))) {
        (Value::Object(members), _) => members.iter().all(|(key, value)| matches(value, &got[key])),
        (_, Some((wanted, got))) => (wanted - got).abs() <= 1e-9 * wanted.abs().max(1e-3),
        _ => wanted == got,
    }
}

#[test]
fn both_back_ends_give_the_traces_of_the_other_libraries() {
    let mut cases = 0;
    for suite in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/cases")).unwrap() {
        for line in fs::read_to_string(suite.unwrap().path()).unwrap().lines() {
            let case: Value = serde_json::from_str(line).unwrap();
            let (name, expected) = (&case["name"], case["expect"].as_array().unwrap());
            let folder = Folder::with_file(case["tree"].as_str().unwrap());
            let trace = folder.trace(case["scenario"].to_string());
            assert_eq!(trace.len(), expected.len(), "{name}");
            for (wanted, got) in expected.iter().zip(&trace) {
                assert!(matches(wanted, got), "{name}\nwanted {wanted}\ngot    {got}");
            }
            cases += 1;
        }
    }
    assert!(cases > 0);
}
