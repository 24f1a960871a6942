//! A plan as a Mermaid flowchart.

use core::fmt::{self, Display, Formatter};

use super::Plan;
use super::escape::mermaid as escaped;
use super::outline::{self, Arrow, Format, Frame, Id, Shape};

pub(super) struct Mermaid<'a>(pub(super) &'a Plan);

impl Display for Mermaid<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "flowchart TD")?;
        outline::draw::<Self>(f, self.0)
    }
}

impl Format for Mermaid<'_> {
    fn open(f: &mut Formatter<'_>, id: Id, frame: Frame) -> fmt::Result {
        match frame {
            Frame::Stream(stream) => {
                writeln!(f, "  subgraph {id} [\"stream {stream}\"]")?;
                writeln!(
                    f,
                    "  style {id} fill:{},stroke:none,color:#000",
                    outline::fill(stream)
                )
            }
            Frame::Nested(heading) => {
                writeln!(f, "  subgraph {id} [\"{}\"]", escaped(heading))?;
                writeln!(f, "  style {id} fill:none,stroke:#666,color:#000")
            }
        }
    }

    fn close(f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "  end")
    }

    fn shape(
        f: &mut Formatter<'_>,
        id: Id,
        shape: Shape,
        title: &str,
        detail: &str,
    ) -> fmt::Result {
        let (left, right) = match shape {
            Shape::Input | Shape::Output => ("([", "])"),
            Shape::State => ("[(", ")]"),
            Shape::Node => ("[", "]"),
            Shape::Filter => ("[\\", "/]"),
            Shape::Branch => ("{{", "}}"),
            Shape::Expression => ("(", ")"),
        };
        let gap = if detail.is_empty() { "" } else { "<br>" };
        writeln!(
            f,
            "  {id}{left}\"{}{gap}{}\"{right}",
            escaped(title),
            escaped(detail)
        )
    }

    fn arrow(f: &mut Formatter<'_>, from: Id, to: Id, arrow: Arrow) -> fmt::Result {
        let arrow = match arrow {
            Arrow::Data => "-->",
            Arrow::Writes => "<-->",
            Arrow::Order => "-.->",
            Arrow::NextRun => "-->|next run|",
            Arrow::NextPass => "-->|so far|",
        };
        writeln!(f, "  {from} {arrow} {to}")
    }
}
