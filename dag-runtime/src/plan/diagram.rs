//! A plan as DOT and as Mermaid. Names are Rust identifiers and appear only inside quotes, so none
//! can be read as syntax.

use core::fmt::{self, Display};

use super::Plan;

pub(super) struct Dot<'a>(pub(super) &'a Plan);

impl Display for Dot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plan = self.0;
        writeln!(f, "digraph \"{}\" {{\n  node [shape=box];", plan.0.name)?;
        for stream in 0..plan.streams() {
            writeln!(f, "  subgraph cluster_{stream} {{")?;
            writeln!(f, "    label=\"stream {stream}\";")?;
            for node in plan.stream(stream) {
                writeln!(f, "    n{} [label=\"{}\"];", node.id(), node.name())?;
            }
            writeln!(f, "  }}")?;
        }
        for node in plan.nodes() {
            for (from, data) in node.edges() {
                let style = if data { "" } else { " [style=dashed]" };
                writeln!(f, "  n{from} -> n{}{style};", node.id())?;
            }
        }
        writeln!(f, "}}")
    }
}

pub(super) struct Mermaid<'a>(pub(super) &'a Plan);

impl Display for Mermaid<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plan = self.0;
        writeln!(f, "flowchart TD")?;
        for stream in 0..plan.streams() {
            writeln!(f, "  subgraph s{stream} [\"stream {stream}\"]")?;
            for node in plan.stream(stream) {
                writeln!(f, "    n{}[\"{}\"]", node.id(), node.name())?;
            }
            writeln!(f, "  end")?;
        }
        for node in plan.nodes() {
            for (from, data) in node.edges() {
                let arrow = if data { "-->" } else { "-.->" };
                writeln!(f, "  n{from} {arrow} n{}", node.id())?;
            }
        }
        Ok(())
    }
}
