//! The graph's public functions on a device.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::Type;
use syn::spanned::Spanned;

use crate::expand::api::argument_names;
use crate::expand::serial::variable;
use crate::expand::{Context, borrowed, dims, generated, local, outputs, state};
use crate::model::{Argument, Home, Output, Source, Start};
use crate::syntax::text;

/// Whether an output comes back to the host. The caller already has the others.
pub fn downloaded(cx: &Context, source: Source) -> bool {
    !matches!(source, Source::Input(_)) && cx.graph.home(source) != Some(Home::External)
}

/// How the runtime checks an argument.
pub fn expected(cx: &Context, slot: usize, source: Source) -> TokenStream {
    let (name, element, lengths) = (
        cx.graph.name_of(source),
        cx.element(source),
        local("lengths"),
    );
    let size = |ty: &dyn quote::ToTokens| quote!(::core::mem::size_of::<#ty>());
    let (bytes, unit) = match (cx.length(source), cx.graph.ty(source).map(|ty| &ty.element)) {
        (Some(length), _) => {
            let size = size(&element);
            (
                quote!(__rt::Some(#size.saturating_mul(#lengths[#length]))),
                element,
            )
        }
        (_, Some(Type::Slice(syn::TypeSlice { elem, .. }))) => (quote!(__rt::None), quote!(#elem)),
        (_, Some(Type::TraitObject(_))) => (quote!(__rt::None), quote!(())),
        (_, Some(Type::Path(path))) if path.path.is_ident("str") => {
            (quote!(__rt::None), quote!(()))
        }
        _ if !may_be_on_device(cx, source) => (quote!(__rt::None), quote!(())),
        (_, ty) => {
            let size = size(&element);
            let unit = if let Some(Type::Array(syn::TypeArray { elem, .. })) = ty {
                quote!(#elem)
            } else {
                element
            };
            (quote!(__rt::Some(#size)), unit)
        }
    };
    quote! {
        (__rt::cuda::Expected {
            slot: #slot,
            name: #name,
            bytes: #bytes,
            element: ::core::mem::size_of::<#unit>(),
            align: ::core::mem::align_of::<#unit>(),
        })
    }
}

/// Whether a node passes it to an op by reference, or starts from it.
fn may_be_on_device(cx: &Context, source: Source) -> bool {
    let passed = arguments(cx)
        .any(|argument| matches!(argument, Argument::Place { source: s, .. } if *s == source));
    let started = cx
        .graph
        .nodes
        .iter()
        .any(|node| matches!(node.start, Start::As(s, _) if s == source));
    passed || started || !matches!(source, Source::Input(_))
}

/// Whether a host expression names it.
fn is_on_host(cx: &Context, source: Source) -> bool {
    arguments(cx).any(|argument| match argument {
        Argument::Host(body)
        | Argument::Place {
            range: Some(body), ..
        } => body.params.iter().any(|param| param.source == source),
        _ => false,
    })
}

fn arguments<'a>(cx: &Context<'a>) -> impl Iterator<Item = &'a Argument> {
    cx.graph
        .nodes
        .iter()
        .flat_map(|node| &node.call)
        .flat_map(|call| &call.arguments)
}

pub fn items(cx: &Context) -> TokenStream {
    let (name, runtime) = (borrowed(&cx.graph.name), &cx.runtime);
    let (outputs, results) = results(cx);
    let (constructors, runs) = (constructors(cx), runs(cx, &outputs));
    let resets = cx
        .graph
        .states
        .iter()
        .enumerate()
        .filter(|(_, state)| state.initial.is_some());
    let resets = resets.map(|(index, _)| {
        let bytes = state_bytes(cx, index, &quote!(self.__state));
        quote!(self.__storage.set_state(#index, &#bytes)?;)
    });
    quote! {
        #results

        impl #name<#runtime::Cuda> {
            #constructors
            #runs

            /// Gives every state that has an initial value that value again.
            pub fn reset(&mut self) -> __rt::Result<(), __cuda::Error> {
                #(#resets)*
                __rt::Ok(())
            }

            /// The CUDA graph that the latest run launched; none before that, or in stream mode.
            pub fn native(&self) -> __rt::Option<&__cuda::NativeGraph> {
                self.__storage.native()
            }
        }
    }
}

fn state_bytes(cx: &Context, index: usize, state: &TokenStream) -> TokenStream {
    let (field, ty) = (state::field(index), &cx.graph.states[index].ty.element);
    quote_spanned!(generated(ty.span())=> __rt::cuda::StateBytes::of::<#ty>(&#state.#field))
}

/// The host keeps the state that the graph started with, for `reset` and `instance`.
fn constructors(cx: &Context) -> TokenStream {
    let (context, options, state) = (local("context"), local("options"), local("state"));
    let (sizes, lengths) = (local("sizes"), local("lengths"));
    let (dims, params, initial) = (dims::names(cx), state::parameters(cx), state::initial(cx));
    let states = cx
        .graph
        .states
        .iter()
        .filter(|state| state.initial.is_none());
    let states = states.map(|state| borrowed(&state.name));
    let bytes = (0..cx.graph.states.len()).map(|index| state_bytes(cx, index, &quote!(#state)));
    let copies = (0..cx.graph.states.len()).map(state::field);
    let dim_values = (0..dims.len()).map(|dim| quote!(self.__storage.lengths()[#dim]));
    let arguments = cx.arguments().count();
    let (measure, placement) = match cx.has_dims() {
        true => (
            quote!(let #sizes = __measure(#(#dims),*)?; let #lengths = *#sizes.lengths();),
            quote!(__STREAM_SHAPE.place(&__extents(&#lengths))),
        ),
        false => (
            quote!(let #sizes = (); let #lengths = [];),
            quote!(__STREAMS),
        ),
    };
    let context_type = quote!(&__rt::cuda::Arc<__rt::cuda::CudaContext>);
    quote! {
        /// The graph on a GPU, as one native CUDA graph.
        pub fn cuda(#context: #context_type, #(#dims: __rt::usize,)* #params) -> __rt::Result<Self, __cuda::Error> {
            Self::cuda_with(#context, __cuda::Options::new(), #(#dims,)* #(#states),*)
        }

        /// The graph on a GPU, with options.
        pub fn cuda_with(
            #context: #context_type,
            #options: __cuda::Options,
            #(#dims: __rt::usize,)*
            #params
        ) -> __rt::Result<Self, __cuda::Error> {
            Self::__cuda(#context, #options, #(#dims,)* #initial)
        }

        /// Another graph with the same context, options and dims, and with memory of its own. Its
        /// state starts as this one's did.
        pub fn instance(&self) -> __rt::Result<Self, __cuda::Error> {
            let (#context, #options) = self.__storage.settings();
            Self::__cuda(#context, #options, #(#dim_values,)* __State { #(#copies: self.__state.#copies),* })
        }

        fn __cuda(
            #context: #context_type,
            #options: __cuda::Options,
            #(#dims: __rt::usize,)*
            #state: __State,
        ) -> __rt::Result<Self, __cuda::Error> {
            #measure
            let __memory = __rt::cuda::Memory {
                lengths: &#lengths,
                placement: &#placement,
                states: &[#(#bytes),*],
                arguments: #arguments,
            };
            // SAFETY: the plan, the multi-stream placement and the states are this graph's.
            let __storage = unsafe {
                __rt::cuda::Executor::new(#context, #options, __PLAN, &__memory, &mut |__recorder| __prepare(__recorder, &#lengths))?
            };
            __rt::Ok(Self { __storage, __state: #state, __sizes: #sizes })
        }
    }
}

fn runs(cx: &Context, outputs: &TokenStream) -> TokenStream {
    let (stream, target, run, lengths) = (
        local("stream"),
        local("target"),
        local("run"),
        local("lengths"),
    );
    let names = argument_names(cx);
    let params: Vec<_> = cx.arguments().zip(&names).map(|(source, name)| {
        let ty = cx.ty(source);
        match source {
            Source::Input(_) if is_on_host(cx, source) || !may_be_on_device(cx, source) => quote!(#name: &#ty),
            Source::Input(_) => quote!(#name: &(impl __cuda::Input<#ty> + ?::core::marker::Sized)),
            _ => quote!(#name: &'__external mut (impl __cuda::External<#ty> + ?::core::marker::Sized)),
        }
    }).collect();
    let variables: Vec<_> = cx.arguments().map(variable).collect();
    let bindings = cx
        .arguments()
        .zip(&names)
        .enumerate()
        .map(|(slot, (source, name))| {
            let (variable, expected, ty) =
                (variable(source), expected(cx, slot, source), cx.ty(source));
            let bind = if matches!(source, Source::Input(_)) {
                quote!(input)
            } else {
                quote!(external)
            };
            quote!(let #variable = #run.#bind::<#ty>(#expected, #name)?;)
        });
    let error = match cx.graph.options.error {
        Some(_) => quote!(__Error),
        None => quote!(::core::convert::Infallible),
    };
    let pending = quote!(__rt::Result<__cuda::Pending<'__run, '__external, #outputs, #error>, __cuda::Error<#error>>);
    let stream_type = quote!(&__rt::cuda::Arc<__rt::cuda::CudaStream>);
    quote! {
        /// Runs every node once, and waits for the outputs.
        pub fn run<'__run, '__external>(&'__run mut self, #(#params),*) -> __rt::Result<#outputs, __cuda::Error<#error>> {
            // SAFETY: it is no capture, and the external values are borrowed until the wait ends.
            unsafe {
                self.__issue(__rt::cuda::Target::Own, #(#names),*).map_err(__cuda::Error::widen)?;
                self.__storage.pending(__results).wait()
            }
        }

        /// Issues one run on `stream`, in order with the other work there, and does not wait.
        pub fn launch<'__run, '__external>(&'__run mut self, #stream: #stream_type, #(#params),*) -> #pending {
            // SAFETY: it is no capture, and the result borrows the external values.
            unsafe {
                self.__issue(__rt::cuda::Target::Stream(#stream), #(#names),*).map_err(__cuda::Error::widen)?;
                __rt::Ok(self.__storage.pending(__results))
            }
        }

        /// Adds one run to the capture under way on `stream`. The graph must be in stream mode, and
        /// its results are the external values, in device memory; a node's failure is not reported.
        ///
        /// # Safety
        ///
        /// Whenever the captured graph runs, this graph and the arguments are alive and in no other
        /// use, and this graph has not run since the capture. Earlier work on the arguments has finished.
        pub unsafe fn capture<'__external>(&mut self, #stream: #stream_type, #(#params),*) -> __rt::Result<(), __cuda::Error> {
            // SAFETY: the caller's promise.
            unsafe { self.__issue(__rt::cuda::Target::Capture(#stream), #(#names),*) }
        }

        unsafe fn __issue<'__external>(&mut self, #target: __rt::cuda::Target<'_>, #(#params),*) -> __rt::Result<(), __cuda::Error> {
            let #lengths = &::core::array::from_fn(|__i| self.__storage.lengths()[__i]);
            // SAFETY: each argument is bound in its slot with its type, and the recorder is ours.
            unsafe {
                let mut #run = self.__storage.start(#target)?;
                #(#bindings)*
                #run.issue(&mut |__recorder| __record(__recorder, #lengths, #(#variables),*))
            }
        }
    }
}

/// The type of the outputs, and the items that read them. It is the CPU's type where it can be.
fn results(cx: &Context) -> (TokenStream, TokenStream) {
    let all = &cx.graph.outputs;
    let kept: Vec<&Output> = all
        .iter()
        .filter(|output| downloaded(cx, output.source))
        .collect();
    let mut outputs = outputs::Outputs {
        cx,
        name: outputs::name(cx),
        fields: kept,
    };
    let mut definition = TokenStream::new();
    if outputs.fields.len() < all.len() || !cx.runs_on_host() {
        outputs.name = format_ident!(
            "__{}CudaOutputs",
            text(&cx.graph.name),
            span = proc_macro2::Span::call_site()
        );
        definition = outputs.definition();
    }
    let (results, mut index) = (local("results"), 0_usize..);
    let value = outputs.value(|source| {
        let index = index.next();
        match (outputs::is_moved(cx, source), cx.length(source)) {
            (true, _) => quote!(#results.moved(#index)?),
            (false, None) => quote!(#results.borrowed(#index)),
            (false, Some(length)) => quote!(#results.slice(#index, #results.length(#length))),
        }
    });
    let ty = outputs.ty();
    let items = quote! {
        #definition

        fn __results<'__run>(#results: __rt::cuda::Results<'__run>) -> __rt::Result<#ty, __cuda::Error> {
            __rt::Ok(#value)
        }
    };
    (ty, items)
}
