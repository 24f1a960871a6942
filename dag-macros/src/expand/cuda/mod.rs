//! The CUDA executor: a function that records each node's op, and the graph's API on a device.

mod api;
mod record;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::{Context, generated};

pub fn items(cx: &Context) -> TokenStream {
    let Some(span) = cx.graph.options.executors.cuda else {
        return TokenStream::new();
    };
    let (runtime, record, api) = (&cx.runtime, record::items(cx), api::items(cx));
    let missing = quote_spanned! {generated(span)=>
        ::core::compile_error!("`run_on(cuda)` needs the `cuda` feature of `dag-runtime`; add it in Cargo.toml");
    };
    quote! {
        __rt::if_cuda! {{
            use #runtime::cuda as __cuda;
            #record
            #api
        } else {
            #missing
        }}
    }
}
