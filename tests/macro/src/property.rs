//! What must hold for any tokens at all. `cargo test` and the fuzzer both check it.

use dag_compiler::{Config, compile, compile_ops};
use proc_macro2::TokenTree::{Group, Ident, Punct};
use proc_macro2::{Delimiter, TokenStream};
use syn::parse::Parser;
use syn::visit_mut::VisitMut;

/// Which of the two macros is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Macro {
    /// `dag!`
    Dag,
    /// `cuda::op!`
    Op,
}

impl Macro {
    /// The output, once rustc has decided each `cfg`: in turn, by the bits of `truths`.
    pub fn expand(self, source: TokenStream, mut truths: u128) -> TokenStream {
        let mut config = Config::default();
        config.logging = true;
        if self == Self::Op {
            return compile_ops(source, &config);
        }
        let mut output = compile(source, &config);
        for _ in 0..RECURSION_LIMIT {
            let Some([if_true, if_false]) = calls_again(&output) else {
                return output;
            };
            output = compile(if truths & 1 == 1 { if_true } else { if_false }, &config);
            truths >>= 1;
        }
        panic!("`dag!` calls itself more often than rustc allows")
    }
}

const RECURSION_LIMIT: usize = 128;

/// The arguments, if the output is `#[cfg(..)] path::dag! { .. }` twice.
fn calls_again(output: &TokenStream) -> Option<[TokenStream; 2]> {
    let tokens = Vec::from_iter(output.clone());
    let has_answer = |body: &TokenStream| matches!(body.clone().into_iter().next(), Some(Punct(at)) if at.as_char() == '@');
    let calls = tokens.windows(3).filter_map(|tokens| match tokens {
        [Ident(name), Punct(bang), Group(body)] if name == "dag" && bang.as_char() == '!' => {
            Some(body.stream()).filter(has_answer)
        }
        _ => None,
    });
    Vec::from_iter(calls).try_into().ok()
}

/// The message of each `compile_error!` in `output`, as a literal.
pub fn errors(output: TokenStream) -> Vec<String> {
    let mut found = Vec::new();
    let mut open = vec![output.into_iter()];
    while let Some(tokens) = open.last_mut() {
        match tokens.next() {
            Some(Group(group)) => open.push(group.stream().into_iter()),
            Some(Ident(name)) if name == "compile_error" => {
                found.extend(tokens.nth(1).map(|message| message.to_string()));
            }
            // With every feature on, the error after its `else` is dropped.
            Some(Ident(name)) if name == "if_threads" || name == "if_cuda" => {
                let Some(Group(arms)) = tokens.nth(1) else {
                    continue;
                };
                open.push(TokenStream::from_iter(arms.stream().into_iter().take(1)).into_iter());
            }
            Some(_) => {}
            None => drop(open.pop()),
        }
    }
    found
}

/// Panics unless the macro ends without a panic, gives the same output twice, passes its own
/// checker, and writes either an error or Rust. Says whether it took the source.
pub fn holds(which: Macro, source: &TokenStream) -> bool {
    let truths = 0b0110_1001;
    let output = which.expand(source.clone(), truths);
    let again = which.expand(source.clone(), truths);
    assert!(
        output.to_string() == again.to_string(),
        "two expansions differ"
    );
    let errors = errors(output.clone());
    let is_bug = |error: &&String| error.contains("this is a bug");
    assert_eq!(errors.iter().find(is_bug), None);
    if errors.is_empty() && (which == Macro::Dag || bodies_are_rust(source)) {
        assert_is_rust(output);
    }
    errors.is_empty()
}

fn assert_is_rust(items: TokenStream) {
    match syn::parse2(items.clone()) {
        Ok(mut file) => BehindFeatures.visit_file_mut(&mut file),
        Err(error) => panic!("the output is no Rust: {error}\n{items}"),
    }
}

/// Parses the items that the runtime's own macros keep or drop.
struct BehindFeatures;

impl VisitMut for BehindFeatures {
    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        let name = call.path.segments.last().map(|last| last.ident.to_string());
        match (name.as_deref(), call.tokens.clone().into_iter().next()) {
            (Some("if_threads" | "if_cuda"), Some(Group(items))) => assert_is_rust(items.stream()),
            (Some("if_alloc"), _) => assert_is_rust(call.tokens.clone()),
            _ => {}
        }
    }
}

/// `cuda::op!` passes each body on unread, for rustc to judge.
fn bodies_are_rust(source: &TokenStream) -> bool {
    source.clone().into_iter().all(|token| match token {
        Group(body) if body.delimiter() == Delimiter::Brace => {
            syn::Block::parse_within.parse2(body.stream()).is_ok()
        }
        _ => true,
    })
}
