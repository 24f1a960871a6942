//! A node's right side: an expression, a child graph, or control flow with nodes in its bodies.
//!
//! On the CPU an `if` or `match` that holds no node is left as the Rust that it is.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Block, Expr, Ident, Pat, Token, token};

use super::items::{self, Reader};
use super::split;
use crate::syntax::{Body, Child, Work};

/// Parses all of `input`. A `while` is a loop node if it `has_value`.
pub fn work(input: ParseStream, has_value: bool, reader: &mut Reader) -> syn::Result<Work> {
    if input.peek(super::graph)
        && (input.peek2(Ident)
            || input.peek2(Token![crate])
            || input.peek2(Token![super])
            || input.peek2(Token![self]))
    {
        return child(input).map(|child| Work::Child(Box::new(child)));
    }
    let planned = reader.on_cuda || holds_node(input.cursor().token_stream());
    if planned && input.peek(Token![if]) {
        branch_if(input, reader)
    } else if planned && input.peek(Token![match]) {
        branch_match(input, reader)
    } else if (planned || has_value) && input.peek(Token![while]) {
        let span = generated(input.parse::<Token![while]>()?.span);
        let condition = Expr::parse_without_eager_brace(input)?;
        let selector = syn::parse2(quote_spanned!(span=> if #condition { 0 } else { 1 }))?;
        Ok(Work::Loop(Box::new(selector), braced_body(input, reader)?))
    } else {
        input.parse().map(|expr| Work::Expr(Box::new(expr)))
    }
}

/// A selector is ours, so lints must not take it for the user's.
fn generated(keyword: Span) -> Span {
    Span::call_site().located_at(keyword)
}

fn holds_node(tokens: TokenStream) -> bool {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    (0..tokens.len()).any(|i| match &tokens[i] {
        TokenTree::Group(group) => holds_node(group.stream()),
        _ => split::starts_node(&tokens[i..]),
    })
}

fn child(input: ParseStream) -> syn::Result<Child> {
    input.parse::<super::graph>()?;
    let path = input.parse()?;
    let list;
    syn::parenthesized!(list in input);
    let arguments = Punctuated::<Expr, Token![,]>::parse_terminated(&list)?
        .into_iter()
        .collect();
    let awaited = match input.parse::<Option<Token![.]>>()? {
        Some(_) => Some(input.parse::<Token![await]>()?.span),
        None => None,
    };
    let question = input.parse::<Option<Token![?]>>()?.map(|token| token.span);
    Ok(Child {
        path,
        arguments,
        awaited,
        question,
    })
}

/// The selector is the same `if`, giving the index of a body.
fn branch_if(input: ParseStream, reader: &mut Reader) -> syn::Result<Work> {
    let span = generated(input.parse::<Token![if]>()?.span);
    let condition = Expr::parse_without_eager_brace(input)?;
    let mut bodies = vec![braced_body(input, reader)?];
    if input.parse::<Option<Token![else]>>()?.is_some() {
        bodies.push(match input.peek(Token![if]) {
            true => body(input.span(), input.parse()?, reader)?,
            false => braced_body(input, reader)?,
        });
    }
    let selector = syn::parse2(quote_spanned!(span=> if #condition { 0 } else { 1 }))?;
    Ok(Work::Branch(Box::new(selector), bodies))
}

fn branch_match(input: ParseStream, reader: &mut Reader) -> syn::Result<Work> {
    let span = generated(input.parse::<Token![match]>()?.span);
    let value = Expr::parse_without_eager_brace(input)?;
    let list;
    syn::braced!(list in input);
    let (mut arms, mut bodies) = (TokenStream::new(), Vec::new());
    while !list.is_empty() {
        let mut attrs = list.call(Attribute::parse_outer)?;
        let enabled = reader.cfg.apply(&mut attrs)?;
        let mut head = Pat::parse_multi_with_leading_vert(&list)?.into_token_stream();
        if let Some(keyword) = list.parse::<Option<Token![if]>>()? {
            let guard: Expr = list.parse()?;
            head.extend(quote!(#keyword #guard));
        }
        let arrow = list.parse::<Token![=>]>()?;
        let (at, tokens) = (list.span(), arm(&list)?);
        list.parse::<Option<Token![,]>>()?;
        if enabled {
            let index = proc_macro2::Literal::usize_unsuffixed(bodies.len());
            arms.extend(quote!(#(#attrs)* #head #arrow #index,));
            bodies.push(body(at, tokens, reader)?);
        }
    }
    let selector = syn::parse2(quote_spanned!(span=> match #value { #arms }))?;
    Ok(Work::Branch(Box::new(selector), bodies))
}

/// What an arm's body holds.
fn arm(input: ParseStream) -> syn::Result<TokenStream> {
    if input.peek(token::Brace) {
        return Ok(input.parse::<proc_macro2::Group>()?.stream());
    }
    if !input.peek(Token![if]) && !input.peek(Token![match]) {
        return input.parse::<Expr>().map(Expr::into_token_stream);
    }
    // It may hold nodes, which are no Rust, so it ends at the first block that no `else` follows.
    let mut tokens = TokenStream::new();
    while !input.is_empty() {
        let is_block = input.peek(token::Brace);
        tokens.extend([input.parse::<TokenTree>()?]);
        if is_block
            && !input.peek(Token![else])
            && !input.peek(Token![=])
            && !input.peek(token::Brace)
        {
            break;
        }
    }
    Ok(tokens)
}

fn braced_body(input: ParseStream, reader: &mut Reader) -> syn::Result<Body> {
    match input.parse()? {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => {
            body(group.span(), group.stream(), reader)
        }
        other => Err(syn::Error::new(other.span(), "expected a body in braces")),
    }
}

/// Nodes, and then what gives the outer node's value.
fn body(span: Span, tokens: TokenStream, reader: &mut Reader) -> syn::Result<Body> {
    let (statements, rest) = split::body(tokens, reader.errors);
    let nodes = statements
        .into_iter()
        .filter_map(|statement| items::inner_node(statement, reader))
        .collect();
    let last = |input: ParseStream| {
        let is_branch = input.peek(Token![if]) || input.peek(Token![match]);
        let tokens = input.cursor().token_stream();
        if is_branch && (reader.on_cuda || holds_node(tokens.clone())) {
            return work(input, false, reader);
        }
        if holds_node(tokens.clone()) || (input.peek(super::graph) && input.peek2(Ident)) {
            return Err(input
                .error("here a loop, a child graph or a block of nodes needs a node of its own"));
        }
        let mut stmts = Block::parse_within(input)?;
        let expr = match stmts.pop() {
            Some(syn::Stmt::Expr(only, None)) if stmts.is_empty() => only,
            _ => syn::parse2(quote_spanned!(span=> { #tokens }))?,
        };
        Ok(Work::Expr(Box::new(expr)))
    };
    let last = if rest.is_empty() {
        None
    } else {
        Some(last.parse2(rest)?)
    };
    Ok(Body {
        span,
        nodes,
        last: last.map(Box::new),
    })
}
