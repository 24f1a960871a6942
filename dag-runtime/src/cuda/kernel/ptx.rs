//! Reads a kernel's parameters from its PTX, and rewrites those that lie on the device.

use core::ops::Range;
use std::format;
use std::string::String;
use std::vec::Vec;

/// One `.entry` of a module.
pub(super) struct Entry {
    /// The module, without comments.
    text: String,
    params: Vec<Param>,
    body: Range<usize>,
}

struct Param {
    name: String,
    bytes: usize,
    declaration: Range<usize>,
}

impl Entry {
    pub(super) fn find(ptx: &str, name: &str) -> Option<Self> {
        let text = without_comments(ptx);
        let after_name = text.match_indices(".entry").find_map(|(at, keyword)| {
            let rest = text[at + keyword.len()..].trim_start().strip_prefix(name)?;
            let is_definition = rest.find('{') < rest.find(';').or(Some(usize::MAX));
            (!rest.starts_with(is_word) && is_definition)
                .then(|| text.len() - rest.trim_start().len())
        })?;
        let open = after_name + text[after_name..].find('{')?;
        let mut params = Vec::new();
        if text[after_name..].starts_with('(') {
            let mut start = after_name + 1;
            let list = &text[start..start + text[start..].find(')')?];
            for declaration in list
                .split(',')
                .filter(|declaration| !declaration.trim().is_empty())
            {
                params.push(Param::parse(declaration, start)?);
                start += declaration.len() + 1;
            }
        }
        let mut depth = 0_usize;
        let close = text[open..].find(|c| {
            depth = depth + usize::from(c == '{') - usize::from(c == '}');
            depth == 0
        })?;
        Some(Self {
            text,
            params,
            body: open + 1..open + close,
        })
    }

    pub(super) fn sizes(&self) -> Vec<usize> {
        self.params.iter().map(|param| param.bytes).collect()
    }

    /// The module, with each parameter in the mask `indirect` turned into a pointer to its value.
    /// `Err` has the index of one that the kernel does more with than load.
    pub(super) fn with_indirect(&self, indirect: u32) -> Result<String, usize> {
        let chosen = || {
            self.params
                .iter()
                .enumerate()
                .filter(|(i, _)| indirect >> i & 1 == 1)
        };
        let mut text = String::new();
        let mut copied = 0;
        for (_, param) in chosen() {
            text += &self.text[copied..param.declaration.start];
            text += &format!("\n\t.param .u64 {}", param.name);
            copied = param.declaration.end;
        }
        text += &self.text[copied..self.body.start];
        text += "\n\t.reg .b64 %dag_scalar;";
        for statement in self.text[self.body.clone()].split_inclusive(';') {
            let names = |param: &Param| {
                statement
                    .split(|c| !is_word(c))
                    .any(|word| word == param.name)
            };
            let Some((index, Param { name, .. })) = chosen().find(|(_, param)| names(param)) else {
                text += statement;
                continue;
            };
            let (before, load) = statement.split_once("ld.param").ok_or(index)?;
            let load = load.strip_prefix("::entry").unwrap_or(load);
            let (kind, operands) = load.split_once('[').ok_or(index)?;
            // A predicate would guard only the first of the three instructions.
            if before.contains('@') || !kind.starts_with('.') {
                return Err(index);
            }
            text += &format!(
                "{before}ld.param.u64 %dag_scalar, [{name}];\n\
                 \tcvta.to.global.u64 %dag_scalar, %dag_scalar;\n\
                 \tld.global{kind}[{}",
                operands.replacen(name, "%dag_scalar", 1)
            );
        }
        Ok(text + &self.text[self.body.end..])
    }
}

impl Param {
    /// `.param .u32 n` or `.param .align 4 .b8 pair[8]`.
    fn parse(declaration: &str, start: usize) -> Option<Self> {
        let (head, count) = match declaration.split_once('[') {
            Some((head, count)) => (
                head,
                count.trim_end().strip_suffix(']')?.trim().parse().ok()?,
            ),
            None => (declaration, 1_usize),
        };
        let bits = head.split(['.', ' ', '\t', '\n', '\r']).find_map(|word| {
            word.strip_prefix(['b', 'u', 's', 'f'])?
                .parse::<usize>()
                .ok()
        })?;
        Some(Self {
            name: head.split_whitespace().next_back()?.into(),
            bytes: count.checked_mul(bits / 8)?,
            declaration: start..start + declaration.len(),
        })
    }
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '$' | '%')
}

fn without_comments(mut ptx: &str) -> String {
    let mut text = String::new();
    while let Some(at) = ptx.find(['/', '"']) {
        let (before, rest) = ptx.split_at(at);
        let until = |end: &str, from: usize| {
            rest[from..]
                .find(end)
                .map_or(rest.len(), |i| from + i + end.len())
        };
        let (kept, length) = match rest.as_bytes() {
            [b'/', b'/', ..] => ("\n", until("\n", 2)),
            [b'/', b'*', ..] => (" ", until("*/", 2)),
            [b'"', ..] => (&rest[..until("\"", 1)], until("\"", 1)),
            _ => ("/", 1),
        };
        text = text + before + kept;
        ptx = &rest[length..];
    }
    text + ptx
}

#[cfg(test)]
mod tests {
    use super::Entry;

    const MODULE: &str = "
        // .entry k(.param .u8 decoy) {
        .visible .entry k2(.param .u16 other) { ret; }
        .visible .entry k(
            .param .u64 .ptr .align 16 k_param_0, /* a pointer, too */
            .param .f32 k_param_1,
            .param .align 4 .b8 k_param_10[12]
        )
        .maxntid 256, 1, 1
        {
            ld.param.f32 %f1, [k_param_1];
            { ld.param::entry.v2.u32 {%r1, %r2}, [k_param_10+4]; }
            mov.b64 %rd1, k_param_0;
        }
        .entry bare { ret; }";

    #[test]
    fn reads_the_sizes_of_the_named_entry() {
        let sizes = |name| Entry::find(MODULE, name).map(|entry| entry.sizes());
        assert_eq!(sizes("k").unwrap(), [8, 4, 12]);
        assert_eq!(sizes("k2").unwrap(), [2]);
        assert!(sizes("bare").unwrap().is_empty());
        assert_eq!(sizes("k3"), None);
    }

    #[test]
    fn loads_an_indirect_parameter_through_its_pointer() {
        let entry = Entry::find(MODULE, "k").unwrap();
        let text = entry.with_indirect(0b100).unwrap();
        assert_eq!(Entry::find(&text, "k").unwrap().sizes(), [8, 4, 8]);
        assert!(
            text.contains("ld.global.v2.u32 {%r1, %r2}, [%dag_scalar+4];"),
            "{text}"
        );
        assert!(text.contains("ld.param.f32 %f1, [k_param_1];"), "{text}");
        assert_eq!(entry.with_indirect(0b001), Err(0));
    }
}
