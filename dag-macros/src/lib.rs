//! The `dag!` macro.
