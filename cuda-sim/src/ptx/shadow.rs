//! Shadow memory: the accesses to each byte of a region during one launch.

use super::order::{Actor, HappensBefore};
use crate::history::{Access, Footprint};

const PAGE: usize = 1024;

#[derive(Clone, Copy, Default)]
struct Cell {
    writer: Actor,
    /// Two accesses are enough: a writer that made one of them is still checked against the other.
    readers: [Actor; 2],
    /// A bit for each [`Access`].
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
    /// the bytes as they were does not race with other writes, so many threads may set one flag.
    #[inline(always)]
    pub fn note(
        &mut self,
        offset: usize,
        size: usize,
        access: Access,
        changes: bool,
        now: Actor,
        order: &HappensBefore,
    ) -> Option<Actor> {
        let page = &mut self.pages[offset / PAGE];
        if page.len() < if size < 4 { PAGE } else { PAGE / 4 } {
            refine(page, size);
        }
        let shift = if page.len() == PAGE { 0 } else { 2 };
        let mut rival = None;
        for cell in &mut page[(offset % PAGE) >> shift..][..size >> shift] {
            cell.touches |= 1 << access as u8;
            if (changes || !access.writes()) && order.conflicts(cell.writer, now) {
                rival = Some(cell.writer);
            }
            let [first, second] = &mut cell.readers;
            if access.writes() {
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
                for access in Access::ALL
                    .into_iter()
                    .filter(|&access| run[0].touches >> access as u8 & 1 == 1)
                {
                    footprint.add(access, start..end);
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
