//! Times `dag!` on the host, beside the same calls by hand and `dasp_graph`; or, given
//! `threads`, beside oneTBB.

mod compare;
mod dasp;
mod threads;

use compare::{Runner, compare};
use dag_examples::{
    audio::Clip,
    features,
    speech::{self, Speech},
    tiny::{self, Lanes, called, inlined},
};
use std::{io, process::ExitCode};

fn main() -> ExitCode {
    if cfg!(debug_assertions) {
        eprintln!("error: a debug build says nothing about speed; add --release");
        return ExitCode::FAILURE;
    }
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let outcome = match &arguments[..] {
        [] => tiny_nodes().and_then(|()| speech()),
        [only] if only == "threads" => threads::report(),
        _ => Err(io::Error::other("the only argument is `threads`")),
    };
    match outcome {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn seeds() -> Vec<Lanes> {
    (0..500).map(|n| [n, !n, n * n, n << 20]).collect()
}

fn tiny_nodes() -> io::Result<()> {
    let seeds = seeds();
    let nodes = called::Tiny::PLAN.nodes().len();
    let mut buffers = tiny::Buffers::new();
    let mut graph = called::Tiny::new();
    let mut dasp = dasp::Dasp::new();
    let mut runners = [
        Runner::new("by hand", |seed| *called::by_hand(seed, &mut buffers)),
        Runner::new("dag!", |seed| *graph.run(seed).hash),
        Runner::new("dasp_graph", |seed| dasp.run(seed)),
    ];
    compare("tiny nodes, called", nodes, &seeds, &mut runners)?;

    let mut buffers = tiny::Buffers::new();
    let mut graph = inlined::Tiny::new();
    let mut runners = [
        Runner::new("by hand", |seed| *inlined::by_hand(seed, &mut buffers)),
        Runner::new("dag!", |seed| *graph.run(seed).hash),
    ];
    compare("tiny nodes, inlined", nodes, &seeds, &mut runners)
}

fn speech() -> io::Result<()> {
    let blocks: Vec<_> = Clip::load(None)
        .map_err(io::Error::other)?
        .blocks()
        .collect();
    let mut by_hand = speech::ByHand::new();
    let mut buffers = speech::Buffers::new();
    let mut graph = Speech::new();
    let mut runners = [
        Runner::new("by hand", |block| by_hand.run(block, &mut buffers)),
        Runner::new("dag!", |block| features!(graph, block)),
    ];
    compare("speech", Speech::PLAN.nodes().len(), &blocks, &mut runners)
}

#[test]
fn dasp_graph_computes_the_same_graph() {
    let mut dasp = dasp::Dasp::new();
    let mut graph = called::Tiny::new();
    for seed in seeds() {
        assert_eq!(dasp.run(&seed), *graph.run(&seed).hash);
    }
}
