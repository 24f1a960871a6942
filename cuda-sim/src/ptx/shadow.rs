//! Who touched each byte of a region during one launch.

use super::order::{Actor, Order};
use crate::history::{Footprint, Touch};

const PAGE: usize = 1024;

#[derive(Clone, Copy, Default)]
struct Cell {
    writer: Actor,
    /// Two are enough: a writer that is one of them still meets the other.
    readers: [Actor; 2],
    /// A bit for each [`Touch`].
    touches: u8,
}

/// A page has no cells, then one a word, then one a byte once it sees a narrow access.
#[derive(Default)]
pub struct Shadow {
    pages: Vec<Vec<Cell>>,
}

impl Shadow {
    pub fn new(bytes: usize) -> Self {
        Self {
            pages: vec![Vec::new(); bytes.div_ceil(PAGE)],
        }
    }

    /// Notes an aligned access, and gives an earlier actor that it races with. A write that leaves
    /// the bytes as they were may meet other writes: many threads raising one flag is no race.
    #[inline(always)]
    pub fn note(
        &mut self,
        offset: usize,
        size: usize,
        touch: Touch,
        changes: bool,
        now: Actor,
        order: &Order,
    ) -> Option<Actor> {
        let page = &mut self.pages[offset / PAGE];
        if page.len() < if size < 4 { PAGE } else { PAGE / 4 } {
            refine(page, size);
        }
        let shift = if page.len() == PAGE { 0 } else { 2 };
        let mut rival = None;
        for cell in &mut page[(offset % PAGE) >> shift..][..size >> shift] {
            cell.touches |= 1 << touch as u8;
            if (changes || !touch.writes()) && order.conflicts(cell.writer, now) {
                rival = Some(cell.writer);
            }
            let [first, second] = &mut cell.readers;
            if touch.writes() {
                rival = rival.or([*first, *second]
                    .into_iter()
                    .find(|&reader| order.conflicts(reader, now)));
                // Of unordered atomics keep the older: the newer could not race with itself.
                if !now.is_strong() || order.precedes(cell.writer, now) {
                    cell.writer = now;
                }
            } else if order.precedes(*first, now) {
                *first = now;
            } else if first.interval() != now.interval() || order.precedes(*second, now) {
                *second = now;
            }
        }
        rival
    }

    pub fn footprint(&self) -> Footprint {
        let mut footprint = Footprint::default();
        for (number, page) in self.pages.iter().enumerate() {
            let mut start = number * PAGE;
            for run in page.chunk_by(|a, b| a.touches == b.touches) {
                let end = start + run.len() * (PAGE / page.len());
                for touch in Touch::ALL
                    .into_iter()
                    .filter(|&touch| run[0].touches >> touch as u8 & 1 == 1)
                {
                    footprint.add(touch, start..end);
                }
                start = end;
            }
        }
        footprint
    }
}

#[cold]
fn refine(page: &mut Vec<Cell>, size: usize) {
    page.resize(PAGE / 4, Cell::default());
    if size < 4 {
        *page = page.iter().flat_map(|&cell| [cell; 4]).collect();
    }
}
