//! A graph as one function that is never called, with a local for each name.

use std::collections::HashSet;

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Expr, Ident, Type};

use crate::broken;
use crate::lower::find_dim;
use crate::syntax::{Body, Child, Dim, Gives, Graph, Item, Node, Place, Work};
use crate::syntax::{generated, is_punct, is_word, regroup, text};

struct View<'a> {
    graph: &'a Graph,
    dims: Vec<Dim>,
    /// The names that are in scope, or have been.
    names: HashSet<String>,
}

pub fn view(graph: &Graph) -> TokenStream {
    let dims = graph.items.iter().filter_map(|item| match item {
        Item::Dim(dim) => Some((**dim).clone()),
        _ => None,
    });
    let mut view = View {
        graph,
        dims: dims.collect(),
        names: HashSet::from(["out".to_owned()]),
    };
    let (groups, others): (Vec<_>, Vec<_>) =
        (graph.items.iter()).partition(|item| matches!(item, Item::Members(..)));
    let declarations = others.into_iter().chain(groups);
    let declarations: TokenStream = declarations.map(|item| view.declare(item)).collect();
    let uses: TokenStream = graph.items.iter().map(|item| view.uses(item)).collect();
    let (generics, bounds) = (&graph.generics, &graph.generics.where_clause);
    // Nodes `return` values of many types, and rust-analyzer takes `_` for any of them.
    quote! {
        #[allow(warnings, unused, nonstandard_style)]
        const _: () = {
            async fn __view #generics() -> _ #bounds { #declarations #uses }
        };
    }
}

impl View<'_> {
    fn declare(&mut self, item: &Item) -> TokenStream {
        match item {
            Item::Const(item) => {
                let (attrs, name, ty) = (&item.attrs, &item.ident, &item.ty);
                let value = self.expr(&item.expr);
                quote!(#(#attrs)* const #name: #ty = { #value };)
            }
            Item::Dim(dim) => self.local(&dim.name, false, quote!(::core::primitive::usize)),
            Item::Input(input) => self.local(&input.name, false, self.ty(&input.ty)),
            Item::State(state) => self.local(&state.name, state.then.is_none(), self.ty(&state.ty)),
            Item::Node(node) => self.declare_node(node),
            Item::Members(name, members) => {
                let fields = members
                    .iter()
                    .map(|(field, _)| Ident::new_raw(field, Span::call_site()));
                let fields: Vec<Ident> = fields.collect();
                let types = (0..fields.len()).map(|index| quote::format_ident!("Member{index}"));
                let types: Vec<Ident> = types.collect();
                let values = members.iter().map(|(_, value)| place(value, unplaced));
                let name = self.name(name);
                quote! {
                    let #name = {
                        struct Group<#(#types),*> { #(#fields: #types),* }
                        Group { #(#fields: #values),* }
                    };
                }
            }
            Item::Outputs(_) | Item::Group(_) => TokenStream::new(),
        }
    }

    fn declare_node(&mut self, node: &Node) -> TokenStream {
        let ports = match &node.gives {
            Gives::Nothing => return self.local(&node.name, false, quote!(())),
            Gives::One(ty) => return self.local(&node.name, false, self.ty(ty)),
            Gives::Ports(ports) => ports,
        };
        let (name, generics) = (self.name(&node.name), &self.graph.generics);
        let (_, arguments, bounds) = generics.split_for_impl();
        let fields = ports.iter().map(|port| {
            let (name, ty) = (&port.name, self.ty(&port.ty));
            quote!(#name: #ty)
        });
        quote! {
            let #name = {
                struct Ports #generics #bounds { #(#fields),* }
                let ports: Ports #arguments;
                ports
            };
        }
    }

    fn local(&mut self, name: &Ident, is_mutable: bool, ty: TokenStream) -> TokenStream {
        let (name, mutable) = (self.name(name), is_mutable.then(|| quote!(mut)));
        quote!(let #mutable #name: #ty;)
    }

    fn name(&mut self, name: &Ident) -> Ident {
        self.names.insert(text(name));
        placed(name)
    }

    fn ty(&self, ty: &Type) -> TokenStream {
        match ty {
            Type::Group(group) => self.ty(&group.elem),
            Type::Array(array) if find_dim(array.len.to_token_stream(), &self.dims).is_some() => {
                let element = &array.elem;
                quote!([#element])
            }
            other => other.to_token_stream(),
        }
    }

    /// What an item says beyond its name and type.
    fn uses(&mut self, item: &Item) -> TokenStream {
        match item {
            Item::State(state) => {
                let (ty, then) = (self.ty(&state.ty), state.then.iter().map(mention));
                let initial = state.initial.iter().filter(|_| !state.is_graph);
                let initial = initial.map(|initial| self.expr(initial));
                quote!(#(let _: #ty = { #initial };)* #(#then)*)
            }
            Item::Node(node) => self.node(node),
            Item::Outputs(all) => all.iter().map(|output| mention(&output.place)).collect(),
            _ => TokenStream::new(),
        }
    }

    fn node(&mut self, node: &Node) -> TokenStream {
        let (marks, own) = (&node.marks, unplaced(&node.name));
        let after = marks.after.iter().map(placed);
        let start = marks.in_place.iter().map(mention);
        let ty = match &node.gives {
            Gives::One(ty) if !node.work.as_ref().is_some_and(fills) => Some(self.ty(ty)),
            _ => None,
        };
        let ty = ty.map(|ty| match marks.filter {
            Some(_) => quote!(::core::option::Option<#ty>),
            None => ty,
        });
        let work = node.work.as_ref().map(|work| self.work(work, ty.as_ref()));
        quote!({ #(let _ = &#after;)* #(#start)* let mut out = #own; #work })
    }

    /// A statement, in which each last expression has the type `ty` if there is one.
    fn work(&mut self, work: &Work, ty: Option<&TokenStream>) -> TokenStream {
        let ty = ty.cloned().unwrap_or_else(|| quote!(_));
        match work {
            Work::Expr(expr) => {
                let expr = self.expr(expr);
                quote!(let _: #ty = { #expr };)
            }
            Work::Child(child) => self.child(child),
            Work::Loop(selector, body) => match &**selector {
                Expr::If(selector) => {
                    let (condition, body) =
                        (self.expr(&selector.cond), self.body(body, &quote!(_)));
                    quote!(while #condition #body)
                }
                _ => TokenStream::new(),
            },
            Work::Branch(selector, bodies) => {
                let bodies: Vec<_> = bodies.iter().map(|body| self.body(body, &ty)).collect();
                match &**selector {
                    Expr::If(selector) => {
                        let condition = self.expr(&selector.cond);
                        quote!(if #condition #(#bodies)else*)
                    }
                    Expr::Match(selector) => {
                        let value = self.expr(&selector.expr);
                        let arms = selector.arms.iter();
                        let patterns = arms.map(|arm| self.tokens(arm.pat.to_token_stream()));
                        quote!(match #value { #(#patterns => #bodies)* })
                    }
                    _ => TokenStream::new(),
                }
            }
        }
    }

    fn body(&mut self, body: &Body, ty: &TokenStream) -> TokenStream {
        let nodes = || body.nodes.iter();
        let declarations: TokenStream = nodes().map(|node| self.declare_node(node)).collect();
        let nodes: TokenStream = nodes().map(|node| self.node(node)).collect();
        let last = body.last.as_ref().map(|last| self.work(last, Some(ty)));
        quote!({ #declarations #nodes #last })
    }

    fn child(
        &self,
        Child {
            path, arguments, ..
        }: &Child,
    ) -> TokenStream {
        let state = path
            .get_ident()
            .filter(|name| self.names.contains(&text(name)));
        let graph = match state.map(placed) {
            Some(state) => quote!(let _ = &#state;),
            None => quote!(let _: #path;),
        };
        let arguments = arguments.iter().map(|argument| self.expr(argument));
        quote!(#graph let _ = (#(#arguments,)*);)
    }

    fn expr(&self, expr: &Expr) -> TokenStream {
        self.tokens(written(expr))
    }

    /// `dag!` finds a graph name by its spelling alone, and never takes a called name for one.
    fn tokens(&self, tokens: TokenStream) -> TokenStream {
        let mut tokens: Vec<TokenTree> = tokens.into_iter().collect();
        for i in 0..tokens.len() {
            let is_called = matches!(tokens.get(i + 1), Some(TokenTree::Group(list)) if list.delimiter() == Delimiter::Parenthesis);
            match &mut tokens[i] {
                TokenTree::Group(group) => tokens[i] = regroup(group, self.tokens(group.stream())),
                TokenTree::Ident(name) if self.names.contains(&text(name)) => match is_called {
                    true => name.set_span(Span::mixed_site().located_at(name.span())),
                    false => *name = placed(name),
                },
                _ => {}
            }
        }
        tokens.into_iter().collect()
    }
}

/// The tokens that the user typed, whether or not they parse.
fn written(expr: &Expr) -> TokenStream {
    broken::typed(expr).map_or_else(|| expr.to_token_stream(), Clone::clone)
}

/// Whether the node names `out`, and so gives no value.
fn fills(work: &Work) -> bool {
    fn names_out(tokens: TokenStream) -> bool {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        tokens.iter().enumerate().any(|(i, token)| match token {
            TokenTree::Group(group) => names_out(group.stream()),
            _ => is_word(token, "out") && (i == 0 || !is_punct(&tokens[i - 1], '.')),
        })
    }
    match work {
        Work::Expr(expr) => names_out(written(expr)),
        Work::Branch(_, bodies) => bodies
            .iter()
            .filter_map(|body| body.last.as_deref())
            .any(fills),
        Work::Loop(..) | Work::Child(_) => true,
    }
}

/// A statement that names the place where the user does.
fn mention(named: &Place) -> TokenStream {
    let place = place(named, placed);
    quote!(let _ = &#place;)
}

fn place(place: &Place, spell: fn(&Ident) -> Ident) -> TokenStream {
    let (name, port) = (spell(&place.name), place.port.iter().map(spell));
    quote!(#name #(.#port)*)
}

/// The name where the user wrote it, in the one hygiene that all the locals have.
fn placed(name: &Ident) -> Ident {
    let mut name = name.clone();
    name.set_span(generated(name.span()));
    name
}

/// The name as our own use of it, which a search for references must not find.
fn unplaced(name: &Ident) -> Ident {
    let mut name = name.clone();
    name.set_span(Span::call_site());
    name
}
