//! The syntax of `cuda::op!`.

use std::collections::HashSet;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Generics, Ident, Meta, ReturnType, Token, Type, Visibility};

use crate::parse::fragments::visible;
use crate::syntax::{braces, text, ungrouped_type};

syn::custom_keyword!(twin);

pub struct Ops {
    pub runtime: TokenStream,
    pub ops: Vec<Op>,
}

pub struct Op {
    pub attrs: Vec<Attribute>,
    pub vis: Visibility,
    pub unsafety: Option<Token![unsafe]>,
    /// Whether a function of this name runs it on the CPU.
    pub is_twin: bool,
    pub name: Ident,
    pub generics: Generics,
    pub recorder: Ident,
    pub params: Vec<Param>,
    /// `T` of `-> T` or `-> Result<T, E>`.
    pub value: Option<Type>,
    /// Whether the value is wrapped in an `Option`, for a filter.
    pub yields: bool,
    pub error: Option<Type>,
    pub body: proc_macro2::Group,
}

pub struct Param {
    pub name: Ident,
    pub kind: Kind,
    /// Without its `&`.
    pub ty: Type,
}

pub enum Kind {
    Read,
    Write,
    /// `[&T; length]`.
    List(Box<syn::Expr>),
    Scalar,
    Host,
}

impl Parse for Ops {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let mut runtime = quote!(::dag_runtime);
        if input.parse::<Option<Token![crate]>>()?.is_some() {
            input.parse::<Token![=]>()?;
            runtime = input.parse::<syn::Path>()?.into_token_stream();
            input.parse::<Token![;]>()?;
        }
        let mut ops = Vec::new();
        while !input.is_empty() {
            ops.push(input.parse()?);
        }
        Ok(Self { runtime, ops })
    }
}

impl Parse for Op {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let attrs = input.call(Attribute::parse_outer)?;
        let vis = input.parse()?;
        let unsafety = input.parse()?;
        let is_twin = input.parse::<Option<twin>>()?.is_some();
        input.parse::<Token![fn]>()?;
        let name: Ident = input.parse()?;
        let mut generics: Generics = input.parse()?;

        let list;
        syn::parenthesized!(list in input);
        if !list.peek(Ident) || list.peek2(Token![:]) {
            let message = format!("name the recorder first, as in `fn {name}(cuda, ..)`");
            return Err(list.error(message));
        }
        let recorder = list.parse()?;
        let mut params = Vec::new();
        while !list.is_empty() {
            list.parse::<Token![,]>()?;
            if !list.is_empty() {
                params.push(list.parse()?);
            }
        }

        let (value, error) = result(input.parse()?)?;
        let unwrap_option = |ty| type_arguments(ty, "Option")?.pop();
        let inner = value.as_ref().and_then(unwrap_option);
        let yields = inner.is_some();
        let value = inner.or(value);
        generics.where_clause = input.parse()?;
        let no_body = input.error("expected the op's body");
        let body = input.parse().map(visible).ok();
        let body = body.as_ref().and_then(braces).ok_or(no_body)?.clone();
        let op = Self {
            attrs,
            vis,
            unsafety,
            is_twin,
            name,
            generics,
            recorder,
            params,
            value,
            yields,
            error,
            body,
        };
        op.check_names().map(|()| op)
    }
}

impl Op {
    /// In the body, the second of two equal names would hide the first.
    fn check_names(&self) -> syn::Result<()> {
        let given = [
            ("result", self.value.is_some()),
            ("found", self.yields),
            ("failure", self.error.is_some()),
        ];
        let params = self.params.iter().map(|param| &param.name);
        let mut seen = HashSet::new();
        for ident in std::iter::once(&self.recorder).chain(params) {
            let name = text(ident);
            let message = if given.contains(&(&name, true)) {
                format!("the body has its own `{name}`, for the return type; rename this parameter")
            } else if name != "_" && !seen.insert(name.clone()) {
                format!("two parameters are named `{name}`; rename one of them")
            } else {
                continue;
            };
            return Err(Error::new(ident.span(), message));
        }
        Ok(())
    }
}

impl Parse for Param {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let attrs = input.call(Attribute::parse_outer)?;
        let is_host =
            |attr: &Attribute| matches!(&attr.meta, Meta::Path(path) if path.is_ident("host"));
        if let Some(other) = attrs.iter().find(|attr| !is_host(attr)).or(attrs.get(1)) {
            let message = "an op's parameter takes only `#[host]`";
            return Err(Error::new_spanned(other, message));
        }
        let name = match input.peek(Token![_]) {
            true => Ident::parse_any(input)?,
            false => input.parse()?,
        };
        input.parse::<Token![:]>()?;
        let ty = input.parse()?;
        let (kind, ty) = match (ungrouped_type(&ty), attrs.first()) {
            (Type::Reference(to), Some(_)) if to.mutability.is_none() => (Kind::Host, &*to.elem),
            (_, Some(host)) => {
                let message = "`#[host]` is for a `&T` parameter";
                return Err(Error::new_spanned(host, message));
            }
            (Type::Reference(to), None) if to.mutability.is_some() => (Kind::Write, &*to.elem),
            (Type::Reference(to), None) => (Kind::Read, &*to.elem),
            (Type::Array(array), None) => match ungrouped_type(&array.elem) {
                Type::Reference(to) if to.mutability.is_none() => {
                    (Kind::List(Box::new(array.len.clone())), &*to.elem)
                }
                _ => (Kind::Scalar, &ty),
            },
            (_, None) => (Kind::Scalar, &ty),
        };
        let ty = ungrouped_type(ty).clone();
        Ok(Self { name, kind, ty })
    }
}

fn result(output: ReturnType) -> syn::Result<(Option<Type>, Option<Type>)> {
    let ReturnType::Type(_, ty) = output else {
        return Ok((None, None));
    };
    let unless_unit =
        |ty: Type| (!matches!(&ty, Type::Tuple(unit) if unit.elems.is_empty())).then_some(ty);
    let ty = ungrouped_type(&ty).clone();
    match type_arguments(&ty, "Result").as_deref() {
        None => Ok((unless_unit(ty), None)),
        Some([value, error]) => Ok((unless_unit(value.clone()), Some(error.clone()))),
        Some(_) => {
            let message = "spell out both types, as in `Result<(), MyError>`";
            Err(Error::new_spanned(ty, message))
        }
    }
}

/// The `A, B` of `name<A, B>`, if that is what `ty` is.
fn type_arguments(ty: &Type, name: &str) -> Option<Vec<Type>> {
    let Type::Path(path) = ty else { return None };
    let last = path.path.segments.last();
    let last = last.filter(|last| last.ident == name)?;
    let syn::PathArguments::AngleBracketed(arguments) = &last.arguments else {
        return Some(Vec::new());
    };
    let types = arguments.args.iter().filter_map(|argument| match argument {
        syn::GenericArgument::Type(ty) => Some(ungrouped_type(ty).clone()),
        _ => None,
    });
    Some(types.collect())
}
