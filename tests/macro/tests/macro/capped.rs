//! Runs the macro on generated text, under caps on memory, processor time and stack.

use std::{env, process::Command, thread};

use dag_macro_tests::property::{Macro, errors};

/// These are several times what any test needs, so only a blow-up meets them.
const MOST_KILOBYTES: u64 = 8 << 20;
const MOST_SECONDS: u64 = 600;

/// A thread's default, and a quarter of what rustc and rust-analyzer give a macro.
pub const SMALL_STACK: usize = 2 << 20;

/// Runs the calling test again in a process with the caps, and there calls `test` on `stack` bytes.
pub fn capped(stack: usize, test: fn()) {
    const INSIDE: &str = "DAG_TEST_IS_CAPPED";
    if env::var_os(INSIDE).is_some() || !cfg!(target_os = "linux") {
        let thread = thread::Builder::new().stack_size(stack).spawn(test);
        return assert!(thread.unwrap().join().is_ok());
    }
    let script = format!("ulimit -v {MOST_KILOBYTES} && ulimit -t {MOST_SECONDS} && exec \"$@\"");
    let output = Command::new("sh")
        .args(["-c", &script, "sh"])
        .arg(env::current_exe().unwrap())
        .arg(thread::current().name().unwrap())
        .args(["--exact", "--include-ignored", "--nocapture"])
        .env(INSIDE, "1")
        .output()
        .unwrap();
    let printed = [output.stdout, output.stderr].concat();
    let printed = String::from_utf8_lossy(&printed);
    let has_passed = output.status.success() && printed.contains(" 1 passed");
    assert!(has_passed, "{}\n{printed}", output.status);
}

/// Writes what stands in `«..»` `count` times, with `$i` from 0 and `$j` from 1. `$n` is `count`.
fn spelled(shape: &str, count: usize) -> String {
    let part = |(index, text): (usize, &str)| match index % 2 {
        0 => text.to_owned(),
        _ => (0..count)
            .map(|i| (text.replace("$i", &i.to_string())).replace("$j", &(i + 1).to_string()))
            .collect(),
    };
    let text: String = shape.split(['«', '»']).enumerate().map(part).collect();
    text.replace("$n", &count.to_string())
}

/// The errors of a `shape`: a whole `dag!`, an op, or the items of a graph with an input `x`.
pub fn outcome(shape: &str, count: usize) -> Vec<String> {
    // An overflow ends the process, so the last line must say where.
    eprintln!("{count} of {shape}");
    let text = spelled(shape, count);
    let (which, text) = match shape {
        _ if shape.starts_with("fn ") => (Macro::Op, text),
        _ if shape.contains("graph G") => (Macro::Dag, text),
        _ => (Macro::Dag, format!("graph G {{ input x: u8; {text} }}")),
    };
    errors(which.expand(text.parse().unwrap(), u128::MAX))
}

pub fn assert_taken(shape: &str, count: usize) {
    assert_eq!(outcome(shape, count).first(), None);
}

/// There is one error, however many graphs repeat it, and it has these `words`.
pub fn assert_refused(shape: &str, count: usize, words: &str) {
    let mut errors = outcome(shape, count);
    errors.dedup();
    let first = &errors[..errors.len().min(3)];
    assert!(matches!(first, [only] if only.contains(words)), "{first:?}");
}
