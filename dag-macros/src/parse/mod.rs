//! Tokens to [`syntax`](crate::syntax). A bad item is reported and the rest still parse.

mod attrs;
mod cfg;
mod control;
mod depth;
mod group;
mod items;
mod options;
mod split;
mod variant;

use proc_macro2::TokenStream;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Generics, Ident, Token, braced};

use self::cfg::Cfg;
use crate::errors::Errors;
use crate::syntax::Graph;

syn::custom_keyword!(graph);

pub enum Parsed {
    /// Each graph with its own errors, and the errors that belong to none.
    Graphs(Vec<(Graph, Errors)>, Errors),
    /// Calls of `dag!` that have rustc decide one more `cfg` predicate.
    Again(TokenStream),
}

pub fn parse(tokens: TokenStream) -> Parsed {
    let (mut cfg, source) = Cfg::strip(tokens);
    let (mut graphs, mut errors) = (Vec::new(), Errors::default());
    let mut runtime = None;
    let whole = variant::spell_out(source.clone(), &mut errors);
    let parser = |input: ParseStream| {
        while !input.is_empty() {
            let (graph, enabled, errors) = parse_graph(input, &mut cfg)?;
            runtime.get_or_insert_with(|| graph.options.runtime());
            if enabled {
                graphs.push((graph, errors));
            }
        }
        Ok(())
    };
    errors.keep(depth::check(source.clone()).and_then(|()| parser.parse2(whole)));
    match runtime.and_then(|runtime| errors.keep(cfg.ask(&runtime, &source))?) {
        Some(again) => Parsed::Again(again),
        None => Parsed::Graphs(graphs, errors),
    }
}

/// The parameters and the `where` clause.
fn generics(input: ParseStream) -> syn::Result<Generics> {
    let mut generics: Generics = input.parse()?;
    generics.where_clause = input.parse()?;
    Ok(generics)
}

fn parse_graph(input: ParseStream, cfg: &mut Cfg) -> syn::Result<(Graph, bool, Errors)> {
    let mut errors = Errors::default();
    let mut attrs = input.call(Attribute::parse_outer)?;
    let enabled = cfg.apply(&mut attrs)?;
    let mut options = options::take(&mut attrs, &mut errors);
    let vis = input.parse()?;
    let is_async = input.parse::<Option<Token![async]>>()?.is_some();
    if is_async {
        options::refuse_blocking(&mut options.executors, &mut errors);
    }
    if input.parse::<Option<graph>>()?.is_none() {
        return Err(input.error("expected a graph, as in `graph Name { .. }`"));
    }
    let name: Ident = input.parse()?;
    let without = variant::dropped(input)?;
    let generics = generics(input)?;
    let body;
    braced!(body in input);
    let body: TokenStream = body.parse()?;

    let mut graph = Graph {
        attrs,
        vis,
        is_async,
        name,
        generics,
        options,
        items: Vec::new(),
        disabled: Vec::new(),
        incomplete: false,
        without,
        tags: Default::default(),
    };
    if enabled {
        let statements = split::statements(body, &mut errors);
        let mut reader = items::Reader {
            cfg,
            errors: &mut errors,
            on_cuda: graph.options.executors.cuda.is_some(),
            disabled: &mut graph.disabled,
            incomplete: &mut graph.incomplete,
        };
        let items = statements
            .into_iter()
            .filter_map(|statement| items::parse(statement, &mut reader));
        graph.items = items.collect();
    }
    Ok((graph, enabled, errors))
}
