//! Parses a `node` item.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::{Attribute, Error};

use super::reader::Reader;
use super::tokens::Tokens;
use super::{attrs, control, disabled, node_attrs};
use crate::recovery;
use crate::syntax::{Node, NodeType, Port, Work, is_name};

pub fn parse(mut tokens: Tokens, mut fn_attrs: Vec<Attribute>, reader: &mut Reader) -> Node {
    let attrs = node_attrs::take(&mut fn_attrs, &mut reader.errors);
    if let Some(names) = tokens.group(Delimiter::Parenthesis) {
        return several(&names, tokens, reader);
    }
    let at = tokens.span();
    let before = reader.errors.count();
    let name = reader.name(&mut tokens, "node level: f32 = rms(&x);");
    let name = name.unwrap_or_else(|| reader.unnamed(at));
    let mut head = tokens.until('=');
    let ty = node_type(&mut head, reader);
    let work = if head.is_empty() && tokens.punct('=').is_some() {
        let mut work = control::parse(tokens, !matches!(ty, NodeType::Nothing), reader);
        if disabled::may_be_in(tokens.stream()) {
            disabled::remove_in_work(&mut work, reader);
        }
        work
    } else {
        // With no `=`, what is left of the head is most likely the expression.
        let source = TokenStream::from_iter([head.stream(), tokens.stream()]);
        let missing = head.expected("`=` and the node's expression");
        let expr = match reader.errors.since(before) {
            Some(error) => recovery::expr(source, error),
            None => reader.errors.recover_expr(source, missing),
        };
        Work::Expr(Box::new(expr))
    };
    Node {
        fn_attrs,
        attrs,
        name,
        ty,
        work: Some(work),
    }
}

/// Recovers from `node (a, b) = ..`, with a placeholder for each of the `names`.
fn several(names: &Group, mut rest: Tokens, reader: &mut Reader) -> Node {
    let message = "a node has one name; give it ports for several values, as in \
                   `node pair: { a: u8, b: u8 } = split(&mut out.a, &mut out.b);`";
    let error = Error::new(names.span(), message);
    reader.errors.api_error(error.clone());
    for token in names.stream() {
        let TokenTree::Ident(name) = token else {
            continue;
        };
        let node = is_name(&name).then(|| recovery::node(name, TokenStream::new(), &error));
        reader.placeholders.extend(node);
    }
    rest.until('=');
    rest.punct('=');
    recovery::node(reader.unnamed(names.span()), rest.stream(), &error)
}

/// Reports `error`, and returns a placeholder node so that the statement's name still resolves.
pub fn placeholder(mut tokens: Tokens, error: Error, reader: &mut Reader) -> Node {
    reader.errors.push(error.clone());
    let mut ahead = tokens;
    ahead.word("mut");
    let name = ahead.ident().filter(is_name);
    let declares = ahead.is_empty() || ahead.punct(':').is_some() || ahead.punct('=').is_some();
    let name = name.filter(|_| declares).inspect(|_| {
        tokens.until('=');
        tokens.punct('=');
    });
    let name = name.unwrap_or_else(|| reader.unnamed(tokens.span()));
    recovery::node(name, tokens.stream(), &error)
}

fn node_type(tokens: &mut Tokens, reader: &mut Reader) -> NodeType {
    if tokens.is_empty() {
        return NodeType::Nothing;
    }
    if { *tokens }.group(Delimiter::Parenthesis).is_some() {
        let message = "a node has no parameters; its expression names the values that it reads";
        let error = Error::new(tokens.take(1).span(), message);
        return NodeType::One(Box::new(reader.errors.recover_type(error)));
    }
    reader.colon(tokens);
    match tokens.group(Delimiter::Brace) {
        Some(braces) => ports(&braces, reader),
        None => NodeType::One(Box::new(reader.ty(tokens))),
    }
}

fn ports(braces: &Group, reader: &mut Reader) -> NodeType {
    let all: Vec<TokenTree> = braces.stream().into_iter().collect();
    let mut tokens = Tokens::new(&all, braces.span_close());
    let mut ports = Vec::new();
    let before = reader.errors.count();
    while !tokens.is_empty() {
        let mut one = tokens.until(',');
        loop {
            ports.extend(port(&mut one, reader));
            if one.is_empty() {
                break;
            }
            reader.errors.push(one.expected("`,` between ports"));
            // Another port may follow.
            if one.punct(';').is_some() && one.is_empty() || { one }.ident().is_none() {
                break;
            }
        }
        tokens.punct(',');
    }
    if ports.is_empty() {
        let message = "this node has no port; name one, or leave the type out";
        let error = Error::new(braces.span(), message);
        let ty = match reader.errors.since(before) {
            Some(error) => recovery::ty(error),
            None => reader.errors.recover_type(error),
        };
        return NodeType::One(Box::new(ty));
    }
    NodeType::Ports(ports)
}

/// `None` if it is disabled or has no name.
fn port(tokens: &mut Tokens, reader: &mut Reader) -> Option<Port> {
    let mut attrs = attrs::outer(tokens, false, &mut reader.errors);
    let enabled = reader.configure(&mut attrs);
    let tags = attrs::PORT.take(&mut attrs, &mut reader.errors);
    let Some(name) = reader.name(tokens, "{ low: f32, high: f32 }") else {
        tokens.take(usize::MAX);
        return None;
    };
    let (moved, ty) = if tokens.is_empty() {
        let message = format!("`{name}` needs a type, as in `{name}: f32`");
        let error = Error::new(name.span(), message);
        (None, reader.errors.recover_type(error))
    } else {
        reader.colon(tokens);
        (tokens.word("move"), reader.ty(tokens))
    };
    enabled.then_some(Port {
        name,
        ty,
        moved,
        tags,
    })
}
