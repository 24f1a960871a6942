//! Where logging, profiling and bounds checks enter a run.

use proc_macro2::TokenStream;
use quote::quote;

use super::calls::Calls;
use crate::codegen::logging::log;
use crate::codegen::{Context, local};
use crate::model::{Node, Role};

/// Whether [`Calls::begin`] does anything.
pub fn marks_runs(cx: &Context) -> bool {
    crate::Config::current().logging || cx.graph.options.profile.is_some()
}

impl Calls<'_> {
    /// What an executor does before a run's first node, while no other is running.
    pub fn begin(&self) -> TokenStream {
        let (log, profile) = (log(self.cx, "run_starts", quote!()), self.begin_profile());
        quote!(#log #profile)
    }

    /// A node's `work`, with what watches it. A hidden node counts for the one around it.
    pub(super) fn observed(&self, node: &Node, work: TokenStream) -> TokenStream {
        let (mut before, mut after) = (TokenStream::new(), TokenStream::new());
        if node.role == Role::Declared {
            let (start, count) = self.timed(node).unzip();
            before.extend([self.log_start(node)].into_iter().chain(start));
            after.extend(count);
        }
        after.extend(self.after_bodies(node));
        let value = local("value");
        match (before.is_empty(), after.is_empty()) {
            (true, true) => work,
            (false, true) => quote!({ #before #work }),
            (_, false) => quote!({ #before let #value = #work; #after #value }),
        }
    }
}
