//! What a selection can pick from: the graph's values, and the groups that are already worked out.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use proc_macro2::Span;
use syn::{Error, Ident, Type};

use crate::errors::some;
use crate::suggest::{self, SuggestionBudget};
use crate::syntax::group::Group;
use crate::syntax::{Graph, Item, NodeType, Place, Variable, text};

/// A value, as a group holds it. Its name, tags and rank pass along `>>`.
#[derive(Clone)]
pub struct Member {
    pub name: Ident,
    pub place: Place,
    /// `place` as the plan spells it.
    pub path: String,
    pub ty: Rc<Type>,
    pub tags: BTreeSet<String>,
    /// The tags that its own declaration or its own group gave it.
    pub own_tags: BTreeSet<String>,
    /// The sort key: the position of the original value, then that of the group that made this one.
    pub rank: (usize, usize),
    /// Where the original value is declared. rustc's errors point there, which identifies the
    /// member.
    pub origin: Span,
    pub is_node: bool,
}

impl Member {
    pub fn add_tags(&mut self, tags: &[Ident]) {
        self.tags.extend(tags.iter().map(text));
        self.own_tags.extend(tags.iter().map(text));
    }
}

pub enum Entry {
    Value(Member),
    Ports(Vec<Member>),
    /// `None` until it is worked out, and after an error.
    Group(Option<Vec<Member>>),
    /// An item that cannot be selected, with its description for the error.
    Other(&'static str),
}

#[derive(Default)]
pub struct Catalog {
    entries: HashMap<String, Entry>,
    /// For each tag, the entries that it is written on.
    tagged: HashMap<String, Vec<String>>,
    /// The index of each member or port, keyed by the entry's name and its own.
    positions: HashMap<(String, String), usize>,
    disabled: HashSet<String>,
    disabled_tags: HashSet<String>,
    hints: SuggestionBudget,
}

impl Catalog {
    pub fn new(graph: &Graph) -> Self {
        let mut catalog = Self {
            disabled: graph.disabled.iter().map(text).collect(),
            disabled_tags: graph.disabled_tags.iter().map(text).collect(),
            ..Self::default()
        };
        for tag in &graph.disabled_tags {
            catalog.tagged.entry(text(tag)).or_default();
        }
        let mut count = 0;
        let mut member =
            |name: &Ident, port: Option<&Ident>, ty: &Type, tags: &[Ident], is_node| {
                let place = Place {
                    name: name.clone(),
                    port: port.cloned(),
                };
                count += 1;
                Member {
                    name: place.last().clone(),
                    path: place.path(),
                    origin: place.last().span(),
                    place,
                    ty: Rc::new(ty.clone()),
                    tags: tags.iter().map(text).collect(),
                    own_tags: tags.iter().map(text).collect(),
                    rank: (count, 0),
                    is_node,
                }
            };
        for item in &graph.items {
            let (name, entry) = match item {
                Item::Input(variable) | Item::State(variable) => {
                    let Variable { name, ty, tags, .. } = &**variable;
                    match variable.is_graph {
                        true => (name, Entry::Other("a child graph")),
                        false => (name, Entry::Value(member(name, None, ty, tags, false))),
                    }
                }
                Item::Node(node) => {
                    let name = &node.name;
                    let tags = &node.attrs.tags;
                    let entry = match &node.ty {
                        NodeType::Nothing => Entry::Other("a node with no type"),
                        NodeType::One(ty) => Entry::Value(member(name, None, ty, tags, true)),
                        NodeType::Ports(ports) => {
                            let ports = ports.iter().map(|port| {
                                let tags = [&tags[..], &port.tags].concat();
                                member(name, Some(&port.name), &port.ty, &tags, true)
                            });
                            Entry::Ports(ports.collect())
                        }
                    };
                    (name, entry)
                }
                Item::Dim(dim) => (&dim.name, Entry::Other("a dim")),
                Item::Group(group) => {
                    catalog.index(&group.name, added_tags(group));
                    (&group.name, Entry::Group(None))
                }
                _ => continue,
            };
            let tags = entry.members().iter().flat_map(|member| &member.tags);
            catalog.index(name, tags.cloned().collect());
            if catalog.get(&text(name)).is_none() {
                catalog.put(text(name), entry);
            }
        }
        catalog
    }

    fn index(&mut self, name: &Ident, tags: BTreeSet<String>) {
        for tag in tags {
            self.tagged.entry(tag).or_default().push(text(name));
        }
    }

    pub fn get(&self, name: &str) -> Option<&Entry> {
        self.entries.get(name)
    }

    /// The members of a group or the ports of a node; empty if the name is unknown.
    pub fn members(&self, name: &str) -> &[Member] {
        self.get(name).map_or(&[], Entry::members)
    }

    pub fn is_group(&self, name: &str) -> bool {
        matches!(self.get(name), Some(Entry::Group(_)))
    }

    pub fn settle(&mut self, group: &Ident, members: Vec<Member>) {
        if self.is_group(&text(group)) {
            self.put(text(group), Entry::Group(Some(members)));
        }
    }

    fn put(&mut self, name: String, entry: Entry) {
        if !matches!(entry, Entry::Value(_)) {
            for (position, member) in entry.members().iter().enumerate() {
                let key = (name.clone(), text(&member.name));
                self.positions.entry(key).or_insert(position);
            }
        }
        self.entries.insert(name, entry);
    }

    /// The member of a group, or the port of a node, that has this name.
    pub fn member(&self, entry: &str, name: &Ident) -> syn::Result<&Member> {
        let members = self.members(entry);
        let position = self.positions.get(&(entry.to_owned(), text(name)));
        position.map(|&at| &members[at]).ok_or_else(|| {
            let hint = self.hint(|| {
                let known: Vec<String> = members.iter().map(|member| text(&member.name)).collect();
                let known = known.iter().map(String::as_str);
                let otherwise = format!("it has {}", some(known.clone()));
                suggest::hint(&text(name), known, &otherwise)
            });
            let message = format!("`{entry}` has no member `{}`; {hint}", text(name));
            Error::new(name.span(), message)
        })
    }

    /// Every value that the user declared.
    pub fn declared(&self) -> impl Iterator<Item = &Member> {
        let entries = self.entries.values();
        entries
            .filter(|entry| !matches!(entry, Entry::Group(_)))
            .flat_map(Entry::members)
    }

    /// The entries that a tag is written on.
    pub fn tagged_entries(&self, tag: &Ident) -> Option<&[String]> {
        self.tagged.get(&text(tag)).map(Vec::as_slice)
    }

    pub fn unknown_tag(&self, tag: &Ident) -> Error {
        let name = text(tag);
        let hint = self.hint(|| {
            let known: BTreeSet<&str> = self.tagged.keys().map(String::as_str).collect();
            let otherwise = match known.is_empty() {
                true => format!("put `#[tags({name})]` on an input or a node"),
                false => format!("its tags are {}", some(known.iter().copied())),
            };
            suggest::hint(&name, known, &otherwise)
        });
        let message = format!("nothing in this graph has the tag `{name}`; {hint}");
        Error::new(tag.span(), message)
    }

    fn hint(&self, find: impl FnOnce() -> String) -> String {
        let found = self.hints.spend(find);
        found.unwrap_or_else(|| "check its spelling".to_owned())
    }

    /// Whether `cfg` has disabled an item with this tag.
    pub fn has_lost(&self, tag: &Ident) -> bool {
        self.disabled_tags.contains(&text(tag))
    }

    pub fn is_disabled(&self, name: &str) -> bool {
        self.disabled.contains(name)
    }

    pub fn entry(&self, ident: &Ident) -> syn::Result<&Entry> {
        let name = text(ident);
        let message = match self.get(&name) {
            Some(Entry::Other(what)) => {
                format!("`{name}` is {what}, so it cannot be a member; select a value")
            }
            Some(entry) => return Ok(entry),
            None if self.is_disabled(&name) => {
                format!(
                    "`{name}` is disabled by its `cfg`; put the same `cfg` on what names it, or select it by a tag"
                )
            }
            None if self.tagged.contains_key(&name) => {
                format!("`{name}` is a tag; select by it with `tag({name})`")
            }
            None => {
                let known = self.entries.keys().map(String::as_str);
                let otherwise = "select an input, a state, a node or a group";
                let hint = self.hint(|| suggest::hint(&name, known, otherwise));
                format!("this graph has nothing named `{name}`; {hint}")
            }
        };
        Err(Error::new(ident.span(), message))
    }
}

impl Entry {
    pub fn members(&self) -> &[Member] {
        match self {
            Self::Value(member) => std::slice::from_ref(member),
            Self::Ports(members) | Self::Group(Some(members)) => members,
            Self::Group(None) | Self::Other(_) => &[],
        }
    }
}

/// The tags on a group and on its stages.
fn added_tags(group: &Group) -> BTreeSet<String> {
    let mut tags: BTreeSet<String> = group.tags.iter().map(text).collect();
    if let Some(pipeline) = &group.pipeline {
        pipeline.each(&mut |pipeline| {
            for stage in &pipeline.stages {
                tags.extend(stage.attrs.tags.iter().map(text));
            }
        });
    }
    tags
}
