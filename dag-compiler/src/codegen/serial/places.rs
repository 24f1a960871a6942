//! Where each value lies while the statements of [`Calls`] run, and how they reach it.

use std::collections::HashSet;

use proc_macro2::TokenStream;
use quote::quote;

use super::calls::Calls;
use super::variable;
use crate::codegen::{Entry, local, number, state};
use crate::model::{Home, Source};

impl Calls<'_> {
    /// A reference or a pointer, from a variable that nodes may write through.
    pub fn pointer(&self, variable: syn::Ident) -> TokenStream {
        let get = self.in_turns.then(|| quote!(.get()));
        quote!(#variable #get)
    }

    /// Whether `pump` leaves this returned source with the caller, and only borrows it.
    pub fn is_lent(&self, source: Source) -> bool {
        self.entry == Entry::Pump
            && self.cx.is_sourced(source)
            && self.cx.graph.home(source) == Some(Home::Returned)
            && !self.cx.is_kept(source)
    }

    /// Whether a returned value's variable is an `Option`.
    pub fn is_optional(&self, source: Source) -> bool {
        !self.cx.graph.guards_of(source).is_empty() && !self.is_lent(source)
    }

    /// The place that holds `source`, if it has no variable.
    pub(super) fn slot_of(&self, source: Source) -> Option<TokenStream> {
        let (graph, slot, Source::Value(value)) = (self.cx.graph, self.slot?, source) else {
            return None;
        };
        let value = &graph.values[value];
        let is_outermost = graph.nodes[value.node].scope == 0;
        (value.home == Home::Returned && is_outermost && !self.is_lent(source))
            .then(|| slot(source))
    }

    /// Moves the outputs and the delays' sources from their slots to variables, after a successful
    /// run. Then [`finish`](super::finish::finish) can follow, with no `slot`.
    pub fn take_kept(&self) -> TokenStream {
        let mut seen = HashSet::new();
        let kept = self.cx.graph.kept().filter(|&source| seen.insert(source));
        let take = |source| {
            let (slot, name) = (self.slot_of(source)?, variable(source));
            let unwrap = (!self.is_optional(source)).then(|| quote!(.unwrap_unchecked()));
            Some(quote!(let #name = __rt::Option::take(&mut #slot) #unwrap;))
        };
        kept.filter_map(take).collect()
    }

    /// A reference to the variable of an argument or a returned value, `Option` and all.
    pub fn holder(&self, source: Source, write: bool) -> TokenStream {
        let (variable, unique) = (variable(source), write.then(|| quote!(mut)));
        let is_owned =
            self.cx.graph.home(source) == Some(Home::Returned) && !self.borrowed.contains(&source);
        if is_owned && !self.is_lent(source) {
            quote!(&#variable)
        } else if self.cx.graph.home(source) == Some(Home::External) {
            let pointer = self.pointer(variable);
            quote!(&#unique *#pointer)
        } else {
            quote!(&#unique *#variable)
        }
    }

    pub fn reference(&self, source: Source, write: bool) -> TokenStream {
        let (variable, unique) = (variable(source), write.then(|| quote!(mut)));
        if let Some(slot) = self.slot_of(source) {
            return quote!(__rt::Option::as_ref(&#slot).unwrap_unchecked());
        }
        match (source, self.cx.graph.home(source)) {
            (Source::Dim(dim), _) => quote!(&#variable[#dim]),
            (Source::State(state), _) => {
                let (variable, field) = (self.pointer(variable), state::field(state));
                quote!(&#unique (*#variable).#field)
            }
            (_, Some(Home::Buffer(buffer))) => {
                let (memory, lengths) = (local("memory"), local("lengths"));
                let (element, buffer) = (self.cx.element(source), number(buffer));
                match (self.cx.length(source), write) {
                    (None, false) => quote!(#memory.read::<#element>(#buffer)),
                    (None, true) => quote!(#memory.write::<#element>(#buffer)),
                    (Some(length), false) => {
                        quote!(#memory.read_slice::<#element>(#buffer, #lengths[#length]))
                    }
                    (Some(length), true) => {
                        quote!(#memory.write_slice::<#element>(#buffer, #lengths[#length]))
                    }
                }
            }
            // Whatever reads it has every guard that it has.
            (_, Some(Home::Returned)) if self.is_optional(source) => {
                let holder = self.holder(source, false);
                quote!(__rt::Option::as_ref(#holder).unwrap_unchecked())
            }
            _ => self.holder(source, write),
        }
    }
}
