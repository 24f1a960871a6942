//! The contents of a diagram, independent of its format.
//!
//! The macro writes the outline as one string, which compiles quickly and takes little flash. Each
//! line is a shape, or the start or end of a frame. It holds a letter for its kind, its title, a
//! tab and its detail. Then, for each incoming arrow, it holds a tab, a letter for the arrow's kind
//! and the number of the arrow's source line.

use core::fmt::{self, Display, Formatter};

use super::Plan;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Input,
    Output,
    /// A state or a delay.
    State,
    Node,
    Filter,
    /// A node with bodies.
    Branch,
    /// A body's last expression, or the call of a child.
    Expression,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrow {
    Data,
    /// From a state that the node may write.
    Writes,
    /// `#[after]`, the order on a state, or a wait.
    Order,
    /// Into a delay.
    NextRun,
    /// From a loop's value, into its body.
    NextPass,
}

pub(super) enum Frame<'a> {
    Stream(usize),
    /// A body or a child, and its heading.
    Nested(&'a str),
}

/// A line's number, qualified by the lines that call its graph as a child.
#[derive(Clone, Copy)]
pub(super) struct Id<'a>(Option<&'a Id<'a>>, usize);

/// One diagram language. It is given every shape before any arrow.
pub(super) trait Format {
    fn open(f: &mut Formatter<'_>, id: Id, frame: Frame) -> fmt::Result;
    fn close(f: &mut Formatter<'_>) -> fmt::Result;
    fn shape(f: &mut Formatter<'_>, id: Id, shape: Shape, title: &str, detail: &str)
    -> fmt::Result;
    fn arrow(f: &mut Formatter<'_>, from: Id, to: Id, arrow: Arrow) -> fmt::Result;
}

/// Each stream's fill, and each buffer's. They are light, so that black text reads on them.
const FILLS: [&str; 8] = [
    "#dbe9f6", "#fde8cd", "#dcf0d8", "#eadff3", "#fbdcdc", "#d5f0ee", "#f6f2c8", "#e8e1d9",
];

pub(super) fn fill(index: usize) -> &'static str {
    FILLS[index % FILLS.len()]
}

pub(super) fn draw<F: Format>(f: &mut Formatter<'_>, plan: &Plan) -> fmt::Result {
    shapes::<F>(f, plan, None)?;
    arrows::<F>(f, plan, None)
}

fn shapes<F: Format>(f: &mut Formatter<'_>, plan: &Plan, outer: Option<&Id>) -> fmt::Result {
    for line in lines(plan) {
        let id = Id(outer, line.number);
        let shape = match line.kind {
            // A child runs on the stream of the node that calls it.
            "[" | "]" if outer.is_some() => continue,
            "[" => {
                F::open(f, id, Frame::Stream(number(line.title)))?;
                continue;
            }
            "(" => {
                F::open(f, id, Frame::Nested(line.title))?;
                continue;
            }
            "]" | ")" => {
                F::close(f)?;
                continue;
            }
            "g" => {
                F::shape(f, id, Shape::Expression, line.title, "")?;
                shapes::<F>(f, line.child(plan), Some(&id))?;
                continue;
            }
            "i" => Shape::Input,
            "o" => Shape::Output,
            "s" => Shape::State,
            "f" => Shape::Filter,
            "b" => Shape::Branch,
            "e" => Shape::Expression,
            _ => Shape::Node,
        };
        F::shape(f, id, shape, line.title, line.detail)?;
    }
    Ok(())
}

fn arrows<F: Format>(f: &mut Formatter<'_>, plan: &Plan, outer: Option<&Id>) -> fmt::Result {
    for line in lines(plan) {
        let id = Id(outer, line.number);
        for (kind, from) in line
            .arrows
            .clone()
            .filter_map(|arrow| arrow.split_at_checked(1))
        {
            let arrow = match kind {
                "w" => Arrow::Writes,
                "a" => Arrow::Order,
                "n" => Arrow::NextRun,
                "p" => Arrow::NextPass,
                _ => Arrow::Data,
            };
            F::arrow(f, Id(outer, number(from)), id, arrow)?;
        }
        if line.kind == "g" {
            arrows::<F>(f, line.child(plan), Some(&id))?;
            // The call's line comes just before that of the node that takes the child's outputs.
            for inner in lines(line.child(plan)) {
                let port = Id(Some(&id), inner.number);
                match inner.kind {
                    "i" => F::arrow(f, id, port, Arrow::Data)?,
                    "o" => F::arrow(f, port, Id(outer, line.number + 1), Arrow::Data)?,
                    _ => {}
                }
            }
        }
    }
    Ok(())
}

struct Line {
    number: usize,
    kind: &'static str,
    title: &'static str,
    detail: &'static str,
    arrows: core::str::Split<'static, char>,
}

impl Line {
    /// The detail of a call is the child's index.
    fn child(&self, parent: &Plan) -> &'static Plan {
        parent.0.children[number(self.detail)].plan
    }
}

fn lines(plan: &Plan) -> impl Iterator<Item = Line> + use<> {
    plan.0
        .outline
        .lines()
        .enumerate()
        .filter_map(|(number, line)| {
            let (kind, rest) = line.split_at_checked(1)?;
            let mut arrows = rest.split('\t');
            let title = arrows.next()?;
            let detail = arrows.next()?;
            Some(Line {
                number,
                kind,
                title,
                detail,
                arrows,
            })
        })
}

fn number(text: &str) -> usize {
    text.parse().unwrap_or(0)
}

impl Display for Id<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(outer) => write!(f, "{outer}_{}", self.1),
            None => write!(f, "n{}", self.1),
        }
    }
}
