//! The `dag!` macro. Depend on `dag-runtime`, which re-exports it.
#![forbid(unsafe_code)]

use std::sync::LazyLock;

use dag_compiler::Config;
use proc_macro::TokenStream;

static CONFIG: LazyLock<Config> = LazyLock::new(|| {
    let program = std::env::current_exe().unwrap_or_default();
    let name = program.file_name().unwrap_or_default();
    let mut config = Config::default();
    config.editor = name.to_string_lossy().starts_with("rust-analyzer");
    config.logging = cfg!(feature = "logging");
    config
});

#[doc = include_str!("dag.md")]
#[proc_macro]
pub fn dag(input: TokenStream) -> TokenStream {
    dag_compiler::compile(input.into(), &CONFIG).into()
}

#[cfg(feature = "cuda")]
#[doc = include_str!("op.md")]
#[proc_macro]
pub fn cuda_op(input: TokenStream) -> TokenStream {
    dag_compiler::compile_ops(input.into(), &CONFIG).into()
}
