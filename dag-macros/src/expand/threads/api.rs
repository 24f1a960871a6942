//! The public functions of a threaded graph.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::schedule::Schedule;
use super::{bounds, function_name};
use crate::expand::bounds::on_threads;
use crate::expand::{Context, api, borrowed, local, numbers};
use crate::syntax::text;

pub fn items(cx: &Context, schedule: &Schedule) -> TokenStream {
    let (name, runtime) = (borrowed(&cx.graph.name), &cx.runtime);
    let (storage, start) = start(cx, schedule);
    let threaded = api::constructor(cx, None, quote!(threaded), quote!(), storage);
    let runs = cx.entries().map(|entry| {
        let (method, doc) = (format_ident!("{}", entry.name()), api::run_doc(cx, entry));
        let signature = api::run(cx, entry, &quote!(#method<'__run>), None);
        let (function, names) = (function_name(entry), api::argument_names(cx, entry));
        let bounds = bounds(cx, schedule, entry);
        quote! {
            #[doc = #doc]
            #signature where #bounds {
                #function(&mut self.__storage, &mut self.__state, #(#names),*)
            }
        }
    });
    let reset = api::reset(cx);
    quote! {
        #start

        impl #name<#runtime::Threaded> {
            /// The graph, with its arena on the heap and a lasting thread for each stream but the
            /// first, which the caller runs.
            ///
            /// # Panics
            ///
            /// If the system cannot start a thread.
            #threaded
            #(#runs)*
            #reset
        }
    }
}

/// The expression for the storage, and the function that it calls.
fn start(cx: &Context, schedule: &Schedule) -> (TokenStream, TokenStream) {
    let [sizes, lengths, placed, room] = ["sizes", "lengths", "placed", "room"].map(local);
    let extents = quote!(__extents(#sizes.lengths()));
    let (storage, place, own) = match cx.has_dims() {
        true => (
            quote!(__start_threads(&#sizes)?),
            on_threads(cx, &extents, &quote!(__place_streams(&#extents))),
            quote!({ let #lengths = *#sizes.lengths(); __rt::Sizes::new(#lengths, #placed)? }),
        ),
        false => (
            quote!(__rt::threads::or_panic(__start_threads(&#sizes))),
            quote!(__THREADS),
            quote!(()),
        ),
    };
    let (name, runtime, streams) = (borrowed(&cx.graph.name), &cx.runtime, &schedule.streams);
    let workers = numbers(streams[1..].iter().map(|stream| stream.number));
    let longest = streams.iter().map(|stream| stream.nodes.len()).max();
    let label = text(&name);
    let function = quote! {
        fn __start_threads(#sizes: &__Sizes) -> __rt::Result<__rt::threads::Threads<#name>, #runtime::SizeError> {
            let #placed = #place;
            let #room = [#placed.bytes, #placed.align];
            // SAFETY: these are the graph's streams, and its multi-stream shape at its lengths.
            unsafe { __rt::threads::Threads::new(#label, &#workers, #longest, #room, #own) }
        }
    };
    (storage, function)
}
