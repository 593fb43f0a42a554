//! Small files that would grow without bound are refused within the allocator's 1 GiB.

use pleach::{Backend, Program};

use crate::heap::bytes_allocated;
use crate::rig::leaves;

#[track_caller]
fn assert_refused(xml: &str, cause: &str) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("tree.xml");
    std::fs::write(&path, xml).unwrap();
    let mut refusal = None;
    bytes_allocated(|| {
        let built =
            pleach::load(&path).and_then(|tree| Program::new(&tree, &leaves(), Backend::Auto));
        refusal = built.err();
    });
    let refusal = refusal.expect("the file is refused");
    assert!(refusal.diagnostics()[0].message().contains(cause), "{refusal}");
}

#[test]
fn subtrees_that_double_at_each_level() {
    let level = |level: usize| {
        let next = format!(r#"<SubTree ID="T{}"/>"#, level + 1);
        format!(r#"<BehaviorTree ID="T{level}"><Sequence>{next}{next}</Sequence></BehaviorTree>"#)
    };
    let levels: String = (0..100).map(level).collect();
    let last = r#"<BehaviorTree ID="T100"><A/></BehaviorTree>"#;
    assert_refused(&format!(r#"<root BTCPP_format="4">{levels}{last}</root>"#), "more than");
}

#[test]
fn entities_that_multiply_at_each_level() {
    let entity =
        |level: usize| format!("<!ENTITY e{} \"{}\">", level + 1, format!("&e{level};").repeat(10));
    let entities: String = (0..12).map(entity).collect();
    let tree =
        r#"<root BTCPP_format="4"><BehaviorTree ID="T"><A name="&e12;"/></BehaviorTree></root>"#;
    assert_refused(
        &format!("<!DOCTYPE root [<!ENTITY e0 \"ha\">{entities}]>{tree}"),
        "entity declarations",
    );
}

#[test]
fn a_file_that_includes_itself() {
    let tree = r#"<BehaviorTree ID="T"><A/></BehaviorTree>"#;
    assert_refused(
        &format!(r#"<root BTCPP_format="4"><include path="tree.xml"/>{tree}</root>"#),
        "cycle",
    );
}
