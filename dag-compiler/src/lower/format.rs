//! The names that a format string captures.

use proc_macro2::TokenTree;
use quote::ToTokens;

use crate::syntax::all_tokens;

/// Whether this argument of a macro may be a format string. For an unknown macro, any may.
pub fn may_stand_at(macro_name: &str, index: usize) -> bool {
    match macro_name.trim_start_matches("debug_") {
        "vec" | "dbg" => false,
        "format" | "format_args" | "print" | "println" | "eprint" | "eprintln" | "panic"
        | "todo" | "unimplemented" | "unreachable" => index == 0,
        "assert" | "write" | "writeln" => index == 1,
        "assert_eq" | "assert_ne" => index == 2,
        _ => true,
    }
}

/// Whether a string among `tokens` may capture `name`.
pub fn is_captured(tokens: impl ToTokens, name: &str) -> bool {
    all_tokens(tokens).any(|token| token_captures(&token, name))
}

pub fn token_captures(token: &TokenTree, name: &str) -> bool {
    matches!(token, TokenTree::Literal(text) if captures(&text.to_string()).contains(&name))
}

/// The names in `{name}`, `{:name$}` and `{:.name$}`.
pub fn captures(format: &str) -> Vec<&str> {
    let mut names = Vec::new();
    let mut rest = format;
    while let Some((_, after)) = rest.split_once('{') {
        if let Some(escaped) = after.strip_prefix('{') {
            rest = escaped;
            continue;
        }
        let Some((inside, after)) = after.split_once('}') else {
            break;
        };
        let (argument, spec) = inside.split_once(':').unwrap_or((inside, ""));
        names.push(argument.trim());
        for (dollar, _) in spec.match_indices('$') {
            let before = &spec[..dollar];
            let start = before.trim_end_matches(|c: char| c == '_' || c.is_alphanumeric());
            // A leading zero is the padding flag.
            names.push(before[start.len()..].trim_start_matches('0'));
        }
        rest = after;
    }
    names.retain(|name| !name.is_empty());
    names
}

#[cfg(test)]
mod tests {
    use super::captures;

    #[test]
    fn finds_arguments_widths_and_precisions() {
        assert_eq!(captures("{a} {b:?} {:>0w$.p$} {}"), ["a", "b", "w", "p"]);
    }

    #[test]
    fn skips_escapes_and_unclosed_braces() {
        assert_eq!(captures("{{a}} {{{b}}} {c"), ["b"]);
    }
}
