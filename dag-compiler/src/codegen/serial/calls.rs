//! The statements that run a node on the CPU, bodies and all.
//!
//! They name the variables `memory`, `lengths`, `state`, `flags` and each argument's. All but the
//! first two may be raw pointers: a statement borrows only the parts that its node uses.

use std::collections::HashSet;

use proc_macro2::TokenStream;
use quote::quote;

use super::{same_type, variable};
use crate::codegen::{Context, Entry, child, local, nodes, number, undo};
use crate::model::{Home, Kind, Node, Role, Source, Start, goes_on};
use crate::plan::{Plan, Run};
use crate::syntax::text;

#[derive(Clone)]
pub struct Calls<'a> {
    pub cx: &'a Context<'a>,
    pub plan: &'a Plan,
    pub entry: Entry,
    /// The returned values whose variable is a reference here.
    pub borrowed: HashSet<Source>,
    /// The order of bodies, and the layout that `memory` has.
    pub run: Run,
    /// The place that holds a returned value from outside every body, as an `Option` that starts
    /// as `None`. Without this, each is a variable.
    pub slot: Option<&'a dyn Fn(Source) -> TokenStream>,
    /// What a node does with its `NodeError`: an expression that diverges. By default it returns.
    pub fail: Option<&'a dyn Fn(TokenStream) -> TokenStream>,
    /// Whether `state`, `flags` and each external value's variable are `Turns`.
    pub in_turns: bool,
}

impl<'a> Calls<'a> {
    pub fn new(cx: &'a Context<'a>, plan: &'a Plan, entry: Entry) -> Self {
        Self {
            cx,
            plan,
            entry,
            borrowed: HashSet::new(),
            run: Run::Serial,
            slot: None,
            fail: None,
            in_turns: false,
        }
    }

    /// Whether each filter has yielded.
    pub fn declare_flags(&self) -> Option<TokenStream> {
        let (flags, count) = (local("flags"), self.cx.filters.len());
        (count > 0).then(|| quote!(let #flags = &mut [false; #count];))
    }

    fn flag(&self, filter: usize) -> TokenStream {
        let (flags, index) = (self.pointer(local("flags")), self.cx.filter_index(filter));
        quote!((*#flags)[#index])
    }

    /// Whether all these filters have yielded; `None` if there is none.
    pub fn guard(&self, filters: &[usize]) -> Option<TokenStream> {
        let flags = filters.iter().map(|&filter| self.flag(filter));
        (!filters.is_empty()).then(|| quote!(#(#flags)&&*))
    }

    pub fn all(&self, nodes: impl IntoIterator<Item = usize>) -> TokenStream {
        nodes.into_iter().map(|node| self.statement(node)).collect()
    }

    /// Runs the node if its filters have yielded, and keeps what it returns.
    pub fn statement(&self, index: usize) -> TokenStream {
        let values = self.cx.graph.nodes[index].values.iter();
        let stores = values.map(|&value| Source::Value(value)).map(|source| {
            let (slot, name) = (self.slot_of(source)?, variable(source));
            Some(match self.is_optional(source) {
                true => quote!(#slot = #name;),
                false => quote!(#slot = __rt::Some(#name);),
            })
        });
        let (skip, bind) = (self.log_skip(&self.cx.graph.nodes[index]), self.bind(index));
        quote!(#skip #bind #(#stores)*)
    }

    /// Runs the node if its filters have yielded, and binds what it returns.
    fn bind(&self, index: usize) -> TokenStream {
        let (graph, node) = (self.cx.graph, &self.cx.graph.nodes[index]);
        let mut returned: Vec<Source> = graph
            .returned(node)
            .into_iter()
            .map(Source::Value)
            .collect();
        returned.retain(|&source| !self.is_lent(source));
        let (names, work) = (
            returned
                .iter()
                .map(|&source| variable(source))
                .collect::<Vec<_>>(),
            self.work(node),
        );
        let guard = self.guard(&node.guards);
        if node.is_filter {
            let (flag, guard) = (self.flag(index), guard.unwrap_or_else(|| quote!(true)));
            return match names.first() {
                Some(name) => {
                    quote!(let #name = if #guard { #work } else { __rt::None }; #flag = __rt::Option::is_some(&#name);)
                }
                None => quote!(#flag = #guard && #work;),
            };
        }
        let pattern = nodes::tuple(names.iter().map(|name| quote!(#name)));
        match guard {
            None if names.is_empty() => quote!(#work;),
            None => quote!(let #pattern = #work;),
            Some(guard) => {
                let some = nodes::tuple(names.iter().map(|name| quote!(__rt::Some(#name))));
                let none = nodes::tuple(names.iter().map(|_| quote!(__rt::None)));
                quote!(let #pattern = if #guard { let #pattern = #work; #some } else { #none };)
            }
        }
    }

    /// An expression that runs the node, and gives what it returns.
    fn work(&self, node: &Node) -> TokenStream {
        if node.is_source && self.entry == Entry::Pump {
            return self.pumped(node);
        }
        let work = match &node.kind {
            _ if node.role == Role::Snapshot => TokenStream::new(),
            Kind::Plain if node.stops => {
                let (call, goes_on) = (self.call(node), goes_on());
                quote!({ let mut #goes_on = false; #call; if !#goes_on { break; } })
            }
            Kind::Plain | Kind::Child { .. } => self.call(node),
            // For size, LLVM makes a selector of three arms into selects, which it can see through
            // in a test of one bit but not in a `match`.
            Kind::Branch(bodies) if bodies.len() == 3 => {
                let (selector, arm) = (self.call(node), local("arm"));
                let [first, second, third] = [0, 1, 2].map(|index| self.body(bodies[index]));
                quote! {
                    let #arm = (#selector).0;
                    if #arm & 2 != 0 #third else if #arm & 1 != 0 #second else #first
                }
            }
            Kind::Branch(bodies) => {
                let (selector, returns) =
                    (self.call(node), !self.cx.graph.returned(node).is_empty());
                let arms = bodies.iter().enumerate().map(|(index, &body)| {
                    let (body, pattern) = (self.body(body), number(index));
                    if returns && index + 1 == bodies.len() {
                        quote!(_ => #body)
                    } else {
                        quote!(#pattern => #body)
                    }
                });
                let otherwise = (!returns).then(|| quote!(_ => {}));
                quote!(match (#selector).0 { #(#arms)* #otherwise })
            }
            Kind::Loop {
                body,
                max_iterations,
            } => {
                let (selector, body, passes) = (self.call(node), self.body(*body), local("passes"));
                let pass = quote!(if 0 != (#selector).0 { break; } #body);
                match max_iterations.as_ref().map(|_| nodes::limit_name(node)) {
                    Some(limit) => {
                        let code = &self.cx.code;
                        quote!(let mut #passes = 0; while #passes < #code #limit { #pass #passes += 1; })
                    }
                    None => quote!(loop { #pass }),
                }
            }
        };
        let start = self.start(node);
        if start.is_empty() && matches!(node.kind, Kind::Plain) {
            self.observed(node, work)
        } else {
            self.observed(node, quote!({ #start #work }))
        }
    }

    /// A block, whose value is its last expression's.
    fn body(&self, scope: usize) -> TokenStream {
        let nodes = self.plan.order(self.cx.graph, scope, self.run).into_iter();
        let statements = nodes.map(|index| match &self.cx.graph.nodes[index] {
            last if last.role == Role::Last => self.work(last),
            _ => self.statement(index),
        });
        quote!({ #(#statements)* })
    }

    /// The caller's values, in place of a source's work.
    fn pumped(&self, node: &Node) -> TokenStream {
        let (mut copies, mut returned) = (TokenStream::new(), Vec::new());
        for source in node.values.iter().map(|&value| Source::Value(value)) {
            let given = variable(source);
            if self.cx.graph.buffer(source).is_some() {
                let out = self.reference(source, true);
                copies.extend(quote!(__rt::start_as(#given, #out);));
            } else if !self.is_lent(source) {
                returned.push(quote!(::core::clone::Clone::clone(#given)));
            }
        }
        let value = match (node.is_filter, returned.first()) {
            (true, Some(value)) => quote!(__rt::Some(#value)),
            (true, None) => quote!(true),
            (false, _) => nodes::tuple(returned),
        };
        quote!({ #copies #value })
    }

    /// Calls the node's function, and returns from the run if it fails.
    fn call(&self, node: &Node) -> TokenStream {
        let (code, function, value) = (&self.cx.code, nodes::function_name(node), local("value"));
        let mut arguments: Vec<_> = node
            .params()
            .iter()
            .map(|param| self.reference(param.source, param.write))
            .collect();
        arguments.extend(node.stops.then(goes_on).map(|name| quote!(&mut #name)));
        if let (Kind::Child { state, .. }, Some(scratch)) = (&node.kind, node.scratch) {
            let (memory, states) = (local("memory"), self.pointer(local("state")));
            let undo = undo::field(*state);
            arguments.extend([
                self.reference(Source::State(*state), true),
                quote!(&mut (*#states).#undo),
                quote!(#memory.lend(#scratch)),
            ]);
            arguments
                .extend(child::copied_ports(self.cx, node).map(|port| self.reference(port, true)));
        }
        let or_return = |call: TokenStream, error: TokenStream| {
            let fail = match (self.fail, self.cx.has_dims()) {
                (Some(fail), _) => fail(error),
                (None, true) => quote!(return __rt::Err(::core::convert::From::from(#error))),
                (None, false) => quote!(return __rt::Err(#error)),
            };
            let log = self.log_failure(node);
            quote!(match #call {
                __rt::Ok(#value) => #value,
                __rt::Err(#value) => { #log #fail }
            })
        };
        let awaited = node
            .body
            .iter()
            .filter(|body| body.awaits)
            .map(|_| quote!(.await));
        let mut call = self.checked(node, quote!(#code #function(#(#arguments),*) #(#awaited)*));
        if node.body.as_ref().is_some_and(|body| body.fallible) {
            let name = text(&node.name);
            call = or_return(call, quote!(__rt::node_error(#name, #value)));
        }
        if let Kind::Child {
            question: Some(_), ..
        } = node.kind
        {
            call = or_return(call, quote!(#value));
        }
        call
    }

    /// Gives `out` its starting value.
    pub fn start(&self, node: &Node) -> TokenStream {
        let filled = node.values.iter().map(|&value| Source::Value(value));
        let start = |out: Source| match node.start {
            Start::Unspecified => TokenStream::new(),
            Start::Zeroed => {
                let out = self.reference(out, true);
                quote!(__rt::zero(#out);)
            }
            Start::As(source, span) => {
                let mut start = same_type(self.cx, source, out, span);
                if !self.plan.shares_slot(self.cx.graph, node, self.run) {
                    let (source, out) = (self.reference(source, false), self.reference(out, true));
                    start.extend(quote!(__rt::start_as(#source, #out);));
                }
                start
            }
        };
        filled
            .filter(|&out| self.cx.graph.home(out) != Some(Home::Returned))
            .map(start)
            .collect()
    }
}
