//! Reading attributes, and which may stand where.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Attribute, Ident, Token};

use super::tokens::Tokens;
use super::{depth, node_attrs, options};
use crate::errors::Errors;
use crate::suggest;

/// Doc comments and lint levels.
pub const PLAIN: [&str; 6] = ["doc", "allow", "expect", "warn", "deny", "forbid"];

/// Tool attributes apply to the source text, and are dropped: in generated code, a crate imported
/// under such a name could make one an attribute macro.
const TOOLS: [&str; 3] = ["clippy", "rust_analyzer", "rustfmt"];

/// The `#[..]` that `tokens` start with.
pub fn outer(tokens: &mut Tokens, is_deep: bool, errors: &mut Errors) -> Vec<Attribute> {
    let mut attrs = Vec::new();
    while let Some((pound, is_inner, brackets)) = next(tokens) {
        if is_inner {
            let message = "an inner attribute or doc comment stands at the start of a graph's \
                           body; move it there, or remove the `!`";
            errors.at(brackets.span(), message);
        }
        attrs.extend(read(pound, brackets, is_deep, errors));
    }
    attrs
}

/// The `#![..]` that `tokens` start with, as outer attributes.
pub fn inner(tokens: &mut Tokens, is_deep: bool, errors: &mut Errors) -> Vec<Attribute> {
    let mut attrs = Vec::new();
    let mut ahead = *tokens;
    while let Some((pound, true, brackets)) = next(&mut ahead) {
        attrs.extend(read(pound, brackets, is_deep, errors));
        *tokens = ahead;
    }
    attrs
}

/// An attribute's `#`, whether a `!` follows, and its brackets.
fn next(tokens: &mut Tokens) -> Option<(TokenTree, bool, Group)> {
    let mut ahead = *tokens;
    let pound = tokens.rest.first()?;
    ahead.punct('#')?;
    let is_inner = ahead.punct('!');
    let brackets = ahead.group(Delimiter::Bracket)?;
    *tokens = ahead;
    Some((pound.clone(), is_inner.is_some(), brackets))
}

fn read(pound: TokenTree, body: Group, is_deep: bool, errors: &mut Errors) -> Vec<Attribute> {
    let tokens = TokenStream::from_iter([pound, body.into()]);
    let depth = depth::check_if(is_deep, tokens.clone());
    let attrs = depth.and_then(|()| Attribute::parse_outer.parse2(tokens));
    let attrs = attrs.map_err(|error| errors.api_error(error));
    attrs.unwrap_or_default()
}

/// Removes the attributes of this name.
pub fn take(attrs: &mut Vec<Attribute>, name: &str) -> Vec<Attribute> {
    let is_named = |attr: &Attribute| attr.path().is_ident(name);
    let (taken, kept) = std::mem::take(attrs).into_iter().partition(is_named);
    *attrs = kept;
    taken
}

/// The attribute rules for one kind of item other than a node.
pub struct Kind {
    noun: &'static str,
    /// The attributes that it accepts besides `cfg` and the [`PLAIN`] ones.
    own: &'static [&'static str],
    /// Where to put lint levels instead, if the item generates no code for them to apply to.
    owner: Option<&'static str>,
}

pub const CONSTANT: Kind = Kind::new("a constant", &["deprecated"], None);
pub const DELAY: Kind = Kind::new("a delay", &["tags"], None);
pub const DIM: Kind = Kind::new("a dim", &[], Some("the graph"));
pub const GROUP: Kind = Kind::new("a group", &["tags"], None);
pub const INPUT: Kind = Kind::new("an input", &["tags"], None);
pub const OUTPUT: Kind = Kind::new("an output", &["deprecated"], None);
pub const PORT: Kind = Kind::new("a port", &["tags"], Some("its node"));
pub const STATE: Kind = Kind::new("a state", &["tags", "ordered", "shared"], None);

impl Kind {
    const fn new(noun: &'static str, own: &'static [&str], owner: Option<&'static str>) -> Self {
        Self { noun, own, owner }
    }

    /// Returns the item's tags, and leaves its other valid attributes in `attrs`.
    pub fn take(&self, attrs: &mut Vec<Attribute>, errors: &mut Errors) -> Vec<Ident> {
        let mut found = Vec::new();
        attrs.retain(|attr| !is_tool(attr));
        for attr in std::mem::take(attrs) {
            let name = name(&attr);
            let is_known = self.own.contains(&&*name) || PLAIN.contains(&&*name);
            let meant = match is_known {
                true => Some(&*name),
                false => self.unknown(&attr, &name, errors),
            };
            match (meant, self.owner) {
                (Some("tags"), _) => found.extend(errors.keep(tags(&attr)).unwrap_or_default()),
                _ if !is_known => {}
                (_, Some(owner)) if name != "doc" => {
                    let message =
                        format!("`{name}` has no effect on {}; put it on {owner}", self.noun);
                    errors.on(attr.path(), message);
                }
                _ => attrs.push(attr),
            }
        }
        found
    }

    /// Reports an unknown attribute, and returns the likely intended one.
    fn unknown(&self, attr: &Attribute, name: &str, errors: &mut Errors) -> Option<&'static str> {
        let known = [self.own, &PLAIN, &["cfg", "cfg_attr"]].concat();
        let meant = suggest::keyword(name, &known, &[]);
        let own = Vec::from_iter(self.own.iter().map(|own| format!("`{own}`, "))).concat();
        let lints = self.owner.map_or(", lint levels", |_| "");
        let takes = format!("{} takes {own}`cfg`{lints} and doc comments", self.noun);
        let message = match misplaced(attr) {
            Some(message) => message,
            None if node_attrs::is_known(name) => format!("`{name}` is for a node; {takes}"),
            None => {
                let hint = suggest::offer(meant, &takes);
                format!("`{name}` does not apply here; {hint}")
            }
        };
        errors.on(attr.path(), message);
        meant
    }
}

/// The error for a graph's option on one of its items.
pub fn misplaced(attr: &Attribute) -> Option<String> {
    let name = name(attr);
    if name == "dag" {
        let first = arguments(attr).and_then(|list| list.into_iter().next());
        let first = first.map(|word| word.to_string()).unwrap_or_default();
        if !node_attrs::is_known(&first) {
            return Some("`#[dag(..)]` holds a graph's options; move it before `graph`".to_owned());
        }
        let example = node_attrs::example(&first);
        return Some(format!(
            "a node's attribute needs no `dag`; write `{example}`"
        ));
    }
    let option = options::example(&name).filter(|_| !node_attrs::is_known(&name))?;
    Some(format!(
        "`{name}` is a graph's option; write `#[dag({option})]` before `graph`"
    ))
}

pub fn tags(attr: &Attribute) -> syn::Result<Punctuated<Ident, Token![,]>> {
    let tags = attr.parse_args_with(Punctuated::parse_terminated);
    tags.map_err(|error| syn::Error::new(error.span(), "expected names, as in `#[tags(a, b)]`"))
}

pub fn name(attr: &Attribute) -> String {
    attr.path().to_token_stream().to_string().replace(' ', "")
}

/// The tokens in the attribute's parentheses, if it has any.
pub fn arguments(attr: &Attribute) -> Option<TokenStream> {
    Some(attr.meta.require_list().ok()?.tokens.clone())
}

pub fn is_tool(attr: &Attribute) -> bool {
    let segments = &attr.path().segments;
    segments.len() > 1 && TOOLS.iter().any(|tool| segments[0].ident == tool)
}
