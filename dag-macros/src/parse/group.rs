//! `group name = selection >> stage >> stage;`

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::ParseStream;
use syn::{
    AngleBracketedGenericArguments, Attribute, Error, Expr, Ident, Meta, Token, Type, token,
};

use super::attrs;
use super::items::{self, Reader};
use crate::groups::{Group, Pipeline, Stage, Sum, Term};
use crate::syntax::Variable;

/// What follows `group`, up to the `;`.
pub fn parse(
    input: ParseStream,
    attrs: Vec<Attribute>,
    tags: Vec<Ident>,
    reader: &mut Reader,
) -> syn::Result<Group> {
    let name = input.parse()?;
    // Read apart, so that a group with an error is still known by its name.
    let pipeline = input
        .parse::<Token![=]>()
        .and_then(|_| pipeline(input, reader));
    let pipeline = reader.errors.keep(pipeline);
    while pipeline.is_none() && !input.peek(Token![;]) {
        input.parse::<TokenTree>()?;
    }
    Ok(Group {
        attrs,
        tags,
        name,
        pipeline,
    })
}

fn pipeline(input: ParseStream, reader: &mut Reader) -> syn::Result<Pipeline> {
    let source = Sum::parse_with(input, &mut |inner| pipeline(inner, reader))?;
    let mut stages = Vec::new();
    while input.parse::<Option<Token![>>]>>()?.is_some() {
        stages.extend(stage(input, reader)?);
    }
    if input.peek(Token![+]) || input.peek(Token![-]) {
        return Err(
            input.error("`+` and `-` bind more tightly than `>>`; put the stages in parentheses")
        );
    }
    if !input.is_empty() && !input.peek(Token![;]) {
        return Err(input.error("expected `>>` and a stage, or `;`"));
    }
    let piped = |term: &Term| matches!(term, Term::Nested(inner) if inner.has_stages());
    if let Some((minus, _)) = source
        .terms
        .iter()
        .find(|(minus, term)| minus.is_some() && piped(term))
    {
        return Err(Error::new_spanned(
            minus,
            "`-` takes members away by name, so what follows it can have no stage",
        ));
    }
    Ok(Pipeline { source, stages })
}

/// `None` if `cfg` takes it away.
fn stage(input: ParseStream, reader: &mut Reader) -> syn::Result<Option<Stage>> {
    let mut attrs = input.call(Attribute::parse_outer)?;
    let enabled = reader.cfg.apply(&mut attrs)?;
    let bare =
        |attr: &mut Attribute| matches!(&attr.meta, Meta::Path(path) if path.is_ident("in_place"));
    let in_place = attrs.extract_if(.., bare).count() > 0;
    let mut states = Vec::new();
    for attr in attrs.extract_if(.., |attr| attr.path().is_ident("state")) {
        states.push(attr.parse_args_with(state)?);
    }
    let marks = attrs::marks(&mut attrs, reader.errors);
    if let Some(place) = &marks.in_place {
        return Err(Error::new(
            place.name.span(),
            "a stage starts as its member; write `#[in_place]` alone",
        ));
    }
    let (op, call) = call(input)?;
    let mut suffix = TokenStream::new();
    if let Some(dot) = input.parse::<Option<Token![.]>>()? {
        dot.to_tokens(&mut suffix);
        input.parse::<Token![await]>()?.to_tokens(&mut suffix);
    }
    input.parse::<Option<Token![?]>>()?.to_tokens(&mut suffix);
    let (mut moved, mut ty) = (false, None);
    if input.parse::<Option<Token![as]>>()?.is_some() {
        moved = input.parse::<Option<Token![move]>>()?.is_some();
        ty = Some(Type::without_plus(input)?);
    }
    Ok(enabled.then_some(Stage {
        attrs,
        marks,
        states,
        in_place,
        op,
        call,
        suffix,
        moved,
        ty,
    }))
}

fn state(input: ParseStream) -> syn::Result<Variable> {
    let state = *items::variable(input, Vec::new(), Vec::new())?;
    if state.initial.is_none() || state.is_graph {
        let name = &state.name;
        let message = format!(
            "each member's state is a plain value that starts alike, as in `#[state({name}: f32 = 0.0)]`"
        );
        return Err(Error::new(name.span(), message));
    }
    Ok(state)
}

/// A call and the name that it calls. As an expression it would run on through `as` and `>>`.
fn call(input: ParseStream) -> syn::Result<(Ident, Expr)> {
    const EXPECTED: &str = "a stage is a call without its member and `out`, as in `>> scale(2.0)`";
    let start = input.span();
    let path: syn::ExprPath = input.parse().map_err(|_| Error::new(start, EXPECTED))?;
    let mut tokens: TokenStream = path.to_token_stream();
    let mut op = path.path.segments.last().map(|last| last.ident.clone());
    loop {
        if input.peek(Token![::]) {
            AngleBracketedGenericArguments::parse_turbofish(input)?.to_tokens(&mut tokens);
        } else if input.peek(token::Paren) || input.peek(token::Bracket) {
            tokens.extend([input.parse::<TokenTree>()?]);
        } else if !input.peek2(Token![await])
            && let Some(dot) = input.parse::<Option<Token![.]>>()?
        {
            let member: syn::Member = input.parse()?;
            dot.to_tokens(&mut tokens);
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
