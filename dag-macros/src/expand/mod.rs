//! [`model`](crate::model) and plan to Rust.
//!
//! Only the graph's struct enters the user's module. The rest stands in an unnamed constant, where
//! node expressions can still reach it, so every item there is safe to use or is an `unsafe fn`.

mod api;
mod bounds;
mod child;
mod cuda;
mod dims;
mod layout;
mod lineage;
mod logging;
mod nodes;
mod outline;
mod outputs;
mod overlap;
mod plan;
mod profile;
mod schema;
mod serial;
mod spell;
mod state;
mod stepped;
mod steps;
mod summary;
mod threads;

use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::spanned::Spanned;
use syn::{Attribute, Ident};

use self::steps::Steps;
use crate::model::{Graph, Home, Source, Ty};
use crate::planning::Plan;

/// What every part of the expansion reads.
struct Context<'a> {
    graph: &'a Graph,
    /// `None` for a graph with errors, which gets its API and no executor.
    plan: Option<&'a Plan>,
    /// The runtime crate.
    runtime: TokenStream,
    steps: Steps,
    /// The alias of each value's type.
    aliases: Vec<Ident>,
    sites: bounds::Sites,
    /// The filter nodes.
    filters: Vec<usize>,
}

/// The two ways into a graph.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Entry {
    Run,
    /// With the sources passed in.
    Pump,
}

impl Entry {
    fn name(self) -> &'static str {
        if self == Self::Run { "run" } else { "pump" }
    }

    /// The serial executor's function.
    fn function(self) -> Ident {
        quote::format_ident!("__{}", self.name())
    }
}

pub fn expand(graph: &Graph, plan: Option<&Plan>) -> TokenStream {
    let cx = &Context {
        graph,
        plan,
        runtime: graph.options.runtime(),
        steps: Steps::new(graph, plan),
        aliases: graph
            .values
            .iter()
            .enumerate()
            .map(|(index, value)| alias(index, &value.ty))
            .collect(),
        sites: bounds::Sites::new(graph, plan),
        filters: (0..graph.nodes.len())
            .filter(|&node| graph.nodes[node].is_filter)
            .collect(),
    };
    let Graph {
        attrs,
        vis,
        name,
        consts,
        ..
    } = graph;
    let runtime = &cx.runtime;
    let lints = attrs.iter().filter(|attr| is_lint(attr));
    let attrs = attrs
        .iter()
        .filter(|attr| !is_lint(attr) || attr.path().is_ident("allow"));
    let docs = graph.attrs.iter().all(|attr| !attr.path().is_ident("doc"));
    let docs = docs.then(|| quote!(#[doc = "A dataflow graph, compiled by `dag!`."]));
    let summary = plan.map(|plan| summary::summary(cx, plan)).into_iter();
    let parts = [
        nodes::types(cx),
        nodes::functions(cx),
        state::items(cx),
        child::items(cx),
        dims::items(cx),
        layout::items(cx),
        bounds::items(cx),
        profile::items(cx),
        plan::items(cx),
        serial::items(cx),
        threads::items(cx),
        stepped::items(cx),
        cuda::items(cx),
        api::items(cx),
    ];
    quote! {
        #docs
        #(#attrs)*
        #(#[doc = #summary])*
        #vis struct #name<__Storage: #runtime::Storage = #runtime::Inline> {
            __state: __Storage::OnHost<<#name as #runtime::__private::Graph>::State>,
            __sizes: __Storage::OnHost<<#name as #runtime::__private::Graph>::Sizes>,
            __storage: __Storage::Held<#name>,
        }

        #(#lints)*
        // The user's `&x` becomes `&*x` with their spans, each name is a parameter, and a value
        // may be a bare `()`.
        #[allow(clippy::borrow_deref_ref, clippy::too_many_arguments, clippy::unused_unit)]
        const _: () = {
            use #runtime::__private as __rt;
            #(#consts)*
            #(#parts)*
        };
    }
}

impl Context<'_> {
    /// The type that `source` stands for.
    fn ty(&self, source: Source) -> TokenStream {
        let element = self.element(source);
        match self.length(source) {
            Some(_) => quote!([#element]),
            None => element,
        }
    }

    /// Its type, or its element's if it is a slice. A value's type goes through an alias, so that
    /// the user's tokens are read, and any error in them reported, only once.
    fn element(&self, source: Source) -> TokenStream {
        match (source, self.graph.ty(source)) {
            (_, None) => quote!(__rt::usize),
            (Source::Value(value), _) => self.aliases[value].to_token_stream(),
            (
                _,
                Some(Ty {
                    element: ty @ syn::Type::TraitObject(_),
                    ..
                }),
            ) => quote!((#ty)),
            (_, Some(ty)) => ty.element.to_token_stream(),
        }
    }

    /// The index of its length, if it is a slice.
    fn length(&self, source: Source) -> Option<Literal> {
        self.graph.ty(source)?.length.map(number)
    }

    fn runs_on_host(&self) -> bool {
        self.graph.options.executors.has_cpu()
    }

    fn has_dims(&self) -> bool {
        !self.graph.dims.is_empty()
    }

    fn entries(&self) -> impl Iterator<Item = Entry> {
        let has_sources = self.graph.nodes.iter().any(|node| node.is_source);
        [Entry::Run]
            .into_iter()
            .chain(has_sources.then_some(Entry::Pump))
    }

    /// Whether a source node gives this value.
    fn is_sourced(&self, source: Source) -> bool {
        matches!(source, Source::Value(value) if self.graph.nodes[self.graph.values[value].node].is_source)
    }

    fn filter_index(&self, filter: usize) -> usize {
        self.filters.partition_point(|&other| other < filter)
    }

    /// What the caller passes: the inputs, then for `pump` the sources, then the external values.
    fn arguments(&self, entry: Entry) -> impl Iterator<Item = Source> {
        let inputs = (0..self.graph.inputs.len()).map(Source::Input);
        let values = || (0..self.graph.values.len()).map(Source::Value);
        let sources = values().filter(move |&value| entry == Entry::Pump && self.is_sourced(value));
        let is_external = |&value: &Source| {
            self.graph.home(value) == Some(Home::External) && !self.is_sourced(value)
        };
        inputs.chain(sources).chain(values().filter(is_external))
    }
}

fn alias(value: usize, ty: &Ty) -> Ident {
    Ident::new(&format!("__Value{value}"), generated(ty.element.span()))
}

/// A span that errors place at the user's token and that lints take for generated code.
fn generated(at: Span) -> Span {
    Span::call_site().located_at(at)
}

/// The user's name as an item or parameter of ours.
fn borrowed(name: &Ident) -> Ident {
    let mut name = name.clone();
    name.set_span(generated(name.span()));
    name
}

/// A local that no name of the user's can meet.
fn local(name: impl std::fmt::Display) -> Ident {
    Ident::new(&format!("__{name}"), Span::mixed_site())
}

fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

fn numbers(values: impl IntoIterator<Item = usize>) -> TokenStream {
    let values = values.into_iter().map(number);
    quote!([#(#values),*])
}

/// Numbers as one byte string, which the runtime's `words` reads.
fn table(values: impl IntoIterator<Item = usize>) -> Literal {
    let mut bytes = Vec::new();
    for value in values {
        bytes.extend_from_slice(&(value as u32).to_le_bytes());
    }
    Literal::byte_string(&bytes)
}

fn is_lint(attr: &Attribute) -> bool {
    ["allow", "expect", "warn", "deny", "forbid"]
        .iter()
        .any(|level| attr.path().is_ident(level))
}

fn docs(attrs: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attrs.iter().filter(|attr| attr.path().is_ident("doc"))
}
