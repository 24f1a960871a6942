//! One statement of a graph's body.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::{Attribute, Ident, ItemConst, Token, braced, token};

use super::cfg::Cfg;
use super::{attrs, control, group, split};
use crate::errors::{Errors, list};
use crate::suggest;
use crate::syntax::{Dim, Gives, Item, Node, Output, Place, Port, Variable};

syn::custom_keyword!(then);

const KEYWORDS: [&str; 8] = [
    "input", "state", "node", "output", "const", "dim", "delay", "group",
];

/// What parsing a graph's statements reads and reports to.
pub struct Reader<'a> {
    pub cfg: &'a mut Cfg,
    pub errors: &'a mut Errors,
    pub on_cuda: bool,
    pub disabled: &'a mut Vec<Ident>,
    pub incomplete: &'a mut bool,
}

/// `None` if the item is disabled or has an error.
pub fn parse(statement: TokenStream, reader: &mut Reader) -> Option<Item> {
    let parser = |input: ParseStream| {
        let mut attrs = input.call(Attribute::parse_outer)?;
        if reader.cfg.apply(&mut attrs)? {
            return item(input, attrs, reader).map(Some);
        }
        if input.call(Ident::parse_any)? != "output" {
            reader.disabled.extend(input.parse::<Option<Ident>>()?);
        }
        input.parse::<TokenStream>().map(|_| None)
    };
    let result = parser.parse2(statement);
    *reader.incomplete |= result.is_err();
    reader.errors.keep(result)?
}

/// A statement in a branch or a loop.
pub fn inner_node(statement: TokenStream, reader: &mut Reader) -> Option<Node> {
    let tokens: Vec<_> = statement.clone().into_iter().collect();
    if !(0..tokens.len()).any(|i| split::starts_node(&tokens[i..])) {
        let message = "a body holds nodes first; make this a node, or move it after the last one";
        reader.errors.on(statement, message);
        return None;
    }
    match parse(statement, reader)? {
        Item::Node(node) => Some(*node),
        _ => None,
    }
}

fn item(input: ParseStream, mut attrs: Vec<Attribute>, reader: &mut Reader) -> syn::Result<Item> {
    if input.peek(Token![const]) || input.peek(Token![pub]) {
        let item = input.parse()?;
        return Ok(Item::Const(Box::new(ItemConst { attrs, ..item })));
    }
    let expected = || format!("a graph holds {} items", list(KEYWORDS));
    let keyword = Ident::parse_any(input).map_err(|_| input.error(expected()))?;
    if keyword == "node" {
        return Ok(Item::Node(Box::new(node(input, attrs, reader)?)));
    }
    let takes_tags = ["input", "state", "delay", "group"]
        .iter()
        .any(|word| keyword == word);
    let tags = match takes_tags {
        true => attrs::tags(&mut attrs, reader.errors),
        false => Vec::new(),
    };
    attrs::plain(&mut attrs, reader.errors);
    let item = match keyword.to_string().as_str() {
        "input" => Item::Input(variable(input, attrs, tags)?),
        "state" => Item::State(variable(input, attrs, tags)?),
        "output" => Item::Outputs(outputs(input, &attrs)?),
        "group" => Item::Group(Box::new(group::parse(input, attrs, tags, reader)?)),
        "delay" => {
            let mut delay = variable(input, attrs, tags)?;
            if !input.peek(Token![,]) || !input.peek2(then) {
                let name = &delay.name;
                return Err(input.error(format!(
                    "a delay needs its source, as in `delay {name}: f32 = 0.0, then level;`"
                )));
            }
            input.parse::<Token![,]>()?;
            input.parse::<then>()?;
            delay.then = Some(input.parse()?);
            Item::State(delay)
        }
        "dim" => {
            let name = input.parse()?;
            if input.parse::<Option<Token![=]>>()?.is_none() {
                return Err(input.error("a dim needs its typical value, as in `dim n = 1024;`"));
            }
            let typical = input.parse()?;
            Item::Dim(Box::new(Dim { name, typical }))
        }
        other => {
            let hint = suggest::hint(other, KEYWORDS, &expected());
            let message = format!("unknown item `{other}`; {hint}");
            return Err(syn::Error::new(keyword.span(), message));
        }
    };
    input.parse::<Token![;]>()?;
    Ok(item)
}

pub fn variable(
    input: ParseStream,
    attrs: Vec<Attribute>,
    tags: Vec<Ident>,
) -> syn::Result<Box<Variable>> {
    let name: Ident = input.parse()?;
    if input.parse::<Option<Token![:]>>()?.is_none() {
        return Err(input.error(format!("`{name}` needs a type, as in `{name}: f32`")));
    }
    let is_graph = input.peek(super::graph) && !input.peek2(Token![::]) && !input.peek2(Token![;]);
    if is_graph {
        input.parse::<super::graph>()?;
    }
    let ty = input.parse()?;
    let equals: Option<Token![=]> = input.parse()?;
    let initial = equals.map(|_| input.parse()).transpose()?;
    Ok(Box::new(Variable {
        attrs,
        name,
        ty,
        initial,
        is_graph,
        then: None,
        tags,
    }))
}

fn node(input: ParseStream, mut attrs: Vec<Attribute>, reader: &mut Reader) -> syn::Result<Node> {
    let marks = attrs::marks(&mut attrs, reader.errors);
    let name = input.parse()?;
    let gives = if input.parse::<Option<Token![:]>>()?.is_none() {
        Gives::Nothing
    } else if input.peek(token::Brace) {
        ports(input, reader)?
    } else {
        Gives::One(input.parse()?)
    };
    // Parsed apart, so that the node keeps its name and type if the expression is half typed.
    let right_side = |input: ParseStream| {
        input.parse::<Token![=]>()?;
        let mut tokens: Vec<TokenTree> = input.parse::<TokenStream>()?.into_iter().collect();
        let end = tokens
            .pop()
            .map_or_else(Span::call_site, |semicolon| semicolon.span());
        // In a group with the `;`'s span, so that "unexpected end" points there.
        let mut group =
            proc_macro2::Group::new(Delimiter::Parenthesis, tokens.into_iter().collect());
        group.set_span(end);
        let inside = |input: ParseStream| {
            let inner;
            syn::parenthesized!(inner in input);
            control::work(&inner, !matches!(gives, Gives::Nothing), reader)
        };
        inside.parse2(TokenTree::from(group).into())
    };
    let work = right_side.parse2(input.parse()?);
    let work = reader.errors.keep(work);
    Ok(Node {
        attrs,
        marks,
        name,
        gives,
        work,
    })
}

fn ports(input: ParseStream, reader: &mut Reader) -> syn::Result<Gives> {
    let body;
    let braces = braced!(body in input);
    let mut ports = Vec::new();
    while !body.is_empty() {
        let mut attrs = body.call(Attribute::parse_outer)?;
        let enabled = reader.cfg.apply(&mut attrs)?;
        let tags = attrs::tags(&mut attrs, reader.errors);
        attrs::plain(&mut attrs, reader.errors);
        let name = body.parse()?;
        body.parse::<Token![:]>()?;
        let moved = body
            .parse::<Option<Token![move]>>()?
            .map(|token| token.span);
        let ty = body.parse()?;
        ports.extend(enabled.then_some(Port {
            name,
            ty,
            moved,
            tags,
        }));
        if !body.is_empty() {
            body.parse::<Token![,]>()?;
        }
    }
    if ports.is_empty() {
        let message = "this node has no port; name one, or leave the type out";
        return Err(syn::Error::new(braces.span.join(), message));
    }
    Ok(Gives::Ports(ports))
}

fn outputs(input: ParseStream, attrs: &[Attribute]) -> syn::Result<Vec<Output>> {
    let mut outputs = Vec::new();
    while !input.peek(Token![;]) {
        let place: Place = input.parse()?;
        let name = match input.parse::<Option<Token![as]>>()? {
            Some(_) => input.parse()?,
            None => place.port.as_ref().unwrap_or(&place.name).clone(),
        };
        let attrs = attrs.to_vec();
        outputs.push(Output { attrs, place, name });
        if !input.peek(Token![;]) {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(outputs)
}

impl Parse for Place {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let name = input.parse()?;
        let dot: Option<Token![.]> = input.parse()?;
        let port = dot.map(|_| input.parse()).transpose()?;
        Ok(Self { name, port })
    }
}
