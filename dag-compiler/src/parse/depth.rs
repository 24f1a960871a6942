//! Refuses nesting that would overflow the compiler's stack in syn, which recurses.
//!
//! Unoptimised, a level of nesting takes up to 32 KB of stack and a link of a chain 3.5 KB. rustc
//! and rust-analyzer give a macro 8 MB. Only tokens can be read safely, so the counts are upper
//! bounds on the depth of the syntax tree.

use proc_macro2::{Delimiter, Punct, Spacing, Span, TokenStream, TokenTree};

/// The most brackets, prefix operators, closures and branches that may be open at once.
const MAX_NESTING: usize = 128;
/// The most operators and calls in a row, as each is one more level of the syntax tree.
const MAX_CHAIN: usize = 1024;
/// The links that an `else`, an assignment or a `let` counts for, as each takes more stack.
const HEAVY_LINK: usize = 3;
/// The levels that a `<` counts for.
const ANGLE: usize = 2;

/// The tokens inside one pair of brackets.
struct Level {
    tokens: proc_macro2::token_stream::IntoIter,
    span: Span,
    /// The nesting at the opening bracket, where each statement or element starts.
    start: usize,
    /// The longest chain in the statements and elements that have ended.
    longest: usize,
    part: Part,
    last: Last,
}

/// A statement, or an element of a list.
#[derive(Default)]
struct Part {
    nesting: usize,
    /// The prefix operators since the last binary one.
    prefixes: usize,
    chain: usize,
    /// The longest chain inside its brackets, which adds to the depth of its own chain.
    below: usize,
    /// The longest chain in the earlier arms of an `if`, conditions included.
    in_arms: usize,
    /// The chain at the last `if`.
    at_if: usize,
    /// The nesting before each unclosed `<`. A `,` ends nothing inside one.
    angles: Vec<usize>,
    /// Whether the last `<` was the second of a `<<`.
    in_shift: bool,
    /// Whether it is in a closure's parameters, where a `,` does not end the part.
    in_parameters: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Last {
    Operand,
    Block,
    Else,
    /// A keyword or a whole operator, after which an operand comes.
    Prefix,
    /// Punctuation that is joined to the next token, and whether it follows an operand.
    Joint(char, bool),
}

/// Checks a part of a `dag!`, which can fail only if the whole `is_deep`.
pub fn check_if(is_deep: bool, tokens: TokenStream) -> syn::Result<()> {
    if is_deep { check(tokens) } else { Ok(()) }
}

pub fn check(tokens: TokenStream) -> syn::Result<()> {
    let mut stack = vec![Level::new(tokens, Span::call_site(), 0)];
    while let Some(top) = stack.last_mut() {
        let Some(token) = top.tokens.next() else {
            let height = top.longest.max(top.part.height());
            let span = top.span;
            stack.pop();
            if let Some(outer) = stack.last_mut() {
                outer.part.below = outer.part.below.max(height);
                outer.part.check(|| span)?;
            }
            continue;
        };
        top.last = top.count(&token);
        top.part.check(|| token.span())?;
        if let TokenTree::Group(group) = token {
            let nesting = top.part.nesting + top.part.prefixes + 1;
            let inner = Level::new(group.stream(), group.span(), nesting);
            inner.part.check(|| group.span())?;
            stack.push(inner);
        }
    }
    Ok(())
}

impl Level {
    fn new(tokens: TokenStream, span: Span, nesting: usize) -> Self {
        Self {
            tokens: tokens.into_iter(),
            span,
            start: nesting,
            longest: 0,
            part: Part::new(nesting),
            last: Last::Prefix,
        }
    }

    fn end_part(&mut self) {
        self.longest = self.longest.max(self.part.height());
        self.part = Part::new(self.start);
    }

    fn count(&mut self, token: &TokenTree) -> Last {
        match token {
            TokenTree::Punct(punct) => self.operator(punct),
            TokenTree::Ident(word) => self.word(&word.to_string()),
            TokenTree::Literal(_) => Last::Operand,
            // An attribute, such as a line of a doc comment, nests nothing.
            TokenTree::Group(_) if self.last == Last::Joint('#', false) => Last::Prefix,
            TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Last::Block,
            TokenTree::Group(_) => {
                self.part.chain += usize::from(matches!(self.last, Last::Operand | Last::Block));
                Last::Operand
            }
        }
    }

    fn word(&mut self, word: &str) -> Last {
        if self.last == Last::Block && !matches!(word, "as" | "else" | "in") {
            self.end_part();
        }
        let part = &mut self.part;
        match word {
            // A label stands between `break` and its value.
            _ if self.last == Last::Joint('\'', false) => {}
            "as" => part.chain += 1,
            "let" => part.chain += HEAVY_LINK,
            "else" => {
                part.leave_type();
                part.in_arms = (part.in_arms).max(part.chain - part.at_if + part.below);
                part.chain = part.at_if + HEAVY_LINK;
                part.below = 0;
                part.at_if = part.chain;
                return Last::Else;
            }
            "if" if self.last == Last::Else => {}
            "if" | "match" | "while" | "return" | "break" | "become" | "yield" | "box" => {
                part.at_if = part.chain;
                part.leave_type();
                part.open(1);
            }
            "for" | "fn" | "dyn" | "impl" => part.open(1),
            "in" => part.leave_type(),
            "mut" | "const" | "move" | "async" | "static" => {}
            _ => return Last::Operand,
        }
        Last::Prefix
    }

    fn operator(&mut self, punct: &Punct) -> Last {
        let char = punct.as_char();
        let part = &mut self.part;
        let (before, is_binary) = match self.last {
            Last::Joint(before, is_binary) if continues(before, char) => (Some(before), is_binary),
            last => (None, matches!(last, Last::Operand | Last::Block)),
        };
        match (before, char) {
            (_, ';') | (Some('='), '>') => self.end_part(),
            (_, ',') => {
                // `a << b, c` begins no type.
                if std::mem::take(&mut part.in_shift) {
                    part.close_angle();
                    part.close_angle();
                }
                if part.angles.is_empty() && !part.in_parameters {
                    self.end_part();
                }
            }
            (_, '#') if self.last == Last::Block => {
                self.end_part();
                return Last::Joint(char, false);
            }
            (_, '!') if self.last == Last::Joint('#', false) => return self.last,
            (_, '#' | '\'') => return Last::Joint(char, false),
            (Some('-'), '>') => part.open(1),
            (_, '<') => {
                part.chain += usize::from(before.is_none());
                part.in_shift = before == Some('<');
                part.angles.push(part.nesting + part.prefixes);
                part.open(ANGLE);
            }
            (_, '>') => {
                part.chain += usize::from(before.is_none() && part.angles.is_empty());
                part.close_angle();
            }
            (_, '|') if part.in_parameters => {
                part.in_parameters = false;
                return Last::Prefix;
            }
            (_, '|') if !is_binary => {
                part.leave_type();
                part.open(1);
                part.in_parameters = true;
            }
            (Some('<'), '=') => {
                part.chain += usize::from(part.in_shift);
                part.leave_type();
            }
            (Some('>'), '=') => part.chain += 1,
            // The first `=` of `==` was counted as an assignment, so take that back.
            (Some('='), '=') => {
                part.chain = part.chain.saturating_sub(HEAVY_LINK - 1).max(part.at_if);
            }
            (Some('!'), '=') => {}
            (_, '=') => part.chain += HEAVY_LINK,
            (Some(_), _) if is_binary || matches!(char, '.' | ':') => {}
            (_, '?') => {
                part.chain += 1;
                return Last::Operand;
            }
            (_, '.' | ':' | '!' | '+' | '-') if is_binary => part.chain += 1,
            _ if is_binary => {
                part.leave_type();
                part.chain += 1;
                part.prefixes = 0;
            }
            _ => {
                part.chain += 1;
                part.prefixes += 1;
            }
        }
        // A prefix ends at a binary `+` or `-`, but not at `->`.
        if is_binary && (char == '+' || char == '-' && punct.spacing() == Spacing::Alone) {
            self.part.prefixes = 0;
        }
        match punct.spacing() {
            Spacing::Joint => Last::Joint(char, is_binary && before.is_none()),
            Spacing::Alone => Last::Prefix,
        }
    }
}

/// Whether the two are parts of one operator.
fn continues(first: char, second: char) -> bool {
    match second {
        '=' => "+-*/%^&|<>=!.".contains(first),
        '>' => "-=>".contains(first),
        _ => first == second && "&|<.:".contains(first),
    }
}

impl Part {
    fn new(nesting: usize) -> Self {
        Self {
            nesting,
            ..Self::default()
        }
    }

    fn height(&self) -> usize {
        self.chain + self.below.max(self.in_arms)
    }

    /// Adds `levels` of nesting, on top of the pending prefix operators.
    fn open(&mut self, levels: usize) {
        self.nesting += std::mem::take(&mut self.prefixes) + levels;
    }

    fn close_angle(&mut self) {
        self.in_shift = false;
        if let Some(nesting) = self.angles.pop() {
            self.nesting = nesting;
            self.prefixes = 0;
        }
    }

    /// Called after a token that cannot occur in a type: each open `<` was a comparison.
    fn leave_type(&mut self) {
        self.nesting -= ANGLE * self.angles.len();
        self.angles.clear();
        self.in_shift = false;
    }

    fn check(&self, at: impl FnOnce() -> Span) -> syn::Result<()> {
        let message = if self.nesting + self.prefixes > MAX_NESTING {
            format!(
                "this is nested too deeply for `dag!`, which allows {MAX_NESTING} levels; move \
                 part of it into a function, a type alias or a child graph"
            )
        } else if self.height() > MAX_CHAIN {
            format!(
                "this is too long for `dag!`, which allows {MAX_CHAIN} operators and calls in a \
                 row; split it with `let`, or move part of it into a function"
            )
        } else {
            return Ok(());
        };
        Err(syn::Error::new(at(), message))
    }
}
