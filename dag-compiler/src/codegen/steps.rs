//! Numbers the nodes in serial order. A node comes before those in its bodies or its child.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::{Context, child, number, table};
use crate::model::{Graph, Kind, Role};
use crate::plan::{Plan, Run};

/// A place among the plan's nodes. How many nodes a child has, only rustc knows.
#[derive(Clone, Copy, Default)]
pub struct Id {
    declared: usize,
    /// The children that come before it.
    children: usize,
}

#[derive(Default)]
pub struct Steps {
    /// Every node, hidden ones too. A node's index here is its tick.
    pub order: Vec<usize>,
    /// For each node, its first tick and the one after its bodies.
    pub ticks: Vec<(usize, usize)>,
    /// For each node, its id and the one after its bodies. A hidden node has its outer node's.
    pub ids: Vec<(Id, Id)>,
    pub end: Id,
}

impl Steps {
    pub fn new(graph: &Graph, plan: Option<&Plan>) -> Self {
        let count = graph.nodes.len();
        let mut steps = Self {
            ticks: vec![(0, 0); count],
            ids: vec![Default::default(); count],
            ..Self::default()
        };
        if let Some(plan) = plan {
            steps.walk(graph, plan, 0, Id::default());
        }
        steps
    }

    fn walk(&mut self, graph: &Graph, plan: &Plan, scope: usize, outer: Id) {
        for index in plan.order(graph, scope, Run::Serial) {
            let (node, tick) = (&graph.nodes[index], self.order.len());
            let id = if node.role == Role::Declared {
                self.end
            } else {
                outer
            };
            self.order.push(index);
            self.end.declared += usize::from(node.role == Role::Declared);
            self.end.children += usize::from(matches!(node.kind, Kind::Child { .. }));
            for &body in node.bodies() {
                self.walk(graph, plan, body, id);
            }
            (self.ticks[index], self.ids[index]) = ((tick, self.order.len()), (id, self.end));
        }
    }

    /// The constants that ids are written with: how many nodes the first children have together.
    pub fn items(&self, cx: &Context) -> TokenStream {
        let children = self
            .order
            .iter()
            .filter_map(|&node| match &cx.graph.nodes[node].kind {
                Kind::Child { graph, .. } => Some(child::nodes(cx, graph)),
                _ => None,
            });
        if self.end.children == 0 {
            return TokenStream::new();
        }
        let count = self.end.children;
        quote!(const __NESTED: [__rt::usize; #count] = __rt::running_counts([#(#children),*]);)
    }
}

impl Id {
    /// A number that no child adds to.
    pub fn plain(declared: usize) -> Self {
        Self {
            declared,
            children: 0,
        }
    }

    /// The numbers as a `&'static [u8]`.
    pub fn table(ids: &[Self]) -> TokenStream {
        match ids.iter().all(|id| id.children == 0) {
            true => table(ids.iter().map(|id| id.declared)).into_token_stream(),
            false => quote!(__rt::flatten(const { &__rt::table([#(#ids),*]) })),
        }
    }
}

impl ToTokens for Id {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        number(self.declared).to_tokens(tokens);
        if let Some(last) = self.children.checked_sub(1) {
            tokens.extend(quote!(+ __NESTED[#last]));
        }
    }
}
