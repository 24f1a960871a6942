//! The end of a successful run: the delays take their next values, and the outputs are given.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};

use super::Printer;
use crate::codegen::outputs::Outputs;
use crate::codegen::{generated, local, located, state, undo, variable};
use crate::ir::{Commit, Delayed};
use crate::model::Source;

impl Printer<'_> {
    /// Statements that name the variables `state` and `undo`, and end in the outputs.
    pub fn finish(&self, in_result: bool) -> TokenStream {
        let program = self.cx.program;
        if program.is_stub() {
            return quote!(::core::unreachable!());
        }
        let taken = program.liveness.kept.iter().filter_map(|&value| {
            let slot = self.slot_of(value)?;
            let name = variable(value);
            let unwrap = (!self.is_optional(value)).then(|| quote!(.unwrap_unchecked()));
            Some(quote!(let #name = __rt::Option::take(&mut #slot) #unwrap;))
        });
        // From here on, each value is a plain variable.
        let after = Printer::new(self.cx, self.entry);
        let log = self.log("run_ends", quote!());
        let commits = program.epilogue.iter().map(|commit| after.commit(commit));
        let mut outputs = Outputs::all(self.cx).value(|source| after.output(source));
        if in_result {
            outputs = quote!(__rt::Ok(#outputs));
        }
        quote!(#(#taken)* #log #(#commits)* #outputs)
    }

    fn output(&self, source: Source) -> TokenStream {
        let graph = self.cx.graph;
        match source {
            Source::State(state) if graph.is_delay(source) => {
                state::saved(state).into_token_stream()
            }
            // A value that is moved out twice is rustc's to report, at the user's own name.
            Source::Value(value) if graph.is_returned(source) => {
                located(variable(source), graph.values[value].ident.span())
            }
            _ => {
                let value = self.reference(source, false);
                match self.guard(&graph.guards_of(source)) {
                    Some(guard) => quote!(if #guard { __rt::Some(#value) } else { __rt::None }),
                    None => value,
                }
            }
        }
    }

    fn commit(&self, commit: &Commit) -> TokenStream {
        let [states, undo] = ["state", "undo"].map(local);
        match *commit {
            Commit::Save(state) => {
                let saved = state::saved(state);
                let value = self.reference(Source::State(state), false);
                quote!(let #saved = ::core::clone::Clone::clone(#value);)
            }
            Commit::Rotate(ref ring) => {
                let rotate = rotate(ring);
                let turns = undo::turns(ring);
                let count = ring.len();
                quote! {
                    #rotate
                    if let __rt::Some(&mut ref mut #undo) = #undo { #undo.#turns = (#undo.#turns + 1) % #count; }
                }
            }
            Commit::Delay {
                delay: Delayed { state, span },
                from,
                ref guards,
                moves,
            } => {
                let field = state::field(state);
                let ty = self.cx.ty(Source::State(state));
                let saved = quote! {
                    match #undo { __rt::Some(&mut ref mut #undo) => __rt::Some(&mut #undo.#field), __rt::None => __rt::None }
                };
                if moves {
                    let value = located(variable(from), span);
                    // With a `let`, rustc reports a wrong type in few words.
                    let set = quote!(let #value: #ty = #value; __rt::delay::set(&mut #states.#field, #value, #saved););
                    return match self.is_optional(from) {
                        true => quote!(if let __rt::Some(#value) = #value { #set }),
                        false => set,
                    };
                }
                let value = located(local("source"), span);
                let from = self.reference(from, false);
                let is_copy = state::is_copy(&ty);
                let clone = quote_spanned! {generated(span)=>
                    let #value = #from;
                    __rt::delay::clone_from(&mut #states.#field, #value, #saved, #is_copy);
                };
                match self.guard(guards) {
                    Some(guard) => quote!(if #guard { #clone }),
                    None => clone,
                }
            }
        }
    }
}

/// Rotates a ring of delays in the variable `state` by one place.
pub fn rotate(ring: &[Delayed]) -> TokenStream {
    let states = local("state");
    let swap = |pair: &[Delayed]| {
        let fields = pair.iter().map(|delay| state::field(delay.state));
        let both = quote!(#(&mut #states.#fields),*);
        quote_spanned!(generated(pair[0].span)=> __rt::delay::swap(#both);)
    };
    ring.windows(2).map(swap).collect()
}
