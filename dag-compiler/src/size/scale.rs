//! How the guessed sizes relate to the true ones.

use super::Sizer;
use crate::model::Graph;

pub struct Scale {
    sizers: [Sizer; 2],
    /// The largest buffer under each set of guesses.
    largest: [u64; 2],
    pub exact: bool,
    /// Whether all sizes are off by the same factor, as those of `[T; K * N]` are.
    pub is_true: bool,
}

impl Scale {
    pub fn new(graph: &Graph) -> Self {
        let sizers = [Sizer::new(graph), Sizer::varied(graph)];
        let values = || graph.buffers.iter().filter_map(|buffer| buffer.value);
        let types = || values().map(|value| &graph.values[value].ty);
        let has_child = graph.states.iter().any(|state| state.child.is_some());
        let exact = !has_child && types().all(|ty| sizers[0].size(ty).exact);
        let sizes = |ty| sizers.each_ref().map(|sizer| sizer.size(ty).bytes);
        let sizes: Vec<_> = types().filter(|_| !exact).map(sizes).collect();
        let largest = sizes.iter().copied().max().unwrap_or([1, 1]);
        let is_true = !has_child && sizes.into_iter().all(|size| in_proportion(size, largest));
        Self {
            sizers,
            largest,
            exact,
            is_true,
        }
    }

    /// A limit in the planner's bytes, if it is off by the same factor as the sizes.
    pub fn limit(&self, limit: &syn::Expr) -> Option<u64> {
        let values = self.sizers.each_ref().map(|sizer| sizer.value(limit));
        (self.is_true && in_proportion(values, self.largest)).then_some(values[0])
    }
}

fn in_proportion([a, b]: [u64; 2], [c, d]: [u64; 2]) -> bool {
    u128::from(a) * u128::from(d) == u128::from(b) * u128::from(c)
}
