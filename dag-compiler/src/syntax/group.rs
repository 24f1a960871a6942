//! A group as the user wrote it. Selections are parsed here, as spreads contain them too.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Expr, Ident, Token, Type, parenthesized, token};

use crate::suggest;
use crate::syntax::{NodeAttrs, Place, Variable};

syn::custom_keyword!(select);
syn::custom_keyword!(tag);

#[derive(Clone)]
pub struct Group {
    pub attrs: Vec<Attribute>,
    pub tags: Vec<Ident>,
    pub name: Ident,
    /// `None` after a syntax error.
    pub pipeline: Option<Pipeline>,
}

#[derive(Clone)]
pub struct Pipeline {
    pub source: Sum,
    pub stages: Vec<Stage>,
}

/// Terms that are added, or taken away if they have a `-`.
#[derive(Clone)]
pub struct Sum {
    pub span: Span,
    pub terms: Vec<(Option<Token![-]>, Term)>,
}

#[derive(Clone)]
pub enum Term {
    /// `select(..)` or a bare name.
    Select(Vec<Pick>),
    /// `group.select(..)`.
    Within(Ident, Vec<Pick>),
    Nested(Pipeline),
}

#[derive(Clone)]
pub enum Pick {
    /// The values that have all of these tags.
    Tags(Vec<Ident>),
    /// A value, a node's ports or a group, and the name after `as`.
    Name(Place, Option<Ident>),
}

#[derive(Clone)]
pub struct Stage {
    /// Passed on to the function of each node that the stage makes.
    pub fn_attrs: Vec<Attribute>,
    pub attrs: NodeAttrs,
    /// The `#[state(..)]` declarations, of which each member gets its own copy.
    pub states: Vec<Variable>,
    pub in_place: bool,
    /// The function or method that is called.
    pub op: Ident,
    pub call: Expr,
    /// `.await`, `?`, both or neither.
    pub suffix: TokenStream,
    /// Whether the call returns its value, and takes no `out`.
    pub moved: bool,
    pub ty: Option<Type>,
}

/// Parses a parenthesised pipeline.
type Nested<'a> = &'a mut dyn FnMut(ParseStream) -> syn::Result<Pipeline>;

impl Pipeline {
    /// A selection with no stage.
    pub fn selection(tokens: TokenStream) -> syn::Result<Self> {
        fn parse(input: ParseStream) -> syn::Result<Pipeline> {
            let source = Sum::parse_with(input, &mut parse)?;
            if input.peek(Token![>>]) {
                return Err(input.error("a spread takes no stage; declare a `group` for it"));
            }
            let stages = Vec::new();
            Ok(Pipeline { source, stages })
        }
        parse.parse2(tokens)
    }

    pub fn has_stages(&self) -> bool {
        let nested =
            |(_, term): &(_, Term)| matches!(term, Term::Nested(inner) if inner.has_stages());
        !self.stages.is_empty() || self.source.terms.iter().any(nested)
    }

    /// Calls `visit` on this pipeline and on each nested one.
    pub fn each<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        for (_, term) in &self.source.terms {
            if let Term::Nested(inner) = term {
                inner.each(visit);
            }
        }
    }
}

impl Sum {
    pub fn parse_with(input: ParseStream, nested: Nested) -> syn::Result<Self> {
        let span = input.span();
        let mut terms = vec![(None, term(input, nested)?)];
        loop {
            let minus: Option<Token![-]> = input.parse()?;
            if minus.is_none() && input.parse::<Option<Token![+]>>()?.is_none() {
                return Ok(Self { span, terms });
            }
            terms.push((minus, term(input, nested)?));
        }
    }
}

fn term(input: ParseStream, nested: Nested) -> syn::Result<Term> {
    // A macro's `$selection` binds as if it were in parentheses.
    if let Some(inside) = fragment(input) {
        input.parse::<TokenTree>()?;
        return nested.parse2(inside).map(Term::Nested);
    }
    if input.peek(token::Paren) {
        let inner;
        parenthesized!(inner in input);
        return nested(&inner).map(Term::Nested);
    }
    if input.peek(select) && input.peek2(token::Paren) {
        input.parse::<select>()?;
        return picks(input).map(Term::Select);
    }
    misspelt(input, "select")?;
    if !input.peek(Ident) || input.peek2(token::Paren) {
        let message = "expected a group, or a selection such as `select(tag(a_tag), a_name)`";
        return Err(input.error(message));
    }
    let place: Place = input.parse()?;
    if place.port.as_ref().is_some_and(|port| port == "select") && input.peek(token::Paren) {
        return Ok(Term::Within(place.name, picks(input)?));
    }
    Ok(Term::Select(vec![Pick::Name(place, None)]))
}

/// The contents of the next token, if it is a `macro_rules!` fragment other than a single name.
fn fragment(input: ParseStream) -> Option<TokenStream> {
    let (inside, ..) = input.cursor().group(Delimiter::None)?;
    let is_name = inside.ident().is_some_and(|(_, rest)| rest.eof());
    (!is_name).then(|| inside.token_stream())
}

fn picks(input: ParseStream) -> syn::Result<Vec<Pick>> {
    let list;
    parenthesized!(list in input);
    Ok(Vec::from_iter(list.parse_terminated(pick, Token![,])?))
}

fn pick(input: ParseStream) -> syn::Result<Pick> {
    if input.peek(tag) && input.peek2(token::Paren) {
        input.parse::<tag>()?;
        let list;
        parenthesized!(list in input);
        let mut tags = vec![list.parse()?];
        while list.parse::<Option<Token![,]>>()?.is_some() && !list.is_empty() {
            tags.push(list.parse()?);
        }
        return Ok(Pick::Tags(tags));
    }
    misspelt(input, "tag")?;
    let place = input.parse()?;
    let renamed: Option<Token![as]> = input.parse()?;
    let name = renamed.map(|_| input.parse()).transpose()?;
    Ok(Pick::Name(place, name))
}

/// Fails if the next tokens call a name that is a likely typo of `word`.
fn misspelt(input: ParseStream, word: &str) -> syn::Result<()> {
    let name = input.cursor().ident().filter(|_| input.peek2(token::Paren));
    match name.filter(|(name, _)| suggest::closest(&name.to_string(), [word]).is_some()) {
        Some((name, _)) => Err(input.error(format!(
            "unknown selection `{name}`; did you mean `{word}`?"
        ))),
        None => Ok(()),
    }
}
