//! Evaluates a selection: its members, and the nodes that its stages need.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use proc_macro2::Span;
use syn::{Error, Ident};

use super::catalog::{Catalog, Entry, Member};
use super::totals::Totals;
use crate::syntax::group::{Group, Pick, Pipeline, Stage, Sum, Term};
use crate::syntax::{Place, dotted, generated, text};

/// `None` if the error has been reported where a group is declared.
pub type Failure = Option<Error>;

/// One stage applied to one member.
pub struct Step<'a> {
    pub group: &'a Group,
    pub stage: &'a Stage,
    pub from: Member,
    pub to: Member,
}

pub struct Selector<'a, 'c, 't> {
    catalog: &'c Catalog,
    totals: &'c mut Totals<'t>,
    /// The group and its position; `None` in a spread.
    group: Option<(&'a Group, usize)>,
    /// How many of the group's stages call each name.
    calls: HashMap<String, usize>,
    steps: Vec<Step<'a>>,
    /// Whether `cfg` has disabled a candidate, so that an empty selection is not an error.
    may_be_empty: bool,
}

impl<'a, 'c, 't> Selector<'a, 'c, 't> {
    pub fn new(
        catalog: &'c Catalog,
        totals: &'c mut Totals<'t>,
        group: Option<(&'a Group, usize)>,
    ) -> Self {
        Self {
            catalog,
            totals,
            group,
            calls: HashMap::new(),
            steps: Vec::new(),
            may_be_empty: false,
        }
    }

    pub fn run(mut self, pipeline: &'a Pipeline) -> Result<(Vec<Member>, Vec<Step<'a>>), Failure> {
        let mut members = self.pipeline(pipeline, true)?;
        if let Some((group, _)) = self.group {
            distinct(&members, pipeline.source.span)?;
            for member in &mut members {
                member.add_tags(&group.tags);
            }
        }
        Ok((members, self.steps))
    }

    /// `is_last` says that no stage follows this pipeline, so its last nodes take the members'
    /// names.
    fn pipeline(&mut self, pipeline: &'a Pipeline, is_last: bool) -> Result<Vec<Member>, Failure> {
        let mut members = self.sum(&pipeline.source, is_last && pipeline.stages.is_empty())?;
        let (Some((group, position)), [_, ..]) = (self.group, &pipeline.stages[..]) else {
            return Ok(members);
        };
        distinct(&members, pipeline.source.span)?;
        self.totals.make(group, &pipeline.stages, &members)?;
        for (index, stage) in pipeline.stages.iter().enumerate() {
            let suffix = match is_last && index + 1 == pipeline.stages.len() {
                true => String::new(),
                false => self.suffix(stage),
            };
            let ty = stage.ty.clone().map(Rc::new);
            for member in &mut members {
                let from = member.clone();
                member.path = format!("{}.{}{suffix}", text(&group.name), text(&member.name));
                let name = dotted(&member.path, generated(stage.op.span()));
                member.place = Place::whole(name);
                member.rank.1 = position + 1;
                member.is_node = true;
                member.ty = ty.as_ref().unwrap_or(&from.ty).clone();
                member.add_tags(&stage.attrs.tags);
                self.steps.push(Step {
                    group,
                    stage,
                    from,
                    to: member.clone(),
                });
            }
        }
        Ok(members)
    }

    /// `.scale`, and `.scale.2` if the group calls it again.
    fn suffix(&mut self, stage: &Stage) -> String {
        let op = text(&stage.op);
        let count = self.calls.entry(op.clone()).or_default();
        *count += 1;
        match *count {
            1 => format!(".{op}"),
            count => format!(".{op}.{count}"),
        }
    }

    fn sum(&mut self, sum: &'a Sum, is_last: bool) -> Result<Vec<Member>, Failure> {
        let mut members = Vec::<Member>::new();
        let mut reason = None;
        for (minus, term) in &sum.terms {
            let found = self.term(term, is_last)?;
            let Some(minus) = minus else {
                members.extend(found);
                continue;
            };
            self.totals.copy(1, members.len(), minus.span)?;
            let names: HashSet<String> = found.iter().map(|member| text(&member.name)).collect();
            members.retain(|member| {
                let is_gone = names.contains(&text(&member.name));
                let left_out = is_gone.then(|| member.path.clone());
                self.totals.left_out.extend(left_out);
                !is_gone
            });
            if let (true, Some(member)) = (members.is_empty(), found.last()) {
                reason = Some((minus.span, text(&member.name)));
            }
        }
        let members = merged(members);
        if !members.is_empty() || self.may_be_empty {
            return Ok(members);
        }
        let subject = match self.group {
            Some((group, _)) => format!("the selection of `{}` is empty", group.name),
            None => "this selection is empty".to_owned(),
        };
        let Some((minus, last)) = reason else {
            let message = format!("{subject}; name a value, or tags that some value has");
            return Err(Some(Error::new(sum.span, message)));
        };
        let message = format!(
            "{subject}: this `-` takes away every member, `{last}` included; take away fewer"
        );
        Err(Some(Error::new(minus, message)))
    }

    fn term(&mut self, term: &'a Term, is_last: bool) -> Result<Vec<Member>, Failure> {
        let (within, picks) = match term {
            Term::Nested(inner) => return self.pipeline(inner, is_last),
            Term::Select(picks) => (None, picks),
            Term::Within(group, picks) => (Some(group), picks),
        };
        let mut members = Vec::new();
        for pick in picks {
            self.totals.check()?;
            let (found, span) = match pick {
                Pick::Tags(tags) => (self.tagged(within, tags)?, tags[0].span()),
                Pick::Name(place, _) => (self.named(within, place)?, place.name.span()),
            };
            self.totals.pick(found.iter().copied(), span)?;
            let name = match pick {
                Pick::Name(_, Some(name)) if found.len() > 1 => {
                    let message = "`as` renames one member, and this picks several; name one, as in `dense.price as cost`";
                    return Err(Some(Error::new(name.span(), message)));
                }
                Pick::Name(_, name) => name.as_ref(),
                Pick::Tags(_) => None,
            };
            members.extend(found.into_iter().map(|member| Member {
                name: name.unwrap_or(&member.name).clone(),
                own_tags: Default::default(),
                ..member.clone()
            }));
        }
        Ok(members)
    }

    /// The members that have all of `tags`. Within a group, inherited tags count. In the whole
    /// graph a member must carry one of them itself, or a tag would also pick everything derived
    /// from it.
    fn tagged(
        &mut self,
        within: Option<&Ident>,
        tags: &[Ident],
    ) -> Result<Vec<&'c Member>, Failure> {
        let wanted: Vec<String> = tags.iter().map(text).collect();
        let has_all = |member: &&Member| wanted.iter().all(|tag| member.tags.contains(tag));
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        let mut examined = 0;
        let own_group = self.group.map(|(group, _)| text(&group.name));
        let is_candidate = |name: &&String| within.is_none() && own_group.as_ref() != Some(name);
        let has_own = |member: &&Member| wanted.iter().any(|tag| member.own_tags.contains(tag));
        for tag in tags {
            let entries = self.catalog.tagged_entries(tag);
            let entries = entries.ok_or_else(|| self.catalog.unknown_tag(tag))?;
            self.may_be_empty |= self.catalog.has_lost(tag);
            for name in entries.iter().filter(is_candidate) {
                let members = self.catalog.get(name).filter(|_| seen.insert(name));
                let members = members.map_or(Ok(&[][..]), |entry| self.members(entry))?;
                examined += members.len().max(1);
                found.extend(members.iter().filter(has_all).filter(has_own));
            }
        }
        if let Some(group) = within {
            let members = self.members(self.catalog.entry(group)?)?;
            examined += members.len();
            found.extend(members.iter().filter(has_all));
        }
        self.totals.copy(tags.len(), examined, tags[0].span())?;
        Ok(found)
    }

    fn named(&mut self, within: Option<&Ident>, place: &Place) -> Result<Vec<&'c Member>, Failure> {
        let (name, part) = match (within, &place.port) {
            (None, port) => (&place.name, port.as_ref()),
            (Some(group), None) => (group, Some(&place.name)),
            (Some(group), Some(port)) => {
                let message = format!("name a member of `{group}` by one word");
                return Err(Some(Error::new(port.span(), message)));
            }
        };
        let entry = self.catalog.entry(name)?;
        let members = self.members(entry)?;
        let Some(part) = part else {
            return Ok(members.iter().collect());
        };
        if matches!(entry, Entry::Value(_)) {
            let message = format!("`{name}` has no members or ports; select all of it");
            return Err(Some(Error::new(part.span(), message)));
        }
        Ok(vec![self.catalog.member(&text(name), part)?])
    }

    fn members(&mut self, entry: &'c Entry) -> Result<&'c [Member], Failure> {
        match entry {
            Entry::Group(None) => return Err(None),
            Entry::Group(Some(members)) => self.may_be_empty |= members.is_empty(),
            _ => {}
        }
        Ok(entry.members())
    }
}

/// Sorts and deduplicates the members, merging the tags of duplicates.
fn merged(mut all: Vec<Member>) -> Vec<Member> {
    all.sort_by_key(|member| member.rank);
    let mut members = Vec::<Member>::new();
    let mut places = HashMap::new();
    for member in all {
        let key = (member.path.clone(), text(&member.name), member.rank);
        let place = *places.entry(key).or_insert(members.len());
        match members.get_mut(place) {
            Some(first) => first.tags.extend(member.tags),
            None => members.push(member),
        }
    }
    members
}

fn distinct(members: &[Member], span: Span) -> syn::Result<()> {
    let mut seen = HashMap::new();
    for member in members {
        let name = text(&member.name);
        if let Some(first) = seen.insert(name.clone(), &member.path) {
            let second = &member.path;
            let message = format!(
                "two members are named `{name}`: `{first}` and `{second}`; take one away, or rename \
                 one as in `select({name} as other)`"
            );
            return Err(Error::new(span, message));
        }
    }
    Ok(())
}
