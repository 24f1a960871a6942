//! Error recovery: placeholders for an expression, a type or a graph that has an error.
//!
//! Each placeholder repeats the error. rustc deduplicates equal errors and suppresses those that
//! depend on one, so no second error follows.

use std::collections::HashSet;

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Error, Expr, GenericParam, Generics, Ident, Stmt, Type, Visibility, parse_quote};

use crate::syntax::{
    Node, NodeAttrs, NodeType, Work, all_tokens, is_arguments, is_name, is_punct, is_word,
};

/// The error as an expression. In an editor it is only a marker, as rust-analyzer would show the
/// error twice and add a syntax error.
pub fn report(error: &Error) -> TokenStream {
    if crate::Config::current().editor {
        return quote!(::core::unreachable! { "__recovery" });
    }
    let first = error.into_iter().next();
    first.map_or_else(TokenStream::new, Error::into_compile_error)
}

/// A placeholder expression. It keeps `source` for an editor, and names the functions that `source`
/// calls, so that their imports count as used.
pub fn expr(source: impl ToTokens, error: &Error) -> Expr {
    let error = report(error);
    let mut calls = Calls::default();
    calls.find(source.to_token_stream());
    let methods = &calls.methods;
    // A name that also occurs without a call may be a local closure.
    let is_local = |path: &TokenStream| calls.words.contains(&path.to_string());
    let functions = calls.functions.iter().filter(|path| !is_local(path));
    parse_quote!('__recovery: {
        ::core::stringify! { #source };
        let __error = #error;
        #(let _ = #functions;)*
        #(__error.#methods();)*
        __error
    })
}

/// The user's tokens, if `expr` is a placeholder made by [`expr`].
pub fn source(expr: &Expr) -> Option<&TokenStream> {
    let Expr::Block(block) = expr else {
        return None;
    };
    match (&block.label, block.block.stmts.first()) {
        (Some(label), Some(Stmt::Macro(call))) if label.name.ident == "__recovery" => {
            Some(&call.mac.tokens)
        }
        _ => None,
    }
}

/// Whether any part of `tokens` is a placeholder.
pub fn is_in(tokens: impl ToTokens) -> bool {
    all_tokens(tokens).any(|token| match token {
        TokenTree::Literal(text) => text.to_string() == "\"__recovery\"",
        other => is_word(&other, "compile_error"),
    })
}

/// A placeholder type. A bare `compile_error!` in type position would expand to `()`.
pub fn ty(error: &Error) -> Type {
    let error = report(error);
    parse_quote!(<[(); #error] as ::core::ops::Deref>::Target)
}

/// A placeholder node, whose value fits any use.
pub fn node(name: Ident, source: TokenStream, error: &Error) -> Node {
    Node {
        fn_attrs: Vec::new(),
        attrs: NodeAttrs::default(),
        name,
        ty: NodeType::One(Box::new(ty(error))),
        work: Some(Work::Expr(Box::new(expr(source, error)))),
    }
}

/// A placeholder graph: a type alias with the graph's generic parameters and its storage parameter.
pub fn graph(vis: &Visibility, name: &Ident, generics: &Generics, error: &Error) -> TokenStream {
    let params = generics.params.iter().map(|param| match param {
        GenericParam::Lifetime(param) => param.lifetime.to_token_stream(),
        GenericParam::Type(syn::TypeParam { ident, .. }) => quote!(#ident = ()),
        GenericParam::Const(syn::ConstParam { ident, ty, .. }) => {
            let error = report(error);
            quote!(const #ident: #ty = { #error })
        }
    });
    let types = generics.type_params().map(|param| &param.ident);
    let error = report(error);
    quote! {
        #vis type #name<#(#params,)* __Storage = ()> =
            <[(#(*const #types,)* __Storage,); #error] as ::core::ops::Deref>::Target;
    }
}

#[derive(Default)]
struct Calls {
    functions: Vec<TokenStream>,
    methods: Vec<Ident>,
    /// The names that are not called.
    words: HashSet<String>,
}

impl Calls {
    fn find(&mut self, tokens: TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        for (i, token) in tokens.iter().enumerate() {
            let is_called = tokens.get(i + 1).is_some_and(is_arguments);
            match (&tokens[..i], token) {
                ([.., pound], TokenTree::Group(_)) if is_punct(pound, '#') => {}
                (_, TokenTree::Group(group)) => self.find(group.stream()),
                (_, TokenTree::Ident(name)) if is_called => self.call(&tokens[..=i], name),
                (_, TokenTree::Ident(name)) => drop(self.words.insert(name.to_string())),
                _ => {}
            }
        }
    }

    /// `tokens` end in the `name` that is called.
    fn call(&mut self, tokens: &[TokenTree], name: &Ident) {
        let mut start = tokens.len() - 1;
        while matches!(&tokens[..start], [.., TokenTree::Ident(_), a, b] if is_punct(a, ':') && is_punct(b, ':'))
        {
            start -= 3;
        }
        let path: TokenStream = tokens[start..].iter().cloned().collect();
        let is_ours = name == "select" || name == "tag";
        // A capitalised name may be a child graph, which is not a value.
        let is_type = start + 1 == tokens.len() && name.to_string().starts_with(char::is_uppercase);
        let is_path = || matches!(syn::parse2(path.clone()), Ok(Expr::Path(_)));
        if is_ours || is_type || !is_name(name) || !is_path() {
            return;
        }
        match &tokens[..start] {
            [.., dot] if is_punct(dot, '.') => self.methods.push(name.clone()),
            [.., word] if is_word(word, "fn") => drop(self.words.insert(name.to_string())),
            [.., other] if is_word(other, "graph") || is_punct(other, ':') => {}
            _ => self.functions.push(path),
        }
    }
}
