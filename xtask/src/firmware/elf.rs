//! What a linked program puts where.

use anyhow::Result;
use object::{Object, ObjectSection, ObjectSymbol, SectionKind, read::elf::ElfFile32};
use std::{collections::HashMap, fs, path::Path};

/// The memory that a program takes.
pub struct Image {
    /// Bytes of code, constants and the initial values of statics.
    pub flash: u64,
    /// Bytes of statics.
    pub ram: u64,
    /// The section and size of the static called `ARENA`.
    pub arena: Option<(String, u64)>,
    /// What `defmt` knows of each of its strings, as JSON, by index.
    pub interned: HashMap<u64, String>,
    contents: Vec<u8>,
}

impl Image {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let bytes = fs::read(path)?;
        let elf: ElfFile32 = ElfFile32::parse(&*bytes)?;
        let mut contents = Vec::new();
        let mut ram = 0;
        let mut arena = None;
        // riscv-rt gives all the free RAM to a section `.stack`. defmt's end marker is loaded
        // only where its linker script is left out.
        for section in elf
            .sections()
            .filter(|section| !matches!(section.name(), Ok(".stack" | ".defmt.end")))
        {
            use SectionKind::{Data, ReadOnlyData, ReadOnlyString, Text, UninitializedData};
            if matches!(section.kind(), Text | ReadOnlyData | ReadOnlyString | Data) {
                contents.extend(section.data()?);
            }
            if matches!(section.kind(), Data | UninitializedData) {
                ram += section.size();
            }
        }
        for symbol in elf.symbols() {
            // A mangled name gives the length before each part.
            if let (true, Some(index)) = (symbol.name()?.contains("5ARENA"), symbol.section_index())
            {
                arena = Some((
                    elf.section_by_index(index)?.name()?.to_owned(),
                    symbol.size(),
                ));
            }
        }
        let defmt = elf.section_by_name(".defmt").map(|section| section.index());
        let interned = elf
            .symbols()
            .filter(|symbol| defmt.is_some() && symbol.section_index() == defmt)
            .filter_map(|symbol| Some((symbol.address(), symbol.name().ok()?.to_owned())))
            .filter(|(_, name)| name.starts_with('{'));
        Ok(Self {
            interned: interned.collect(),
            flash: contents.len() as u64,
            ram,
            arena,
            contents,
        })
    }

    /// Whether `text` is anywhere in flash.
    pub fn holds(&self, text: &str) -> bool {
        self.contents
            .windows(text.len())
            .any(|bytes| bytes == text.as_bytes())
    }
}
