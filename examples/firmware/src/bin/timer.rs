//! A graph that a timer interrupt drives: each tick runs at most one node.
//!
//! QEMU's boards have no ADC, so the same interrupt emulates its DMA channel, a sample each tick.
#![no_std]
#![no_main]

use core::cell::RefCell;
use critical_section::Mutex;
use dag_firmware::{entry, ticker};
use dag_runtime::steps::{StepError, Transfer};
use dag_runtime::{Arena, Stepped, dag};
use semihosting::{println, process::exit};

const FRAMES: u32 = 3;

dag! {
    #[dag(run_on(steps))]
    graph Meter {
        const N: usize = 8;
        input gain: i32;
        delay previous: i32 = 0, then level;

        /// The transfer fills this in place of the expression.
        node samples: [i16; N] = out.fill(0);
        node window: [i16; N] = out = [1, 2, 3, 4, 4, 3, 2, 1];
        #[in_place(samples)]
        node weighted: [i16; N] = out.iter_mut().zip(&window).for_each(|(x, w)| *x *= w);
        node level: i32 = gain * weighted.iter().map(|&x| i32::from(x)).sum::<i32>();
        node change: i32 = level - previous;
        output level, change;
    }
}

struct App {
    meter: Meter<Stepped<'static>>,
    /// The transfer under way, and how many samples it has.
    dma: Option<(Transfer<Meter, { Meter::nodes().samples.index() }>, usize)>,
    gain: i32,
    tick: i16,
    frames: u32,
}

static APP: Mutex<RefCell<Option<App>>> = Mutex::new(RefCell::new(None));

impl App {
    fn sample(&mut self) {
        let Some((mut transfer, count)) = self.dma.take() else {
            return;
        };
        transfer.buffers().out[count] = self.tick;
        if count + 1 < Meter::N {
            self.dma = Some((transfer, count + 1));
        } else {
            self.meter.complete(transfer, ()).unwrap();
            println!("{}: completed samples", self.tick);
        }
    }

    fn advance(&mut self) -> Result<(), StepError> {
        let meter = &mut self.meter;
        let tick = self.tick;
        let samples = Meter::nodes().samples;
        if !meter.is_running() {
            meter.start()?;
        }
        match meter.ready().next() {
            Some(node) if node == samples => {
                self.dma = Some((meter.take(samples)?, 0));
                println!("{tick}: took samples");
            }
            Some(node) => {
                meter.step(node, &self.gain)?;
                println!("{tick}: ran {}", node.name());
            }
            None => {}
        }
        if meter.is_done() {
            let frame = meter.finish(&self.gain)?;
            println!("{tick}: level {}, change {}", frame.level, frame.change);
            self.frames += 1;
        }
        Ok(())
    }
}

#[cortex_m_rt::exception]
fn SysTick() {
    critical_section::with(|section| {
        if let Some(app) = APP.borrow_ref_mut(section).as_mut() {
            app.tick += 1;
            app.sample();
            app.advance().unwrap();
            if app.frames == FRAMES {
                exit(0);
            }
        }
    });
}

#[entry]
fn main() -> ! {
    static mut ARENA: Arena<{ Meter::PLAN.arena_bytes() }> = Arena::new();

    let app = App {
        meter: Meter::stepped(ARENA),
        dma: None,
        gain: 2,
        tick: 0,
        frames: 0,
    };
    critical_section::with(|section| APP.replace(section, Some(app)));
    ticker::start();
    loop {
        cortex_m::asm::wfi();
    }
}
