//! Declares a kernel of its own, and runs one graph on the CPU and on CUDA.
//!
//! `cargo run --example own_kernel`, or with no GPU `cargo xtask sim own_kernel`.

use dag_kernels::array::largest_error;
use dag_runtime::cuda::{self, Kernel, Launch};
use std::process::ExitCode;

/// One step of heat flow along a rod whose ends are insulated.
fn diffuse(x: &[f32], rate: f32, out: &mut [f32]) {
    for (i, (&here, out)) in x.iter().zip(out).enumerate() {
        let left = x[i.saturating_sub(1)];
        let right = x.get(i + 1).unwrap_or(&here);
        *out = here + rate * (left + right - 2.0 * here);
    }
}

const DIFFUSE: Kernel = Kernel::source(
    "diffuse",
    r#"extern "C" __global__ void diffuse(const float* x, float rate, float* out, size_t n) {
        size_t i = blockIdx.x * (size_t)blockDim.x + threadIdx.x;
        if (i >= n) return;
        float left = x[i > 0 ? i - 1 : i], right = x[i + 1 < n ? i + 1 : i];
        out[i] = x[i] + rate * (left + right - 2.0f * x[i]);
    }"#,
)
// Rust never fuses a multiply with an add, so this gives the same bits.
.options(&["--fmad=false"]);

cuda::op! {
    // SAFETY: the kernel touches `n` elements of `x` and `out`, and writes only `out`.
    unsafe twin fn diffuse(cuda, x: &[f32], rate: f32, out: &mut [f32]) {
        cuda.require(x.len() == out.len(), "`x` and `out` must have one length")?;
        cuda.launch(DIFFUSE, Launch::threads(x.len()), (x, rate, out, x.len()))
    }
}

const N: usize = 1000;

dag_runtime::dag! {
    #[dag(run_on(cpu, cuda))]
    graph Rod {
        input heat: [f32; N];
        input rate: f32;
        node once: [f32; N] = diffuse(&heat, rate, &mut out);
        node twice: [f32; N] = diffuse(&once, rate, &mut out);
        node change: f64 = largest_error(&heat, &twice);
        output twice, change;
    }
}

/// Whether both devices give the same values.
fn compare() -> Result<bool, cuda::Error> {
    let heat = std::array::from_fn(|i| (i % 100) as f32 / 3.0);
    let mut cpu = Rod::new();
    let on_cpu = cpu.run(&heat, &0.1);
    println!("largest change on the CPU: {}", on_cpu.change);

    let mut gpu = Rod::cuda(&cuda::context(0)?)?;
    let on_gpu = gpu.run(&heat, &0.1)?;
    println!("largest change on CUDA:    {}", on_gpu.change);
    Ok((on_gpu.twice, on_gpu.change) == (on_cpu.twice, on_cpu.change))
}

fn main() -> ExitCode {
    match compare() {
        Ok(true) => return ExitCode::SUCCESS,
        Ok(false) => eprintln!("error: the results differ"),
        Err(error) => eprintln!("error: {error}"),
    }
    ExitCode::FAILURE
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn both_devices_agree() {
    let _gpu = dag_sim_control::Gpu::lock();
    assert!(compare().unwrap());
}
