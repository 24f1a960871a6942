//! Records a run: each node calls its op's twin, with handles in place of references.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;

use super::api::{downloaded, expected};
use crate::expand::serial::{shares_slot, variable};
use crate::expand::{Context, generated, local, nodes, number};
use crate::model::{Argument, Body, Call, Home, Node, Source, Start};
use crate::syntax::text;

pub fn items(cx: &Context) -> TokenStream {
    let (cuda, lengths) = (local("cuda"), local("lengths"));
    let functions = cx
        .graph
        .nodes
        .iter()
        .filter_map(|node| Some(function(cx, node, node.call.as_ref()?)));
    let params = cx
        .arguments()
        .map(|source| parameter(cx, source, &quote!('_)));
    let length_count = cx.graph.dims.len() + cx.graph.lengths.len();
    let steps = cx.plan.map(|plan| steps(cx, &plan.plan));
    let absent = cx.arguments().enumerate().map(|(slot, source)| {
        let expected = expected(cx, slot, source);
        match source {
            Source::Input(_) => quote!(#expected.absent()),
            _ => quote!(#expected.absent_external()),
        }
    });
    quote! {
        #(#functions)*

        unsafe fn __record<'__r>(
            #cuda: &mut __cuda::Recorder<'__r>,
            #lengths: &[__rt::usize; #length_count],
            #(#params),*
        ) -> __rt::Result<(), __cuda::Error> {
            // SAFETY: the recorder is this graph's, the nodes come in stream order, and each takes
            // the buffers that the checked plan gives it. No user's expression stands here.
            unsafe { #steps }
            __rt::Ok(())
        }

        unsafe fn __prepare(
            #cuda: &mut __cuda::Recorder<'_>,
            #lengths: &[__rt::usize; #length_count],
        ) -> __rt::Result<(), __cuda::Error> {
            // SAFETY: only the constructor calls this, with a recorder that issues nothing.
            unsafe { __record(#cuda, #lengths, #(#absent),*) }
        }
    }
}

fn parameter(cx: &Context, source: Source, lifetime: &TokenStream) -> TokenStream {
    let (name, ty) = (handle(source), cx.ty(source));
    match source {
        Source::Dim(_) => quote!(#name: &#ty),
        Source::Input(_) => quote!(#name: __rt::cuda::Given<'_, #ty>),
        _ => quote!(#name: __cuda::Mut<#lifetime, #ty>),
    }
}

/// The variable for a value's handle.
fn handle(source: Source) -> syn::Ident {
    match source {
        Source::Dim(dim) => local(format_args!("dim{dim}")),
        Source::State(state) => local(format_args!("state{state}")),
        _ => variable(source),
    }
}

fn function_name(node: &Node) -> syn::Ident {
    format_ident!(
        "__cuda_{}",
        text(&node.name),
        span = generated(node.name.span())
    )
}

/// As on the CPU, the user's expressions stand in a safe function that no handle can escape.
fn function(cx: &Context, node: &Node, call: &Call) -> TokenStream {
    let (cuda, name, result) = (local("cuda"), function_name(node), local("result"));
    let lints = node
        .attrs
        .iter()
        .filter(|attr| crate::expand::is_lint(attr) && !attr.path().is_ident("expect"));
    let params = node
        .params()
        .iter()
        .map(|param| parameter(cx, param.source, &quote!('__r)));
    let warnings = (!cx.runs_on_host()).then(|| nodes::warnings(cx, node));

    let mut op = call.op.clone();
    let turbofish = op
        .segments
        .last_mut()
        .map(|last| std::mem::take(&mut last.arguments));
    let span = generated(call.op.span());
    let ranges = call
        .arguments
        .iter()
        .enumerate()
        .map(|(index, argument)| range(index, argument));
    let arguments = call
        .arguments
        .iter()
        .enumerate()
        .map(|(index, each)| argument(index, each));
    let mut run = quote_spanned! {span=>
        <__twin::__Op as __rt::cuda::Twin>::Op::record #turbofish (#cuda, #(#arguments),*)?
    };
    if let Some(question) = call.question {
        run = quote_spanned! {generated(question)=> {
            let #result = #run;
            __rt::cuda::Steps(#cuda).question::<_, _, __Error>(#result)
        }};
    }
    let (ty, finish) = match nodes::returned(cx, node) {
        Some(value) => {
            let ty = cx.ty(Source::Value(value));
            let finish = quote_spanned! {span=>
                let #result: __rt::cuda::Returned<'__r, #ty> = #run;
                __rt::Ok(#result.handle())
            };
            (quote!(__cuda::Mut<'__r, #ty>), finish)
        }
        None => (
            quote!(()),
            quote_spanned!(span=> let _: __rt::cuda::Returned<'__r, _> = #run; __rt::Ok(())),
        ),
    };
    let same = cx.runs_on_host().then(|| same_function(cx, node));
    // `use` binds whichever namespaces have the name. With no twin, the outer module shows through.
    quote_spanned! {span=>
        #(#lints)*
        fn #name<'__r>(#cuda: &mut __cuda::Recorder<'__r>, #(#params),*) -> __rt::Result<#ty, __cuda::Error> {
            #warnings
            use __rt::cuda::no_twin as __twin;
            {
                use #op as __twin;
                #same
                #(#ranges)*
                #finish
            }
        }
    }
}

/// The node's own call, in a function that never runs, so that generics are inferred as there.
fn same_function(cx: &Context, node: &Node) -> Option<TokenStream> {
    struct FirstCall(bool);

    impl VisitMut for FirstCall {
        fn visit_expr_call_mut(&mut self, call: &mut syn::ExprCall) {
            if std::mem::take(&mut self.0) {
                let (op, span) = (&call.func, generated(call.func.span()));
                call.func = syn::parse_quote_spanned!(span=> __twin::__function.__same_as(#op));
            }
        }
    }

    let body = node.body.as_ref()?;
    let mut expr = body.expr.clone();
    FirstCall(true).visit_expr_mut(&mut expr);
    let function = nodes::function(cx, node, body, &expr);
    Some(quote!(use __rt::cuda::Function as _; #function))
}

/// A range is taken before the call, as both need the recorder.
fn range(index: usize, argument: &Argument) -> TokenStream {
    let Argument::Place {
        source,
        write,
        range: Some(range),
        span,
    } = argument
    else {
        return TokenStream::new();
    };
    let (cuda, name, all, range) = (
        local("cuda"),
        local(format_args!("range{index}")),
        handle(*source),
        host(range),
    );
    let method = if *write {
        quote!(range_mut)
    } else {
        quote!(range)
    };
    quote_spanned!(generated(*span)=> let #name = __rt::cuda::Steps(#cuda).#method(#all, #range)?;)
}

fn argument(index: usize, argument: &Argument) -> TokenStream {
    let at = |mut name: syn::Ident, span: Span| {
        name.set_span(name.span().located_at(span));
        name
    };
    match argument {
        Argument::Place {
            range: Some(_),
            span,
            ..
        } => {
            let name = at(local(format_args!("range{index}")), *span);
            quote!(#name)
        }
        Argument::Place {
            source,
            write,
            span,
            ..
        } => {
            let name = at(handle(*source), *span);
            match (source, write) {
                (Source::Input(_), _) | (_, true) => quote!(#name),
                _ => quote_spanned!(generated(*span)=> #name.as_ref()),
            }
        }
        Argument::Scalar(source, span) => {
            let name = at(handle(*source), *span);
            quote_spanned!(generated(*span)=> __rt::cuda::device_scalar(#name.as_ref()))
        }
        Argument::Host(body) => {
            let value = host(body);
            quote_spanned!(generated(body.expr.span())=> __rt::cuda::host_scalar(#value))
        }
    }
}

/// A host expression's value, or `None` while its inputs are absent.
fn host(body: &Body) -> TokenStream {
    let (expr, span) = (&body.expr, generated(body.expr.span()));
    if body.params.is_empty() {
        return quote_spanned!(span=> __rt::Some(#expr));
    }
    let names = body.params.iter().map(|param| &param.local);
    let values = body
        .params
        .iter()
        .map(|param| match (param.source, handle(param.source)) {
            (Source::Dim(_), dim) => quote!(__rt::Some(#dim)),
            (_, input) => quote!(#input.on_host()),
        });
    quote_spanned! {span=>
        match (#(#values,)*) {
            (#(__rt::Some(#names),)*) => __rt::Some(#expr),
            _ => __rt::None,
        }
    }
}

fn steps(cx: &Context, plan: &dag_plan::Plan) -> TokenStream {
    let (graph, cuda) = (cx.graph, local("cuda"));
    let mut id = vec![0; graph.nodes.len()];
    for (step, &node) in plan.order.iter().enumerate() {
        id[node] = step;
    }
    let nodes = plan.stream_order.iter().map(|&index| {
        let node = &graph.nodes[index];
        let (id, function, returned) = (
            number(id[index]),
            function_name(node),
            nodes::returned(cx, node),
        );
        // Every handle is taken before the first command, whose edges they decide.
        let outs = node
            .values
            .iter()
            .filter(|_| returned.is_none())
            .map(|&value| (Source::Value(value), true));
        let writes = |source| {
            node.params()
                .iter()
                .any(|param| param.source == source && param.write)
        };
        let uses = node
            .reads()
            .map(|(source, _)| (source, writes(source)))
            .chain(outs);
        let handles = uses.map(|(source, write)| {
            let (name, value) = (handle(source), take(cx, source, write));
            quote!(let #name = #value;)
        });
        let start = start(cx, node, &plan.parallel);
        let arguments = node.params().iter().map(|param| handle(param.source));
        let binding = returned.map_or_else(
            || quote!(()),
            |value| {
                let name = handle(Source::Value(value));
                quote!(#name)
            },
        );
        quote! {
            let #binding = __rt::cuda::Steps(#cuda).node(#id, |#cuda| {
                #(#handles)*
                #start
                #function(#cuda, #(#arguments),*)
            })?;
        }
    });
    let outputs = graph
        .outputs
        .iter()
        .filter(|output| downloaded(cx, output.source))
        .map(|output| {
            let (value, element, name) = (
                take(cx, output.source, false),
                cx.element(output.source),
                local("output"),
            );
            quote! {
                let #name = #value;
                __rt::cuda::Steps(#cuda).output(#name, ::core::mem::align_of::<#element>())?;
            }
        });
    quote! {
        #(#nodes)*
        __rt::cuda::Steps(#cuda).join()?;
        #(#outputs)*
    }
}

/// The handle of a value, noted as a use by the current step.
fn take(cx: &Context, source: Source, write: bool) -> TokenStream {
    let (cuda, lengths, name, ty) = (
        local("cuda"),
        local("lengths"),
        handle(source),
        cx.ty(source),
    );
    match (source, cx.graph.home(source)) {
        (Source::Dim(dim), _) => quote!(&#lengths[#dim]),
        (Source::Input(_), _) => quote!(#name),
        (Source::State(state), _) => quote!(__rt::cuda::Steps(#cuda).state::<#ty>(#state, #write)),
        (_, Some(Home::Buffer(buffer))) => {
            let (element, length) = (cx.element(source), cx.length(source).into_iter());
            let bytes = quote!(::core::mem::size_of::<#element>() #(* #lengths[#length])*);
            quote!(__rt::cuda::Steps(#cuda).buffer::<#ty>(#buffer, #bytes, #write))
        }
        _ => quote!(__rt::cuda::Steps(#cuda).value(#name, #write)),
    }
}

fn start(cx: &Context, node: &Node, layout: &dag_plan::Layout) -> TokenStream {
    let cuda = local("cuda");
    let start = |&out: &usize| {
        let (out, name) = (Source::Value(out), handle(Source::Value(out)));
        match node.start {
            Start::Zeroed => quote!(__rt::cuda::Steps(#cuda).zero(#name)?;),
            Start::As(source, span) => {
                let mut start = match cx.runs_on_host() {
                    true => TokenStream::new(),
                    false => crate::expand::serial::same_type(cx, source, out, span),
                };
                if !shares_slot(cx.graph, layout, source, out) {
                    let source = handle(source);
                    start.extend(quote!(__rt::cuda::Steps(#cuda).start_as(#source, #name)?;));
                }
                start
            }
            Start::Unspecified => TokenStream::new(),
        }
    };
    node.values.iter().map(start).collect()
}
