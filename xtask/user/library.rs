//! A driver's graphs. The crate asks for no feature, and must build whichever a program turns on.
#![no_std]
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs)]

use dag_kernels::signal::{fft, power, to_float};
use dag_runtime::dag;

dag! {
    /// The power in each bin, and how far their total has risen.
    #[dag(run_on(cpu, steps))]
    pub graph Spectrum {
        input samples: [i16; 4];
        delay before: f32 = 0.0, then total;

        node signal: [f32; 4] = to_float(&samples, &mut out);
        #[in_place(signal)]
        node spectrum: [f32; 4] = fft(&mut out);
        node bins: [f32; 3] = power(&spectrum, &mut out);
        node total: f32 = bins.iter().sum();
        node rise: f32 = if total > before { total - before } else { 0.0 };

        output bins, rise;
    }

    /// A graph whose future a program polls.
    pub async graph Later {
        input x: u32;
        node y: u32 = core::future::ready(x + 1).await;
        output y;
    }
}
