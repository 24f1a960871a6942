//! A sink for `log` that tests can read.

use std::cell::RefCell;
use std::sync::{Mutex, PoisonError};

use log::{LevelFilter, Log, Metadata, Record};

thread_local! {
    static LINES: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

struct Sink;

impl Log for Sink {
    fn enabled(&self, _: &Metadata) -> bool {
        true
    }

    fn log(&self, record: &Record) {
        LINES.with_borrow_mut(|lines| {
            if let Some(lines) = lines {
                lines.push(format!("{} {}", record.level(), record.args()));
            }
        });
    }

    fn flush(&self) {}
}

/// What this thread logs during `work`, with `log` filtering at `level`.
pub fn logged(level: LevelFilter, work: impl FnOnce()) -> Vec<String> {
    // The level belongs to the process.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let _ = log::set_logger(&Sink);
    log::set_max_level(level);
    LINES.set(Some(Vec::new()));
    work();
    log::set_max_level(LevelFilter::Off);
    LINES.take().unwrap_or_default()
}
