//! Tree files in JSON.
#![no_main]

use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(|data: &[u8]| -> Corpus {
    if !pleach_fuzz::looks_like_json(data) {
        return Corpus::Reject;
    }
    pleach_fuzz::check_tree_file(data);
    Corpus::Keep
});
