//! The two ways in which the fuzzer's bytes become a call of a macro.

use proc_macro2::TokenStream;

use crate::choices::Choices;
use crate::mutate::mutate;
use crate::property::Macro;
use crate::{generate, seeds};

thread_local! {
    static SEEDS: Vec<(Macro, TokenStream)> = seeds::all();
}

/// The bytes as source text, if they are tokens.
pub fn text(bytes: &[u8]) -> Option<TokenStream> {
    std::str::from_utf8(bytes).ok()?.parse().ok()
}

/// The bytes as choices: a graph from the grammar or a seed, and then a few changes to its tokens.
pub fn structured(bytes: &[u8]) -> (Macro, TokenStream) {
    let choices = &mut Choices(bytes);
    let is_seed = choices.one_in(2);
    let changes = choices.below(4);
    SEEDS.with(|seeds| {
        let (which, mut source) = match is_seed {
            true => choices.pick(seeds).clone(),
            false => (Macro::Dag, generate::graph(choices).parse().unwrap()),
        };
        for _ in 0..changes + usize::from(is_seed) {
            source = mutate(source, &choices.pick(seeds).1, choices);
        }
        (which, source)
    })
}
