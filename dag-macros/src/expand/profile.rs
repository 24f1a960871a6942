//! `#[dag(profile)]` on the CPU: the records in the graph's state, and the readings of the clock.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

use super::serial::calls::Calls;
use super::{Context, generated, local};
use crate::model::Node;
use crate::planning::Run;

fn is_on(cx: &Context) -> bool {
    cx.graph.options.profile.is_some() && cx.runs_on_host()
}

pub fn items(cx: &Context) -> TokenStream {
    match &cx.graph.options.profile {
        Some(Some(clock)) if is_on(cx) => {
            quote_spanned!(generated(clock.span())=> type __Clock = #clock;)
        }
        _ if is_on(cx) => quote!(
            type __Clock = __rt::host_clock!();
        ),
        _ => TokenStream::new(),
    }
}

/// The field of the state's struct, and its initial value.
pub fn field(cx: &Context) -> (Option<TokenStream>, Option<TokenStream>) {
    let nodes = cx.steps.end;
    let streams = cx
        .plan
        .and_then(|plan| plan.scopes[0].streams.iter().max())
        .map_or(1, |last| last + 1);
    let field = quote!(profiler: __rt::Profiler<{ #nodes }, #streams>,);
    is_on(cx)
        .then(|| (field, quote!(profiler: __rt::Profiler::new(),)))
        .unzip()
}

/// `profile` and `reset_profile`, for a graph whose state is at this place.
pub fn methods(cx: &Context, state: impl ToTokens) -> Option<TokenStream> {
    let runtime = &cx.runtime;
    is_on(cx).then(|| {
        quote! {
            /// The time that each node has taken, over the runs since `reset_profile`.
            pub fn profile(&mut self) -> #runtime::Profile<'_> {
                #state.profiler.read::<__Clock>(__PLAN)
            }

            /// Forgets the runs so far, such as those that warmed the caches.
            pub fn reset_profile(&mut self) {
                #state.profiler.clear();
            }
        }
    })
}

impl Calls<'_> {
    /// Starts a run's profile.
    pub fn begin_profile(&self) -> Option<TokenStream> {
        let state = self.pointer(local("state"));
        is_on(self.cx).then(|| quote!((*#state).profiler.begin::<__Clock>();))
    }

    /// The statements before and after a node's work.
    pub fn timed(&self, node: &Node) -> Option<(TokenStream, TokenStream)> {
        is_on(self.cx).then_some(())?;
        let (graph, state, start) = (self.cx.graph, self.pointer(local("state")), local("start"));
        let id = self.cx.steps.ids[graph.scopes[node.scope].nodes[node.local]].0;

        let stream = match self.run == Run::Streams || self.in_turns {
            true => self.plan.scopes[0].streams[graph.outermost(node).local],
            false => 0,
        };
        Some((
            quote!(let #start = (*#state).profiler.now::<__Clock>(#stream);),
            quote!((*#state).profiler.count::<__Clock>(#id, #stream, #start);),
        ))
    }
}
