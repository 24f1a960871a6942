//! The file, which `docs/compress.md` describes. A change to it takes a new version, and the old
//! ones must still open.

use crate::shape::Shape;
use anyhow::{Context, Result, ensure};

pub const MAGIC: [u8; 4] = *b"DAGZ";
const VERSION: u32 = 1;

/// The most values in a block. It bounds the arena, whatever a header claims.
pub const BLOCK_LIMIT: usize = 1 << 24;

#[derive(Clone, Copy)]
pub struct Header {
    pub shape: Shape,
    pub block_limit: usize,
    pub bound: f64,
    pub largest_error: f64,
}

#[derive(Clone, Copy)]
pub enum Block<'a> {
    /// Values that coding would not have shrunk.
    Raw(&'a [u8]),
    Coded(Coded<'a>),
}

/// The outputs of the `Compress` graph, and its settings.
#[derive(Clone, Copy)]
pub struct Coded<'a> {
    pub axes: u8,
    pub slots: usize,
    pub outliers: u32,
    pub mask: &'a [u8],
    pub kept: [&'a [u8]; 4],
}

/// The size of a block's bit planes.
pub fn plane_bytes(n: usize, slots: usize) -> usize {
    32 * (n + 2 * slots).div_ceil(8)
}

impl Header {
    /// The parts of the whole file: this header, the blocks, and the checksum.
    pub fn around(self, blocks: Vec<u8>) -> [Vec<u8>; 3] {
        let mut head = [MAGIC, VERSION.to_le_bytes()].concat();
        head.extend(
            self.shape
                .dims()
                .iter()
                .flat_map(|&dim| (dim as u64).to_le_bytes()),
        );
        head.extend((self.block_limit as u32).to_le_bytes());
        head.extend(self.bound.to_le_bytes());
        head.extend(self.largest_error.to_le_bytes());
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(&head);
        checksum.update(&blocks);
        [head, blocks, checksum.finalize().to_le_bytes().into()]
    }
}

impl Coded<'_> {
    /// Its size in the file, after the first byte.
    pub fn bytes(&self) -> usize {
        6 * 4 + self.mask.len() + self.kept.iter().map(|kept| kept.len()).sum::<usize>()
    }
}

impl Block<'_> {
    pub fn write(self, file: &mut Vec<u8>) {
        match self {
            Self::Raw(bytes) => {
                file.push(0);
                file.extend(bytes);
            }
            Self::Coded(coded) => {
                file.push(coded.axes);
                let lengths = coded.kept.map(|kept| kept.len() as u32);
                let counts = [coded.slots as u32, coded.outliers]
                    .into_iter()
                    .chain(lengths);
                file.extend(counts.flat_map(u32::to_le_bytes));
                file.extend(coded.mask);
                coded.kept.iter().for_each(|&kept| file.extend(kept));
            }
        }
    }
}

/// Checks a file, and that it holds every block that its header promises.
pub fn parse(file: &[u8]) -> Result<(Header, Vec<(Shape, Block<'_>)>)> {
    let mut rest = Reader(file);
    ensure!(
        rest.array().is_ok_and(|magic| magic == MAGIC),
        "it was not made by `compress`, or its start is damaged"
    );
    let version = rest.u32().context("it is damaged")?;
    ensure!(
        version == VERSION,
        "it has format version {version}, and this program reads {VERSION}; it is newer or damaged"
    );
    let checksum = rest.0.split_off(rest.0.len().saturating_sub(4)..);
    let expected = crc32fast::hash(&file[..file.len() - 4]).to_le_bytes();
    ensure!(
        checksum == Some(&expected[..]),
        "it is damaged or cut short: the checksum does not match"
    );
    rest.contents().context("it is damaged")
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn contents(mut self) -> Result<(Header, Vec<(Shape, Block<'a>)>)> {
        let dims = [self.array()?, self.array()?, self.array()?].map(u64::from_le_bytes);
        let header = Header {
            shape: Shape::new(dims).with_context(|| format!("its dimensions are {dims:?}"))?,
            block_limit: self.u32()? as usize,
            bound: f64::from_le_bytes(self.array()?),
            largest_error: f64::from_le_bytes(self.array()?),
        };
        ensure!(
            (1..=BLOCK_LIMIT).contains(&header.block_limit),
            "its block size is out of range"
        );
        ensure!(
            (0.0..=header.bound).contains(&header.largest_error),
            "its error bound is out of range"
        );
        let shapes = header.shape.blocks(header.block_limit);
        let blocks = shapes.map(|shape| Ok((shape, self.block(shape.len())?)));
        let blocks = blocks.collect::<Result<_>>()?;
        ensure!(self.0.is_empty(), "there is data after the last block");
        Ok((header, blocks))
    }

    fn block(&mut self, n: usize) -> Result<Block<'a>> {
        let [axes] = self.array()?;
        if axes == 0 {
            return Ok(Block::Raw(self.take(4 * n)?));
        }
        let slots = self.u32()? as usize;
        let outliers = self.u32()?;
        ensure!(
            axes <= 3 && slots <= n && outliers as usize <= slots,
            "a block's settings are out of range"
        );
        let [a, b, c, d] =
            [self.u32()?, self.u32()?, self.u32()?, self.u32()?].map(|len| len as usize);
        Ok(Block::Coded(Coded {
            axes,
            slots,
            outliers,
            mask: self.take(plane_bytes(n, slots).div_ceil(4096))?,
            kept: [self.take(a)?, self.take(b)?, self.take(c)?, self.take(d)?],
        }))
    }

    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0.split_off(..len).context("it ends too soon")
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.take(N)?.try_into()?)
    }

    fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }
}
