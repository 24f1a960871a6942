//! Names that stand for an open descriptor, such as `/dev/stdout` and `/proc/PID/fd/N`.
//!
//! Linux opens the file behind such a name anew, without the descriptor's position or append mode.

use crate::files::links;
use anyhow::{Context, Result, ensure};
use std::{
    fs::{self, File, Metadata},
    io::{self, Seek, SeekFrom},
    os::{
        fd::{BorrowedFd, RawFd},
        unix::fs::{FileTypeExt, MetadataExt},
    },
    path::{Path, PathBuf},
};

const O_ACCMODE: u32 = 0o3;
const O_APPEND: u32 = 0o2000;

/// A file that writes where the descriptor would, or nothing if `path` is an ordinary name.
pub fn open(path: &Path) -> Result<Option<File>> {
    let ours = fs::canonicalize("/proc/self").ok();
    for name in links(path) {
        let Some((folder, number)) = split(&name) else {
            continue;
        };
        let is_ours = folder == Path::new("/dev/fd")
            || ours.as_ref().is_some_and(|ours| folder.starts_with(ours));
        if folder.ends_with("fd") && (is_ours || folder.starts_with("/proc")) {
            fs::metadata(&name).with_context(|| format!("descriptor {number} is not open"))?;
            return Ok(Some(match is_ours {
                true => duplicate(number)?,
                false => of_another_process(&folder, number)?,
            }));
        }
    }
    Ok(None)
}

/// The real folder of a name that is a number, and the number.
fn split(name: &Path) -> Option<(PathBuf, RawFd)> {
    let number = name.file_name()?.to_str()?.parse().ok()?;
    Some((name.with_file_name(".").canonicalize().ok()?, number))
}

/// `number` must be open.
fn duplicate(number: RawFd) -> io::Result<File> {
    // SAFETY: the callers have just seen it open, and no other thread runs that could close it.
    let descriptor = unsafe { BorrowedFd::borrow_raw(number) };
    Ok(descriptor.try_clone_to_owned()?.into())
}

/// Only a descriptor that we inherited can move the other process's position. If it did not
/// advance, the process would write over our data.
fn of_another_process(folder: &Path, number: RawFd) -> Result<File> {
    let name = folder.join(number.to_string());
    let info = |key: &str| -> Result<String> {
        let text = fs::read_to_string(folder.with_file_name(format!("fdinfo/{number}")))?;
        let value = text.lines().find_map(|line| line.strip_prefix(key));
        Ok(value.context("its fdinfo is incomplete")?.trim().to_owned())
    };
    let flags = u32::from_str_radix(&info("flags:")?, 8)?;
    ensure!(flags & O_ACCMODE != 0, "it is open only for reading");
    let theirs = fs::metadata(&name)?;
    let has_position = theirs.is_file() || theirs.file_type().is_block_device();
    if flags & O_APPEND != 0 || !has_position {
        return Ok(File::options().append(true).open(name)?);
    }
    let advice = "another process holds its position; pass the descriptor on, or open it with >>";
    let ours = fs::metadata(format!("/proc/self/fd/{number}"));
    ensure!(
        ours.is_ok_and(|ours| identity(&ours) == identity(&theirs)),
        advice
    );
    // The same file may have been opened twice, so see whether their position follows ours.
    let mut file = duplicate(number)?;
    let start = file.stream_position()?;
    let before = info("pos:")?;
    file.seek(SeekFrom::Current(1))?;
    let after = info("pos:");
    file.seek(SeekFrom::Start(start))?;
    ensure!(after? != before, advice);
    Ok(file)
}

fn identity(file: &Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}
