//! What every part of the expansion reads, and the types that all of them name.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::Ident;
use syn::spanned::Spanned;

use super::generics::{self, Generics, Holder};
use super::steps::Steps;
use super::{bounds, cuda, generated, number};
use crate::model::{Graph, Home, Source, Ty};
use crate::plan::Plan;

pub struct Context<'a> {
    pub graph: &'a Graph,
    /// `None` for a graph with errors, which gets its API and no executor.
    pub plan: Option<&'a Plan>,
    /// The runtime crate.
    pub runtime: TokenStream,
    pub generics: Generics,
    /// Holds the functions.
    pub code: Holder,
    /// Holds the sizes and offsets. Where they are free constants, types can use them.
    pub layout: Holder,
    /// Holds `PLAN`. Where that is a free constant, `cargo check` tests the limits.
    pub facts: Holder,
    pub steps: Steps,
    /// The alias of each value's type. An alias cannot have bounds, so a generic graph has none.
    pub aliases: Vec<Ident>,
    pub sites: bounds::Sites,
    /// The filter nodes.
    pub filters: Vec<usize>,
    /// How many outputs and delays keep each value.
    kept: HashMap<Source, usize>,
    outputs: HashSet<Source>,
    cuda_uses: OnceCell<cuda::Uses>,
}

/// When the arena's size is known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sizing {
    /// With the graph's declaration.
    Fixed,
    /// With its generic arguments.
    Generic,
    /// With its constructor's.
    Dims,
}

/// The two ways into a graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    Run,
    /// With the sources passed in.
    Pump,
}

impl Entry {
    pub fn name(self) -> &'static str {
        if self == Self::Run { "run" } else { "pump" }
    }

    /// The serial executor's function.
    pub fn function(self) -> Ident {
        format_ident!("__{}", self.name())
    }
}

impl<'a> Context<'a> {
    pub fn new(graph: &'a Graph, plan: Option<&'a Plan>) -> Self {
        let generics = Generics::new(&graph.generics);
        let in_layout = generics::in_layout(graph);
        let values = graph.values.iter().filter(|_| generics.is_empty());
        let aliases = values.enumerate().map(|(index, value)| {
            format_ident!("__Value{index}", span = generated(value.ty.element.span()))
        });
        let mut kept = HashMap::new();
        for source in graph.kept() {
            *kept.entry(source).or_default() += 1;
        }
        Self {
            graph,
            kept,
            cuda_uses: OnceCell::new(),
            outputs: graph.outputs.iter().map(|output| output.source).collect(),
            plan,
            runtime: graph.options.runtime(),
            code: Holder::new(&generics, !generics.is_empty()),
            layout: Holder::new(&generics, in_layout),
            facts: Holder::new(&generics, in_layout || generics::in_plan(graph)),
            steps: Steps::new(graph, plan),
            aliases: aliases.collect(),
            generics,
            sites: bounds::Sites::new(graph, plan),
            filters: (0..graph.nodes.len())
                .filter(|&node| graph.nodes[node].is_filter)
                .collect(),
        }
    }

    /// The type that `source` stands for.
    pub fn ty(&self, source: Source) -> TokenStream {
        let element = self.element(source);
        match self.length(source) {
            Some(_) => quote!([#element]),
            None => element,
        }
    }

    /// Its type, or its element's if it is a slice. A value's type goes through an alias, so that
    /// the user's tokens are read, and any error in them reported, only once.
    pub fn element(&self, source: Source) -> TokenStream {
        match (source, self.graph.ty(source)) {
            (_, None) => quote!(__rt::usize),
            (Source::Value(value), _) if self.generics.is_empty() => {
                self.aliases[value].to_token_stream()
            }
            (
                _,
                Some(Ty {
                    element: ty @ (syn::Type::TraitObject(_) | syn::Type::ImplTrait(_)),
                    ..
                }),
            ) => quote!((#ty)),
            (_, Some(ty)) => ty.element.to_token_stream(),
        }
    }

    /// The index of its length, if it is a slice.
    pub fn length(&self, source: Source) -> Option<Literal> {
        self.graph.ty(source)?.length.map(number)
    }

    /// What a node may fail with.
    pub fn error(&self) -> TokenStream {
        match &self.graph.options.error {
            Some(_) if self.generics.is_empty() => quote!(__Error),
            Some(error) => error.to_token_stream(),
            None => quote!(::core::convert::Infallible),
        }
    }

    /// What a run may fail with once it has begun.
    pub fn node_error(&self) -> TokenStream {
        let (runtime, error) = (&self.runtime, self.error());
        match self.graph.options.error {
            Some(_) => quote!(#runtime::NodeError<#error>),
            None => error,
        }
    }

    pub fn state_type(&self) -> TokenStream {
        let arguments = self.generics.arguments();
        quote!(__State #arguments)
    }

    pub fn sizes_type(&self) -> TokenStream {
        if !self.has_dims() {
            return quote!(());
        }
        let (own, count) = (self.own_type(), super::dims::count(self));
        let buffers = super::layout::buffers(self).len();
        quote!(__rt::Sizes<#own, #count, #buffers>)
    }

    pub fn times_kept(&self, source: Source) -> usize {
        self.kept.get(&source).copied().unwrap_or(0)
    }

    pub fn is_kept(&self, source: Source) -> bool {
        self.kept.contains_key(&source)
    }

    pub fn is_output(&self, source: Source) -> bool {
        self.outputs.contains(&source)
    }

    pub fn cuda_uses(&self) -> &cuda::Uses {
        self.cuda_uses.get_or_init(|| cuda::Uses::new(self))
    }

    pub fn sizing(&self) -> Sizing {
        match (self.has_dims(), self.layout.is_generic()) {
            (true, _) => Sizing::Dims,
            (false, true) => Sizing::Generic,
            (false, false) => Sizing::Fixed,
        }
    }

    pub fn runs_on_host(&self) -> bool {
        self.graph.options.executors.has_cpu()
    }

    pub fn has_dims(&self) -> bool {
        !self.graph.dims.is_empty()
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let has_sources = self.graph.nodes.iter().any(|node| node.is_source);
        [Entry::Run]
            .into_iter()
            .chain(has_sources.then_some(Entry::Pump))
    }

    /// Whether a source node gives this value.
    pub fn is_sourced(&self, source: Source) -> bool {
        matches!(source, Source::Value(value) if self.graph.nodes[self.graph.values[value].node].is_source)
    }

    pub fn filter_index(&self, filter: usize) -> usize {
        self.filters.partition_point(|&other| other < filter)
    }

    /// What the caller passes: the inputs, then for `pump` the sources, then the external values.
    pub fn arguments(&self, entry: Entry) -> impl Iterator<Item = Source> {
        let inputs = (0..self.graph.inputs.len()).map(Source::Input);
        let values = || (0..self.graph.values.len()).map(Source::Value);
        let sources = values().filter(move |&value| entry == Entry::Pump && self.is_sourced(value));
        let is_external = |&value: &Source| {
            self.graph.home(value) == Some(Home::External) && !self.is_sourced(value)
        };
        inputs.chain(sources).chain(values().filter(is_external))
    }
}
