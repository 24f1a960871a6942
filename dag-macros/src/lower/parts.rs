//! The ports of a node, or the members of a group, by name.

use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;

use crate::errors::some;
use crate::model::Source;
use crate::suggest;

/// Each suggestion scans every name, so there are only so many.
pub const MAX_SUGGESTIONS: usize = 64;

pub struct Parts {
    in_order: Vec<(String, Source)>,
    by_name: HashMap<String, Source>,
    suggestions: Cell<usize>,
}

impl Parts {
    pub fn new(parts: impl IntoIterator<Item = (String, Source)>) -> Rc<Self> {
        let in_order = Vec::from_iter(parts);
        Rc::new(Self {
            by_name: in_order.iter().rev().cloned().collect(),
            in_order,
            suggestions: Cell::new(0),
        })
    }

    pub fn all(&self) -> &[(String, Source)] {
        &self.in_order
    }

    pub fn get(&self, name: &str) -> Option<Source> {
        self.by_name.get(name).copied()
    }

    /// The end of the error for a name that is none of these.
    pub fn hint(&self, name: &str) -> String {
        let made = self.suggestions.replace(self.suggestions.get() + 1);
        let names = self.in_order.iter().map(|(name, _)| name.as_str());
        let meant = (made < MAX_SUGGESTIONS).then(|| suggest::closest(name, names.clone()));
        suggest::offer(meant.flatten(), &format!("it has {}", some(names)))
    }
}
