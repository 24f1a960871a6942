//! The calls of both macros in this workspace's own sources.

use std::{fs, path::Path};

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

use crate::property::Macro;

const FOLDERS: [&str; 6] = [
    "examples/src",
    "kernels/src",
    "tests/cuda/src",
    "tests/cuda/ui",
    "tests/language",
    "tests/ui",
];

/// Each call's macro and tokens, in the same order on every machine.
pub fn all() -> Vec<(Macro, TokenStream)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut seeds = Vec::new();
    for folder in FOLDERS {
        visit(&root.join(folder), &mut seeds);
    }
    seeds
}

fn visit(path: &Path, seeds: &mut Vec<(Macro, TokenStream)>) {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        let mut paths = Vec::from_iter(entries.map(|entry| entry.unwrap().path()));
        paths.sort();
        paths.iter().for_each(|path| visit(path, seeds));
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let text = fs::read_to_string(path).unwrap();
        calls(text.parse().unwrap_or_default(), seeds);
    }
}

fn calls(tokens: TokenStream, seeds: &mut Vec<(Macro, TokenStream)>) {
    let tokens = Vec::from_iter(tokens);
    for (at, token) in tokens.iter().enumerate() {
        let TokenTree::Group(group) = token else {
            continue;
        };
        match &tokens[..at] {
            [.., TokenTree::Ident(name), TokenTree::Punct(_)] if name == "dag" => {
                seeds.extend(graphs(group).map(|graph| (Macro::Dag, graph)));
            }
            [.., TokenTree::Ident(name), TokenTree::Punct(_)] if name == "op" => {
                seeds.push((Macro::Op, group.stream()));
            }
            _ => calls(group.stream(), seeds),
        }
    }
}

/// Small seeds run faster, so each graph is one, together with the variants that follow it.
fn graphs(call: &Group) -> impl Iterator<Item = TokenStream> {
    let is_body = |token: &TokenTree| matches!(token, TokenTree::Group(body) if body.delimiter() == Delimiter::Brace);
    let mut graphs = Vec::<TokenStream>::new();
    for tokens in Vec::from_iter(call.stream()).split_inclusive(is_body) {
        let has_variant = tokens
            .iter()
            .any(|token| matches!(token, TokenTree::Ident(word) if word == "without"));
        match graphs.last_mut() {
            Some(last) if has_variant => last.extend(tokens.iter().cloned()),
            _ => graphs.push(tokens.iter().cloned().collect()),
        }
    }
    graphs.into_iter()
}
