//! A random program, and its renderings: each a module whose `play` prints what its runs give.

use fastrand::Rng;

use crate::node::observed;
use crate::scope::{Access, Exits, Goal, Loop, Origin, Scope, Type, Variable};
use crate::text::{Promise, Tally, Writer};

/// In the order of the prelude's `ROUNDS`. The last needs a dim.
const INPUTS: [(&str, Type); 7] = [
    ("x", Type::Word),
    ("k", Type::Word),
    ("pair", Type::Pair),
    ("point", Type::Point),
    ("item", Type::Item),
    ("maybe", Type::Option),
    ("slice", Type::Slice),
];

const STATES: [(&str, &str, &str); 6] = [
    ("total", "u32", "1"),
    ("kept", "Pair", "[2, 3]"),
    ("stack", "Vec<u32>", "vec![4, 9, 2, 7, 1, 8, 3, 6, 5]"),
    (
        "slot",
        "&'static mut Option<u32>",
        "Box::leak(Box::new(Some(0)))",
    ),
    ("device", "Device<'static>", "Device::new()"),
    ("trace", "Trace", "Trace::default()"),
];

pub struct Program {
    pub promise: Promise,
    /// The rules that it was made from.
    pub rules: Vec<&'static str>,
    /// The nodes, with the marks of `rules.rs`.
    text: String,
    is_fallible: bool,
    is_generic: bool,
    has_dim: bool,
}

impl Program {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let is_fallible = rng.bool();
        let is_generic = rng.u8(..4) == 0;
        let has_dim = rng.u8(..5) == 0;
        // One diagnostic excuses a whole program, so those that may draw one are short.
        let (weakest, count) = match seed % 8 {
            0 => (Promise::MayRefuse, 1),
            1 | 2 => (Promise::MayWarn, 2),
            _ => (Promise::Clean, 5),
        };
        let mut writer = Writer {
            rng,
            is_fallible,
            has_dim,
            weakest,
            tally: Tally::default(),
        };
        let input = |&(name, ty): &_| Variable::new(name, ty, Access::Read, Origin::Value);
        let state = |(name, ty)| Variable::new(name, ty, Access::Write, Origin::State);
        let states = [
            ("kept", Type::Pair),
            ("stack", Type::Stack),
            ("total", Type::Word),
        ];
        let mut scope = Scope {
            variables: inputs(has_dim)
                .iter()
                .map(input)
                .chain(states.map(state))
                .collect(),
            depth: 3 + usize::from(seed.is_multiple_of(3)),
            goal: Goal::Value(Type::Unit),
            is_filter: false,
            exits: Exits::All,
            innermost: Loop::None,
        };
        let known = scope.variables.len();
        let (nodes, after) = writer.nodes(&mut scope, count, true);
        let seen = observed(&scope.variables[known..]);
        Self {
            promise: writer.tally.promise,
            rules: writer.tally.rules,
            text: format!(
                "{nodes}{after}‹node›«let» seen: String = format!(\"{{:?}} {{total}} {{kept:?}} {{stack:?}} \
                 {{slot:?}} {{device:?}} {{}}\", ({seen}), trace.take());\n"
            ),
            is_fallible,
            is_generic,
            has_dim,
        }
    }

    /// The parameters of the graph or the function, and their arguments.
    fn generics(&self) -> (&str, &str) {
        match self.is_generic {
            true => ("<T: Number, const N: usize>", "::<T, N>"),
            false => ("", ""),
        }
    }

    /// Straight-line Rust with no `dag!`, in which each name is a local.
    pub fn plain(&self) -> String {
        let (parameters, arguments) = self.generics();
        let states = STATES.map(|(name, ty, value)| format!("let mut {name}: {ty} = {value};\n"));
        let done = if self.is_fallible { "Ok" } else { "pass" };
        format!(
            "use {done} as done;\n\
             pub fn play() {{ run{arguments}() }}\n\
             fn run{parameters}() {{\n{}\
             report(module_path!(), \"plain\", &mut |(x, k, pair, point, item, maybe, slice)| {{\n\
             let item = T::of(x);
             let mut failed = None::<&str>;\n\
             let result = (|| {{\n{}Ok(seen) }})();\n\
             result.map_err(|fault: Fault| format!(\"node `{{}}` failed: {{fault}}\", failed.unwrap()))\n\
             }});\n}}\n",
            states.concat(),
            in_plain(&self.text),
        )
    }

    /// The graph, on the serial executor, threads and steps, and as a child.
    pub fn blocking(&self) -> String {
        let graph = self.graph("cpu, threads, steps", false);
        let given = self.arguments();
        let arguments = self.generics().1;
        let check = self.check();
        let mut turns = self.turn("serial", "boxed(", &format!("graph.run({given}){check}"));
        turns += &self.turn(
            "threads",
            "threaded(",
            &format!("graph.run({given}){check}"),
        );
        turns += &self.turn(
            "steps",
            "stepped(&mut arena, ",
            &format!(
                "{{ graph.start().unwrap();\n\
                 while let Some(node) = graph.ready().last() {{ graph.step(node, {given}).map_err(text)?; }}\n\
                 graph.finish({given}).unwrap() }}"
            ),
        );
        let mut parent = String::new();
        if !self.has_dim {
            let question = if self.is_fallible { "?" } else { "" };
            parent = format!(
                "{} graph Parent {{\n{}node child: {{ seen: move String }} = graph G{}({given}){question};\n\
                 output child.seen;\n}}\n",
                self.options("cpu"),
                self.inputs(),
                arguments.trim_start_matches(':'),
            );
            turns += &format!(
                "let mut graph = Parent::boxed();\n{}",
                report("child", &format!("graph.run({given}){check}"))
            );
        }
        format!(
            "dag_runtime::dag! {{\n{graph}{parent}}}\n\
             pub fn play() {{\nlet mut arena = dag_runtime::Arena::<1024, 64>::new();\n{turns}}}\n"
        )
    }

    /// The same as an async graph.
    pub fn overlapped(&self) -> String {
        let run = format!("block_on(graph.run({})){}", self.arguments(), self.check());
        let graph = self.graph("cpu", true);
        let turn = self.turn("async", "boxed(", &run);
        format!("dag_runtime::dag! {{\n{graph}}}\npub fn play() {{\n{turn}}}\n")
    }

    fn graph(&self, executors: &str, is_async: bool) -> String {
        let states = STATES.map(|(name, ty, value)| format!("state {name}: {ty} = {value};\n"));
        format!(
            "{} {}graph G{} {{\n{}{}{}\n{}output seen;\n}}\n",
            self.options(executors),
            if is_async { "async " } else { "" },
            self.generics().0,
            if self.has_dim { "dim n = 2;\n" } else { "" },
            self.inputs(),
            states.concat(),
            in_graph(&self.text, is_async),
        )
    }

    fn options(&self, executors: &str) -> String {
        let error = if self.is_fallible {
            ", error = Fault"
        } else {
            ""
        };
        format!("#[dag(run_on({executors}), const_new = false{error})]")
    }

    fn inputs(&self) -> String {
        let input = |(name, ty): &(_, Type)| format!("input {name}: {};\n", ty.spellings()[0]);
        in_graph(
            &String::from_iter(inputs(self.has_dim).iter().map(input)),
            false,
        )
    }

    fn arguments(&self) -> String {
        let all = inputs(self.has_dim).iter();
        all.map(|(name, _)| format!("&{name}, ")).collect()
    }

    fn check(&self) -> &str {
        match self.is_fallible || self.has_dim {
            true => ".map_err(text)?",
            false => "",
        }
    }

    fn turn(&self, executor: &str, constructor: &str, run: &str) -> String {
        let rest = if self.has_dim { "2).unwrap()" } else { ")" };
        let graph = format!("G{}::{constructor}{rest}", self.generics().1);
        format!("let mut graph = {graph};\n{}", report(executor, run))
    }
}

fn inputs(has_dim: bool) -> &'static [(&'static str, Type)] {
    &INPUTS[..INPUTS.len() - usize::from(!has_dim)]
}

fn report(executor: &str, run: &str) -> String {
    format!(
        "report(module_path!(), {executor:?}, &mut |(x, k, pair, point, item, maybe, slice)| Ok({run}.seen));\n"
    )
}

pub fn in_graph(text: &str, is_async: bool) -> String {
    without(text, if is_async { "«" } else { "«⟦" })
}

pub fn in_plain(text: &str) -> String {
    without(text, "‹⟦")
}

/// `text` with no marks, and without the parts that these marks open.
fn without(text: &str, dropped: &str) -> String {
    let mut is_dropped = false;
    let is_kept = |&c: &char| {
        let is_mark = "‹›«»⟦⟧".contains(c);
        if is_mark {
            is_dropped = dropped.contains(c);
        }
        !is_mark && !is_dropped
    };
    text.chars().filter(is_kept).collect()
}
