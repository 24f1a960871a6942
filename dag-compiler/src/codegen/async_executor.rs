//! The async executor: an `async` block for each stream, all polled by the run's one future.

use proc_macro2::TokenStream;
use quote::quote;

use super::cpu::Printer;
use super::{Context, local, variable};
use crate::ids::ScopeId;
use crate::ir::{Stream, Task};

/// The tasks in one `async` block, as rustc's time grows faster than a block's length.
const PART: usize = 64;

/// `async` and `.await`, for the functions of a graph that is async.
pub fn keywords(cx: &Context) -> (Option<TokenStream>, Option<TokenStream>) {
    let keywords = cx.graph.is_async.then(|| (quote!(async), quote!(.await)));
    keywords.unzip()
}

/// The body of a run.
pub fn run(printer: Printer) -> TokenStream {
    let cx @ Context { graph, program, .. } = printer.cx;
    let cell = |source| local(format_args!("slot{}", variable(source)));
    let slot = |source| {
        let cell = cell(source);
        quote!((*#cell.get()))
    };
    let printer = Printer {
        slot: Some(&slot),
        on_streams: true,
        in_cells: true,
        ..printer
    };
    // They drop in the reverse of the nodes' declaration order.
    let nodes = graph.nodes_in(ScopeId::TOP).filter(|_| !program.is_stub());
    let values = nodes.flat_map(|node| printer.owned(&program.task(node.id).step));
    let (cells, types): (Vec<_>, Vec<_>) = values.map(|value| (cell(value), cx.ty(value))).unzip();
    let shared = printer.shared_variables();

    let error = cx.node_error();
    let outcome = match graph.options.error {
        Some(_) => quote!(?),
        None => quote!(.ok()),
    };
    let [progress, index, context] = ["progress", "index", "context"].map(local);
    let blocks = program.streams.iter().map(|it| stream(&printer, it));
    let count = program.streams.len();
    let ids = program.streams.ids();
    let names = Vec::from_iter(
        program
            .streams
            .ids()
            .map(|id| local(format_args!("stream{id}"))),
    );
    printer.run(quote! {
        #(let #cells = &__rt::StreamCell::<__rt::Option<#types>>::empty();)*
        {
            #(let #shared = __rt::StreamCell::of(&mut *#shared);)*
            let #progress = &__rt::Progress::<#count>::new();
            #(let mut #names = ::core::pin::pin!(#blocks);)*
            #progress.join::<#error>(|#index, #context| match #index {
                #(#ids => ::core::future::Future::poll(::core::pin::Pin::as_mut(&mut #names), #context),)*
                _ => ::core::task::Poll::Ready(__rt::Ok(())),
            }).await #outcome;
        }
    })
}

fn stream(printer: &Printer, stream: &Stream) -> TokenStream {
    let error = printer.cx.node_error();
    let block = |body: TokenStream| quote!(async { #body __rt::Ok::<(), #error>(()) });
    let tasks = Vec::from_iter(
        printer
            .cx
            .program
            .tasks_on(stream)
            .map(|it| task(printer, it)),
    );
    let parts = tasks.chunks(PART).map(|tasks| block(quote!(#(#tasks)*)));
    match tasks.len() {
        ..=PART => block(quote!(#(#tasks)*)),
        _ => block(quote!(#(#parts.await?;)*)),
    }
}

fn task(printer: &Printer, task: &Task) -> TokenStream {
    let progress = local("progress");
    let own = task.stream;
    let waits = task.waits.iter().map(|&on| {
        let Task {
            stream, position, ..
        } = printer.cx.program.tasks[on];
        let done = position + 1;
        quote!(#progress.wait(#own, #stream, #done).await;)
    });
    let step = printer.step(&task.step);
    let done = task.position + 1;
    let signal = task.signals.then(|| quote!(#progress.reach(#own, #done);));
    quote!(#(#waits)* { #step } #signal)
}
