//! Happens-before between the threads of one launch.
//!
//! A warp's run is cut into intervals by its barriers, collectives and fences. Blocks run one after
//! another, so an interval's number alone says whether it belongs to an earlier block, to this
//! block before its last barrier, or to the present phase.

/// The origin of an access: an interval, a lane and whether the access was strong. Zero is none.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Actor(u32);

impl Actor {
    pub fn new(interval: u32, lane: usize, strong: bool) -> Self {
        Self(interval << 6 | (lane as u32) << 1 | u32::from(strong))
    }

    pub fn interval(self) -> usize {
        (self.0 >> 6) as usize
    }

    pub fn is_strong(self) -> bool {
        self.0 & 1 == 1
    }
}

#[derive(Clone, Copy, Default)]
struct Interval {
    warp: u8,
    /// A fence came after it.
    released: bool,
    /// A fence came before it, so its strong accesses may be signals.
    signals: bool,
}

pub struct HappensBefore {
    intervals: Vec<Interval>,
    block_start: usize,
    phase_start: usize,
    /// This block's intervals before this one are all released.
    released_to: usize,
    fenced: bool,
    /// This block has made a strong read, by which it may have seen a signal.
    pub acquired: bool,
}

impl HappensBefore {
    pub fn new() -> Self {
        Self {
            intervals: vec![Interval::default()],
            block_start: 1,
            phase_start: 1,
            released_to: 1,
            fenced: false,
            acquired: false,
        }
    }

    pub fn begin_block(&mut self) {
        self.begin_phase();
        (self.block_start, self.released_to) = (self.phase_start, self.phase_start);
        (self.fenced, self.acquired) = (false, false);
    }

    pub fn begin_phase(&mut self) {
        self.phase_start = self.intervals.len();
    }

    /// Gives zero, which conflicts with nothing, once the numbers have run out.
    pub fn begin_interval(&mut self, warp: usize) -> u32 {
        if self.intervals.len() == 1 << 26 {
            return 0;
        }
        self.intervals.push(Interval {
            warp: warp as u8,
            released: false,
            signals: self.fenced,
        });
        self.intervals.len() as u32 - 1
    }

    pub fn fence(&mut self, warp: usize) {
        let (past, present) = self.intervals.split_at_mut(self.phase_start);
        let own = present
            .iter_mut()
            .rev()
            .filter(|interval| usize::from(interval.warp) == warp);
        for interval in own
            .take_while(|interval| !interval.released)
            .chain(&mut past[self.released_to..])
        {
            interval.released = true;
        }
        (self.released_to, self.fenced) = (self.phase_start, true);
    }

    #[inline(always)]
    pub fn precedes(&self, earlier: Actor, now: Actor) -> bool {
        let then = earlier.interval();
        let interval = now.interval();
        if then == 0 || interval == 0 {
            return true;
        }
        if then == interval {
            return earlier.0 >> 1 == now.0 >> 1;
        }
        let past = self.intervals[then];
        let in_block = then >= self.block_start
            && (then < self.phase_start || past.warp == self.intervals[interval].warp);
        in_block || self.acquired && (past.released || past.signals && earlier.is_strong())
    }

    #[inline(always)]
    pub fn conflicts(&self, earlier: Actor, now: Actor) -> bool {
        !(earlier.is_strong() && now.is_strong() || self.precedes(earlier, now))
    }

    /// Names an earlier actor as seen from the present one.
    pub fn describe(&self, earlier: Actor, now: Actor) -> &'static str {
        match earlier.interval() {
            then if then == now.interval() => "another lane of its warp",
            then if then >= self.block_start => "another warp of its block",
            _ => "another block",
        }
    }
}
