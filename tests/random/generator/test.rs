//! A graph's test: what the naive evaluation gives in each round, and each executor's turn.

use crate::graph::{DIM, Graph, Value, WORD};
use crate::naive::{Instance, Values};
use crate::source::{dag, each, when, zero};
use crate::work::{argument, checksum};

const ROUNDS: usize = 8;

pub fn on_host(seed: u64, graph: &Graph) -> String {
    let (dim, unwrap) = (when(graph.has_dim, "n"), when(graph.has_dim, ".unwrap()"));
    let first = if graph.has_dim { "boxed" } else { "new" };
    let turn = |name: &str, calls: [&str; 2]| {
        let play = play(graph, &format!("{name:?}"), calls, "");
        format!("let mut graph = G::{name}({dim}){unwrap};\n{play}")
    };
    format!(
        "#[test] fn seed_{seed}() {{\n{}{}\
         let mut arena = Arena::<{{ G::PLAN.arena_bytes() }}, 64>::new();\n{}{}check_plan(G::PLAN);\n}}\n",
        dag(graph, "cpu"),
        prelude(graph),
        turn(first, ["graph.run(", "graph.pump("]),
        turn(
            "detached",
            ["graph.run_in(&mut arena, ", "graph.pump_in(&mut arena, "]
        ),
    )
}

pub fn on_cuda(seed: u64, graph: &Graph) -> String {
    format!(
        "#[test] #[ignore = \"needs NVRTC and a driver; run cargo xtask test\"] fn cuda_{seed}() {{\n{}{}\
         on_devices({seed}, &|setting, context, options| {{\n\
         let mut graph = G::cuda_with(context, options, {}).unwrap();\n{}}});\n}}\n",
        dag(
            graph,
            if seed.is_multiple_of(4) {
                "cpu, cuda"
            } else {
                "cuda"
            }
        ),
        prelude(graph),
        when(graph.has_dim, "n"),
        play(graph, "setting", ["graph.run(", "graph.pump("], ".unwrap()"),
    )
}

/// Everything that `pump` takes.
fn arguments(graph: &Graph) -> Vec<Value> {
    [graph.inputs.clone(), graph.sources(), graph.externals()].concat()
}

/// Declares the dim, and the rounds with what each must give.
fn prelude(graph: &Graph) -> String {
    let (mut instance, mut resets) = (Instance::default(), false);
    let (arguments, sources, externals) = (arguments(graph), graph.sources(), graph.externals());
    let rounds = each(0..ROUNDS, |round| {
        if resets {
            instance = Instance::default();
        }
        let pumps = round % 3 == 1 && !sources.is_empty();
        let mut given = Values::new();
        for (index, value) in arguments.iter().enumerate() {
            let bytes = given
                .entry(value.name.clone())
                .or_insert(vec![0; value.ty.bytes]);
            argument(round, index, bytes);
        }
        let take = |given: &mut Values, values: &[Value]| -> Values {
            values
                .iter()
                .filter_map(|value| given.remove_entry(&value.name))
                .collect()
        };
        let untouched = take(&mut given, &externals);
        if !pumps {
            take(&mut given, &sources);
        }
        let outcome = instance.run(graph, given);
        let outputs = graph
            .outputs
            .iter()
            .map(|value| outcome.values.get(&value.name));
        let written = externals.iter().map(|value| {
            outcome
                .values
                .get(&value.name)
                .or(untouched.get(&value.name))
        });
        let sums: Vec<_> = outputs
            .chain(written)
            .map(|bytes| bytes.map(|bytes| checksum(bytes)))
            .collect();
        let expected = match &outcome.failures[..] {
            [] => format!("Ok(&{sums:?})"),
            failures => format!("Err(&{failures:?})"),
        };
        let text = format!("Round {{ resets: {resets}, pumps: {pumps}, expected: {expected} }},\n");
        // What a failed run leaves in states and children depends on the order. Its delays do not.
        let is_ordered = graph.states.is_empty() && graph.children.is_empty();
        resets = round + 3 == ROUNDS || !outcome.failures.is_empty() && !is_ordered;
        text
    });
    format!(
        "const INNER: usize = 5;\nlet n: usize = {DIM};\nconst ROUNDS: &[Round] = &[\n{rounds}];\n"
    )
}

/// Plays the rounds on `graph`, with calls that begin as `run` and `pump` do.
fn play(graph: &Graph, label: &str, [run, pump]: [&str; 2], after_reset: &str) -> String {
    let local = |value: &Value| value.field();
    let made = each(
        arguments(graph).iter().enumerate(),
        |(index, value)| match value.ty {
            WORD => format!(
                "let {} = made([0u32], round_index, {index})[0];\n",
                local(value)
            ),
            ty => format!(
                "let mut {} = made({}, round_index, {index});\n",
                local(value),
                zero(ty)
            ),
        },
    );
    let lend =
        |values: &[Value], how: &str| each(values, |value| format!("{how}{}, ", local(value)));
    let (inputs, sources, externals) = (
        lend(&graph.inputs, "&"),
        lend(&graph.sources(), "&"),
        lend(&graph.externals(), "&mut "),
    );
    let mut call = format!("{run}{inputs}{externals})");
    if !sources.is_empty() {
        call =
            format!("if round.pumps {{ {pump}{inputs}{sources}{externals}) }} else {{ {call} }}");
    }
    let is_result = graph.can_fail || graph.has_dim || !after_reset.is_empty();
    let question = when(is_result, ".map_err(|error| error.to_string())?");
    let outputs = each(&graph.outputs, |value| {
        format!("result.{}.sum(), ", value.field())
    });
    let written = each(graph.externals(), |value| {
        format!("sums.push({}.sum());\n", local(&value))
    });
    format!(
        "play({label}, ROUNDS, &mut |round_index, round| {{\n{made}\
         if round.resets {{ graph.reset(){after_reset}; }}\n\
         let result = {call}{question};\nlet mut sums = vec![{outputs}];\n{written}Ok(sums)\n}});\n"
    )
}
