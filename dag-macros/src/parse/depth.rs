//! Refuses nesting that would overflow the compiler's stack in syn, which recurses.

use proc_macro2::{TokenStream, TokenTree};

/// The most brackets and prefix operators that may be open at once.
const MAX_NESTING: usize = 128;
/// The most operators and calls in a row, as each is one more level of the syntax tree.
const MAX_CHAIN: usize = 1024;

struct Level {
    tokens: proc_macro2::token_stream::IntoIter,
    /// The depths at which this bracket opened, which each `,` or `;` goes back to.
    start: Depth,
    depth: Depth,
}

#[derive(Clone, Copy, Default)]
struct Depth {
    nesting: usize,
    chain: usize,
    /// Operators since the last operand.
    prefixes: usize,
    /// Unclosed `<`, inside which a `,` does not end the type.
    angles: usize,
}

pub fn check(tokens: TokenStream) -> syn::Result<()> {
    let level = |tokens: TokenStream, start| Level {
        tokens: tokens.into_iter(),
        start,
        depth: start,
    };
    let mut stack = vec![level(tokens, Depth::default())];
    while let Some(top) = stack.last_mut() {
        let Some(token) = top.tokens.next() else {
            stack.pop();
            continue;
        };
        let depth = &mut top.depth;
        match &token {
            TokenTree::Punct(punct) => match punct.as_char() {
                ';' => *depth = top.start,
                ',' if depth.angles == 0 => *depth = top.start,
                // An attribute, such as a line of a doc comment, nests nothing.
                '#' => depth.chain = depth.chain.saturating_sub(1),
                other => {
                    depth.chain += 1;
                    depth.prefixes += 1;
                    match other {
                        '<' => depth.angles += 1,
                        '>' => depth.angles = depth.angles.saturating_sub(1),
                        _ => {}
                    }
                }
            },
            TokenTree::Group(_) => depth.chain += 1,
            _ => depth.prefixes = 0,
        }
        let nesting = depth.nesting + depth.prefixes;
        if nesting > MAX_NESTING || depth.chain > MAX_CHAIN {
            let message = format!(
                "this is nested too deeply for `dag!`, which allows {MAX_NESTING} open brackets \
                 and {MAX_CHAIN} operators in a row; move part of it into a function"
            );
            return Err(syn::Error::new(token.span(), message));
        }
        if let TokenTree::Group(group) = token {
            let inner = Depth {
                nesting: nesting + 1,
                chain: depth.chain,
                ..Depth::default()
            };
            depth.prefixes = 0;
            stack.push(level(group.stream(), inner));
        }
    }
    Ok(())
}
