//! Running a program in QEMU. The firmware's harness reads `input.bin`, and writes `output.bin`
//! and `counts.bin`.

use super::Board;
use crate::shell::shell;
use anyhow::{Context, Result, bail, ensure};
use dag_examples::audio::Clip;
use std::{
    fs::{self, File},
    path::Path,
    process::{Child, Command, ExitStatus, Stdio},
    thread,
    time::{Duration, Instant},
};
use xshell::cmd;

/// A program that writes no result for this long has hung, however long its input.
const TIMEOUT: Duration = Duration::from_secs(60);

/// What a program did.
pub struct Run {
    /// Its results for all blocks, concatenated.
    pub output: Vec<u8>,
    /// What it printed.
    pub console: String,
    /// The mean for a block.
    pub instructions: f64,
    /// The peak, in bytes.
    pub stack: u64,
}

pub fn run(board: &Board, program: &Path, clip: &Clip) -> Result<Run> {
    let directory = tempfile::tempdir()?;
    let file = |name| directory.path().join(name);
    let input: Vec<u8> = clip.blocks().flatten().flat_map(i16::to_le_bytes).collect();
    fs::write(file("input.bin"), input)?;
    let console = emulate(board, program, directory.path())?;

    let counts = fs::read(file("counts.bin"))?;
    let &[ticks, million, stack] = counts.as_chunks().0 else {
        bail!("counts.bin is cut short")
    };
    let instructions = |ticks| u64::from_le_bytes(ticks) as f64 / board.ticks_per_instruction;
    let million = instructions(million);
    ensure!(
        (million - 1e6).abs() < 100.0,
        "this QEMU counts a million instructions as {million:.0}"
    );
    Ok(Run {
        output: fs::read(file("output.bin"))?,
        console,
        instructions: instructions(ticks) / clip.blocks().len() as f64,
        stack: u64::from_le_bytes(stack),
    })
}

/// Runs a program to its end in `directory`, and gives what it printed.
pub fn emulate(board: &Board, program: &Path, directory: &Path) -> Result<String> {
    let file = |name| directory.join(name);
    let sh = shell();
    let machine = board.machine;
    let emulator = board.find_emulator()?;
    let qemu = cmd!(
        sh,
        "{emulator} {machine...} -display none -monitor none -serial none -nic none
         -semihosting-config enable=on,target=native -kernel {program}"
    );
    let mut qemu = Command::from(qemu)
        .current_dir(directory)
        .stdin(Stdio::null())
        .stdout(File::create(file("stdout"))?)
        .stderr(File::create(file("stderr"))?)
        .spawn()
        .with_context(|| format!("cannot start {}", board.emulator))?;
    let status = wait(&mut qemu, &file("output.bin"))?;
    let errors = fs::read_to_string(file("stderr"))?;
    ensure!(
        status.success(),
        "{} failed ({status}): {errors}",
        board.emulator
    );
    Ok(fs::read_to_string(file("stdout"))?)
}

fn wait(qemu: &mut Child, output: &Path) -> Result<ExitStatus> {
    let mut written = 0;
    let mut since = Instant::now();
    loop {
        if let Some(status) = qemu.try_wait()? {
            return Ok(status);
        }
        let now = fs::metadata(output).map_or(0, |file| file.len());
        if now > written {
            (written, since) = (now, Instant::now());
        } else if since.elapsed() > TIMEOUT {
            qemu.kill()?;
            qemu.wait()?;
            bail!("the program hung: it wrote nothing for {TIMEOUT:?}");
        }
        thread::sleep(Duration::from_millis(10));
    }
}
