//! A random graph, in an order in which it can be evaluated.

use fastrand::Rng;

/// Types whose size the macro can see.
const KNOWN: [&str; 8] = [
    "u8",
    "[u8; 0]",
    "[u8; 7]",
    "[u16; 33]",
    "[u32; 16]",
    "[u64; INNER]",
    "[u8; INNER * 20]",
    "u128",
];
/// Types whose size it must guess, and guesses wrongly.
const GUESSED: [&str; 5] = [
    "[u8; TINY]",
    "[u32; LARGE]",
    "[u16; NOTHING]",
    "Wide",
    "[Odd; 3]",
];

pub const STATES: usize = 2;

#[derive(Clone)]
pub struct Value {
    /// `n3` or `n3.p1`.
    pub name: String,
    pub ty: &'static str,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Buffer,
    Ports,
    External,
    Returned,
    Effect,
}

pub struct Node {
    pub name: String,
    pub kind: Kind,
    pub values: Vec<Value>,
    /// May repeat a value.
    pub reads: Vec<Value>,
    pub in_place: Option<Value>,
    pub zeroed: bool,
    /// A state, and whether the node writes it.
    pub state: Option<(usize, bool)>,
    /// Attributes that change the plan and not the result.
    pub hints: String,
}

pub struct Graph {
    pub options: String,
    pub inputs: Vec<Value>,
    pub nodes: Vec<Node>,
    /// The order that the nodes are written in.
    pub declared: Vec<usize>,
    pub outputs: Vec<Value>,
}

impl Graph {
    pub fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let mut types = KNOWN.to_vec();
        if rng.bool() {
            types.extend(GUESSED);
        }
        let streams = rng.usize(1..=4);
        let input = |i| Value {
            name: format!("i{i}"),
            ty: types[rng.usize(..types.len())],
        };
        let inputs: Vec<Value> = (0..2).map(input).collect();
        let (mut values, mut nodes) = (inputs.clone(), Vec::new());
        // One graph in fifty is long enough to be cut into parts.
        let count = if seed % 50 == 49 {
            300
        } else {
            rng.usize(1..30)
        };
        for index in 0..count {
            let node = Node::random(rng, index, &values, &types, streams);
            values.extend(node.values.iter().cloned());
            nodes.push(node);
        }
        let last = values.pop();
        values.retain(|_| rng.u8(..6) == 0);
        Self {
            options: format!("streams = {streams}, coloring = {}", rng.u8(..10) > 0),
            declared: declaration_order(rng, &nodes),
            outputs: values.into_iter().chain(last).collect(),
            inputs,
            nodes,
        }
    }
}

impl Node {
    fn random(
        rng: &mut Rng,
        index: usize,
        values: &[Value],
        types: &[&'static str],
        streams: usize,
    ) -> Self {
        let name = format!("n{index}");
        let kind = match rng.u8(..12) {
            0 | 1 => Kind::Ports,
            2 => Kind::External,
            3 | 4 => Kind::Returned,
            5 => Kind::Effect,
            _ => Kind::Buffer,
        };
        // Mostly recent values, so that buffers die and their bytes are used again.
        let pick = |rng: &mut Rng| {
            let reach = if rng.u8(..4) == 0 {
                values.len()
            } else {
                values.len().min(4)
            };
            values[values.len() - 1 - rng.usize(..reach)].clone()
        };
        let single = matches!(kind, Kind::Buffer | Kind::External);
        let in_place = (single && rng.u8(..3) == 0).then(|| pick(rng));
        let names = match kind {
            Kind::Effect => vec![],
            Kind::Ports => (0..rng.u8(1..4))
                .map(|port| format!("{name}.p{port}"))
                .collect(),
            _ => vec![name.clone()],
        };
        let value = |name| Value {
            name,
            ty: in_place
                .as_ref()
                .map_or_else(|| types[rng.usize(..types.len())], |source| source.ty),
        };
        let own = names.into_iter().map(value).collect();

        let in_arena = matches!(kind, Kind::Buffer | Kind::Ports);
        let mut hints = String::new();
        match rng.u8(..12) {
            0 if index > 0 => hints += &format!("#[after(n{})]", rng.usize(..index)),
            1 if in_arena => hints += &format!("#[align({})]", 1 << rng.u8(..7)),
            2 => hints += &format!("#[stream({})]", rng.usize(..streams)),
            3 => hints += &format!("#[cost({})]", rng.u8(..)),
            _ => {}
        }
        Self {
            name,
            kind,
            values: own,
            reads: (0..rng.u8(..4)).map(|_| pick(rng)).collect(),
            zeroed: (single || in_arena) && in_place.is_none() && rng.u8(..5) == 0,
            in_place,
            state: (kind == Kind::Effect || rng.u8(..6) == 0)
                .then(|| (rng.usize(..STATES), rng.bool())),
            hints,
        }
    }
}

/// Any order, except that the nodes with a state keep theirs, which has a meaning.
fn declaration_order(rng: &mut Rng, nodes: &[Node]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..nodes.len()).collect();
    rng.shuffle(&mut order);
    let mut stateful = (0..nodes.len()).filter(|&node| nodes[node].state.is_some());
    for node in order
        .iter_mut()
        .filter(|node| nodes[**node].state.is_some())
    {
        *node = stateful.next().unwrap();
    }
    order
}
