//! A plan as text.

use core::fmt::{self, Display};

use super::Plan;
use crate::layout::Life;

impl Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "graph {}: nodes {}, levels {}, streams {}, waits {}",
            self.0.name,
            self.nodes().len(),
            self.depth(),
            self.streams(),
            self.waits()
        )?;
        self.node_table(f)?;
        self.buffer_table(f)?;
        write!(
            f,
            "\nbytes: unshared {}, arena {}, lower bound {}, multi-stream arena {}",
            self.unshared_bytes(),
            self.arena_bytes(),
            self.lower_bound_bytes(),
            self.stream_arena_bytes()
        )
    }
}

impl Plan {
    fn node_table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nodes = self.nodes();
        let width = widest("node", nodes.iter().map(|node| node.name()));
        writeln!(f, "\nstep  {:width$}  level  stream  waits for", "node")?;
        for node in nodes {
            let (id, name, level, stream) = (node.id(), node.name(), node.level(), node.stream());
            write!(f, "{id:4}  {name:width$}  {level:5}  {stream:6}")?;
            for (i, on) in node.waits().enumerate() {
                write!(
                    f,
                    "{}{}",
                    if i == 0 { "  " } else { ", " },
                    nodes[on].name()
                )?;
            }
            writeln!(f)?;
        }
        Ok(())
    }

    fn buffer_table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let data = &self.0;
        if data.lives.is_empty() {
            return Ok(());
        }
        let width = widest("buffer", data.lives.iter().map(|life| life.0));
        writeln!(
            f,
            "\n{:width$}       bytes      offset  stream offset  steps",
            "buffer"
        )?;
        for (i, &Life(name, start, end)) in data
            .lives
            .iter()
            .enumerate()
            .filter(|(_, life)| !life.0.is_empty())
        {
            writeln!(
                f,
                "{name:width$}  {:10}  {:10}  {:13}  {} to {}",
                data.extents[i].bytes,
                data.offsets[i],
                data.stream_offsets[i],
                self.id_at(start),
                self.id_at(end - 1)
            )?;
        }
        Ok(())
    }
}

/// A column's width, capped because `format!` refuses a huge one.
fn widest<'a>(heading: &str, names: impl Iterator<Item = &'a str>) -> usize {
    let widths = names.map(|name| name.chars().count());
    widths.fold(heading.len(), usize::max).min(80)
}
