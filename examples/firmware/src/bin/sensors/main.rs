//! An async graph on Embassy, which reads two slow sensors at once.
//!
//! QEMU's boards have no such sensors, so each is a timer and a count.
#![no_std]
#![no_main]

mod clock;

use dag_runtime::dag;
use embassy_executor::Spawner;
use embassy_time::{Duration, Instant, Timer, with_timeout};
use semihosting::{println, process::exit};

struct Sensor {
    conversion: Duration,
    next: i32,
}

impl Sensor {
    const fn new(milliseconds: u64, next: i32) -> Self {
        let conversion = Duration::from_millis(milliseconds);
        Self { conversion, next }
    }

    async fn read(&mut self, out: &mut [i32]) {
        Timer::after(self.conversion).await;
        for sample in out {
            *sample = self.next;
            self.next += 2;
        }
    }
}

fn mean(samples: &[i32]) -> i32 {
    samples.iter().sum::<i32>() / samples.len() as i32
}

dag! {
    async graph Weather {
        state thermometer: Sensor;
        state barometer: Sensor;

        node temperatures: [i32; 4] = thermometer.read(&mut out).await;
        node pressures: [i32; 4] = barometer.read(&mut out).await;
        node temperature: i32 = mean(&temperatures);
        node pressure: i32 = mean(&pressures);
        output temperature, pressure;
    }
}

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    dag_firmware::ticker::start();
    let mut weather = Weather::new(Sensor::new(30, 2100), Sensor::new(50, 101_300));
    // The second deadline is too short, so that run is dropped part-way.
    for deadline in [100, 40, 100] {
        let start = Instant::now();
        let result = with_timeout(Duration::from_millis(deadline), weather.run()).await;
        let took = start.elapsed().as_millis();
        match result {
            Ok(now) => println!("{took} ms: {} c°C, {} Pa", now.temperature, now.pressure),
            Err(_) => println!("{took} ms: timed out"),
        }
    }
    exit(0)
}
