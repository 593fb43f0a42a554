//! The differential suite, with the fuzzer making its choices.
#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../tests/differential/harness/mod.rs"]
mod harness;

use harness::{Case, Choices, Tally, check};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let case = Case::generate(&mut Choices::Bytes(data), None);
    if let Err(difference) = check(&case, &mut Tally::default()) {
        panic!("{difference}");
    }
});
