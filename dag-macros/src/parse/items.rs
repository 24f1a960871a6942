//! One statement of a graph's body.

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::{Attribute, Expr, Ident, ItemConst, Token, braced, token};

use super::attrs;
use super::cfg::Cfg;
use crate::errors::{Errors, list};
use crate::suggest;
use crate::syntax::{Dim, Gives, Graph, Item, Node, Output, Place, Variable};

const KEYWORDS: [&str; 6] = ["input", "state", "node", "output", "const", "dim"];

pub fn parse(statement: TokenStream, graph: &mut Graph, cfg: &mut Cfg, errors: &mut Errors) {
    let parser = |input: ParseStream| {
        let mut attrs = input.call(Attribute::parse_outer)?;
        if cfg.apply(&mut attrs)? {
            graph.items.push(item(input, attrs, cfg, errors)?);
        } else if input.call(Ident::parse_any)? != "output" {
            graph.disabled.extend(input.parse::<Option<Ident>>()?);
        }
        input.parse::<TokenStream>()
    };
    let result = parser.parse2(statement);
    graph.incomplete |= errors.keep(result).is_none();
}

fn item(
    input: ParseStream,
    mut attrs: Vec<Attribute>,
    cfg: &mut Cfg,
    errors: &mut Errors,
) -> syn::Result<Item> {
    if input.peek(Token![const]) || input.peek(Token![pub]) {
        let item = input.parse()?;
        return Ok(Item::Const(Box::new(ItemConst { attrs, ..item })));
    }
    let expected = || format!("a graph holds {} items", list(KEYWORDS));
    let keyword = Ident::parse_any(input).map_err(|_| input.error(expected()))?;
    if keyword == "node" {
        return Ok(Item::Node(Box::new(node(input, attrs, cfg, errors)?)));
    }
    let item = match keyword.to_string().as_str() {
        "input" => Item::Input(variable(input, &mut attrs, errors)?),
        "state" => Item::State(variable(input, &mut attrs, errors)?),
        "output" => {
            attrs::plain(&mut attrs, errors);
            Item::Outputs(outputs(input, &attrs)?)
        }
        "dim" => {
            attrs::plain(&mut attrs, errors);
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

fn variable(
    input: ParseStream,
    attrs: &mut Vec<Attribute>,
    errors: &mut Errors,
) -> syn::Result<Box<Variable>> {
    attrs::plain(attrs, errors);
    let name: Ident = input.parse()?;
    if input.parse::<Option<Token![:]>>()?.is_none() {
        return Err(input.error(format!("`{name}` needs a type, as in `{name}: f32`")));
    }
    let ty = input.parse()?;
    let equals: Option<Token![=]> = input.parse()?;
    Ok(Box::new(Variable {
        attrs: std::mem::take(attrs),
        name,
        ty,
        initial: equals.map(|_| input.parse()).transpose()?,
    }))
}

fn node(
    input: ParseStream,
    mut attrs: Vec<Attribute>,
    cfg: &mut Cfg,
    errors: &mut Errors,
) -> syn::Result<Node> {
    let marks = attrs::marks(&mut attrs, errors);
    let name = input.parse()?;
    let gives = if input.parse::<Option<Token![:]>>()?.is_none() {
        Gives::Nothing
    } else if input.peek(token::Brace) {
        ports(input, cfg, errors)?
    } else {
        Gives::One(input.parse()?)
    };
    // Parsed apart, so that the node keeps its name and type if the expression is half typed.
    let right_side = |input: ParseStream| {
        input.parse::<Token![=]>()?;
        let expr: Expr = input.parse()?;
        input.parse::<Token![;]>()?;
        Ok(expr)
    };
    let expr = errors.keep(right_side.parse2(input.parse()?));
    Ok(Node {
        attrs,
        marks,
        name,
        gives,
        expr,
    })
}

fn ports(input: ParseStream, cfg: &mut Cfg, errors: &mut Errors) -> syn::Result<Gives> {
    let body;
    let braces = braced!(body in input);
    let mut ports = Vec::new();
    while !body.is_empty() {
        let mut attrs = body.call(Attribute::parse_outer)?;
        let enabled = cfg.apply(&mut attrs)?;
        attrs::plain(&mut attrs, errors);
        let name = body.parse()?;
        body.parse::<Token![:]>()?;
        let ty = body.parse()?;
        ports.extend(enabled.then_some((name, ty)));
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
