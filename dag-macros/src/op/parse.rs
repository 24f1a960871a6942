//! The syntax of `cuda::op!`.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Generics, Ident, ReturnType, Token, Type, Visibility};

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
    /// Whether that is an `Option` of it, for a filter.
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
        let (attrs, vis) = (input.call(Attribute::parse_outer)?, input.parse()?);
        let (unsafety, is_twin) = (input.parse()?, input.parse::<Option<twin>>()?.is_some());
        input.parse::<Token![fn]>()?;
        let (name, mut generics): (Ident, Generics) = (input.parse()?, input.parse()?);

        let list;
        syn::parenthesized!(list in input);
        if !list.peek(Ident) || list.peek2(Token![:]) {
            return Err(list.error(format!(
                "name the recorder first, as in `fn {name}(cuda, ..)`"
            )));
        }
        let (recorder, mut params) = (list.parse()?, Vec::new());
        while !list.is_empty() {
            list.parse::<Token![,]>()?;
            if !list.is_empty() {
                params.push(list.parse()?);
            }
        }

        let (value, error) = result(input.parse()?)?;
        let inner = value
            .as_ref()
            .and_then(|ty| type_arguments(ty, "Option")?.pop());
        let (yields, value) = (inner.is_some(), inner.or(value));
        generics.where_clause = input.parse()?;
        if !input.peek(syn::token::Brace) {
            return Err(input.error("expected the op's body"));
        }
        let body = input.parse()?;
        Ok(Self {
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
        })
    }
}

impl Parse for Param {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let attrs = input.call(Attribute::parse_outer)?;
        if let Some(other) = attrs.iter().find(|attr| !attr.path().is_ident("host")) {
            return Err(Error::new_spanned(
                other,
                "an op's parameter takes only `#[host]`",
            ));
        }
        let name = input.parse()?;
        input.parse::<Token![:]>()?;
        let (kind, ty) = match (ungroup(input.parse()?), attrs.first()) {
            (Type::Reference(to), Some(_)) if to.mutability.is_none() => (Kind::Host, *to.elem),
            (_, Some(host)) => {
                return Err(Error::new_spanned(
                    host,
                    "`#[host]` is for a `&T` parameter",
                ));
            }
            (Type::Reference(to), None) if to.mutability.is_some() => (Kind::Write, *to.elem),
            (Type::Reference(to), None) => (Kind::Read, *to.elem),
            (other, None) => match &other {
                Type::Array(array) => match ungroup((*array.elem).clone()) {
                    Type::Reference(to) if to.mutability.is_none() => {
                        (Kind::List(Box::new(array.len.clone())), *to.elem)
                    }
                    _ => (Kind::Scalar, other),
                },
                _ => (Kind::Scalar, other),
            },
        };
        Ok(Self {
            name,
            kind,
            ty: ungroup(ty),
        })
    }
}

fn result(output: ReturnType) -> syn::Result<(Option<Type>, Option<Type>)> {
    let ReturnType::Type(_, ty) = output else {
        return Ok((None, None));
    };
    let unless_unit =
        |ty: Type| (!matches!(&ty, Type::Tuple(unit) if unit.elems.is_empty())).then_some(ty);
    let ty = ungroup(*ty);
    match type_arguments(&ty, "Result").as_deref() {
        None => Ok((unless_unit(ty), None)),
        Some([value, error]) => Ok((unless_unit(value.clone()), Some(error.clone()))),
        Some(_) => Err(Error::new_spanned(
            ty,
            "spell out both types, as in `Result<(), MyError>`",
        )),
    }
}

/// The `A, B` of `name<A, B>`, if that is what `ty` is.
fn type_arguments(ty: &Type, name: &str) -> Option<Vec<Type>> {
    let Type::Path(path) = ty else { return None };
    let last = path
        .path
        .segments
        .last()
        .filter(|last| last.ident == name)?;
    let syn::PathArguments::AngleBracketed(arguments) = &last.arguments else {
        return Some(Vec::new());
    };
    let types = arguments.args.iter().filter_map(|argument| match argument {
        syn::GenericArgument::Type(ty) => Some(ungroup(ty.clone())),
        _ => None,
    });
    Some(types.collect())
}

fn ungroup(ty: Type) -> Type {
    match ty {
        Type::Group(group) => ungroup(*group.elem),
        other => other,
    }
}
