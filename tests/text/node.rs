//! One node: an item of a graph, and a `let` of a closure's result in plain Rust.

use crate::rules::{BRANCHES, LOOPS};
use crate::scope::{Access, Exits, Goal, Loop, Origin, Scope, Type, Variable};
use crate::text::{Promise, Writer};

const PASSES: usize = 3;

impl Writer {
    /// Writes `count` nodes, and adds their values to `scope`.
    /// Also gives the attribute that puts one more node after them.
    pub fn nodes(&mut self, scope: &mut Scope, count: usize, may_filter: bool) -> (String, String) {
        let mut text = String::new();
        let mut after = String::new();
        for _ in 0..count {
            let mut name = format!("n{}", self.fresh());
            text += &after;
            let is_filter = may_filter && self.one_in(7);
            let outer = self.tally.clone();
            let (node, ty) = loop {
                let node = self.node(&name, scope, is_filter);
                if self.tally.promise <= self.weakest.max(outer.promise) {
                    break node;
                }
                self.tally = outer.clone();
            };
            self.tally.outs = outer.outs;
            self.tally.lent_outs = outer.lent_outs;
            text += &node;
            if is_filter {
                text += &format!(
                    "‹node _{name} = ›«if let Some({name}) = {name} {{ »trace.note({name})« }}»;\n\
                     ‹node {name}_done = ›trace.note(());\n"
                );
                name += "_done";
            } else if ty != Type::Unit {
                let value = Variable::new(&name, ty, Access::Read, Origin::Value);
                scope.variables.push(value);
            }
            // Executors may differ in what a failed run has done, unless the order is fixed.
            if self.is_fallible {
                after = format!("‹#[after({name})] ›");
            }
        }
        (text, after)
    }

    fn node(&mut self, name: &str, outer: &Scope, is_filter: bool) -> (String, Type) {
        use Type::*;
        let mut scope = outer.outside();
        let fills = !scope.hides_out() && self.rng.usize(..5) < 3;
        let ty = match fills {
            _ if is_filter => Word,
            true if self.has_dim && self.one_in(2) => Slice,
            true => self.pick(&[Word, Word, Word, Word, Pair, Pair, Point, Item, Ports]),
            false => self.pick(&[Word, Pair, Item, Text, Option, Result, Result, Unit]),
        };
        scope.exits = Exits::All;
        scope.is_filter = is_filter;
        scope.goal = match (fills, is_filter) {
            (true, true) => Goal::Value(Bool),
            (false, true) => Goal::Value(Option),
            (true, false) => Goal::Last(ty),
            (false, false) => Goal::Value(ty),
        };
        let (mut marks, start) = match fills {
            true => self.start(&mut scope, ty),
            false => Default::default(),
        };
        let (text, is_loop) = loop {
            let before = self.tally.clone();
            self.tally.outs = 0;
            self.tally.lent_outs = 0;
            let (text, is_loop) = self.work(name, &scope, ty);
            if !fills || is_loop || self.tally.outs > 0 {
                break (text, is_loop);
            }
            self.tally = before;
        };
        let is_binding = |it: &Variable| it.name == start && it.origin == Origin::Binding;
        if scope.variables.iter().any(is_binding) && (is_loop || text.contains("‹node")) {
            self.weaken(Promise::MayRefuse);
        }
        if is_loop {
            marks += &format!("#[max_iterations({PASSES})] ");
        }
        if is_filter {
            marks += "#[filter] ";
        }

        let spelling = self.pick(ty.spellings());
        let declared = match ty {
            Unit => String::new(),
            _ => format!(": {}", crate::program::in_graph(spelling, false)),
        };
        let spelling = crate::program::in_plain(spelling);
        let result = match scope.goal {
            Goal::Value(ty) => ty.spellings()[0],
            _ => "()",
        };
        let (result, check) = match self.is_fallible {
            true => (
                format!("Result<{result}, Fault>"),
                format!(".inspect_err(|_| drop(failed.get_or_insert({name:?})))?"),
            ),
            false => (result.to_owned(), String::new()),
        };
        let (before, after) = match (fills, is_filter) {
            (false, _) => (String::new(), "result"),
            (true, _) => (
                format!(
                    "let (mut out, mut last): ({spelling}, Option<{spelling}>) = ({start}, None); "
                ),
                match is_filter {
                    true => "result.then_some(out)",
                    false => "last.unwrap_or(out)",
                },
            ),
        };
        let node = format!(
            "‹{marks}›‹node {name}{declared} = ›\
             «let {name} = {{ {before}let result = (|| -> {result} {{ done({{\n»\
             {text}«\n}}) }})(){check}; {after} }}»;\n"
        );
        (node, ty)
    }

    /// Declares `out`, and gives its attribute and its first value.
    fn start(&mut self, scope: &mut Scope, ty: Type) -> (String, String) {
        let fits = |it: &Variable| it.is_fixed() && it.ty == ty && ty != Type::Ports;
        let source = self.variable(scope, fits).filter(|_| !self.one_in(4));
        let source = source.map(|index| scope.variables[index].name.clone());
        let out = Variable::new("out", ty, Access::Write, Origin::Out);
        scope.variables.push(out);
        match source {
            Some(source) => (format!("#[in_place({source})] "), source),
            None => ("#[zeroed] ".into(), "Default::default()".into()),
        }
    }

    /// A node's right side, and whether that is a loop.
    fn work(&mut self, name: &str, scope: &Scope, ty: Type) -> (String, bool) {
        let is_buffer = matches!(scope.goal, Goal::Last(_));
        if is_buffer && scope.depth > 1 && self.one_in(4) {
            let mut scope = scope.clone();
            let so_far = Variable::new(name, ty, Access::Read, Origin::Value);
            scope.variables.push(so_far);
            scope.innermost = Loop::Node;
            if let Some((text, _)) = self.any(LOOPS, &scope, scope.goal) {
                let text = format!(
                    "«let mut passes = 0; »while «({{ out = last.take().unwrap_or(out); passes += 1; \
                     passes <= {PASSES} }}) && let {name} = out && »{text}"
                );
                return (text, true);
            }
        }
        (self.last(scope), false)
    }

    /// What ends a node or a body.
    fn last(&mut self, scope: &Scope) -> String {
        let branches = scope.depth > 1 && !scope.is_filter && self.one_in(4);
        let branch = branches.then(|| self.any(BRANCHES, scope, scope.goal));
        match (branch.flatten(), scope.goal) {
            (Some((text, _)), _) => text,
            (None, Goal::Value(_)) if scope.depth > 1 => {
                let rule = self.pick(&["$tail", "{ $statement $tail }", "{ $statement $value }"]);
                let mut scope = scope.clone();
                scope.depth += 1;
                let text = self.expand(rule, &scope, scope.goal);
                text.map_or_else(|| self.tail(&scope, scope.goal), |(text, _)| text)
            }
            (None, goal) => self.tail(scope, goal),
        }
    }

    pub fn body(&mut self, scope: &Scope) -> String {
        let mut scope = scope.clone();
        let count = self.pick(&[0, 1, 1, 2]);
        scope.depth = scope.depth.saturating_sub(1).max(1);
        let known = scope.variables.len();
        let (nodes, after) = self.nodes(&mut scope, count, false);
        let seen = observed(&scope.variables[known..]);
        match seen.is_empty() {
            true => format!("\n{nodes}{}", self.last(&scope)),
            false => format!(
                "\n{nodes}{after}‹node _seen{} = ›trace.note(({seen}));\n{}",
                self.fresh(),
                self.last(&scope)
            ),
        }
    }

    fn fresh(&mut self) -> usize {
        self.tally.names += 1;
        self.tally.names
    }
}

/// A reference to each value.
pub fn observed(values: &[Variable]) -> String {
    let one = |Variable { name, ty, .. }: &Variable| match ty {
        Type::Ports => format!("{name}.x, {name}.y, "),
        _ => format!("&{name}, "),
    };
    values.iter().map(one).collect()
}
