//! The one extra symbol, through which `dag-sim-control` sends commands.

use std::ffi::{CStr, c_char, c_void};

use crate::driver::{Countdown, Driver, lock};

type Sink = unsafe extern "C" fn(state: *mut c_void, text: *const u8, length: usize);

/// Carries out `command` with `number`, and passes each line of the answer to `sink`. Returns
/// false for a command that it does not know.
///
/// # Safety
/// `command` is a C string, and `sink` can be called with `state`.
#[unsafe(no_mangle)]
unsafe extern "C" fn dagSimControl(
    command: *const c_char,
    number: u64,
    sink: Sink,
    state: *mut c_void,
) -> bool {
    // SAFETY: the caller passes a C string.
    let command = unsafe { CStr::from_ptr(command) }.to_string_lossy();
    let answer = obey(&mut lock(), &command, number);
    for line in answer.iter().flatten() {
        // SAFETY: the caller vouches for the sink, and the line outlives the call.
        unsafe { sink(state, line.as_ptr(), line.len()) };
    }
    answer.is_some()
}

fn obey(driver: &mut Driver, command: &str, number: u64) -> Option<Vec<String>> {
    let (command, name) = command.split_once(' ').unwrap_or((command, ""));
    let line = |value: &dyn ToString| Some(vec![value.to_string()]);
    let injection = &mut driver.injection;
    match command {
        "reset" => {
            driver.memory.abandon(|_| true);
            *driver = Driver::new();
        }
        "set-seed" => driver.set_seed(number),
        "set-version" => driver.version = number as u32,
        "set-capability" => driver.capability = number as u32,
        "set-memory-limit" => driver.memory.limit = number as usize,
        "set-memory-pools" => driver.has_pools = number != 0,
        "set-failure" => injection.code = number as u32,
        "fail-call" => (injection.call, injection.name) = (Countdown(number), name.into()),
        "ignore-wait" => injection.wait = Countdown(number),
        "ignore-dependency" => injection.dependency = Countdown(number),
        "disarm" => {
            let old = std::mem::take(injection);
            return line(&u8::from(
                (old.call.0, old.wait.0, old.dependency.0) == (0, 0, 0),
            ));
        }
        "drain" => driver.drain(),
        "seed" => return line(&driver.seed),
        "pending" => return line(&driver.queue.pending()),
        "device-bytes" => return line(&driver.memory.used),
        "live" => return Some(driver.live()),
        "reports" => return Some(driver.reports.take()),
        "verdict" => return Some(driver.verdict()),
        "calls" => return Some(driver.calls.drain(..).map(String::from).collect()),
        "refusals" => return Some(driver.refusals.drain(..).collect()),
        _ => return None,
    }
    Some(Vec::new())
}
