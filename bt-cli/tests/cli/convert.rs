//! `pleach convert`.

use std::fs;

use crate::Folder;

#[test]
fn a_converted_file_runs_the_same_and_converts_to_itself() {
    let json = r#"{"Root": {"Type": "Parallel", "Policy": 1, "Children": [
        {"Type": "Cooldown", "CooldownTime": 0.3, "Children": [{"Type": "Action", "Action": "Sleep"}]},
        {"Type": "Condition", "Action": "Is tired"}]}}"#;
    let old = r#"<root><BehaviorTree ID="Old"><SequenceStar>
        <RecoveryNode><Action ID="Switch"/><Sleep seconds="2"/></RecoveryNode>
        <RetryUntilSuccesful num_attempts="2"><Condition ID="Near"/></RetryUntilSuccesful>
    </SequenceStar></BehaviorTree></root>"#;
    for source in [json, old] {
        let folder = Folder::with_file(source);
        let before = folder.trace(r#"{"ticks": 50}"#);
        let printed = folder.pleach("convert tree.xml").passed().out;
        assert!(printed.contains(r#"BTCPP_format="4""#));
        assert_eq!(folder.pleach("convert tree.xml -o tree.xml").passed().out, "");
        assert_eq!(fs::read_to_string(folder.path("tree.xml")).unwrap(), printed);
        assert_eq!(folder.trace(r#"{"ticks": 50}"#), before);
        assert_eq!(folder.pleach("convert tree.xml").out, printed);
    }
}

#[test]
fn a_broken_source_leaves_the_output_alone() {
    let folder = Folder::with_file("<root><BehaviorTree>").and("out.xml", "precious");
    folder.pleach("convert tree.xml -o out.xml").failed();
    assert_eq!(fs::read_to_string(folder.path("out.xml")).unwrap(), "precious");
}

#[cfg(unix)]
#[test]
fn links_and_permissions_survive() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::with_tree("<A/>").and("real.xml", "old");
    let real = folder.path("real.xml");
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real.xml", folder.path("link.xml")).unwrap();
    folder.pleach("convert tree.xml -o link.xml").passed();
    assert!(folder.path("link.xml").is_symlink());
    assert!(fs::read_to_string(&real).unwrap().contains("<A/>"));
    assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o640);

    fs::set_permissions(&real, fs::Permissions::from_mode(0o440)).unwrap();
    folder.pleach("convert tree.xml -o real.xml").failed().saying("read-only");
}
