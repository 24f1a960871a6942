//! Streams for a schedule's nodes, and the waits between them.

use super::MAX_STREAMS;
use super::tasks::{Schedule, Tasks};
use crate::Wait;
use crate::budget::Budget;
use crate::topology::positions;

/// A schedule without its times: what happens before what, at any speed.
pub struct Streams {
    pub order: Vec<usize>,
    /// Each node's place in `order`.
    pub position: Vec<usize>,
    pub of_node: Vec<usize>,
    /// One more than the highest stream in use.
    pub count: usize,
    /// In the order of the nodes that wait. None is implied by the others and stream order.
    pub waits: Vec<Wait>,
    pub makespan: u64,
    clocks: VectorClocks,
}

impl Streams {
    /// Keeps the schedule's times, and picks the streams that need the fewest waits found.
    pub fn new(tasks: &Tasks, schedule: &Schedule) -> Self {
        let order = schedule.order.clone();
        let position = positions(&schedule.order);
        // A later predecessor may imply an earlier one, but never the other way round.
        let mut latest_first = tasks.predecessors.clone();
        for before in &mut latest_first {
            before.sort_unstable_by_key(|&node| !position[node]);
        }
        let assigner = Assigner {
            tasks,
            schedule,
            position: &position,
            latest_first,
        };
        let greedy = assigner.greedy().unwrap_or_else(|| schedule.stream.clone());
        let of_node = assigner.improve(greedy, &mut { Budget::WAITS });
        let (clocks, waits) = assigner.replay(&of_node);
        let count = of_node.iter().max().map_or(0, |last| last + 1);
        // On other streams than the schedule's, a node may start earlier than it says.
        let mut finish = vec![0; order.len()];
        let mut free = [0; MAX_STREAMS];
        for &node in &order {
            let ready = tasks.predecessors[node].iter().map(|&other| finish[other]);
            finish[node] = ready.fold(free[of_node[node]], u64::max) + tasks.cost[node];
            free[of_node[node]] = finish[node];
        }
        let makespan = free.into_iter().fold(0, u64::max);
        Self {
            order,
            position,
            of_node,
            count,
            waits,
            makespan,
            clocks,
        }
    }

    /// Whether `first` is sure to finish before another node `second` starts.
    pub fn precedes(&self, first: usize, second: usize) -> bool {
        self.clocks
            .has_seen(second, self.of_node[first], self.position[first])
    }

    /// For each node, the position from which all the nodes of `stream` follow it.
    pub fn first_after(&self, stream: usize) -> Vec<usize> {
        let mut after = vec![0; self.order.len()];
        let mut next = vec![None; self.count];
        // A stream has no conflict after its last node.
        let end = self
            .order
            .iter()
            .rposition(|&node| self.of_node[node] == stream)
            .map_or(0, |position| position + 1);
        let mut reach = vec![usize::MAX; self.order.len()];
        let mut waits = self.waits.iter().rev().peekable();
        for (position, &node) in self.order.iter().enumerate().rev() {
            let own = self.of_node[node];
            let first = reach[node].min(next[own].unwrap_or(usize::MAX));
            after[node] = first.min(end.max(position + 1));
            let inclusive = if own == stream { position } else { first };
            next[own] = Some(inclusive);
            while let Some(wait) = waits.next_if(|wait| wait.node == node) {
                reach[wait.on] = reach[wait.on].min(inclusive);
            }
        }
        after
    }
}

/// For each node and stream, one more than the last position there that is the node or happens
/// before it.
struct VectorClocks {
    seen: Box<[usize]>,
    width: usize,
}

impl VectorClocks {
    fn new(schedule: &Schedule) -> Self {
        Self {
            seen: vec![0; schedule.order.len() * schedule.width].into(),
            width: schedule.width,
        }
    }

    fn has_seen(&self, node: usize, stream: usize, position: usize) -> bool {
        self.seen[node * self.width + stream] > position
    }

    fn learn(&mut self, node: usize, from: usize) {
        let mut mine = node * self.width;
        let mut theirs = from * self.width;
        while mine < (node + 1) * self.width {
            if self.seen[theirs] > self.seen[mine] {
                self.seen[mine] = self.seen[theirs];
            }
            (mine, theirs) = (mine + 1, theirs + 1);
        }
    }
}

struct Assigner<'a> {
    tasks: &'a Tasks,
    schedule: &'a Schedule,
    position: &'a [usize],
    latest_first: Vec<Vec<usize>>,
}

impl Assigner<'_> {
    fn finish(&self, node: usize) -> u64 {
        self.schedule.start[node] + self.tasks.cost[node]
    }

    /// Sets the clock of `node`, which comes after `previous` on its stream, and adds its waits.
    fn append(
        &self,
        clocks: &mut VectorClocks,
        of_node: &[usize],
        node: usize,
        previous: Option<usize>,
        waits: &mut Vec<Wait>,
    ) {
        clocks.seen[node * clocks.width..][..clocks.width].fill(0);
        if let Some(previous) = previous {
            clocks.learn(node, previous);
        }
        for &on in &self.latest_first[node] {
            if !clocks.has_seen(node, of_node[on], self.position[on]) {
                clocks.learn(node, on);
                waits.push(Wait { node, on });
            }
        }
        clocks.seen[node * clocks.width + of_node[node]] = self.position[node] + 1;
    }

    fn replay(&self, of_node: &[usize]) -> (VectorClocks, Vec<Wait>) {
        let mut clocks = VectorClocks::new(self.schedule);
        let mut waits = Vec::new();
        let mut last = [None; MAX_STREAMS];
        for &node in &self.schedule.order {
            self.append(
                &mut clocks,
                of_node,
                node,
                last[of_node[node]].replace(node),
                &mut waits,
            );
        }
        (clocks, waits)
    }

    /// Gives each node the idle stream where it waits least, and that other nodes are least likely
    /// to need. Fixed streams can make this fail.
    fn greedy(&self) -> Option<Vec<usize>> {
        let Schedule {
            order,
            start,
            width,
            ..
        } = self.schedule;
        let mut fixed = vec![Vec::new(); *width];
        for &node in order.iter().rev() {
            self.tasks.fixed[node].inspect(|&stream| fixed[stream].push(node));
        }
        // Each node's successors for which it is the last to be placed, and so could follow it.
        let mut heirs = vec![Vec::new(); order.len()];
        for &node in order.iter().rev() {
            self.latest_first[node]
                .first()
                .inspect(|&&latest| heirs[latest].push(self.position[node]));
        }

        let mut clocks = VectorClocks::new(self.schedule);
        let mut waits = Vec::new();
        let mut of_node = vec![0; order.len()];
        let mut last = vec![None; *width];
        for (position, &node) in order.iter().enumerate() {
            self.tasks.fixed[node].inspect(|&stream| _ = fixed[stream].pop());
            let mut best = None;
            for stream in (0..*width).filter(|stream| self.tasks.allowed(node) >> stream & 1 == 1) {
                if last[stream].is_some_and(|other| self.finish(other) > start[node])
                    || fixed[stream]
                        .last()
                        .is_some_and(|&other| start[other] < self.finish(node))
                {
                    continue;
                }
                of_node[node] = stream;
                waits.clear();
                self.append(&mut clocks, &of_node, node, last[stream], &mut waits);
                let robbed = last[stream].and_then(|other: usize| {
                    let is_mine = self.latest_first[node].first() == Some(&other);
                    heirs[other]
                        .first()
                        .filter(|&&heir| heir > position && !is_mine)
                });
                let score = (
                    waits.len() + usize::from(robbed.is_some()),
                    robbed.map(|heir| !heir),
                    stream,
                );
                best = Some(best.map_or(score, |best| score.min(best)));
            }
            let (.., stream) = best?;
            of_node[node] = stream;
            self.append(
                &mut clocks,
                &of_node,
                node,
                last[stream].replace(node),
                &mut waits,
            );
        }
        Some(of_node)
    }

    /// Swaps the rest of two streams, where both are idle, for as long as that saves waits.
    fn improve(&self, mut of_node: Vec<usize>, budget: &mut Budget) -> Vec<usize> {
        let Schedule { order, start, .. } = self.schedule;
        let count = of_node.iter().max().map_or(0, |last| last + 1);
        let price = self.tasks.pass() / 2;
        if (price * order.len()) as u64 > 4 * budget.left() {
            return of_node;
        }
        let mut fewest = self.replay(&of_node).1.len();
        let mut before = usize::MAX;
        while 0 < fewest && fewest < before {
            before = fewest;
            let mut free = vec![0; count];
            for (position, &node) in order.iter().enumerate() {
                for other in (0..count).filter(|&other| free[other] <= start[node]) {
                    let own = of_node[node];
                    if other == own || budget.is_spent() {
                        continue;
                    }
                    let mut swapped = of_node.clone();
                    for &later in &order[position..] {
                        if swapped[later] == own || swapped[later] == other {
                            swapped[later] ^= own ^ other;
                        }
                    }
                    budget.spend(price);
                    let is_allowed =
                        |&later: &usize| self.tasks.allowed(later) >> swapped[later] & 1 == 1;
                    let waits = self.replay(&swapped).1.len();
                    if waits < fewest && order[position..].iter().all(is_allowed) {
                        (fewest, of_node) = (waits, swapped);
                    }
                }
                free[of_node[node]] = self.finish(node);
            }
        }
        of_node
    }
}
