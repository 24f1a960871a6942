//! The constants that turn the plan's shapes into offsets, and check them against the limits.

use dag_plan::{Fit, Layout};
use proc_macro2::{Literal, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::{Context, dims, generated, local, number, numbers};
use crate::model::Source;
use crate::planning::Plan;

/// The most slots that are also placed by size in a constant, where loops are slow.
const MOST_PLACED_TWICE: usize = 2048;

/// The value in each buffer. A graph with errors has no plan to place any by.
pub fn buffers<'a>(cx: &Context<'a>) -> &'a [usize] {
    cx.plan.map_or(&[], |_| &cx.graph.buffers)
}

pub fn items(cx: &Context) -> TokenStream {
    let (count, lengths) = (buffers(cx).len(), local("lengths"));
    let extents = buffers(cx).iter().map(|&value| extent(cx, value));
    let extents = if cx.has_dims() {
        let length_count = dims::count(cx);
        quote! {
            const fn __extents(#lengths: &[__rt::usize; #length_count]) -> [__rt::Extent; #count] {
                [#(#extents),*]
            }
            const __EXTENTS: [__rt::Extent; #count] = __extents(&__TYPICAL);
        }
    } else {
        quote!(const __EXTENTS: [__rt::Extent; #count] = [#(#extents),*];)
    };
    // The arena does not hold an external value, but `#[zeroed]` and `#[in_place]` need it plain.
    let externals = cx
        .arguments()
        .filter(|source| matches!(source, Source::Value(_)));
    let externals = externals.map(|source| cx.element(source));

    let empty = Layout::default();
    let (serial, parallel) = cx.plan.map_or((&empty, &empty), |plan| {
        (&plan.plan.serial, &plan.plan.parallel)
    });
    let settled = cx.plan.is_none_or(|plan| plan.settled) && !cx.has_dims();
    let (serial_type, serial_shape) = shape(serial, settled);
    let (stream_type, stream_shape) = shape(parallel, settled);
    let limits = cx.plan.map(|plan| limits(cx, plan));
    quote! {
        #extents
        #(const _: __rt::Extent = __rt::Extent::of::<#externals>();)*
        const __SERIAL_SHAPE: #serial_type = #serial_shape;
        const __STREAM_SHAPE: #stream_type = #stream_shape;
        const __SERIAL: __rt::Placement<#count> = __SERIAL_SHAPE.place(&__EXTENTS).or_fail();
        const __STREAMS: __rt::Placement<#count> = __STREAM_SHAPE.place(&__EXTENTS);
        const __BYTES: __rt::usize = __SERIAL.bytes;
        const __ALIGN: __rt::usize = __SERIAL.align;
        #limits
    }
}

fn extent(cx: &Context, value: usize) -> TokenStream {
    let (source, lengths) = (Source::Value(value), local("lengths"));
    let element = cx.element(source);
    let times = cx
        .length(source)
        .map(|length| quote!(.times(#lengths[#length])));
    let align = cx.graph.nodes[cx.graph.values[value].node].align;
    let aligned = align
        .map(Literal::u64_unsuffixed)
        .map(|align| quote!(.aligned(#align)));
    quote!(__rt::Extent::of::<#element>() #times #aligned)
}

/// A shape's type and value. Once sizes are `settled`, a second placement cannot do better.
fn shape(layout: &Layout, settled: bool) -> (TokenStream, TokenStream) {
    let slots = layout.rests_on.len();
    let slot_of = numbers(layout.slot_of.iter().copied());
    let rests_on = numbers(counted(&layout.rests_on));
    let conflicts = layout
        .conflicts
        .as_deref()
        .filter(|_| !settled && slots <= MOST_PLACED_TWICE);
    let conflicts =
        counted(conflicts.unwrap_or_default()).flat_map(|entry| (entry as u16).to_le_bytes());
    let conflicts = Literal::byte_string(&Vec::from_iter(conflicts));
    let (buffers, slots) = (number(layout.slot_of.len()), number(slots));
    (
        quote!(__rt::Shape<#buffers, #slots>),
        quote!(__rt::Shape { slot_of: &#slot_of, rests_on: &#rests_on, conflicts: #conflicts }),
    )
}

/// Each list's length, and then its entries.
fn counted(lists: &[Vec<usize>]) -> impl Iterator<Item = usize> {
    lists
        .iter()
        .flat_map(|list| [list.len()].into_iter().chain(list.iter().copied()))
}

fn limits(cx: &Context, plan: &Plan) -> TokenStream {
    let options = &cx.graph.options;
    let advice = match (plan.exact, plan.plan.fit) {
        (false, _) => {
            "raise `max_arena`, shrink one of these, or use `#[in_place]`; some sizes were guessed, \
             and constants declared inside the graph would let the planner search with true ones"
        }
        (true, Fit::Impossible) => {
            "no order and placement can fit; raise `max_arena`, shrink one of these, or use `#[in_place]`"
        }
        (true, Fit::GaveUp) => {
            "the search for a fit spent its budget; raise `max_arena`, shrink one of these, or use \
             `#[in_place]`"
        }
        (true, Fit::Fits) => "raise `max_arena`, shrink one of these, or use `#[in_place]`",
    };
    let serial = options.max_arena.iter().map(|limit| {
        quote_spanned!(generated(limit.span())=> const _: () = __rt::fits_arena(__PLAN, #limit, #advice);)
    });
    let streams = options.max_stream_arena.iter().map(|limit| {
        quote_spanned!(generated(limit.span())=> const _: () = __rt::fits_stream_arena(__PLAN, #limit);)
    });
    serial.chain(streams).collect()
}
