//! What the runtime and a parent graph need to know of this graph on a device.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::{functions, handle};
use crate::expand::{Context, Entry, borrowed, bounds, generated, layout, local, state};
use crate::model::{Kind, Node, Operand, Source};

/// The index of a state on the device, or of a child's first. The graph's own come first.
pub fn first_state(cx: &Context, state: usize) -> TokenStream {
    let states = &cx.graph.states;
    let own = |states: &[crate::model::Variable]| {
        states.iter().filter(|state| state.child.is_none()).count()
    };
    if states.get(state).is_some_and(|state| state.child.is_none()) {
        let index = own(&states[..state]);
        return quote!(#index);
    }
    let (own, children) = (
        own(states),
        states[..state].iter().flat_map(|state| &state.child),
    );
    quote!(#own #(+ <#children as __rt::cuda::OnDevice>::STATES)*)
}

/// Whether CUDA allows the node's own work in a conditional body.
fn fits_in_body(node: &Node) -> Option<TokenStream> {
    match (&node.call.as_ref()?.operand, &node.kind) {
        (Operand::Op { path, .. }, _) => {
            Some(functions::with_twin(path, &quote!(__twin::__FITS_IN_BODY)))
        }
        (_, Kind::Child { graph, .. }) => {
            Some(quote!(<#graph as __rt::cuda::OnDevice>::FITS_IN_BODY))
        }
        _ => None,
    }
}

pub fn items(cx: &Context) -> TokenStream {
    let (graph, name) = (cx.graph, borrowed(&cx.graph.name));
    let (given, resettable, list) = (local("state"), local("resettable"), local("list"));
    let in_bodies = graph.nodes.iter().filter(|node| {
        node.scope > 0 || !node.guards.is_empty() || matches!(node.kind, Kind::Loop { .. })
    });
    let checks = in_bodies.filter_map(|node| {
        let fits = fits_in_body(node)?;
        Some(quote_spanned!(generated(node.name.span())=> const _: () = __rt::cuda::fits_in_body(#fits);))
    });
    let fits = graph.nodes.iter().filter_map(fits_in_body);
    let has_conditions = graph.scopes.len() > 1 || !cx.filters.is_empty();
    let children = graph.states.iter().flat_map(|state| &state.child);
    let count = first_state(cx, graph.states.len());

    let (inner, own): (Vec<_>, Vec<_>) = graph
        .states
        .iter()
        .enumerate()
        .partition(|(_, state)| state.child.is_some());
    let states = own.into_iter().chain(inner).map(|(index, state)| {
        let (field, ty, has_initial) = (state::field(index), &state.ty.element, state.initial.is_some());
        match &state.child {
            Some(child) => quote!(<#child>::__states(&#given.#field, #resettable && #has_initial, #list);),
            None => quote_spanned! {generated(ty.span())=>
                #list.push(__rt::cuda::StateBytes::of::<#ty>(&#given.#field, #resettable && #has_initial));
            },
        }
    });
    let (runtime, as_child) = (&cx.runtime, (!cx.has_dims()).then(|| as_child(cx)));
    let (extents, buffers) = (local("extents"), layout::buffers(cx).len());
    let guarded = bounds::guarded(
        cx,
        &quote!(#extents),
        |child| quote!(<#child as __rt::cuda::OnDevice>::GUARDED.bytes),
    );
    let (has_guards, is_profiled) = (bounds::is_on(cx), graph.options.profile.is_some());
    let list_type = quote!(&mut __rt::cuda::Vec<__rt::cuda::StateBytes>);
    quote! {
        #(#checks)*

        const fn __place_guarded(#extents: [__rt::Extent; #buffers]) -> __rt::Placement<#buffers> { #guarded }

        // SAFETY: these come from the same plan and model as `__record`.
        unsafe impl __rt::cuda::OnDevice for #name {
            const PLAN: &'static #runtime::Plan = __PLAN;
            const SIZES: &'static [__rt::usize] = &__STREAMS.sizes;
            const GUARDED: __rt::cuda::Guarded = __rt::cuda::Guarded::of(&__place_guarded(__EXTENTS));
            const HAS_GUARDS: ::core::primitive::bool = #has_guards;
            const IS_PROFILED: ::core::primitive::bool = #is_profiled;
            const STATES: __rt::usize = #count;
            const HAS_CONDITIONS: ::core::primitive::bool = #has_conditions #(|| <#children as __rt::cuda::OnDevice>::HAS_CONDITIONS)*;
            const FITS_IN_BODY: ::core::primitive::bool = true #(&& #fits)*;

            fn states(#given: &__State, #resettable: ::core::primitive::bool, #list: #list_type) {
                #(#states)*
            }
        }

        impl #name {
            #[doc(hidden)]
            pub fn __states(#given: &#name<#runtime::Detached>, #resettable: ::core::primitive::bool, #list: #list_type) {
                <Self as __rt::cuda::OnDevice>::states(&#given.__state, #resettable, #list);
            }

            #as_child
        }
    }
}

fn as_child(cx: &Context) -> TokenStream {
    let (cuda, place) = (local("cuda"), local("place"));
    let params = cx.arguments(Entry::Run).map(|source| {
        let (name, ty) = (handle(source), cx.ty(source));
        match source {
            Source::Input(_) => quote!(#name: impl __rt::cuda::Gives<#ty>),
            _ => quote!(#name: __cuda::Mut<'__r, #ty>),
        }
    });
    let arguments = cx
        .arguments(Entry::Pump)
        .map(|source| match (source, handle(source)) {
            (Source::Input(_), name) => quote!(__rt::cuda::Gives::given(&#name)),
            _ if cx.is_sourced(source) => quote!(__rt::None),
            (_, name) => quote!(#name),
        });
    quote! {
        #[doc(hidden)]
        pub fn __record_as_child<'__r, __Up: __rt::cuda::Raise<__CudaError>>(
            #cuda: &mut __cuda::Recorder<'__r>,
            #place: __rt::cuda::ChildPlace<'__r, Self>,
            #(#params),*
        ) -> __rt::Result<__Handles<'__r>, __cuda::Error> {
            // SAFETY: the place makes the recorder this graph's until `child` returns.
            __rt::cuda::Steps(#cuda).child(#place, |#cuda| unsafe { __record::<__Up>(#cuda, &[], #(#arguments),*) })
        }
    }
}
