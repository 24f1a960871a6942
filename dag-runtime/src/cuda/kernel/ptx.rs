//! Reads a kernel's parameters from its PTX, and rewrites those that lie on the device.

use core::ops::Range;
use std::collections::HashSet;
use std::format;
use std::string::String;
use std::vec::Vec;

/// One `.entry` of a module.
pub(super) struct Entry {
    /// The module, without comments.
    text: String,
    /// Where the name is in `text`.
    name: Range<usize>,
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
        let name_end = text.match_indices(".entry").find_map(|(at, keyword)| {
            let rest = text[at + keyword.len()..].trim_start().strip_prefix(name)?;
            let is_definition = rest.find('{') < rest.find(';').or(Some(usize::MAX));
            (!rest.starts_with(is_word) && is_definition).then(|| text.len() - rest.len())
        })?;
        let after_name = text.len() - text[name_end..].trim_start().len();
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
            name: name_end - name.len()..name_end,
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
        let header = self.header(indirect, |param| format!(".param .u64 {}", param.name));
        let body = self.rewrite_loads(indirect, |load| load.through_pointer(""))?;
        let before = &self.text[..self.name.end];
        let after = &self.text[self.body.end..];
        Ok(format!("{before}{header}{body}{after}"))
    }

    /// A second entry for the same module, in which any parameter may be a pointer to its value.
    /// An extra last parameter has the mask of those that are. No parameter is under 8 bytes.
    fn flexible(&self) -> Option<String> {
        let count = self.params.len();
        let last = self.params.last().filter(|_| count <= u32::BITS as usize)?;
        let loadable = (0..count)
            .map(|index| 1 << index)
            .filter(|&bit| self.rewrite_loads(bit, |_| String::new()).is_ok())
            .sum();
        let mut header = self.header(loadable, |param| {
            let bytes = param.bytes.max(8);
            let align = if bytes < 16 { 8 } else { 16 };
            format!(".param .align {align} .b8 {}[{bytes}]", param.name)
        });
        let after_params = self.body.start - last.declaration.end;
        header.insert_str(header.len() - after_params, ", .param .u32 dag_mask");
        let body = self.rewrite_loads(loadable, |load| {
            let Load {
                index,
                kind,
                address,
                ..
            } = load;
            format!(
                "ld.param.u32 %dag_bit, [dag_mask];\n\
                 \tand.b32 %dag_bit, %dag_bit, {};\n\
                 \tsetp.ne.u32 %dag_indirect, %dag_bit, 0;\n\
                 \t@!%dag_indirect ld.param{kind}[{address}\n\t{}",
                1_u32 << index,
                load.through_pointer("@%dag_indirect ")
            )
        });
        Some(format!(
            "\n.visible .entry {}{header}\n\t.reg .b32 %dag_bit;\n\t.reg .pred %dag_indirect;{}}}\n",
            flexible_name(&self.text[self.name.clone()]),
            with_own_labels(&body.ok()?)
        ))
    }

    fn chosen(&self, mask: u32) -> impl Iterator<Item = (usize, &Param)> {
        let params = self.params.iter().take(u32::BITS as usize).enumerate();
        params.filter(move |(index, _)| mask >> index & 1 == 1)
    }

    /// The text between the name and the body, with the parameters in `mask` declared anew.
    fn header(&self, mask: u32, declare: impl Fn(&Param) -> String) -> String {
        let mut text = String::new();
        let mut copied = self.name.end;
        for (_, param) in self.chosen(mask) {
            text += &self.text[copied..param.declaration.start];
            text += "\n\t";
            text += &declare(param);
            copied = param.declaration.end;
        }
        text + &self.text[copied..self.body.start]
    }

    /// The body, with each load of a parameter in `mask` replaced. `Err` is as in `with_indirect`.
    fn rewrite_loads(
        &self,
        mask: u32,
        replace: impl Fn(Load<'_>) -> String,
    ) -> Result<String, usize> {
        let mut text = String::from("\n\t.reg .b64 %dag_scalar;");
        for statement in self.text[self.body.clone()].split_inclusive(';') {
            let names = |param: &Param| {
                statement.contains(&param.name) && words(statement).any(|word| word == param.name)
            };
            let Some((index, Param { name, .. })) =
                self.chosen(mask).find(|(_, param)| names(param))
            else {
                text += statement;
                continue;
            };
            let (before, load) = statement.split_once("ld.param").ok_or(index)?;
            let load = load.strip_prefix("::entry").unwrap_or(load);
            let (kind, address) = load.split_once('[').ok_or(index)?;
            // A predicate would guard only the first of the new instructions.
            if before.contains('@') || !kind.starts_with('.') {
                return Err(index);
            }
            text += before;
            text += &replace(Load {
                index,
                name,
                kind,
                address,
            });
        }
        Ok(text)
    }
}

/// The statement `ld.param{kind}[{address}`, which reads parameter `index`.
#[derive(Clone, Copy)]
struct Load<'a> {
    index: usize,
    name: &'a str,
    /// The type and the destination.
    kind: &'a str,
    address: &'a str,
}

impl Load<'_> {
    fn through_pointer(self, guard: &str) -> String {
        let Self { name, kind, .. } = self;
        format!(
            "{guard}ld.param.u64 %dag_scalar, [{name}];\n\
             \t{guard}cvta.to.global.u64 %dag_scalar, %dag_scalar;\n\
             \t{guard}ld.global{kind}[{}",
            self.address.replacen(name, "%dag_scalar", 1)
        )
    }
}

/// The name of the entry that `with_flexible_entries` adds for this one.
pub(super) fn flexible_name(name: &str) -> String {
    format!("{name}$indirect")
}

/// The module, with a flexible copy of each entry that has parameters.
pub(super) fn with_flexible_entries(ptx: &str) -> String {
    let text = without_comments(ptx);
    let mut names: Vec<_> = text
        .split(".entry")
        .skip(1)
        .filter_map(|rest| words(rest).next())
        .collect();
    // An entry may be declared before it is defined.
    names.sort_unstable();
    names.dedup();
    let copies = names
        .into_iter()
        .filter_map(|name| Entry::find(&text, name)?.flexible());
    copies.fold(String::from(ptx), |module, copy| module + &copy)
}

/// Whether the module declares a `.global` or `.const` variable, other than the strings and tables
/// that the compiler adds and nothing writes.
pub(super) fn has_variables(ptx: &str) -> bool {
    without_comments(ptx)
        .split([';', '{', '}'])
        .any(|statement| {
            let mut tokens = statement
                .split_whitespace()
                .take_while(|token| !token.contains(".ptr"));
            let is_space = |token: &str| {
                let first = token.strip_prefix('.');
                matches!(
                    first.and_then(|rest| words(rest).next()),
                    Some("global" | "const")
                )
            };
            tokens.any(is_space)
                && !tokens
                    .take_while(|&token| token != "=")
                    .any(|token| token.starts_with("$str") || token.starts_with("__cudart_"))
        })
}

/// The body with its labels renamed, as debug sections refer to them across the module.
fn with_own_labels(body: &str) -> String {
    let pieces = || body.split_inclusive(|c| !is_word(c));
    let labels: HashSet<_> = pieces()
        .filter_map(|piece| piece.strip_suffix(':'))
        .filter(|label| label.starts_with("$L"))
        .collect();
    let mut text = String::new();
    for piece in pieces() {
        let word = piece.trim_end_matches(|c| !is_word(c));
        text += word;
        if labels.contains(word) {
            text += "$indirect";
        }
        text += &piece[word.len()..];
    }
    text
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

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_word(c)).filter(|word| !word.is_empty())
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '$' | '%')
}

pub(super) fn without_comments(mut ptx: &str) -> String {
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
    use super::{Entry, has_variables, with_flexible_entries};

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

    #[test]
    fn a_flexible_entry_widens_its_parameters_and_takes_a_mask() {
        let text = with_flexible_entries(MODULE);
        let sizes = |name| Entry::find(&text, name).map(|entry| entry.sizes());
        assert_eq!(sizes("k").unwrap(), [8, 4, 12]);
        assert_eq!(sizes("k$indirect").unwrap(), [8, 8, 12, 4]);
        assert_eq!(sizes("bare$indirect"), None);
    }

    #[test]
    fn finds_only_the_programs_own_variables() {
        for (code, expected) in [
            (".visible .global .align 4 .u32 GAIN;", true),
            (".entry a() { ret; }.const.u32 TABLE[2] = {1, 2};", true),
            (
                ".entry a(.param .u64 .ptr .global p) { .global .u32 n; }",
                true,
            ),
            (".global .align 1 .b8 $str[2] = {65, 0};", false),
            (
                ".entry a(.param .u64 .ptr .global p) { ld.global.u32 %r, [%p]; }",
                false,
            ),
        ] {
            assert_eq!(has_variables(code), expected, "{code}");
        }
    }
}
