//! What a linked program puts where.

use anyhow::Result;
use object::{Object, ObjectSection, ObjectSymbol, SectionKind, read::elf::ElfFile32};
use std::{fs, path::Path};

/// The memory that a program takes.
pub struct Image {
    /// Bytes of code, constants and the initial values of statics.
    pub flash: u64,
    /// Bytes of statics.
    pub ram: u64,
    /// The section and size of the static called `ARENA`.
    pub arena: Option<(String, u64)>,
    contents: Vec<u8>,
}

impl Image {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let bytes = fs::read(path)?;
        let elf: ElfFile32 = ElfFile32::parse(&*bytes)?;
        let (mut contents, mut ram, mut arena) = (Vec::new(), 0, None);
        // riscv-rt gives all the free RAM to a section `.stack`.
        for section in elf
            .sections()
            .filter(|section| section.name() != Ok(".stack"))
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
        Ok(Self {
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
