//! The graph's `Program`: what each step waits for, reads and writes.

use std::collections::{BTreeSet, HashMap};

use proc_macro2::TokenStream;
use quote::quote;

use super::{field, marks_runs, program};
use crate::codegen::{Context, bounds, dims, layout, local, number, numbers};
use crate::model::{Home, Node, Source};
use crate::syntax::text;

/// What a step writes.
#[derive(Clone, Copy)]
enum Written {
    Value(Source),
    Scratch { node: usize, buffer: usize },
}

pub fn items(cx: &Context, order: &[usize]) -> TokenStream {
    let graph = cx.graph;
    let (mut written, mut writes, mut row_of) = (Vec::new(), Vec::new(), HashMap::new());
    for &node in order {
        let first = written.len();
        for source in graph.nodes[node].values.iter().copied().map(Source::Value) {
            row_of.insert(source, written.len());
            written.push(Written::Value(source));
        }
        let scratch = graph.nodes[node].scratch;
        written.extend(scratch.map(|buffer| Written::Scratch { node, buffer }));
        writes.push([first, written.len()]);
    }
    let reads = |node: &Node| -> BTreeSet<usize> {
        let rows = node.needs().filter_map(|source| row_of.get(&source));
        rows.copied().collect()
    };
    let reads: Vec<_> = order
        .iter()
        .map(|&node| reads(&graph.nodes[node]))
        .collect();
    let kept: BTreeSet<&usize> = graph.kept().filter_map(|kept| row_of.get(&kept)).collect();
    let mut users = vec![1; written.len()];
    for &row in reads.iter().flatten().chain(kept) {
        users[row] += 1;
    }

    let steps = steps(cx, order, &reads, &writes);
    let values = written
        .iter()
        .zip(users)
        .map(|(&written, users)| value(cx, written, users));
    let returned = written
        .iter()
        .enumerate()
        .filter_map(|(row, written)| match *written {
            Written::Value(source) if graph.home(source) == Some(Home::Returned) => {
                Some((row, field(source), cx.ty(source)))
            }
            _ => None,
        });
    let (rows, fields, types): (Vec<_>, Vec<_>, Vec<_>) = returned.collect();
    let (counts, filters) = (order.len() + written.len(), cx.filters.len());
    let (layout, row) = (layout(cx), local("row"));
    let (begun_type, not_begun) = match marks_runs(cx) {
        true => (quote!(::core::primitive::bool), quote!(false)),
        false => (quote!(()), quote!(())),
    };
    let is_checked = bounds::is_on(cx);
    let structure = cx.generics.structure(
        quote!(__Values),
        quote!(),
        quote! {
            flags: [::core::primitive::bool; #filters],
            has_begun: #begun_type,
            #(#fields: __rt::Option<#types>,)*
        },
    );
    let (parameters, bounds) = (cx.generics.parameters(), cx.generics.bounds());
    let (program, marker) = (program(cx), cx.generics.marker());
    quote! {
        pub #structure
        // SAFETY: these are the edges, uses and serial layout that the checker has replayed.
        unsafe impl #parameters __rt::Program for #program #bounds {
            const EMPTY: Self = Self { flags: [false; #filters], has_begun: #not_begun, #(#fields: __rt::None,)* #marker };
            const STEPS: &'static [__rt::StepRow] = &[#steps];
            const VALUES: &'static [__rt::ValueRow] = &[#(#values),*];
            const COUNTS: Self::Counts = [0; #counts];
            const IS_CHECKED: ::core::primitive::bool = #is_checked;
            type Counts = [::core::primitive::u16; #counts];
            #layout

            #[inline]
            fn flags(&self) -> &[::core::primitive::bool] { &self.flags }

            #[inline]
            fn release(&mut self, #row: __rt::usize) {
                match #row { #(#rows => self.#fields = __rt::None,)* _ => {} }
            }
        }
    }
}

fn filters(cx: &Context, guards: &[usize]) -> TokenStream {
    numbers(guards.iter().map(|&filter| cx.filter_index(filter)))
}

fn steps(
    cx: &Context,
    order: &[usize],
    reads: &[BTreeSet<usize>],
    writes: &[[usize; 2]],
) -> TokenStream {
    let nodes = || order.iter().map(|&node| &cx.graph.nodes[node]).enumerate();
    let step_of: HashMap<usize, usize> = order.iter().copied().zip(0..).collect();
    let before = |node: &Node| -> Vec<usize> {
        let steps = node.edges.iter().filter_map(|edge| step_of.get(&edge.from));
        steps.copied().collect()
    };
    let mut successors = vec![Vec::new(); order.len()];
    for (step, node) in nodes() {
        before(node)
            .into_iter()
            .for_each(|from| successors[from].push(step));
    }
    let row = |((step, node), successors): ((usize, &Node), Vec<usize>)| {
        let (name, predecessors) = (text(&node.name), number(before(node).len()));
        let (successors, guards) = (numbers(successors), filters(cx, &node.guards));
        let (reads, writes) = (numbers(reads[step].iter().copied()), numbers(writes[step]));
        quote!(__rt::StepRow {
            name: #name, successors: &#successors, reads: &#reads, guards: &#guards,
            writes: #writes, predecessors: #predecessors,
        },)
    };
    nodes().zip(successors).map(row).collect()
}

fn value(cx: &Context, written: Written, users: usize) -> TokenStream {
    let graph = cx.graph;
    let (name, guards, buffer) = match written {
        Written::Value(source) => {
            let guards = filters(cx, &graph.guards_of(source));
            (
                graph.name_of(source),
                Some(quote!(&#guards)),
                graph.buffer(source),
            )
        }
        Written::Scratch { node, buffer } => (text(&graph.nodes[node].name), None, Some(buffer)),
    };
    let buffer = buffer.map(number).map(|buffer| quote!(#buffer));
    let [guards, buffer] = [guards, buffer]
        .map(|option| option.map_or(quote!(__rt::None), |some| quote!(__rt::Some(#some))));
    let users = number(users);
    quote!(__rt::ValueRow { name: #name, guards: #guards, buffer: #buffer, users: #users })
}

/// With dims the run keeps a layout of its own, as the user's module could swap the graph's.
fn layout(cx: &Context) -> TokenStream {
    let (given, count) = (local("layout"), layout::buffers(cx).len());
    let (ty, lengths, placement) = if cx.has_dims() {
        let lengths = dims::count(cx);
        let ty = quote!(([__rt::usize; #lengths], __rt::Placement<#count>));
        (ty, quote!(#given.0), quote!(#given.1))
    } else {
        let layout = &cx.layout;
        (quote!(()), quote!([]), quote!(#layout __SERIAL))
    };
    quote! {
        type Layout = #ty;

        #[inline]
        fn layout(#given: &Self::Layout) -> __rt::Layout<'_> {
            __rt::Layout { lengths: &#lengths, offsets: &#placement.offsets, sizes: &#placement.sizes }
        }
    }
}
