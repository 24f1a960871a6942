//! Takes the handles of values and flags, which tells the recorder what a step uses.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Recording, flag};
use crate::codegen::cuda::{graph, handle, steps};
use crate::codegen::local;
use crate::ids::NodeId;
use crate::ir::Access;
use crate::model::{Home, Source};

impl Recording<'_> {
    pub(super) fn handles<'a>(&self, accesses: impl Iterator<Item = &'a Access>) -> TokenStream {
        let take = |access: &Access| {
            let name = handle(access.source);
            let value = self.take(access.source, access.write);
            quote!(let #name = #value;)
        };
        accesses.map(take).collect()
    }

    /// The statements that take these filters' flags, and `work` under them all.
    pub(super) fn guarded(
        &self,
        guards: &[NodeId],
        work: TokenStream,
    ) -> (TokenStream, TokenStream) {
        let (steps, cuda) = (steps(), local("cuda"));
        let flags = guards.iter().map(|&filter| {
            let (name, value) = (flag(filter), self.take_flag(filter));
            quote!(let #name = #value;)
        });
        let under = |work, &filter: &NodeId| {
            let flag = flag(filter);
            quote!(#steps.when(#flag, &mut |#cuda| { #work __rt::Ok(()) })?;)
        };
        (flags.collect(), guards.iter().fold(work, under))
    }

    pub(super) fn take_flag(&self, filter: NodeId) -> TokenStream {
        let (steps, flag) = (steps(), flag(filter));
        quote!(#steps.value(#flag, false))
    }

    /// The handle of a value, noted as a use by the current step.
    pub(super) fn take(&self, source: Source, write: bool) -> TokenStream {
        let (cx, steps, lengths, name) = (self.cx, steps(), local("lengths"), handle(source));
        match (source, cx.graph.home(source)) {
            (Source::Dim(dim), _) => quote!(&#lengths[#dim]),
            (Source::Input(_), _) => quote!(#steps.input(#name)),
            (Source::State(state), _) => {
                let (first, ty) = (graph::first_state(cx, state), cx.ty(source));
                match &cx.graph.states[state].child {
                    Some(child) => {
                        quote!(#steps.child_states(#first, <#child as __rt::cuda::OnDevice>::STATES))
                    }
                    None => quote!(#steps.state::<#ty>(#first, #write)),
                }
            }
            (_, Some(Home::Arena(buffer))) => {
                let (ty, element, length) = (
                    cx.ty(source),
                    cx.element(source),
                    cx.length(source).into_iter(),
                );
                let bytes = quote!(::core::mem::size_of::<#element>() #(* #lengths[#length])*);
                quote!(#steps.buffer::<#ty>(#buffer, #bytes, #write))
            }
            _ => quote!(#steps.value(#name, #write)),
        }
    }
}
