//! `group name = selection >> stage >> stage;`

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::{ParseStream, Parser};
use syn::{
    AngleBracketedGenericArguments, Attribute, Error, Expr, Ident, Meta, MetaList, Token, Type,
    token,
};

use super::reader::Reader;
use super::tokens::Tokens;
use super::{attrs, disabled, fragments, node_attrs, variable};
use crate::suggest;
use crate::syntax::group::{Group, Pipeline, Stage, Sum, Term};
use crate::syntax::{Variable, is_punct, text};

/// What follows `group`.
pub fn parse(mut tokens: Tokens, mut attrs: Vec<Attribute>, reader: &mut Reader) -> Group {
    let tags = attrs::GROUP.take(&mut attrs, &mut reader.errors);
    let stages = tokens.rest.iter().skip_while(|token| !is_punct(token, '>'));
    reader.pipelines.extend(stages.cloned());
    let at = tokens.span();
    let name = reader.name(&mut tokens, "group dense = select(a, b);");
    let is_named = name.is_some();
    let pipeline = match tokens.punct('=') {
        Some(_) => tokens.parse(|input| pipeline(input, reader)),
        None => Err(tokens.expected("`=` and a selection")),
    };
    Group {
        attrs,
        tags,
        name: name.unwrap_or_else(|| reader.unnamed(at)),
        pipeline: reader.errors.keep(pipeline).filter(|_| is_named),
    }
}

fn pipeline(input: ParseStream, reader: &mut Reader) -> syn::Result<Pipeline> {
    let source = Sum::parse_with(input, &mut |inner| pipeline(inner, reader))?;
    let mut stages = Vec::new();
    while input.parse::<Option<Token![>>]>>()?.is_some() {
        stages.extend(stage(input, reader)?);
    }
    if input.peek(Token![+]) || input.peek(Token![-]) {
        let message = "`+` and `-` bind more tightly than `>>`; put the stages in parentheses";
        return Err(input.error(message));
    }
    if !input.is_empty() {
        return Err(input.error("expected `>>` and a stage, or `;`"));
    }
    for (minus, term) in &source.terms {
        if minus.is_some() && matches!(term, Term::Nested(inner) if inner.has_stages()) {
            let message = "`-` takes members away by name, so what follows it can have no stage";
            return Err(Error::new_spanned(minus, message));
        }
    }
    Ok(Pipeline { source, stages })
}

/// `None` if `cfg` disables the stage.
fn stage(input: ParseStream, reader: &mut Reader) -> syn::Result<Option<Stage>> {
    let mut attrs = input.call(Attribute::parse_outer)?;
    let enabled = reader.configure(&mut attrs);
    for attr in &attrs {
        let name = attrs::name(attr);
        let meant = suggest::closest(&name, ["state", "in_place"]).filter(|&meant| meant != name);
        if let Some(meant) = meant {
            let message = format!("unknown stage attribute `{name}`; did you mean `{meant}`?");
            return Err(Error::new_spanned(attr.path(), message));
        }
    }
    let in_place = attrs::take(&mut attrs, "in_place");
    let mut states = Vec::new();
    for attr in attrs::take(&mut attrs, "state") {
        states.push(state(attr.meta.require_list()?, reader)?);
    }
    let own_attrs = node_attrs::take(&mut attrs, &mut reader.errors);
    let has_argument = |attr: &&Attribute| !matches!(attr.meta, Meta::Path(_));
    if let Some(attr) = in_place.iter().find(has_argument) {
        let message = "a stage starts as its member; write `#[in_place]` alone";
        return Err(Error::new_spanned(&attr.meta, message));
    }
    if let Some(again) = in_place.get(1) {
        return Err(node_attrs::given_twice(again));
    }
    let (op, mut call) = call(input)?;
    if enabled && disabled::may_be_in(&call) {
        disabled::remove(&mut call, reader);
    }
    let mut suffix = TokenStream::new();
    if let Some(dot) = input.parse::<Option<Token![.]>>()? {
        dot.to_tokens(&mut suffix);
        input.parse::<Token![await]>()?.to_tokens(&mut suffix);
    }
    input.parse::<Option<Token![?]>>()?.to_tokens(&mut suffix);
    let mut moved = false;
    let mut ty = None;
    if input.parse::<Option<Token![as]>>()?.is_some() {
        moved = input.parse::<Option<Token![move]>>()?.is_some();
        ty = Some(Type::without_plus(input)?);
    }
    if let Some(attr) = in_place.first().filter(|_| moved) {
        let message = "`#[in_place]` fills `out`, and `as move` returns a value; remove one";
        return Err(Error::new_spanned(&attr.meta, message));
    }
    Ok(enabled.then_some(Stage {
        fn_attrs: attrs,
        attrs: own_attrs,
        states,
        in_place: !in_place.is_empty(),
        op,
        call,
        suffix,
        moved,
        ty,
    }))
}

fn state(list: &MetaList, reader: &mut Reader) -> syn::Result<Variable> {
    let mut tokens: Vec<TokenTree> = list.tokens.clone().into_iter().collect();
    if tokens.last().is_some_and(|last| is_punct(last, ',')) {
        tokens.pop();
    }
    let tokens = Tokens::new(&tokens, list.delimiter.span().close());
    let state = variable::parse(tokens, Vec::new(), attrs::STATE, reader);
    if let Some(state) = state.as_ref().filter(|state| text(&state.name) == "out") {
        let message = "`out` means a node's own buffer; choose another name";
        return Err(Error::new(state.name.span(), message));
    }
    let message = "each member's state is a plain value that starts alike, as in \
                   `#[state(level: f32 = 0.0)]`";
    state
        .filter(|state| state.initial.is_some() && !state.is_graph)
        .ok_or_else(|| Error::new(tokens.span(), message))
}

/// Parses a stage's call, and the name that it calls. syn's expression parser would also consume a
/// following `as` or `>>`.
fn call(input: ParseStream) -> syn::Result<(Ident, Expr)> {
    const EXPECTED: &str = "a stage is a call without its member and `out`, as in `>> scale(2.0)`";
    let start = input.span();
    let next = input.cursor().token_tree();
    if let Some(inner) = next.and_then(|(next, _)| fragments::parenthesized(&next)) {
        input.parse::<TokenTree>()?;
        return call.parse2(inner);
    }
    let path: syn::ExprPath = input.parse().map_err(|_| Error::new(start, EXPECTED))?;
    let mut tokens: TokenStream = path.to_token_stream();
    let mut op = path.path.segments.last().map(|last| last.ident.clone());
    loop {
        if input.peek(Token![::]) {
            AngleBracketedGenericArguments::parse_turbofish(input)?.to_tokens(&mut tokens);
        } else if input.peek(token::Paren) || input.peek(token::Bracket) {
            tokens.extend([input.parse::<TokenTree>()?]);
        } else if input.peek(Token![.]) && !input.peek2(Token![await]) {
            input.parse::<Token![.]>()?.to_tokens(&mut tokens);
            let member: syn::Member = input.parse()?;
            member.to_tokens(&mut tokens);
            if let syn::Member::Named(name) = member {
                op = Some(name);
            }
        } else {
            break;
        }
    }
    match (op, syn::parse2(tokens.clone())?) {
        (Some(op), call @ (Expr::Call(_) | Expr::MethodCall(_))) => Ok((op, call)),
        _ => Err(Error::new_spanned(tokens, EXPECTED)),
    }
}
