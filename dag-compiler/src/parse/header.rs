//! Parses a graph's header: attributes, visibility, name and generics.

use proc_macro2::{Span, TokenTree};
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, GenericParam, Generics, Ident, Visibility};

use super::cfg::Cfg;
use super::fragments::visible;
use super::tokens::Tokens;
use super::{attrs, depth, foreign, items, reader, split, variant};
use crate::errors::Errors;
use crate::suggest;
use crate::syntax::{braces, is_punct};

const EXAMPLE: &str = "graph Name { .. }";

/// A graph whose body is not read yet.
#[derive(Clone)]
pub struct Definition {
    /// The outer and inner attributes, with `cfg` applied.
    pub attrs: Vec<Attribute>,
    pub is_enabled: bool,
    pub vis: Visibility,
    pub is_async: bool,
    pub name: Ident,
    pub generics: Generics,
    pub body: Vec<TokenTree>,
    pub without: Vec<Ident>,
}

pub struct Header {
    pub definition: Definition,
    /// The graph that it is a variant of.
    pub base: Option<Ident>,
    pub errors: Errors,
}

/// The headers of a `dag!`. Anything that is not a graph is reported to `errors`.
pub fn all(tokens: &[TokenTree], is_deep: bool, cfg: &mut Cfg, errors: &mut Errors) -> Vec<Header> {
    let mut headers = Vec::new();
    let mut was_junk = false;
    for tokens in split::graphs(tokens) {
        let end = tokens.last().map_or(Span::call_site(), TokenTree::span);
        let mut tokens = Tokens::new(tokens, end);
        if let Some(comma) = tokens.punct(',') {
            errors.at(comma, "no comma stands between graphs; remove it");
        }
        if tokens.rest.iter().all(|token| is_punct(token, ';')) {
            continue;
        }
        let can_parse = depth::check_if(is_deep, tokens.stream()).is_ok();
        if can_parse && foreign::move_out(tokens, "a `dag!` holds only graphs", errors) {
            continue;
        }
        let header = header(tokens, is_deep, cfg);
        // Consecutive items outside any graph get one error.
        if header.is_none() && !was_junk {
            let message = format!("expected a graph, as in `{EXAMPLE}`");
            errors.at(tokens.span(), message);
        }
        was_junk = header.is_none();
        headers.extend(header);
    }
    headers
}

fn header(mut tokens: Tokens, is_deep: bool, cfg: &mut Cfg) -> Option<Header> {
    let mut errors = Errors::default();
    let semicolon = tokens.rest.last().is_some_and(|last| is_punct(last, ';'));
    tokens.rest = &tokens.rest[..tokens.rest.len() - usize::from(semicolon)];
    let last = tokens.rest.last().cloned().map(visible);
    let body = last.as_ref().and_then(braces);
    let mut tokens = tokens.take(tokens.rest.len() - usize::from(body.is_some()));
    let mut attrs = attrs::outer(&mut tokens, is_deep, &mut errors);
    let (vis, is_async) = qualifiers(&mut tokens, &mut errors);
    let name = name(&mut tokens, body.is_some(), &mut errors)?;
    let mut definition = Definition {
        attrs: Vec::new(),
        is_enabled: true,
        vis,
        is_async,
        name,
        generics: Generics::default(),
        body: Vec::new(),
        without: Vec::new(),
    };
    let mut base = None;
    let rest = if let Err(error) = depth::check_if(is_deep, tokens.stream()) {
        Err(error)
    } else if let Some(body) = body {
        let next = "the graph's body, where its inputs and outputs are declared";
        let generics = tokens.parse_all(next, generics);
        let generics = generics.map_err(|error| tokens.unclosed().unwrap_or(error));
        let inside = split::items(body.stream());
        let mut inside = Tokens::new(&inside, body.span());
        attrs.extend(attrs::inner(&mut inside, is_deep, &mut errors));
        // If the generics do not parse, skip the body: each use of a parameter would be an error.
        let is_known = generics.is_ok() || tokens.punct('<').is_none();
        definition.body = inside.rest[..if is_known { inside.rest.len() } else { 0 }].to_vec();
        generics.map(|generics| definition.generics = configured(generics, cfg, &mut errors))
    } else if tokens.punct('=').is_some() {
        variant::parse(tokens, semicolon, &mut errors).map(|(other, without)| {
            base = Some(other);
            definition.without = without;
        })
    } else {
        Err(tokens.expected(&format!("a body, as in `{EXAMPLE}`")))
    };
    if let Err(error) = rest {
        errors.api_error(error);
    }
    definition.is_enabled = cfg.apply(&mut attrs, &mut errors);
    definition.attrs = attrs;
    Some(Header {
        definition,
        base,
        errors,
    })
}

/// The visibility, and whether the graph is async.
fn qualifiers(tokens: &mut Tokens, errors: &mut Errors) -> (Visibility, bool) {
    let early = tokens.word("async");
    let vis = items::visibility(tokens);
    let vis = vis.and_then(|vis| errors.keep(vis.parse_all("`graph`", Visibility::parse)));
    let vis = vis.unwrap_or(Visibility::Inherited);
    if let Some(span) = early.filter(|_| !matches!(vis, Visibility::Inherited)) {
        let message = "`async` follows the visibility; write `pub async graph`";
        errors.at(span, message);
    }
    (vis, early.or_else(|| tokens.word("async")).is_some())
}

/// `graph` and the name. `None` if this looks like no graph at all.
fn name(tokens: &mut Tokens, has_body: bool, errors: &mut Errors) -> Option<Ident> {
    let words = tokens.rest.iter().cloned().map(visible);
    let words = words.take_while(|word| matches!(word, TokenTree::Ident(_)));
    let words: Vec<String> = words.map(|word| word.to_string()).collect();
    let keyword = words.iter().position(|word| word == "graph");
    let is_typo = |word: &String| suggest::closest(word, ["graph"]).is_some();
    match (keyword, &words[..]) {
        (Some(0), _) => drop(tokens.take(1)),
        (Some(at), [first, ..]) => {
            let meant = suggest::closest(first, ["async", "pub"]);
            let hint = suggest::offer(meant, "a graph may be `pub` and `async`");
            errors.api_error_at(tokens.span(), format!("unknown keyword `{first}`; {hint}"));
            tokens.take(at + 1);
        }
        (None, [first, _, ..])
            if is_typo(first) || has_body && !split::starts_item(tokens.rest, 0) =>
        {
            errors.push(tokens.expected("`graph`"));
            tokens.take(1);
        }
        (None, [_]) if has_body => errors.at(tokens.span(), "expected `graph` before the name"),
        _ => return None,
    }
    let at = tokens.span();
    let name = reader::name(tokens, EXAMPLE, errors);
    Some(name.unwrap_or_else(|| Ident::new("__Unnamed", at)))
}

/// The parameters and the `where` clause.
fn generics(input: ParseStream) -> syn::Result<Generics> {
    let mut generics: Generics = input.parse()?;
    generics.where_clause = input.parse()?;
    Ok(generics)
}

/// Removes the parameters that `cfg` disables.
fn configured(mut generics: Generics, cfg: &mut Cfg, errors: &mut Errors) -> Generics {
    for mut param in std::mem::take(&mut generics.params) {
        let attrs = match &mut param {
            GenericParam::Lifetime(param) => &mut param.attrs,
            GenericParam::Type(param) => &mut param.attrs,
            GenericParam::Const(param) => &mut param.attrs,
        };
        if cfg.apply(attrs, errors) {
            generics.params.push(param);
        }
    }
    generics
}
