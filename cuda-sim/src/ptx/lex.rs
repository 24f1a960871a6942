//! Splits PTX into words, strings and punctuation.

use super::Result;

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub text: &'a str,
    pub line: u32,
}

pub fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_$%.".contains(&byte)
}

pub fn tokens(source: &str) -> Result<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut rest = source;
    let mut line = 1;
    while let Some(first) = rest.chars().next() {
        let unclosed = || format!("line {line}: a comment or string is never closed");
        let to_line_end = || rest.find('\n').unwrap_or(rest.len());
        let (length, keep) = if rest.starts_with("//") {
            (to_line_end(), false)
        } else if rest.starts_with("/*") {
            (rest.find("*/").ok_or_else(unclosed)? + 2, false)
        } else if first == '"' {
            (rest[1..].find('"').ok_or_else(unclosed)? + 2, true)
        } else if is_word(rest.as_bytes()[0]) {
            match &rest[..word_length(rest.as_bytes())] {
                // Debugging directives end with their line, not with a semicolon.
                ".loc" | ".file" => (to_line_end(), false),
                word => (word.len(), true),
            }
        } else {
            (first.len_utf8(), !first.is_whitespace())
        };
        let text;
        (text, rest) = rest.split_at(length);
        if keep {
            tokens.push(Token { text, line });
        }
        line += text.matches('\n').count() as u32;
    }
    Ok(tokens)
}

fn word_length(bytes: &[u8]) -> usize {
    let mut length = 0;
    loop {
        match bytes[length..] {
            [b':', b':', ..] => length += 2,
            [byte, ..] if is_word(byte) => length += 1,
            _ => return length,
        }
    }
}
