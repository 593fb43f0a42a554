//! The reference interpreter of Pleach.
