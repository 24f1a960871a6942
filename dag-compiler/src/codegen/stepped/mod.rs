//! The executor that the caller drives: tables for the runtime's ledger, and a function that runs
//! any one node.

mod api;
mod table;
mod transfer;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::serial::calls::Calls;
use super::serial::{argument_type, finish, length_checks, observe, variable};
use super::{Context, Entry, async_executor, local, outputs::Outputs, undo};
use crate::model::Source;
use crate::plan::Run;

/// The nodes in one function, as rustc's time grows faster than a function's length.
const PART: usize = 128;

/// The type that holds a run's returned values, and implements `Program`.
pub fn program(cx: &Context) -> TokenStream {
    match cx.graph.options.executors.steps {
        Some(_) => {
            let arguments = cx.generics.arguments();
            quote!(__Values #arguments)
        }
        None => quote!(()),
    }
}

pub fn items(cx: &Context) -> TokenStream {
    if cx.graph.options.executors.steps.is_none() {
        return TokenStream::new();
    }
    let order = match cx.plan {
        Some(plan) => plan.order(cx.graph, 0, Run::Serial),
        None => cx.graph.scopes[0].nodes.clone(),
    };
    let values = local("values");
    let slot = |source| {
        let field = field(source);
        quote!(#values.#field)
    };
    let fail = |error| quote!(return __rt::Err(#error));
    let calls = cx.plan.map(|plan| Calls {
        slot: Some(&slot),
        fail: Some(&fail),
        ..Calls::new(cx, plan, Entry::Run)
    });
    let calls = calls.as_ref();
    let parts = [
        table::items(cx, &order),
        cx.code.hold(step(cx, calls, &order)),
        cx.code.hold(end(cx, calls)),
        transfer::items(cx, calls, &order),
        api::items(cx, &order),
    ];
    quote!(#(#parts)*)
}

/// The field of `__Values` that holds a returned value.
fn field(source: Source) -> Ident {
    format_ident!("{}", variable(source).to_string().trim_start_matches('_'))
}

/// The state and the arguments of `run`: their names, and the same as parameters.
fn parameters(cx: &Context) -> (Vec<Ident>, TokenStream) {
    let arguments = cx.arguments(Entry::Run);
    let arguments = arguments.map(|source| (variable(source), argument_type(cx, source)));
    let state = cx.state_type();
    let state = (local("state"), quote!(&'__run mut #state));
    let (names, types): (Vec<_>, Vec<_>) = [state].into_iter().chain(arguments).unzip();
    let parameters = quote!(#(#names: #types),*);
    (names, parameters)
}

/// Binds the variables that a node's statements name.
fn open(cx: &Context, turn: &Ident) -> TokenStream {
    let [memory, lengths, values, flags] = ["memory", "lengths", "values", "flags"].map(local);
    let flags = (!cx.filters.is_empty()).then(|| quote!(let #flags = &mut #values.flags;));
    quote!(let __rt::Turn { memory: #memory, lengths: #lengths, values: #values } = #turn; #flags)
}

/// `__step` or `__finish`, up to its body.
fn head(cx: &Context, name: &TokenStream, more: &TokenStream) -> TokenStream {
    let (graph, runtime) = (cx.own_type(), &cx.runtime);
    let (steps, (_, parameters)) = (local("steps"), parameters(cx));
    quote! {
        fn #name<'__run, __Hooks: #runtime::steps::Hooks<#graph>>(
            #steps: &'__run mut #runtime::steps::Steps<'_, #graph, __Hooks>, #more #parameters
        )
    }
}

fn checks(cx: &Context) -> TokenStream {
    let (steps, lengths) = (local("steps"), local("lengths"));
    let checks = length_checks(cx, Entry::Run);
    quote!(let #lengths = __rt::Driver::lengths(#steps); #checks)
}

/// Whether a run's first step does more than its node.
fn marks_runs(cx: &Context) -> bool {
    observe::marks_runs(cx) || undo::is_parent(cx)
}

/// Starting or aborting a run does not reach the state, so the first call that does sees to it.
fn begin(cx: &Context, more: &TokenStream) -> Option<TokenStream> {
    let (turn, restore) = (local("turn"), restore(cx));
    marks_runs(cx).then(
        || quote!(if !::core::mem::replace(&mut #turn.values.has_begun, true) { #restore #more }),
    )
}

fn restore(cx: &Context) -> Option<TokenStream> {
    let state = local("state");
    undo::settle(cx, &quote!(#state), false)
}

fn step(cx: &Context, calls: Option<&Calls>, order: &[usize]) -> TokenStream {
    let (graph, runtime, error) = (cx.own_type(), &cx.runtime, cx.error());
    let (code, values) = (&cx.code, program(cx));
    let [steps, node, turn, index, outcome] =
        ["steps", "node", "turn", "index", "outcome"].map(local);
    let ((names, parameters), open) = (parameters(cx), open(cx, &turn));
    let (asyncness, awaited) = async_executor::keywords(cx);
    let outcome_type = quote!(__rt::Result<(), #runtime::NodeError<#error>>);
    let part = |(part, nodes): (usize, &[usize])| {
        let name = format_ident!("__step_part{part}");
        let arms = nodes.iter().zip(part * PART..).map(|(&node, index)| {
            let statement = calls.map(|calls| calls.statement(node));
            quote!(#index => { #statement })
        });
        let function = quote! {
            #asyncness unsafe fn #name<'__run>(
                #index: __rt::usize, #turn: __rt::Turn<'_, #values>, #parameters
            ) -> #outcome_type {
                #open
                // SAFETY: as in its only caller.
                unsafe { match #index { #(#arms)* _ => {} } }
                __rt::Ok(())
            }
        };
        let arm = quote!(#part => #code #name(#node.index(), #turn, #(#names),*) #awaited,);
        (function, arm)
    };
    let (parts, arms): (TokenStream, TokenStream) =
        order.chunks(PART).enumerate().map(part).unzip();
    let begin = calls.and_then(|calls| begin(cx, &calls.begin()));
    let restore =
        restore(cx).map(|restore| quote!(if __rt::Result::is_err(&#outcome) { #restore }));
    let more = quote!(#node: #runtime::steps::Step<#graph>,);
    let (head, checks) = (head(cx, &quote!(__step), &more), checks(cx));
    quote! {
        #parts

        #[inline]
        #asyncness #head -> __rt::Result<(), #runtime::steps::StepError<#error>> {
            #checks
            // SAFETY: the node is ready, so what it reads is there, and nothing else needs the bytes
            // that it writes. Only calls of the nodes' safe functions stand in the parts.
            unsafe {
                let #turn = __rt::Driver::begin(#steps, #node)?;
                #begin
                let #outcome = match #node.index() / #PART { #arms _ => __rt::Ok(()) };
                #restore
                __rt::Driver::end(#steps, #node, #outcome)
            }
        }
    }
}

fn end(cx: &Context, calls: Option<&Calls>) -> TokenStream {
    let (runtime, outputs) = (&cx.runtime, Outputs::all(cx).ty());
    let (steps, turn) = (local("steps"), local("turn"));
    let (head, checks) = (head(cx, &quote!(__finish), &quote!()), checks(cx));
    let body = calls.map_or(quote!(::core::unreachable!()), |calls| {
        let after = Calls::new(cx, calls.plan, Entry::Run);
        let (kept, (statements, outputs)) = (calls.take_kept(), finish::outputs(&after));
        let (state, undo) = (local("state"), undo::outermost(cx));
        let succeed = undo::settle(cx, &quote!(#state), true);
        quote!(#undo #succeed #kept #statements __rt::Ok(#outputs))
    });
    // The caller may have taken every node.
    let begin = begin(cx, &quote!()).filter(|_| undo::is_parent(cx));
    let open = open(cx, &turn);
    quote! {
        #[inline]
        #head -> __rt::Result<#outputs, #runtime::steps::StepError> {
            #checks
            // SAFETY: every node is done, and the outputs keep the graph borrowed.
            unsafe {
                let #turn = __rt::Driver::finish(#steps)?;
                #begin
                #open
                #body
            }
        }
    }
}
