//! Compiles generated trees for machines that the tests do not run on.

use pleach::__private::{JitSettings, listings};

use crate::harness::case::Version;
use crate::harness::{Case, Choices, Suite, build};

const TRIPLES: [&str; 4] = [
    "aarch64-unknown-linux-gnu",
    "aarch64-apple-darwin",
    "riscv64gc-unknown-linux-gnu",
    "x86_64-pc-windows-msvc",
];

#[test]
#[ignore = "needs `--features bt-jit/foreign-targets`"]
fn trees_compile_for_foreign_targets() {
    let mut compiled = 0;
    for seed in 0..60 {
        let mut case = Case::generate(&mut Choices::Seeded(seed), Some(Suite::Agents));
        case.settings =
            JitSettings { unoptimized: seed % 4 == 0, checked: true, tiny_parts: seed % 5 == 0 };
        let Ok(program) = build(&case, Version::First) else { continue };
        for triple in TRIPLES {
            let functions = listings(&program, Some(triple), seed % 3 == 0)
                .unwrap_or_else(|why| panic!("seed {seed} for {triple}: {why}"));
            assert!(functions.iter().all(|function| !function.code.is_empty()));
        }
        compiled += 1;
    }
    assert!(compiled > 50);
}
