//! The async and stepped executors on a Cortex-M0, which has no compare-and-swap.

use anyhow::Result;
use std::sync::LazyLock;
use xtask::firmware::{Build, Programs};

static PROGRAMS: LazyLock<Programs> = LazyLock::new(|| Build::interrupts().unwrap());

#[test]
#[ignore = "needs QEMU and a cross compiler; run cargo xtask test"]
fn embassy_reads_both_sensors_in_the_time_of_the_slower() -> Result<()> {
    // The sensors take 30 and 50 ms of emulated time, so only the first ends in the dropped run.
    let expected = "50 ms: 2103 c°C, 101303 Pa\n40 ms: timed out\n50 ms: 2119 c°C, 101311 Pa\n";
    assert_eq!(PROGRAMS.console("sensors")?, expected);
    Ok(())
}

#[test]
#[ignore = "needs QEMU and a cross compiler; run cargo xtask test"]
fn a_timer_drives_runs_that_span_its_interrupts() -> Result<()> {
    let console = PROGRAMS.console("timer")?;
    let events = console.lines().filter_map(|line| line.split_once(": "));
    let ticks = |event: &str| -> Vec<i32> {
        let matching = events.clone().filter(|&(_, text)| text == event);
        matching.map(|(tick, _)| tick.parse().unwrap()).collect()
    };
    let taken = ticks("took samples");
    let completed = ticks("completed samples");
    assert_eq!(taken.len(), 3, "{console}");
    let mut previous = 0;
    for (frame, &start) in taken.iter().enumerate() {
        // Each sample is the number of its tick.
        let samples = (start + 1..).zip([1, 2, 3, 4, 4, 3, 2, 1]);
        let level = 2 * samples.map(|(sample, weight)| sample * weight).sum::<i32>();
        let result = ticks(&format!("level {level}, change {}", level - previous));
        assert_eq!(result, [start + 10], "{console}");
        assert_eq!(ticks("ran window")[frame], start + 1, "{console}");
        assert_eq!(
            [completed[frame], ticks("ran weighted")[frame]],
            [start + 8; 2]
        );
        previous = level;
    }
    Ok(())
}
