//! Records a run: every node in stream order, then the outputs and the delays.

mod handles;
mod node;

use proc_macro2::TokenStream;
use quote::quote;
use syn::Ident;

use super::{arguments, downloaded, handle, steps};
use crate::codegen::{Context, Entry, borrowed, dims, local};
use crate::model::{Output, Source};
use crate::plan::{Plan, Run};

/// The variable for a source's value, if `pump` has passed one in.
pub fn pumped(source: Source) -> Ident {
    local(format_args!("pumped{}", handle(source)))
}

fn flag(filter: usize) -> Ident {
    local(format_args!("flag{filter}"))
}

/// The outputs that a parent can take as ports.
fn ports<'a>(cx: &Context<'a>) -> impl Iterator<Item = &'a Output> {
    let graph = cx.graph;
    graph.outputs.iter().filter(|output| {
        !matches!(output.source, Source::Input(_)) && graph.guards_of(output.source).is_empty()
    })
}

pub fn items(cx: &Context) -> TokenStream {
    let (cuda, lengths, count) = (local("cuda"), local("lengths"), dims::count(cx));
    let params = cx.arguments(Entry::Pump).map(|source| {
        let (name, ty) = (handle(source), cx.ty(source));
        match source {
            Source::Input(_) => quote!(#name: __rt::cuda::Given<'_, '_, #ty>),
            _ if cx.is_sourced(source) => {
                let name = pumped(source);
                quote!(#name: __rt::Option<__rt::cuda::Given<'_, '_, #ty>>)
            }
            _ => quote!(#name: __cuda::Mut<'_, #ty>),
        }
    });
    let absent = cx.arguments(Entry::Pump).map(|source| {
        let expected = arguments::expected(cx, source);
        match source {
            Source::Input(_) => quote!(#expected.absent()),
            _ if cx.is_sourced(source) => quote!(__rt::Some(#expected.absent())),
            _ => quote!(#expected.absent_external()),
        }
    });
    let fields = ports(cx).map(|output| {
        let (name, ty) = (borrowed(&output.name), cx.ty(output.source));
        quote!(pub #name: __cuda::Mut<'__r, #ty>,)
    });
    let body = cx.plan.map_or_else(
        || quote!(::core::unreachable!()),
        |plan| Recording { cx, plan }.run(),
    );
    let fields = quote!(#(#fields)* __run: ::core::marker::PhantomData<&'__r ()>,);
    let structure = cx
        .generics
        .structure(quote!(__Handles), quote!('__r,), fields);
    let (code, error, handles) = (&cx.code, cx.error(), handles_type(cx));
    let functions = code.hold(quote! {
        unsafe fn __record<'__r, __Up: __rt::cuda::Raise<#error>>(
            #cuda: &mut __cuda::Recorder<'__r>,
            #lengths: &[__rt::usize; #count],
            #(#params),*
        ) -> __rt::Result<#handles, __cuda::Error> {
            // SAFETY: the recorder is this graph's, the nodes come in stream order, and each takes
            // the buffers that the checked plan gives it. No user's expression stands here.
            unsafe { #body }
        }

        unsafe fn __prepare(#cuda: &mut __cuda::Recorder<'_>, #lengths: &[__rt::usize; #count]) -> __rt::Result<(), __cuda::Error> {
            // SAFETY: only the constructors call this, with a recorder that issues nothing.
            unsafe { #code __record::<__rt::cuda::Outermost>(#cuda, #lengths, #(#absent),*).map(|_| ()) }
        }
    });
    quote!(pub #structure #functions)
}

/// What recording a run gives.
pub fn handles_type(cx: &Context) -> TokenStream {
    let arguments = cx.generics.arguments_with(quote!('__r,), quote!());
    quote!(__Handles #arguments)
}

struct Recording<'a> {
    cx: &'a Context<'a>,
    plan: &'a Plan,
}

impl Recording<'_> {
    fn run(&self) -> TokenStream {
        let (cx, graph, steps, value) = (self.cx, self.cx.graph, steps(), local("value"));
        let nodes = self.scope(0);
        // What is read from a delay after the nodes is its old value.
        let old = |state: usize| local(format_args!("old{state}"));
        let is_read = |state| cx.is_kept(Source::State(state));
        let saves = graph
            .delays
            .iter()
            .filter(|delay| is_read(delay.state))
            .map(|delay| {
                let source = Source::State(delay.state);
                let (old, ty, now) = (old(delay.state), cx.ty(source), self.take(source, false));
                quote! {
                    let (#old, #value) = (#steps.returned::<#ty>()?.0, #now);
                    #steps.assign(#value, #old)?;
                    #steps.step(&mut |_| __rt::Ok(()))?;
                }
            });
        let kept = |source| match source {
            Source::State(state) if graph.is_delay(source) => {
                let old = old(state);
                quote!(#steps.value(#old, false))
            }
            _ => self.take(source, false),
        };
        let outputs = graph
            .outputs
            .iter()
            .filter(|output| downloaded(cx, output.source));
        let outputs = outputs.map(|output| (kept(output.source), cx.element(output.source)));
        let flags = cx
            .filters
            .iter()
            .map(|&filter| (self.take_flag(filter), quote!(())));
        let downloads = outputs.chain(flags).map(|(handle, element)| {
            quote!(let #value = #handle; #steps.output(#value, ::core::mem::align_of::<#element>())?;)
        });
        let commits = graph.delays.iter().map(|delay| {
            let (cuda, to, from) = (
                local("cuda"),
                self.take(Source::State(delay.state), true),
                kept(delay.source),
            );
            let (state, guards) = (
                handle(Source::State(delay.state)),
                graph.guards_of(delay.source),
            );
            let mut source = value.clone();
            source.set_span(value.span().located_at(delay.span));
            let (flags, commit) = self.guarded(&guards, quote!(#steps.commit(#source, #state)?;));
            quote! {
                #steps.step(&mut |#cuda| {
                    let (#state, #value) = (#to, #from);
                    #steps.follow_failures();
                    #flags #commit
                    __rt::Ok(())
                })?;
            }
        });
        let fields = ports(cx).map(|output| {
            let (name, handle) = (borrowed(&output.name), kept(output.source));
            quote!(#name: #handle)
        });
        let marker = cx.generics.marker();
        quote! {
            #nodes
            #steps.join()?;
            #(#saves)* #(#downloads)* #(#commits)*
            __rt::Ok(__Handles { #(#fields,)* __run: ::core::marker::PhantomData, #marker })
        }
    }

    fn scope(&self, scope: usize) -> TokenStream {
        self.plan
            .order(self.cx.graph, scope, Run::Streams)
            .into_iter()
            .map(|node| self.statement(node))
            .collect()
    }
}
