//! `Links` against a plain model, and at its limits.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use dag_runtime::links::{Handle, LinkError, Linked, Links};
use proptest::prelude::*;

const NODES: usize = 7;
const IN_DEGREE: usize = 3;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Call {
    Freed(usize),
    AllAncestorsFreed(usize),
}

struct Item<'a>(usize, &'a RefCell<Vec<Call>>);

impl Linked for Item<'_> {
    fn print(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)
    }

    fn freed(&mut self) {
        self.1.borrow_mut().push(Call::Freed(self.0));
    }

    fn all_ancestors_freed(&mut self) {
        self.1.borrow_mut().push(Call::AllAncestorsFreed(self.0));
    }
}

/// Nodes are numbered as they come, and no number is used again.
#[derive(Default)]
struct Model {
    bounds: BTreeMap<usize, usize>,
    /// Each is a node and its ancestor.
    edges: Vec<(usize, usize)>,
    calls: Vec<Call>,
}

impl Model {
    fn ancestors(&self, node: usize) -> Vec<usize> {
        let own = self.edges.iter().filter(|edge| edge.0 == node);
        own.map(|edge| edge.1).collect()
    }

    fn descendants(&self, node: usize) -> Vec<usize> {
        let all = self.bounds.keys().copied();
        all.filter(|&other| self.edges.contains(&(other, node)))
            .collect()
    }

    fn reaches(&self, from: usize, to: usize) -> bool {
        from == to || (self.ancestors(from).iter()).any(|&next| self.reaches(next, to))
    }

    fn bound(&self, node: usize) -> Result<usize, LinkError> {
        self.bounds.get(&node).copied().ok_or(LinkError::Stale)
    }

    fn link(&mut self, node: usize, ancestor: usize) -> Result<(), LinkError> {
        let (bound, _) = (self.bound(node)?, self.bound(ancestor)?);
        refuse(self.edges.contains(&(node, ancestor)), LinkError::Duplicate)?;
        refuse(self.reaches(ancestor, node), LinkError::Cycle)?;
        refuse(self.ancestors(node).len() >= bound, LinkError::NodeFull)?;
        self.edges.push((node, ancestor));
        Ok(())
    }

    fn unlink(&mut self, node: usize, ancestor: usize) -> Result<(), LinkError> {
        self.bound(node).and(self.bound(ancestor))?;
        refuse(
            !self.edges.contains(&(node, ancestor)),
            LinkError::NotLinked,
        )?;
        self.edges.retain(|&edge| edge != (node, ancestor));
        Ok(())
    }

    fn remove(&mut self, node: usize) -> Result<usize, LinkError> {
        self.bound(node)?;
        refuse(!self.ancestors(node).is_empty(), LinkError::HasAncestors)?;
        self.calls.push(Call::Freed(node));
        for other in self.descendants(node) {
            if self.ancestors(other) == [node] {
                self.calls.push(Call::AllAncestorsFreed(other));
            }
        }
        self.edges.retain(|edge| edge.1 != node);
        self.bounds.remove(&node);
        Ok(node)
    }

    fn set_bound(&mut self, node: usize, bound: usize) -> bool {
        let fits = self.bound(node).is_ok() && self.ancestors(node).len() <= bound;
        fits && bound <= IN_DEGREE && self.bounds.insert(node, bound).is_some()
    }
}

fn refuse(is_wrong: bool, error: LinkError) -> Result<(), LinkError> {
    if is_wrong { Err(error) } else { Ok(()) }
}

fn assert_alike(links: &Links<Item, NODES, IN_DEGREE>, model: &Model, handles: &[Handle]) {
    let number = |handle| handles.iter().position(|&other| other == handle).unwrap();
    for (node, &handle) in handles.iter().enumerate() {
        let live = model.bound(node);
        assert_eq!(links.get(handle).map(|item| item.0), live.map(|_| node));
        let ancestors = links.ancestors(handle).map(|all| all.map(number).collect());
        assert_eq!(ancestors, live.map(|_| model.ancestors(node)));
        let descendants = links.descendants(handle).map(|all| sorted(all.map(number)));
        assert_eq!(descendants, live.map(|_| model.descendants(node)));
    }
    let line = |&node: &usize| {
        let names = Vec::from_iter(model.ancestors(node).iter().map(usize::to_string));
        let arrow = if names.is_empty() { "" } else { " <- " };
        format!("{node}{arrow}{}", names.join(", "))
    };
    let text = links.to_string();
    assert_eq!(sorted(text.lines()), sorted(model.bounds.keys().map(line)));
    assert_eq!(links.len(), model.bounds.len());
    let waits = links
        .first_ready()
        .map(|node| model.ancestors(number(node)));
    assert_eq!(waits, (!links.is_empty()).then(Vec::new));
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_calls_do_what_the_model_does(
        steps in prop::collection::vec((0..12, 0..9_usize, 0..9_usize), 0..150),
    ) {
        let (calls, mut handles) = (RefCell::default(), Vec::new());
        let (mut links, mut model) = (Links::new(), Model::default());
        for (kind, first, second) in steps {
            // Mostly a live node; else any that there has been.
            let pick = |n| model.bounds.keys().nth(n).copied().unwrap_or(n * 5 % handles.len().max(1));
            let (a, b, new) = (pick(first), pick(second), handles.len());
            match if handles.is_empty() { 0 } else { kind } {
                0..3 => match links.insert(Item(new, &calls)) {
                    Ok(handle) => {
                        handles.push(handle);
                        model.bounds.insert(new, IN_DEGREE);
                    }
                    Err(full) => assert_eq!((full.into_inner().0, model.bounds.len()), (new, NODES)),
                },
                3..8 => assert_eq!(links.add_ancestor(handles[a], handles[b]), model.link(a, b)),
                8 => assert_eq!(links.remove_ancestor(handles[a], handles[b]), model.unlink(a, b)),
                9 => assert_eq!(
                    links.set_max_in_degree(handles[a], second % 5).is_ok(),
                    model.set_bound(a, second % 5)
                ),
                _ => assert_eq!(links.remove(handles[a]).map(|item| item.0), model.remove(a)),
            }
            let mut made = calls.take();
            if let [_freed, others @ ..] = &mut made[..] {
                others.sort();
            }
            assert_eq!(made, std::mem::take(&mut model.calls));
            assert_alike(&links, &model, &handles);
        }
    }
}

struct Name(&'static str);

impl Linked for Name {
    fn print(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }

    fn all_ancestors_freed(&mut self) {
        if self.0 == "panics" {
            resume_unwind(Box::new(()));
        }
    }
}

#[test]
fn a_plan_gives_its_outermost_nodes_and_every_edge() {
    dag_runtime::dag! {
        graph G {
            state count: u8 = 0;
            node a: u8 = { count += 1; count };
            node b: u8 = if a > 1 { node inner: u8 = a + 1; inner } else { 0 };
            #[after(b)] node c = std::hint::spin_loop();
            #[after(c)] node d = count += b;
        }
    }
    let links = Links::<_, 4, 3>::from_plan(G::PLAN, |node| Name(node.name())).unwrap();
    assert_eq!(links.to_string(), "a\nb <- a\nc <- b\nd <- b, c, a\n");
    let few_nodes = Links::<(), 3, 3>::from_plan(G::PLAN, |_| unreachable!()).unwrap_err();
    let few_links = Links::<(), 4, 2>::from_plan(G::PLAN, |_| unreachable!()).unwrap_err();
    assert_eq!(few_nodes, few_links);
    assert_eq!(
        few_nodes.to_string(),
        "the plan needs at least `Links<_, 4, 3>`"
    );
}

#[test]
fn a_deep_graph_with_countless_paths_needs_little_stack_or_time() {
    const DEEP: usize = 2000;
    let mut links = Box::new(Links::<_, DEEP, 2>::new());
    let nodes = Vec::from_iter((0..DEEP).map(|_| links.insert(()).unwrap()));
    for three in nodes.windows(3).rev() {
        links.add_ancestor(three[2], three[1]).unwrap();
        links.add_ancestor(three[2], three[0]).unwrap();
    }
    let other = nodes[DEEP - 1];
    let close = move || links.add_ancestor(nodes[0], other);
    let small = std::thread::Builder::new().stack_size(32 << 10);
    assert_eq!(
        small.spawn(close).unwrap().join().unwrap(),
        Err(LinkError::Cycle)
    );
}

#[test]
fn a_callback_that_panics_leaves_the_graph_whole() {
    let mut links = Links::<_, 3, 1>::new();
    let [root, a, b] = ["root", "panics", "b"].map(|name| links.insert(Name(name)).unwrap());
    links.add_ancestor(a, root).unwrap();
    links.add_ancestor(b, root).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| links.remove(root).is_ok())).is_err());
    assert_eq!(links.to_string(), "panics\nb\n");
    assert!(links.remove(b).is_ok());
}
