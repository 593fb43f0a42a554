//! Tree files for Pleach, in and out.
