//! A plan in Graphviz's DOT language.

use core::fmt::{self, Display, Formatter};

use super::Plan;
use super::escape::dot as escaped;
use super::outline::{self, Arrow, Format, Frame, Id, Shape};

pub(super) struct Dot<'a>(pub(super) &'a Plan);

const STYLE: &str =
    "  graph [fontname=\"Helvetica\", fontsize=11, labeljust=l, ranksep=0.35, newrank=true];
  node [fontname=\"Helvetica\", fontsize=11, shape=box, style=filled, fillcolor=white];
  edge [fontname=\"Helvetica\", fontsize=9, arrowsize=0.7];";

impl Display for Dot<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "digraph \"{}\" {{\n{STYLE}", self.0.0.name)?;
        outline::draw::<Self>(f, self.0)?;
        writeln!(f, "}}")
    }
}

impl Format for Dot<'_> {
    fn open(f: &mut Formatter<'_>, id: Id, frame: Frame) -> fmt::Result {
        write!(f, "  subgraph cluster_{id} {{ ")?;
        match frame {
            Frame::Stream(stream) => writeln!(
                f,
                "label=\"stream {stream}\"; style=\"filled,rounded\"; color=\"{}\";",
                outline::fill(stream)
            ),
            Frame::Nested(heading) => writeln!(
                f,
                "label=\"{}\"; style=rounded; color=gray40;",
                escaped(heading)
            ),
        }
    }

    fn close(f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "  }}")
    }

    fn shape(
        f: &mut Formatter<'_>,
        id: Id,
        shape: Shape,
        title: &str,
        detail: &str,
    ) -> fmt::Result {
        let style = match shape {
            Shape::Input => ", style=\"filled,rounded\", fillcolor=gray92",
            Shape::Output => ", style=\"filled,rounded,bold\", fillcolor=gray92",
            Shape::State => ", shape=cylinder, fillcolor=gray92",
            Shape::Node => "",
            Shape::Filter => ", shape=invtrapezium",
            Shape::Branch => ", shape=hexagon",
            Shape::Expression => ", color=gray70",
        };
        let gap = if detail.is_empty() { "" } else { "\\n" };
        writeln!(
            f,
            "  {id} [label=\"{}{gap}{}\"{style}];",
            escaped(title),
            escaped(detail)
        )
    }

    fn arrow(f: &mut Formatter<'_>, from: Id, to: Id, arrow: Arrow) -> fmt::Result {
        let style = match arrow {
            Arrow::Data => "",
            Arrow::Writes => " [dir=both]",
            Arrow::Order => " [style=dashed]",
            Arrow::NextRun => " [label=\" next run\", constraint=false]",
            Arrow::NextPass => " [label=\" so far\", constraint=false]",
        };
        writeln!(f, "  {from} -> {to}{style};")
    }
}
