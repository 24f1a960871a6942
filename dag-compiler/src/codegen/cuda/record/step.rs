//! Records one step, bodies and all.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Recording, flag, pumped};
use crate::codegen::cuda::{functions, graph, handle, recorder};
use crate::codegen::{child, local, nodes, option, types};
use crate::ir::{Block, Call, Op, Step};
use crate::model::{Node, Role};

impl Recording<'_> {
    /// Takes every handle before the step's first command, since a body's own uses do not order
    /// the step around it.
    pub(super) fn step(&self, step: &Step) -> TokenStream {
        let cx = self.cx;
        let node = &cx.graph.nodes[step.node];
        let recorder = recorder();
        let [cuda, scratch] = ["cuda", "scratch"].map(local);
        let is_declared = node.role == Role::Declared;
        // A last expression writes the values of the node around it, which has made them.
        let made = if is_declared { &step.returns[..] } else { &[] };
        let mut handles =
            self.handles(step.accesses.iter().filter(|it| !made.contains(&it.source)));
        for given in node.outs().filter(|_| node.is_source).map(pumped) {
            handles.extend(quote!(let #given = #given.map(|#given| #recorder.input(#given));));
        }
        if let Some(buffer) = node.scratch {
            handles
                .extend(quote!(let #scratch = #recorder.scratch(#buffer); #recorder.may_fail();));
        }

        // Where a value may come from one of several places, or from none, it has a slot of its own.
        let is_guarded = !step.guards.is_empty();
        let has_slots = !is_declared || node.is_source || is_guarded || node.scratch.is_some();
        let own_flag = node.is_filter.then(|| flag(node.id));
        let bound = made.iter().map(|&value| (handle(value), cx.ty(value)));
        let bound = bound.chain(
            own_flag
                .clone()
                .map(|flag| (flag, quote!(::core::primitive::bool))),
        );
        let (names, types): (Vec<_>, Vec<_>) = bound.unzip();
        let slots = has_slots.then(|| quote!(#(let #names = #recorder.returned::<#types>()?.0;)*));
        let ops = step.ops.iter().map(|op| self.op(op, has_slots));
        let (flags, work) = self.guarded(&step.guards, self.or_pumped(node, ops.collect()));
        let unset = own_flag
            .filter(|_| is_guarded)
            .map(|flag| quote!(#recorder.fill(#flag, 0)?;));
        let may_fail = is_guarded.then(|| quote!(#recorder.may_fail();));
        let names = quote!((#(#names,)*));
        let watch = is_declared.then(|| self.watch(step, node));
        let work =
            quote!({ #handles #may_fail #flags #watch #slots #unset #work __rt::Ok(#names) });
        let id = cx.program.timeline.nodes[node.id].id;
        match is_declared {
            true => quote!(let #names = #recorder.node(#id, |#cuda| #work)?;),
            false => quote!(#recorder.step(&mut |#cuda| #work)?;),
        }
    }

    /// Logs, bounds-checks and times a node that has taken its handles.
    fn watch(&self, step: &Step, node: &Node) -> TokenStream {
        let graph = self.cx.graph;
        let recorder = recorder();
        let filled = node.outs().filter(|&out| graph.buffer(out).is_some());
        let names = filled.clone().map(|out| graph.name_of(out));
        let handles = filled.map(handle);
        let flags = step.guards.iter().map(|&filter| flag(filter));
        let timer = graph
            .options
            .profile
            .is_some()
            .then(|| quote!(#recorder.start_timer(&[#(#flags),*])?;));
        quote!(#(#recorder.fills(#names, #handles)?;)* #timer)
    }

    /// A source's `work`, or the copies of what `pump` has passed in. Preparing takes both ways.
    fn or_pumped(&self, node: &Node, work: TokenStream) -> TokenStream {
        if !node.is_source {
            return work;
        }
        let recorder = recorder();
        let given = Vec::from_iter(node.outs().map(pumped));
        let outs = node.outs().map(handle);
        let flag = node.is_filter.then(|| flag(node.id)).into_iter();
        quote! {
            if let (#(__rt::Some(#given),)*) = (#(#given,)*) {
                #(#recorder.assign(#given, #outs)?;)*
                #(#recorder.fill(#flag, 1)?;)*
            }
            if #(__rt::Option::is_none(&#given) ||)* #recorder.is_preparing() { #work }
        }
    }

    fn op(&self, op: &Op, has_slots: bool) -> TokenStream {
        let cx = self.cx;
        let recorder = recorder();
        let [cuda, result] = ["cuda", "result"].map(local);
        // The CPU's code would report a wrong type too.
        let same = |from, to, span| (!cx.runs_on_host()).then(|| types::same(cx, from, to, span));
        match *op {
            Op::Zero(out) => {
                let out = handle(out);
                quote!(#recorder.fill(#out, 0)?;)
            }
            Op::Reuse { from, to, span } => same(from, to, span).unwrap_or_default(),
            Op::Copy { from, to, span } => {
                let same = same(from, to, span);
                let [from, to] = [from, to].map(handle);
                quote!(#same #recorder.assign(#from, #to)?;)
            }
            Op::Call(ref call) => self.work(call, has_slots),
            Op::Switch {
                ref selector,
                ref arms,
            } => {
                let selector = self.call(selector);
                let lazy = arms.iter().map(|arm| arm.computes_on_host);
                let indices = 0..arms.len();
                let arms = arms.iter().map(|arm| self.block(arm));
                quote! {
                    let #result = #selector?;
                    #recorder.branch(#result, &[#(#lazy),*], &mut |#cuda, #result| {
                        match #result { #(#indices => { #arms })* _ => {} }
                        __rt::Ok(())
                    })?;
                }
            }
            Op::Loop {
                ref condition,
                is_limited,
                ref body,
            } => {
                let limit = option(is_limited.then(|| nodes::limit(cx, condition.node)));
                let handles = self.handles(condition.operands.iter());
                let condition = self.call(condition);
                let body = self.block(body);
                quote!(#recorder.repeat(#limit, &mut |#cuda| { #handles #condition }, &mut |#cuda| { #body __rt::Ok(()) })?;)
            }
        }
    }

    fn block(&self, block: &Block) -> TokenStream {
        block.steps.iter().map(|step| self.step(step)).collect()
    }

    fn call(&self, call: &Call) -> TokenStream {
        let node = &self.cx.graph.nodes[call.node];
        let code = &self.cx.code;
        let cuda = local("cuda");
        let function = functions::name(node);
        let handles = functions::parameters(node).into_iter().map(handle);
        let place = call.child.as_ref().map(|_| local("place"));
        quote!(#code #function::<__Up>(#cuda, #(#handles,)* #place))
    }

    /// A call, and what becomes of its results.
    fn work(&self, call: &Call, has_slots: bool) -> TokenStream {
        let node = &self.cx.graph.nodes[call.node];
        let recorder = recorder();
        let [result, place, scratch] = ["result", "place", "scratch"].map(local);
        let tokens = self.call(call);
        if let Some((child, ty)) = call.child.as_ref().zip(node.child()) {
            let first = graph::first_state(self.cx, child.state);
            let paths = child::paths_name(node);
            return quote!(let #place = #recorder.place::<#ty>(#scratch, #first, #paths); #tokens?;);
        }
        let value = functions::given_value(self.cx, node).map(handle);
        let targets = value
            .into_iter()
            .chain(node.is_filter.then(|| flag(node.id)));
        let results =
            targets
                .zip((0..).map(syn::Index::from))
                .map(|(target, field)| match has_slots {
                    true => quote!(#recorder.assign(#result.#field, #target)?;),
                    false => quote!(let #target = #result.#field;),
                });
        quote!(let #result = #tokens?; #(#results)*)
    }
}
