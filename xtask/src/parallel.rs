//! Running tasks in parallel, since most tests and much of a build use only one core.

use anyhow::{Result, ensure};
use std::{
    fs::{self, File},
    panic,
    path::Path,
    process::{Command, Stdio},
    sync::{LazyLock, Mutex},
    thread,
    time::Instant,
};

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Runs `work`, and logs its start and its duration.
pub fn step<T>(name: &str, work: impl FnOnce() -> T) -> T {
    let start = START.elapsed().as_secs();
    eprintln!("== [{start}s] {name}");
    let outcome = work();
    let end = START.elapsed().as_secs();
    eprintln!("== [{end}s] {name}: ended after {}s", end - start);
    outcome
}

/// Runs both closures in parallel, and waits for both.
pub fn join<A, B: Send>(first: impl FnOnce() -> A, second: impl FnOnce() -> B + Send) -> (A, B) {
    thread::scope(|scope| {
        let second = scope.spawn(second);
        let first = first();
        (
            first,
            second
                .join()
                .unwrap_or_else(|panic| panic::resume_unwind(panic)),
        )
    })
}

/// Runs `main` on our terminal, and in the background `program TASK` for each of `tasks`.
///
/// The tasks' output is buffered until the end, and a failure stops nothing else.
pub fn with_background(
    main: impl FnOnce() -> Result<()>,
    program: &Path,
    tasks: &[&str],
) -> Result<()> {
    let logs = tempfile::tempdir()?;
    let queue = Mutex::new(tasks.iter().copied());
    let succeeds = |task: &str| -> Result<bool> {
        let log = File::create(logs.path().join(task))?;
        let mut command = Command::new(program);
        command.arg(task).stdin(Stdio::null());
        command.stdout(log.try_clone()?).stderr(log);
        Ok(step(task, || command.status())?.success())
    };
    let drain = || -> Result<Vec<&str>> {
        let mut failed = Vec::new();
        while let Some(task) = next(&queue) {
            failed.extend((!succeeds(task)?).then_some(task));
        }
        Ok(failed)
    };
    let ((outcome, after_main), in_background) = join(|| (main(), drain()), drain);
    let failed = [in_background?, after_main?].concat();
    for task in tasks {
        let log = fs::read(logs.path().join(task))?;
        println!("== the output of {task}\n{}", String::from_utf8_lossy(&log));
    }
    let main = outcome.err().map(|error| format!("{error:#}"));
    let tasks = failed
        .iter()
        .map(|task| format!("`cargo xtask {task}` failed"));
    let errors = Vec::from_iter(main.into_iter().chain(tasks));
    ensure!(errors.is_empty(), errors.join("\n"));
    Ok(())
}

/// A function, so that the lock is not held while the task runs.
fn next<T>(queue: &Mutex<impl Iterator<Item = T>>) -> Option<T> {
    queue.lock().expect("nothing panics under the lock").next()
}

#[test]
#[cfg(unix)]
fn every_failure_is_reported() {
    let env = Path::new("env");
    with_background(|| Ok(()), env, &["true"]).unwrap();
    let error = with_background(|| anyhow::bail!("main"), env, &["false", "true"]).unwrap_err();
    assert_eq!(error.to_string(), "main\n`cargo xtask false` failed");
    assert!(with_background(|| Ok(()), env, &["true", "false"]).is_err());
}
