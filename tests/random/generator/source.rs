//! A graph as a test: once in `dag!`, and once with a variable for every value.

use crate::graph::{Graph, Kind, Node, STATES, Value};

pub fn test(seed: u64, graph: &Graph) -> String {
    let (dag, naive) = (dag(graph), naive(graph));
    let inputs = each(&graph.inputs, |input| format!("&{}, ", input.name));
    let fresh = each(&graph.inputs, |input| {
        format!(
            "let {}: {} = made(round * 10 + {});\n",
            input.name,
            input.ty,
            &input.name[1..]
        )
    });
    let externals = externals(graph);
    let memory = each(&externals, |value| {
        format!("let mut {}: {} = made(7);\n", value.name, value.ty)
    });
    let lent = each(&externals, |value| format!("&mut {}, ", value.name));
    let outputs = each(&graph.outputs, |value| {
        format!(
            "copy::<{}>(result.{}_out.borrow()), ",
            value.ty,
            local(value)
        )
    });
    let written = each(&externals, |value| {
        format!("seen.push(copy(&{}));\n", value.name)
    });
    let compare = |call: &str| {
        format!(
            "{{ {memory} let result = {call}{inputs}{lent}); let mut seen = vec![{outputs}]; {written}
             assert_eq!(seen, expected, \"round {{round}}\\n{{}}\", G::PLAN); }}\n"
        )
    };
    let (inline, detached) = (
        compare("inline.run("),
        compare("detached.run_in(&mut arena, "),
    );
    format!(
        "#[test]\nfn seed_{seed}() {{\n{dag}\n{naive}
        let (mut inline, mut detached, mut states) = (G::new(), G::detached(), [1; {STATES}]);
        let mut arena = Arena::<{{ G::PLAN.arena_bytes() }}, 64>::new();
        for round in 0..3 {{
            {fresh} let expected = naive(&mut states, {inputs});
            {inline}{detached}
        }}
        check_plan(G::PLAN);\n}}\n"
    )
}

/// In declaration order, as `run` takes them.
fn externals(graph: &Graph) -> Vec<Value> {
    let nodes = graph.declared.iter().map(|&node| &graph.nodes[node]);
    nodes
        .filter(|node| node.kind == Kind::External)
        .flat_map(|node| node.values.clone())
        .collect()
}

fn dag(graph: &Graph) -> String {
    let inputs = each(&graph.inputs, |input| {
        format!("input {}: {};\n", input.name, input.ty)
    });
    let states = each(0..STATES, |state| format!("state s{state}: u64 = 1;\n"));
    let nodes = each(&graph.declared, |&node| dag_node(&graph.nodes[node], node));
    let outputs = each(&graph.outputs, |value| {
        format!("output {} as {}_out;\n", value.name, local(value))
    });
    format!(
        "dag! {{ #[dag({})] graph G {{\nconst INNER: usize = 5;\n{inputs}{states}{nodes}{outputs}}} }}",
        graph.options
    )
}

fn dag_node(node: &Node, index: usize) -> String {
    let mut attrs = node.hints.clone();
    attrs += if node.zeroed { "#[zeroed]" } else { "" };
    attrs += if node.kind == Kind::External {
        "#[external]"
    } else {
        ""
    };
    attrs += &each(&node.in_place, |source| {
        format!("#[in_place({})]", source.name)
    });
    let port = |value: &Value| value.name.replace(&node.name, "");
    let ty = match node.kind {
        Kind::Effect => String::new(),
        Kind::Ports => format!(
            ": {{ {} }}",
            each(&node.values, |value| format!(
                "{}: {}, ",
                &port(value)[1..],
                value.ty
            ))
        ),
        _ => format!(": {}", node.values[0].ty),
    };
    let call = call(
        node,
        index,
        |value| value.name.clone(),
        |value| format!("out{}", port(value)),
    );
    format!("{attrs} node {}{ty} = {call};\n", node.name)
}

fn naive(graph: &Graph) -> String {
    let params = each(&graph.inputs, |input| {
        format!("&{}: &{}, ", input.name, input.ty)
    });
    let states = each(0..STATES, |state| format!("s{state}, "));
    let nodes = each(graph.nodes.iter().enumerate(), |(index, node)| {
        let call = call(node, index, local, local);
        if node.kind == Kind::Returned {
            return format!("let {}: {} = {call};\n", node.name, node.values[0].ty);
        }
        let start = node
            .in_place
            .as_ref()
            .map_or("Zeroable::zeroed()".into(), local);
        let buffers = each(&node.values, |value| {
            format!("let mut {}: {} = {start};\n", local(value), value.ty)
        });
        format!("{buffers}{call};\n")
    });
    let results = each(graph.outputs.iter().chain(&externals(graph)), |value| {
        format!("copy(&{}), ", local(value))
    });
    format!(
        "const INNER: usize = 5;
        fn naive(states: &mut [u64; {STATES}], {params}) -> Vec<Vec<u8>> {{
            let [{}] = *states;\n{nodes} *states = [{states}]; vec![{results}]
        }}",
        states.replace('s', "mut s")
    )
}

fn call(
    node: &Node,
    index: usize,
    read: impl Fn(&Value) -> String,
    write: impl Fn(&Value) -> String,
) -> String {
    let reads = each(&node.reads, |value| format!("bytes_of(&{}), ", read(value)));
    let salt = match node.state {
        Some((state, true)) => format!("advance(&mut s{state}, {index}, &[{reads}])"),
        Some((state, false)) => format!("s{state} ^ {index}"),
        None => index.to_string(),
    };
    if node.kind == Kind::Returned {
        return format!("made(hash({salt}, &[{reads}]))");
    }
    let writes = each(&node.values, |value| {
        format!("bytes_of_mut(&mut {}), ", write(value))
    });
    let op = if node.zeroed || node.in_place.is_some() {
        "update"
    } else {
        "overwrite"
    };
    format!("{op}({salt}, &[{reads}], &mut [{writes}])")
}

fn local(value: &Value) -> String {
    value.name.replace('.', "_")
}

fn each<T>(items: impl IntoIterator<Item = T>, text: impl FnMut(T) -> String) -> String {
    items.into_iter().map(text).collect()
}
