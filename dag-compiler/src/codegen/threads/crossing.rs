//! Requires `Send` and `Sync` of what crosses threads under this plan, and of nothing else.
//!
//! Buffers and external values are plain data, which any thread could make from the bytes.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

use super::schedule::Schedule;
use crate::codegen::serial::variable;
use crate::codegen::{Context, generated};
use crate::model::{Kind, Node, Source};

pub fn checks(cx: &Context, schedule: &Schedule) -> TokenStream {
    let graph = cx.graph;
    let (mut params, mut checks) = (TokenStream::new(), TokenStream::new());
    // The caller may have other references to an input, and two inputs may be one value. Each is a
    // parameter, where an elided lifetime is any that the caller may pass.
    for source in (0..graph.inputs.len()).map(Source::Input) {
        if schedule.is_used_beyond(0, source) {
            let (name, ty) = (variable(source), cx.ty(source));
            let span = generated(ty.span());
            // Through a `&`, rustc could shorten the lifetime to one at which the type is `Sync`.
            params.extend(quote!(#name: *mut #ty,));
            checks.extend(quote_spanned!(span=> __rt::threads::shared_input::<#ty>(#name);));
        }
    }
    // The caller makes, resets and drops a state.
    for source in (0..graph.states.len()).map(Source::State) {
        let writes =
            |&node: &usize| schedule.steps[node].stream > 0 && graph.nodes[node].writes(source);
        let moves = schedule.users(source).iter().any(writes);
        checks.extend(owned(cx, schedule, source, moves));
    }
    for (index, stream) in schedule.streams.iter().enumerate() {
        let values = stream.returned.iter();
        for &value in values.filter(|&&value| !schedule.stays(cx, value)) {
            checks.extend(owned(cx, schedule, Source::Value(value), index > 0));
        }
    }
    let mut on_workers = schedule.streams[1..]
        .iter()
        .flat_map(|stream| &stream.nodes);
    let error = graph.options.error.as_ref();
    if let Some(error) = error.filter(|_| on_workers.any(|&node| can_fail(cx, &graph.nodes[node])))
    {
        checks.extend(require(quote!(crosses_threads), &error.to_token_stream()));
    }
    cx.code.hold(quote!(fn __crossing(#params) { #checks }))
}

/// For a value that ends with the caller. It `moves` if another thread makes or changes it.
fn owned(cx: &Context, schedule: &Schedule, source: Source, moves: bool) -> TokenStream {
    let (mut ty, mut checks) = (cx.ty(source), TokenStream::new());
    // Only a part of a child's type is the user's.
    let child = match source {
        Source::State(state) => cx.graph.states[state].child.as_ref(),
        _ => None,
    };
    if let Some(child) = child {
        let at_child = |mut token: TokenTree| {
            token.set_span(token.span().located_at(child.span()));
            token
        };
        ty = ty.into_iter().map(at_child).collect();
    }
    if moves {
        checks.extend(require(quote!(crosses_threads), &ty));
    }
    if schedule.is_used_at_once(source) {
        checks.extend(require(quote!(shared_by_threads), &ty));
    } else if !moves && schedule.is_used_beyond(0, source) {
        checks.extend(quote_spanned! {generated(ty.span())=> {
            use __rt::threads::NotSync as _;
            __rt::threads::Lent::<#ty>(::core::marker::PhantomData).read_on_another_thread::<#ty>();
        }});
    }
    checks
}

fn require(function: TokenStream, ty: &TokenStream) -> TokenStream {
    quote_spanned!(generated(ty.span())=> __rt::threads::#function::<#ty>();)
}

fn can_fail(cx: &Context, node: &Node) -> bool {
    let bodies = node.bodies().iter();
    let mut inner = bodies.flat_map(|&scope| &cx.graph.scopes[scope].nodes);
    node.body.as_ref().is_some_and(|body| body.fallible)
        || matches!(node.kind, Kind::Child { question, .. } if question.is_some())
        || inner.any(|&inner| can_fail(cx, &cx.graph.nodes[inner]))
}

/// `pump` borrows a returned source from the caller, like an input: for its readers, or, if the
/// value is kept, for its own stream to clone.
pub fn pump_bounds(cx: &Context, schedule: &Schedule) -> TokenStream {
    let mut bounds = TokenStream::new();
    for (index, stream) in schedule.streams.iter().enumerate() {
        let sources = stream.returned.iter().map(|&value| Source::Value(value));
        for source in sources.filter(|&source| cx.is_sourced(source)) {
            let crosses = match cx.is_kept(source) {
                true => index > 0,
                false => schedule.is_used_beyond(0, source),
            };
            let ty = cx.ty(source);
            bounds.extend(crosses.then(|| quote!(for<'__any> #ty: ::core::marker::Sync,)));
        }
    }
    bounds
}
