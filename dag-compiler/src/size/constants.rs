//! A graph's constants may name each other, in any order.

use std::collections::HashMap;

use syn::visit_mut::VisitMut;
use syn::{Ident, ItemConst};

use crate::syntax::text;

/// The constants in dependency order. In a cycle one precedes a constant that it needs, and so is
/// guessed; rustc reports the cycle.
pub fn in_order(constants: &[ItemConst]) -> Vec<&ItemConst> {
    let names = constants.iter().map(|item| text(&item.ident));
    let index: HashMap<String, usize> = names.zip(0..).collect();
    let mut order = Vec::new();
    let mut seen = vec![false; constants.len()];
    // The first entry stands for the graph, which needs every constant.
    let mut stack = vec![(None, Vec::from_iter((0..constants.len()).rev()))];
    while let Some((constant, needs)) = stack.last_mut() {
        match needs.pop() {
            Some(next) if !std::mem::replace(&mut seen[next], true) => {
                let mut named = Named(&index, Vec::new());
                named.visit_expr_mut(&mut constants[next].expr.clone());
                stack.push((Some(&constants[next]), named.1));
            }
            Some(_) => {}
            None => {
                order.extend(*constant);
                stack.pop();
            }
        }
    }
    order
}

/// Collects the constants that an expression names.
struct Named<'a>(&'a HashMap<String, usize>, Vec<usize>);

impl VisitMut for Named<'_> {
    fn visit_ident_mut(&mut self, name: &mut Ident) {
        self.1.extend(self.0.get(&text(name)));
    }
}
