//! The graph's one namespace, and the errors for a name that does not resolve.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use syn::{Error, Ident};

use super::parts::Parts;
use crate::errors::{Errors, some};
use crate::ids::{NodeId, StateId};
use crate::model::Source;
use crate::suggest::{self, SuggestionBudget};
use crate::syntax::{Members, Place, text};

#[derive(Clone)]
pub enum Entry {
    Single(Source),
    Ports(Rc<Parts>),
    Group(Rc<Parts>),
    /// A node with no type.
    Effect,
    /// The state that holds a child graph.
    Child(StateId),
    /// A pattern binding that the body's nodes cannot see, with the reason.
    Binding(&'static str),
}

/// What some names meant before they were hidden.
pub type Hidden = Vec<(String, Option<Entry>)>;

#[derive(Default)]
pub struct Names {
    entries: HashMap<String, Entry>,
    nodes: HashMap<String, NodeId>,
    disabled: HashSet<String>,
    suggestions: SuggestionBudget,
    /// The error that left a group with no members. rustc shows it once, however often it is given.
    pub cause: Option<Error>,
}

impl Names {
    pub fn new(disabled: &[Ident]) -> Self {
        Self {
            disabled: disabled.iter().map(text).collect(),
            ..Self::default()
        }
    }

    /// Declares a name. Reports an error and returns false if it is taken.
    pub fn declare(&mut self, ident: &Ident, entry: Entry, errors: &mut Errors) -> bool {
        self.is_free(ident, errors) && self.entries.insert(text(ident), entry).is_none()
    }

    /// False, with an error, if the name is taken.
    pub fn is_free(&self, ident: &Ident, errors: &mut Errors) -> bool {
        let name = text(ident);
        let message = match self.entries.get(&name) {
            None if name == "out" => "`out` means a node's own buffer; choose another name".into(),
            None => return true,
            Some(first) => {
                let kind = match first {
                    Entry::Single(Source::Dim(_)) => "a dim",
                    Entry::Single(Source::Input(_)) => "an input",
                    Entry::Single(Source::State(_)) | Entry::Child(_) => "a state",
                    Entry::Binding(_) => "a pattern",
                    Entry::Group(_) => "a group",
                    _ => "a node",
                };
                format!("this graph already has {kind} named `{name}`; rename one of them")
            }
        };
        errors.api_error_at(ident.span(), message);
        false
    }

    /// The name must be free.
    pub fn declare_node(&mut self, ident: &Ident, node: NodeId, entry: Entry) {
        self.entries.insert(text(ident), entry);
        self.nodes.insert(text(ident), node);
    }

    pub fn declare_group(&mut self, ident: &Ident, members: Members, errors: &mut Errors) {
        let resolve = |(name, place)| Some((name, self.resolve(&place).ok()?));
        let members = Parts::new(members.into_iter().filter_map(resolve));
        self.declare(ident, Entry::Group(members), errors);
    }

    /// Takes a body's node out of scope.
    pub fn remove(&mut self, name: &str) {
        self.entries.remove(name);
        self.nodes.remove(name);
    }

    /// Gives these names another meaning, until [`Self::restore`].
    pub fn hide<'a>(&mut self, names: impl IntoIterator<Item = &'a Ident>, to: &Entry) -> Hidden {
        let hide = |name| (text(name), self.entries.insert(text(name), to.clone()));
        names.into_iter().map(hide).collect()
    }

    pub fn restore(&mut self, hidden: Hidden) {
        for (name, entry) in hidden.into_iter().rev() {
            match entry {
                Some(entry) => self.entries.insert(name, entry),
                None => self.entries.remove(&name),
            };
        }
    }

    pub fn get(&self, name: &str) -> Option<&Entry> {
        self.entries.get(name)
    }

    /// Whether the graph declares this name, enabled or not.
    pub fn knows(&self, name: &str) -> bool {
        self.entries.contains_key(name) || self.disabled.contains(name)
    }

    pub fn resolve(&self, place: &Place) -> syn::Result<Source> {
        match (self.get(&text(&place.name)), &self.cause) {
            (Some(Entry::Group(members)), Some(cause)) if members.all().is_empty() => {
                Err(cause.clone())
            }
            (Some(entry), _) => entry.resolve(place),
            (None, _) => Err(self.unknown(&place.name)),
        }
    }

    /// The node that `#[after]` names; `None` if it is disabled.
    pub fn after(&self, ident: &Ident) -> syn::Result<Option<NodeId>> {
        let name = text(ident);
        match (self.nodes.get(&name), self.entries.get(&name)) {
            (Some(&node), _) => Ok(Some(node)),
            (None, None) if self.disabled.contains(&name) => Ok(None),
            (None, None) => Err(self.unknown(ident)),
            (None, Some(_)) => {
                let message = format!(
                    "`{name}` is not a node, so nothing can run after it; name a node that uses it"
                );
                Err(Error::new(ident.span(), message))
            }
        }
    }

    pub fn closest(&self, name: &str) -> Option<&str> {
        let names = self.entries.keys().map(String::as_str);
        self.suggestions.spend(|| suggest::closest(name, names))?
    }

    fn unknown(&self, ident: &Ident) -> Error {
        let name = text(ident);
        if let Some(cause) = self.cause.as_ref().filter(|_| name.contains('.')) {
            return cause.clone();
        }
        let owner = name.split_once('.').map(|(owner, _)| owner);
        let message = if let Some(node) = owner.filter(|node| self.nodes.contains_key(*node)) {
            format!("`#[after]` takes whole nodes; write `{node}`")
        } else if name == "out" {
            "`out` means a node's buffer only inside that node; name the node".to_owned()
        } else if self.disabled.contains(&name) {
            format!("`{name}` is disabled by its `cfg`; put the same `cfg` on what names it")
        } else {
            let otherwise = "declare it as an input, state or node";
            let hint = suggest::offer(self.closest(&name), otherwise);
            format!("this graph has nothing named `{name}`; {hint}")
        };
        Error::new(ident.span(), message)
    }
}

impl Entry {
    pub fn resolve(&self, place: &Place) -> syn::Result<Source> {
        let name = text(&place.name);
        let message = match (self, &place.port) {
            (Self::Single(source), None) => return Ok(*source),
            (Self::Single(_), Some(port)) => {
                let message =
                    format!("`{name}` has no ports; name all of it, or read `{port}` in a node");
                return Err(Error::new(port.span(), message));
            }
            (Self::Ports(parts) | Self::Group(parts), Some(ident)) => {
                let part = text(ident);
                let is_group = matches!(self, Self::Group(_));
                let kind = if is_group { "member" } else { "port" };
                return parts.get(&part).ok_or_else(|| {
                    let message = format!("`{name}` has no {kind} `{part}`; {}", parts.hint(&part));
                    Error::new(ident.span(), message)
                });
            }
            (Self::Child(_), _) => {
                format!("`{name}` is a child graph; run it with `graph {name}(..)`")
            }
            (Self::Binding(why), _) => {
                format!("this body cannot see what the pattern binds to `{name}`, as {why}")
            }
            (Self::Effect, _) => format!(
                "node `{name}` has no type, so it has no value; give it a type, or order nodes \
                 with `#[after({name})]`"
            ),
            (Self::Group(_), None) => format!(
                "`{name}` is a group; name one member, or spread them all with `[..{name}]`"
            ),
            (Self::Ports(ports), None) => {
                let paths = some(ports.all().iter().map(|(port, _)| format!("{name}.{port}")));
                format!("`{name}` has ports; name one of {paths}")
            }
        };
        Err(Error::new(place.name.span(), message))
    }
}
