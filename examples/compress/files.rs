//! Reading IN, and replacing OUT only with a whole result.

use crate::{format::MAGIC, shape::Shape};
use anyhow::{Context, Result, ensure};
use same_file::Handle;
use std::{
    fs::{self, File},
    io::{self, ErrorKind, Read, Write},
    path::{Path, PathBuf},
};
use tempfile::TempPath;

/// Reads exactly the values of `shape`. Memory grows only as they arrive.
pub fn read_field(path: &Path, shape: Shape) -> Result<Vec<f32>> {
    let (file, expected) = (File::open(path)?, 4 * shape.len() as u64);
    let misfit =
        |found: &str| format!("--dims {shape} takes {expected} bytes of f32, but it has {found}");
    let metadata = file.metadata()?;
    ensure!(
        !metadata.is_file() || metadata.len() == expected,
        misfit(&metadata.len().to_string())
    );
    let (mut file, mut field, mut piece, mut found) =
        (file.take(expected + 1), Vec::new(), Vec::new(), 0);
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
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    (&mut file)
        .take(MAGIC.len() as u64)
        .read_to_end(&mut bytes)?;
    if bytes == MAGIC {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// A temporary file that `finish` renames to OUT. A pipe or a device is written directly.
pub struct Output {
    file: File,
    rename: Option<(TempPath, PathBuf)>,
    pub is_stdout: bool,
}

impl Output {
    pub fn create(path: &Path, input: &Path) -> Result<Self> {
        // Opening it to write, without truncating, also refuses a folder or a read-only file.
        let existing = match File::options().write(true).open(path) {
            Ok(file) => Some((file.metadata()?, Handle::from_file(file).ok())),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error.into()),
        };
        let (metadata, handle) = existing.unzip();
        let handle = handle.flatten();
        let is_stdout = handle.is_some() && handle == Handle::stdout().ok();
        if metadata
            .as_ref()
            .is_some_and(|metadata| !metadata.is_file())
        {
            let file = handle.context("it is not a file")?.as_file().try_clone()?;
            return Ok(Self {
                file,
                rename: None,
                is_stdout,
            });
        }
        ensure!(
            handle.is_none() || !input.is_file() || handle != Handle::from_path(input).ok(),
            "IN and OUT are the same file; choose another OUT"
        );
        let target = behind_links(path);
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
            is_stdout,
        })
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
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// What a symbolic link leads to, which may not exist yet. Opening it has ruled out a loop.
fn behind_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    while let Ok(target) = fs::read_link(&path) {
        path = path.with_file_name(target);
    }
    path
}
