//! The ports of a node, or the members of a group, by name.

use std::collections::HashMap;
use std::rc::Rc;

use crate::errors::some;
use crate::model::Source;
use crate::suggest::{self, SuggestionBudget};

pub struct Parts {
    in_order: Vec<(String, Source)>,
    by_name: HashMap<String, Source>,
    suggestions: SuggestionBudget,
}

impl Parts {
    pub fn new(parts: impl IntoIterator<Item = (String, Source)>) -> Rc<Self> {
        let in_order = Vec::from_iter(parts);
        Rc::new(Self {
            by_name: in_order.iter().rev().cloned().collect(),
            in_order,
            suggestions: SuggestionBudget::default(),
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
        let names = self.in_order.iter().map(|(name, _)| name.as_str());
        let closest = || suggest::closest(name, names.clone());
        let meant = self.suggestions.spend(closest);
        suggest::offer(meant.flatten(), &format!("it has {}", some(names)))
    }
}
