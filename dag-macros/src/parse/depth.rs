//! Refuses nesting that would overflow the compiler's stack in syn, which recurses.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// The most brackets, prefix operators, closures and branches that may be open at once.
const MAX_NESTING: usize = 128;
/// The most operators and calls in a row, as each is one more level of the syntax tree.
const MAX_CHAIN: usize = 1024;

struct Level {
    tokens: proc_macro2::token_stream::IntoIter,
    /// The depths at which this bracket opened, which each new statement or element goes back to.
    start: Depth,
    depth: Depth,
    last: Last,
}

#[derive(Clone, Copy, Default)]
struct Depth {
    nesting: usize,
    chain: usize,
    /// Operators since the last operand.
    prefixes: usize,
    /// Unclosed `<`. A `,` ends nothing inside one, nor among a closure's parameters.
    angles: usize,
    in_parameters: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Last {
    Operand,
    Block,
    /// Punctuation, and whether it runs on into the next.
    Operator(char, Spacing),
}

pub fn check(tokens: TokenStream) -> syn::Result<()> {
    let level = |tokens: TokenStream, start| Level {
        tokens: tokens.into_iter(),
        start,
        depth: start,
        last: Last::Block,
    };
    let mut stack = vec![level(tokens, Depth::default())];
    while let Some(top) = stack.last_mut() {
        let Some(token) = top.tokens.next() else {
            stack.pop();
            continue;
        };
        top.last = top.count(&token);
        let (nesting, chain) = (top.depth.nesting + top.depth.prefixes, top.depth.chain);
        if nesting > MAX_NESTING || chain > MAX_CHAIN {
            let message = format!(
                "this is nested too deeply for `dag!`, which allows {MAX_NESTING} levels and \
                 {MAX_CHAIN} operators in a row; move part of it into a function"
            );
            return Err(syn::Error::new(token.span(), message));
        }
        if let TokenTree::Group(group) = token {
            top.depth.prefixes = 0;
            stack.push(level(
                group.stream(),
                Depth {
                    nesting: nesting + 1,
                    chain,
                    ..Depth::default()
                },
            ));
        }
    }
    Ok(())
}

impl Level {
    fn count(&mut self, token: &TokenTree) -> Last {
        match token {
            TokenTree::Punct(punct) => {
                self.operator(punct.as_char());
                return Last::Operator(punct.as_char(), punct.spacing());
            }
            TokenTree::Group(group) => {
                self.depth.chain += 1;
                return if group.delimiter() == Delimiter::Brace {
                    Last::Block
                } else {
                    Last::Operand
                };
            }
            TokenTree::Ident(word) => match word.to_string().as_str() {
                "as" => self.depth.chain += 1,
                // The `if` of an `else if` is what counts.
                "else" => {}
                word => {
                    if self.last == Last::Block && word != "in" {
                        self.depth = self.start;
                    }
                    if matches!(
                        word,
                        "return"
                            | "break"
                            | "become"
                            | "yield"
                            | "move"
                            | "if"
                            | "match"
                            | "while"
                            | "for"
                            | "fn"
                            | "dyn"
                            | "impl"
                    ) {
                        self.depth.nesting += 1;
                    }
                    if matches!(word, "mut" | "const") {
                        return self.last;
                    }
                }
            },
            TokenTree::Literal(_) => {}
        }
        self.depth.prefixes = 0;
        Last::Operand
    }

    fn operator(&mut self, operator: char) {
        let depth = &mut self.depth;
        let is_arrow = operator == '>' && self.last == Last::Operator('=', Spacing::Joint);
        let is_element = operator == ',' && depth.angles == 0 && !depth.in_parameters;
        if operator == ';' || is_arrow || is_element {
            *depth = self.start;
            return;
        }
        match operator {
            // An attribute, such as a line of a doc comment, nests nothing.
            '#' => return depth.chain = depth.chain.saturating_sub(1),
            '<' => depth.angles += 1,
            '>' => depth.angles = depth.angles.saturating_sub(1),
            '|' if depth.in_parameters => depth.in_parameters = false,
            '|' if matches!(self.last, Last::Operator(last, spacing) if (last, spacing) != ('|', Spacing::Joint)) =>
            {
                (depth.nesting, depth.in_parameters) = (depth.nesting + 1, true);
            }
            _ => {}
        }
        depth.chain += 1;
        depth.prefixes += 1;
    }
}

#[cfg(test)]
mod tests {
    fn passes(head: &str, repeated: &str, times: usize) -> bool {
        super::check(
            format!("{head} {} x", repeated.repeat(times))
                .parse()
                .unwrap(),
        )
        .is_ok()
    }

    #[test]
    fn refuses_every_way_to_nest() {
        for nested in [
            "- ",
            "&mut ",
            "return ",
            "|a, b| ",
            "move || ",
            "if a {} else ",
            "Map<A, ",
            "fn() -> ",
            "x as ",
        ] {
            assert!(passes("y =", nested, 30), "{nested}");
            assert!(!passes("y =", nested, 2000), "{nested}");
        }
        assert!(!passes("y =", "|a, b| ", 200));
    }

    #[test]
    fn takes_any_number_of_items_side_by_side() {
        for flat in [
            "a + b; ",
            "a || b, ",
            "1 | 2 => {} ",
            "if a {} else {} ",
            "#[doc = \"\"] ",
            "graph G {} ",
            "|a| a, ",
        ] {
            assert!(passes("", flat, 5000), "{flat}");
        }
    }
}
