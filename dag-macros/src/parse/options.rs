//! `#[dag(..)]` on a graph.

use quote::ToTokens;
use syn::meta::ParseNestedMeta;
use syn::parse::Parse;
use syn::spanned::Spanned;
use syn::{Attribute, LitBool, Path};

use crate::errors::{Errors, list};
use crate::suggest;
use crate::syntax::{Executors, Options};

const OPTIONS: [&str; 11] = [
    "max_in_degree",
    "max_arena",
    "streams",
    "max_stream_arena",
    "coloring",
    "const_new",
    "bounds_checks",
    "profile",
    "error",
    "run_on",
    "crate",
];

const EXECUTORS: [&str; 4] = ["cpu", "threads", "steps", "cuda"];

/// Removes the `dag` attributes from `attrs` and reads them.
pub fn take(attrs: &mut Vec<Attribute>, errors: &mut Errors) -> Options {
    let mut options = Options::default();
    for attr in attrs.extract_if(.., |attr| attr.path().is_ident("dag")) {
        errors.keep(attr.parse_nested_meta(|meta| option(&meta, &mut options)));
    }
    options
}

fn option(meta: &ParseNestedMeta, options: &mut Options) -> syn::Result<()> {
    let name = meta.path.to_token_stream().to_string();
    let flag = |flag: LitBool| flag.value;
    match name.as_str() {
        "max_in_degree" => set(meta, &mut options.max_in_degree, |expr| expr),
        "max_arena" => set(meta, &mut options.max_arena, |expr| expr),
        "streams" => set(meta, &mut options.streams, |expr| expr),
        "max_stream_arena" => set(meta, &mut options.max_stream_arena, |expr| expr),
        "coloring" => set(meta, &mut options.coloring, flag),
        "const_new" => set(meta, &mut options.const_new, flag),
        "bounds_checks" if is_bare(meta) => put(meta, &mut options.bounds_checks, true),
        "bounds_checks" => set(meta, &mut options.bounds_checks, flag),
        "profile" if is_bare(meta) => put(meta, &mut options.profile, None),
        "profile" => set(meta, &mut options.profile, Some),
        "error" => set(meta, &mut options.error, |ty| ty),
        "crate" => set(meta, &mut options.runtime, Path::into_token_stream),
        "run_on" => meta.parse_nested_meta(|meta| executor(&meta, &mut options.executors)),
        _ => {
            let all = format!("the options are {}", list(OPTIONS));
            let hint = suggest::hint(&name, OPTIONS, &all);
            Err(meta.error(format!("unknown graph option `{name}`; {hint}")))
        }
    }
}

fn executor(meta: &ParseNestedMeta, executors: &mut Executors) -> syn::Result<()> {
    let name = meta.path.to_token_stream().to_string();
    let slot = match name.as_str() {
        "cpu" => &mut executors.cpu,
        "threads" => &mut executors.threads,
        "steps" => &mut executors.steps,
        "cuda" => &mut executors.cuda,
        _ => {
            let hint = suggest::hint(
                &name,
                EXECUTORS,
                &format!("`run_on` takes {}", list(EXECUTORS)),
            );
            return Err(meta.error(format!("unknown executor `{name}`; {hint}")));
        }
    };
    *slot = Some(meta.path.span());
    Ok(())
}

/// Reports and removes the executors that an async graph cannot have.
pub fn refuse_blocking(executors: &mut Executors, errors: &mut Errors) {
    for (name, executor) in [
        ("threads", &mut executors.threads),
        ("cuda", &mut executors.cuda),
    ] {
        if let Some(span) = executor.take() {
            let message = format!(
                "an async graph cannot run on `{name}`, where no node can await; remove `{name}` or `async`"
            );
            errors.at(span, message);
        }
    }
}

fn set<P: Parse, T>(
    meta: &ParseNestedMeta,
    slot: &mut Option<T>,
    convert: impl FnOnce(P) -> T,
) -> syn::Result<()> {
    put(meta, slot, convert(meta.value()?.parse()?))
}

fn is_bare(meta: &ParseNestedMeta) -> bool {
    meta.input.is_empty() || meta.input.peek(syn::Token![,])
}

fn put<T>(meta: &ParseNestedMeta, slot: &mut Option<T>, value: T) -> syn::Result<()> {
    if slot.is_some() {
        return Err(meta.error("this option is given twice; remove one"));
    }
    *slot = Some(value);
    Ok(())
}
