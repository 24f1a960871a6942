//! Reading IN, and replacing OUT only with a whole result.

use crate::{format::MAGIC, shape::Shape};
use anyhow::{Context, Result, ensure};
use same_file::Handle;
use std::{
    fs::{self, File},
    io::{self, ErrorKind, Read, Write},
    iter,
    path::{Path, PathBuf},
    thread,
    time::Duration,
};
use tempfile::TempPath;

/// Reads exactly the values of `shape`. Memory grows only as they arrive.
pub fn read_field(path: &Path, shape: Shape) -> Result<Vec<f32>> {
    let file = File::open(path)?;
    let expected = 4 * shape.len() as u64;
    let misfit =
        |found: &str| format!("--dims {shape} takes {expected} bytes of f32, but it has {found}");
    let metadata = file.metadata()?;
    ensure!(
        !metadata.is_file() || metadata.len() == expected,
        misfit(&metadata.len().to_string())
    );
    let mut file = file.take(expected + 1);
    let mut field = Vec::new();
    let mut piece = Vec::new();
    let mut found = 0;
    while (&mut file).take(1 << 20).read_to_end(&mut piece)? > 0 {
        found += piece.len() as u64;
        field
            .try_reserve(piece.len() / 4)
            .context("it does not fit in memory")?;
        field.extend(piece.as_chunks().0.iter().copied().map(f32::from_le_bytes));
        piece.clear();
    }
    ensure!(found <= expected, misfit("more"));
    ensure!(found == expected, misfit(&found.to_string()));
    Ok(field)
}

/// Reads a compressed file, or only the start of anything else.
pub fn read_compressed(path: &Path) -> Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let mut bytes = Vec::new();
    (&mut file)
        .take(MAGIC.len() as u64)
        .read_to_end(&mut bytes)?;
    if bytes == MAGIC {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// A temporary file that `finish` renames to OUT. A descriptor, pipe or device is written directly.
pub struct Output {
    file: File,
    rename: Option<(TempPath, PathBuf)>,
    /// What OUT was before this run, if it existed.
    handle: Option<Handle>,
}

impl Output {
    /// `descriptor` is the one that `path` stands for, if any.
    pub fn create(path: &Path, descriptor: Option<File>, input: &Path) -> Result<Self> {
        let is_descriptor = descriptor.is_some();
        // Opening it to write, without truncating, also refuses a folder or a read-only file.
        let existing = match descriptor.map_or_else(|| File::options().write(true).open(path), Ok) {
            Ok(file) => Some(file),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error.into()),
        };
        let metadata = existing.as_ref().map(File::metadata).transpose()?;
        let handle = existing.and_then(|file| Handle::from_file(file).ok());
        ensure!(
            handle.is_none() || !input.is_file() || handle != Handle::from_path(input).ok(),
            "IN and OUT are the same file; choose another OUT"
        );
        if is_descriptor
            || metadata
                .as_ref()
                .is_some_and(|metadata| !metadata.is_file())
        {
            let file = handle.as_ref().context("it is not a file")?.as_file();
            return Ok(Self {
                file: file.try_clone()?,
                rename: None,
                handle,
            });
        }
        let target = links(path).last().context("it names no file")?;
        let folder = target.parent().context("it names no file")?;
        // The error of `make_in` would name the temporary file.
        fs::metadata(folder.join("."))?;
        let temporary = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
        let (file, temporary) = temporary.into_parts();
        if let Some(metadata) = metadata {
            file.set_permissions(metadata.permissions())?;
        }
        Ok(Self {
            file,
            rename: Some((temporary, target)),
            handle,
        })
    }

    /// Whether what is printed to `stream` would land in OUT.
    pub fn receives(&self, stream: io::Result<Handle>) -> bool {
        self.handle.is_some() && self.handle == stream.ok()
    }

    pub fn finish(self) -> Result<()> {
        if let Some((temporary, target)) = self.rename {
            self.file.sync_all()?;
            temporary.persist(target).map_err(|failure| failure.error)?;
        }
        Ok(())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.file.write(bytes) {
                // Whoever shares a descriptor may have made it non-blocking.
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    thread::sleep(Duration::from_millis(1));
                }
                outcome => return outcome,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// `path`, then each name that its symbolic links lead to. The last may not exist yet.
pub fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(link.with_file_name(fs::read_link(link).ok()?));
    // More than any system follows, so only a loop is cut short, and opening that fails.
    iter::successors(Some(path.to_owned()), follow).take(256)
}
