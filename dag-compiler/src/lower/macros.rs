//! Graph names inside a macro call, whose syntax `dag!` can only guess.

use proc_macro2::{Group, Spacing, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::visit_mut::VisitMut;
use syn::{Expr, Ident, Lifetime, Lit, LitStr, Pat, Token};

use super::format;
use super::rewrite::{Access, Rewriter, mentions};
use crate::syntax::{
    Place, TEXTUAL, generated, is_arguments, is_punct, last_name, lone_name, regroup, text, ungroup,
};

/// The macros of `core`, `std`, `log` and `defmt` that nodes often call. None awaits or declares.
const PLAIN: &str = "assert assert_eq assert_ne cfg concat dbg debug debug_assert debug_assert_eq \
    debug_assert_ne eprint eprintln error format format_args info matches panic print println \
    stringify todo trace unimplemented unreachable vec warn write writeln";

/// Whether a macro's expansion may hold this keyword.
pub fn may_hide(call: &syn::Macro, keyword: &str) -> bool {
    let name = last_name(&call.path);
    !PLAIN.split_whitespace().any(|plain| plain == name) || mentions(&call.tokens, keyword)
}

/// An expression and the `,` or `;` after it.
type Argument = (Expr, Option<TokenTree>);

impl Rewriter<'_> {
    pub(super) fn macro_call(&mut self, call: &mut syn::Macro) {
        let name = last_name(&call.path);
        if TEXTUAL.contains(&&*name) {
            return;
        }
        self.note_macro(call);
        let entered = self.locals.enter();
        let outer = std::mem::replace(&mut self.in_macro, true);
        let is_test = name.ends_with("matches");
        let test = is_test.then(|| call.parse_body_with(pattern_test));
        call.tokens = if let Some(Ok(test)) = test {
            self.pattern_test(test)
        } else if let Ok(arguments) = call.parse_body_with(arguments) {
            self.arguments(arguments, &name)
        } else {
            self.tokens(call.tokens.clone())
        };
        self.in_macro = outer;
        self.locals.leave(entered);
    }

    fn pattern_test(&mut self, mut test: PatternTest) -> TokenStream {
        self.visit_expr_mut(&mut test.value);
        let rest = self.tokens(test.rest);
        self.visit_pat_mut(&mut test.pattern);
        let guard = test.guard.map(|(keyword, mut guard)| {
            self.visit_expr_mut(&mut guard);
            quote!(#keyword #guard)
        });
        let value = test.value;
        let comma = test.comma;
        let pattern = test.pattern;
        quote!(#value #comma #pattern #guard #rest)
    }

    fn arguments(&mut self, mut arguments: Vec<Argument>, macro_name: &str) -> TokenStream {
        let mut formats = Vec::new();
        let mut named = Vec::new();
        let mut has_text = false;
        for (argument, _) in &mut arguments {
            ungroup(argument);
            has_text |= string(argument).is_some();
        }
        for (index, (argument, _)) in arguments.iter_mut().enumerate() {
            if let Some(format) =
                string(argument).filter(|_| format::may_stand_at(macro_name, index))
            {
                formats.push(format.clone());
                continue;
            }
            match argument {
                Expr::Assign(assign)
                    if !formats.is_empty() && lone_name(&assign.left).is_some() =>
                {
                    named.extend(lone_name(&assign.left).cloned());
                    self.visit_expr_mut(&mut assign.right);
                }
                Expr::Assign(assign) if self.is_key(assign, has_text) => {
                    self.visit_expr_mut(&mut assign.right);
                }
                other => self.visit_expr_mut(other),
            }
        }
        // A named argument hides a graph name from the format string.
        named.iter().for_each(|name| self.locals.bind(name));
        formats.iter().for_each(|format| self.captures(format));
        let mut tokens = TokenStream::new();
        for (argument, separator) in arguments {
            argument.to_tokens(&mut tokens);
            tokens.extend(separator);
        }
        tokens
    }

    /// Whether it is a `key = value`, as logging macros take, rather than an assignment.
    fn is_key(&self, assign: &syn::ExprAssign, beside_text: bool) -> bool {
        lone_name(&assign.left).is_some_and(|key| {
            beside_text || lone_name(&assign.right) == Some(key) || !self.is_writable(&text(key))
        })
    }

    fn captures(&mut self, format: &LitStr) {
        for word in format::captures(&format.value()) {
            let Ok(mut name) = syn::parse_str::<Ident>(&format!("r#{word}")) else {
                continue;
            };
            name.set_span(format.span());
            self.log(&name, Access::Unknown);
            if !self.is_graph_name(word) {
                continue;
            }
            let place = Place::whole(name);
            let param = self.param(&place, Access::Unknown);
            if let Some(param) = self.errors.keep(param) {
                self.params[param].captures.push(place.name);
            }
        }
    }

    /// The fallback for unknown syntax: rewrites each graph name that is not a field, a label, a
    /// path segment or a callee.
    fn tokens(&mut self, tokens: TokenStream) -> TokenStream {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let mut rewritten = TokenStream::new();
        let mut i = 0;
        while let Some(token) = tokens.get(i) {
            i += 1;
            let before = &tokens[..i - 1];
            let after = &tokens[i..];
            match token {
                TokenTree::Group(group) => rewritten.extend(self.group(before, group)),
                TokenTree::Literal(literal) => {
                    if let Lit::Str(format) = Lit::new(literal.clone()) {
                        self.captures(&format);
                    }
                    literal.to_tokens(&mut rewritten);
                }
                TokenTree::Ident(name) if stands_alone(before, after) => {
                    self.log(name, Access::Unknown);
                    let word = text(name);
                    let is_key = !self.is_writable(&word) && is_assigned(before, after);
                    if is_key || !self.is_graph_name(&word) {
                        name.to_tokens(&mut rewritten);
                        continue;
                    }
                    let mut place = Place::whole(name.clone());
                    match after {
                        [call, ..] if is_arguments(call) => {
                            self.function(&mut place.name);
                            place.name.to_tokens(&mut rewritten);
                            continue;
                        }
                        [dot, TokenTree::Ident(port), ..]
                            if is_punct(dot, '.') && self.has_ports(&word) =>
                        {
                            place.port = Some(port.clone());
                            i += 2;
                        }
                        _ => {}
                    }
                    let value = self.dereference(&place, Access::Unknown);
                    rewritten.extend(quote_spanned!(generated(name.span())=> (#value)));
                }
                other => other.to_tokens(&mut rewritten),
            }
        }
        rewritten
    }

    /// Rewrites a group inside unknown syntax. If it may bind a name, it is parsed as Rust where
    /// possible.
    fn group(&mut self, before: &[TokenTree], group: &Group) -> TokenStream {
        let is_test = matches!(before, [.., TokenTree::Ident(name), bang]
            if is_punct(bang, '!') && text(name).ends_with("matches"));
        if let Some(Ok(test)) = is_test.then(|| pattern_test.parse2(group.stream())) {
            let entered = self.locals.enter();
            let inner = self.pattern_test(test);
            self.locals.leave(entered);
            return regroup(group, inner).into_token_stream();
        }
        let binds = group.stream().into_iter().any(|token| {
            matches!(token, TokenTree::Ident(word) if word == "let" || word == "match" || word == "for")
        });
        if let Some(Ok(mut expr)) = binds.then(|| syn::parse2::<Expr>(group.to_token_stream())) {
            self.visit_expr_mut(&mut expr);
            return expr.into_token_stream();
        }
        regroup(group, self.tokens(group.stream())).into_token_stream()
    }
}

fn string(expr: &Expr) -> Option<&LitStr> {
    let Expr::Lit(literal) = expr else {
        return None;
    };
    match &literal.lit {
        Lit::Str(text) => Some(text),
        _ => None,
    }
}

fn stands_alone(before: &[TokenTree], after: &[TokenTree]) -> bool {
    let punct = |token: Option<&TokenTree>| match token {
        Some(TokenTree::Punct(punct)) => Some((punct.as_char(), punct.spacing())),
        _ => None,
    };
    let mut before = before.iter().rev();
    let qualified = match (punct(before.next()), punct(before.next())) {
        (Some(('.', _)), second) => second != Some(('.', Spacing::Joint)),
        (Some((':', _)), second) => second == Some((':', Spacing::Joint)),
        (first, _) => matches!(first, Some(('\'' | '$', _))),
    };
    !qualified && !matches!(punct(after.first()), Some((':', _) | ('!', Spacing::Alone)))
}

/// Whether a name starts an argument, and a lone `=` follows.
fn is_assigned(before: &[TokenTree], after: &[TokenTree]) -> bool {
    let starts = before.last().is_none_or(|last| is_punct(last, ','));
    let is_longer = |next: &TokenTree| is_punct(next, '=') || is_punct(next, '>');
    starts && matches!(after, [sign, next, ..] if is_punct(sign, '=') && !is_longer(next))
}

fn arguments(input: ParseStream) -> syn::Result<Vec<Argument>> {
    let mut arguments = Vec::new();
    while !input.is_empty() {
        let is_label = input.peek(Lifetime) && !input.peek2(Token![:]);
        let expr = match is_label {
            true => Expr::Verbatim(input.parse::<Lifetime>()?.into_token_stream()),
            false => input.parse()?,
        };
        if !input.is_empty() && !input.peek(Token![,]) && !input.peek(Token![;]) {
            return Err(input.error("not a list of expressions"));
        }
        arguments.push((expr, input.parse()?));
    }
    Ok(arguments)
}

/// The arguments of `matches!` and its kin.
struct PatternTest {
    value: Expr,
    comma: Token![,],
    pattern: Pat,
    guard: Option<(Token![if], Expr)>,
    rest: TokenStream,
}

fn pattern_test(input: ParseStream) -> syn::Result<PatternTest> {
    Ok(PatternTest {
        value: input.parse()?,
        comma: input.parse()?,
        pattern: Pat::parse_multi_with_leading_vert(input)?,
        guard: match input.parse::<Option<Token![if]>>()? {
            Some(keyword) => Some((keyword, input.parse()?)),
            None => None,
        },
        rest: input.parse()?,
    })
}
