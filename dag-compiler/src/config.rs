//! What the compiler is told about the build that calls it.

use std::cell::Cell;

/// The circumstances of one call of the compiler.
///
/// ```
/// let mut config = dag_compiler::Config::default();
/// config.logging = true;
/// let code = dag_compiler::compile("graph Empty {}".parse().unwrap(), &config);
/// assert!(code.to_string().contains("run_starts"));
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Config {
    /// Whether rust-analyzer is the caller. It never compiles the expansion.
    pub editor: bool,
    /// Whether runs log their progress.
    pub logging: bool,
}

thread_local! {
    static CURRENT: Cell<Config> = Cell::default();
}

impl Config {
    /// That of the call under way. syn's parsers take no context, so it cannot be passed down.
    pub(crate) fn current() -> Self {
        CURRENT.get()
    }

    /// Each entry point calls this first.
    pub(crate) fn make_current(&self) {
        CURRENT.set(*self);
    }
}
