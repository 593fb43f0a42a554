//! The Cranelift back end of Pleach.
