//! The program as its users meet it. Only `descriptors` needs to start it as a process.

mod damage;
#[cfg(target_os = "linux")]
mod descriptors;
mod errors;
mod round_trip;

use crate::device::little_endian;
use std::{ffi::OsString, fs, path::PathBuf};
use tempfile::TempDir;

const GOLDEN: &[u8] = include_bytes!("version1.dagz");

/// A folder to run in.
struct Folder(TempDir);

impl Folder {
    fn with(input: &[u8]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::write(folder.path("IN"), input).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Gives the report or the error. An argument that starts with a capital is a file here.
    fn run(&self, line: &str) -> Result<String, String> {
        let args = line
            .split_whitespace()
            .map(|arg| match arg.starts_with(char::is_uppercase) {
                true => self.path(arg).into(),
                false => OsString::from(arg),
            });
        let mut report = Vec::new();
        crate::run(args, &mut report).map_err(|error| format!("{error:#}"))?;
        Ok(String::from_utf8(report).unwrap())
    }

    /// Gives the error of a run that must fail and leave the folder as it was.
    #[track_caller]
    fn refuse(&self, line: &str) -> String {
        fs::write(self.path("OUT"), "precious").unwrap();
        let input = self.read("IN");
        let count = || fs::read_dir(&self.0).unwrap().count();
        let files = count();
        let error = self.run(line).unwrap_err();
        assert_eq!(
            (&self.read("OUT")[..], count()),
            (&b"precious"[..], files),
            "{error}"
        );
        assert_eq!(self.read("IN"), input);
        error
    }
}

/// A smooth field that needs only exact arithmetic, so that it is the same on every machine.
fn smooth([nx, ny, nz]: [usize; 3]) -> Vec<f32> {
    let value = |i: usize| {
        let [x, y, z] = [i % nx, i / nx % ny, i / nx / ny].map(|at| at as f32);
        (x * x - 3.0 * y * z + x * y) / 97.0 + 5.0 / (2.0 + z)
    };
    (0..nx * ny * nz).map(value).collect()
}

const SPECIAL: [u32; 8] = [
    0x7fc0_0000,
    0xffc1_2345,
    0x7f80_0001,
    0x7f80_0000,
    0xff80_0000,
    0x7f7f_ffff,
    0xff7f_ffff,
    0x7149_f2ca,
];

/// `smooth` with a special value in every `every`.
fn spiked(dims: [usize; 3], every: usize) -> Vec<f32> {
    let mut field = smooth(dims);
    for (value, bits) in field.iter_mut().step_by(every).zip(SPECIAL.iter().cycle()) {
        *value = f32::from_bits(*bits);
    }
    field
}

/// Gives the largest error, which must be within the bound.
#[track_caller]
fn assert_within(field: &[f32], restored: &[u8], bound: f64) -> f64 {
    assert_eq!(restored.len(), size_of_val(field));
    let mut largest = 0.0_f64;
    for (value, bytes) in field.iter().zip(restored.as_chunks().0) {
        if value.to_le_bytes() != *bytes {
            let found = f32::from_le_bytes(*bytes);
            let error = (f64::from(*value) - f64::from(found)).abs();
            assert!(
                error <= bound && (value - found).abs() <= bound as f32,
                "{value} became {found}"
            );
            largest = largest.max(error);
        }
    }
    largest
}

/// The number after `label` in a report.
fn figure(report: &str, label: &str) -> f64 {
    let (_, rest) = report.split_once(label).unwrap();
    rest.split([' ', ')']).nth(1).unwrap().parse().unwrap()
}

fn field_folder(field: &[f32]) -> Folder {
    Folder::with(&little_endian(field))
}
