//! The user's text inside another language.

use core::fmt::{self, Display, Formatter, Write};

/// Text, and what stands for each character that the language would read as syntax.
pub(super) struct Escaped<'a>(&'a str, fn(char) -> Option<&'static str>);

/// For a quoted string. Graphviz also reads XML's entities there.
pub(super) fn dot(text: &str) -> Escaped<'_> {
    Escaped(text, |char| match char {
        '"' => Some("\\\""),
        '\\' => Some("\\\\"),
        '&' => Some("&amp;"),
        _ => None,
    })
}

/// For a quoted label, where Mermaid reads HTML, Markdown, `$$` formulas and `%%` directives.
pub(super) fn mermaid(text: &str) -> Escaped<'_> {
    Escaped(text, |char| match char {
        '"' => Some("#quot;"),
        '&' => Some("#amp;"),
        '<' => Some("#lt;"),
        '>' => Some("#gt;"),
        '#' => Some("#35;"),
        // It looks for `$$` and `\n` again after decoding, so a zero-width space parts them.
        '$' => Some("#36;#8203;"),
        '\\' => Some("#92;#8203;"),
        '%' => Some("#37;"),
        '*' => Some("#42;"),
        '`' => Some("#96;"),
        _ => None,
    })
}

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|char| match self.1(char) {
            Some(escape) => f.write_str(escape),
            None => f.write_char(char),
        })
    }
}
