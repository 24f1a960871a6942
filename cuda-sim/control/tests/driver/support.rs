//! Shorthands for the tests.

use std::sync::Arc;

use cudarc::driver::sys::CUresult;
use cudarc::driver::{
    CudaContext, CudaFunction, CudaSlice, CudaStream, DevicePtr, DeviceRepr, DriverError,
    LaunchConfig, PushKernelArg, ValidAsZeroBits,
};
use cudarc::nvrtc::{CompileOptions, Ptx, compile_ptx_with_opts};
use dag_sim_control::{Gpu, Kind, Sim};

/// Makes a raw driver call, and gives its code.
macro_rules! try_cu {
    ($name:ident($($argument:expr),* $(,)?)) => {{
        #[allow(unused_unsafe, reason = "one call may be the argument of another")]
        // SAFETY: the tests pass pointers to live values. Stale handles and device addresses go
        // only to the simulator, which checks them.
        unsafe { cudarc::driver::sys::$name($($argument),*) }
    }};
}

/// Makes a raw driver call that must succeed.
macro_rules! cu {
    ($($call:tt)*) => { $crate::support::try_cu!($($call)*).result().unwrap() };
}

/// Makes a raw driver call whose first argument takes the result, and gives that.
macro_rules! make {
    ($name:ident($($argument:expr),* $(,)?)) => {{
        let mut made = Default::default();
        $crate::support::cu!($name(&mut made, $($argument),*));
        made
    }};
}

pub(crate) use {cu, make, try_cu};

/// A context whose slices do not order their own uses, and a stream.
pub struct Device {
    pub stream: Arc<CudaStream>,
    pub context: Arc<CudaContext>,
}

pub fn ptx(source: &str, arch: &'static str) -> Ptx {
    let options = CompileOptions {
        arch: Some(arch),
        ..Default::default()
    };
    compile_ptx_with_opts(source, options).unwrap_or_else(|error| panic!("{error}"))
}

pub fn shape(blocks: u32, threads: u32) -> LaunchConfig {
    LaunchConfig {
        grid_dim: (blocks, 1, 1),
        block_dim: (threads, 1, 1),
        shared_mem_bytes: 0,
    }
}

impl Device {
    pub fn new() -> Self {
        let context = CudaContext::new(0).unwrap();
        // SAFETY: each test orders its own streams, or means not to.
        unsafe { context.disable_event_tracking() };
        Self {
            stream: context.new_stream().unwrap(),
            context,
        }
    }

    /// The kernel `k` of some PTX.
    pub fn load(&self, ptx: &Ptx) -> CudaFunction {
        let module = self
            .context
            .load_module(ptx.clone())
            .unwrap_or_else(|error| panic!("{error}: {}", self.load_log(ptx)));
        module.load_function("k").unwrap()
    }

    /// The error log of loading PTX that must be refused.
    pub fn load_log(&self, ptx: &Ptx) -> String {
        use cudarc::driver::sys::CUjit_option::*;
        let text = std::ffi::CString::new(ptx.to_src()).unwrap();
        let mut log = [0u8; 512];
        let mut options = [CU_JIT_ERROR_LOG_BUFFER, CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES];
        let mut values = [log.as_mut_ptr().cast(), log.len() as *mut _];
        let loaded = try_cu!(cuModuleLoadDataEx(
            &mut std::ptr::null_mut(),
            text.as_ptr().cast(),
            2,
            options.as_mut_ptr(),
            values.as_mut_ptr()
        ));
        assert_eq!(loaded, CUresult::CUDA_ERROR_INVALID_PTX);
        String::from_utf8_lossy(&log[..values[1] as usize]).into()
    }

    /// Compiles CUDA C in which `KERNEL(parameters)` opens the kernel.
    pub fn compile(&self, source: &str) -> CudaFunction {
        self.load(&ptx(&with_prelude(source), "compute_75"))
    }

    /// Runs `k(input, output)`, and gives `count` outputs, which start as zeros.
    pub fn apply<I: DeviceRepr, O: DeviceRepr + ValidAsZeroBits>(
        &self,
        kernel: &CudaFunction,
        shape: LaunchConfig,
        input: &[I],
        count: usize,
    ) -> Result<Vec<O>, DriverError> {
        let input = self.stream.clone_htod(input)?;
        let output = self.stream.alloc_zeros::<O>(count)?;
        launch(
            &self.stream,
            kernel,
            shape,
            &[address(&input), address(&output)],
        )?;
        self.stream.clone_dtoh(&output)
    }

    /// Zeros that every stream may use.
    pub fn zeros(&self, count: usize) -> CudaSlice<u32> {
        let zeros = self.stream.alloc_zeros(count).unwrap();
        self.stream.synchronize().unwrap();
        zeros
    }

    pub fn read(&self, slice: &CudaSlice<u32>) -> Vec<u32> {
        self.stream.clone_dtoh(slice).unwrap()
    }
}

pub fn with_prelude(source: &str) -> String {
    let prelude = r#"
        #define KERNEL extern "C" __global__ void k
        #define TID threadIdx.x
        #define GID (blockIdx.x * blockDim.x + threadIdx.x)
        typedef unsigned u32; typedef unsigned long long u64; typedef long long i64;
    "#;
    format!("{prelude}\n{source}")
}

pub fn address<T>(slice: &CudaSlice<T>) -> u64 {
    slice.device_ptr(slice.stream()).0
}

/// Launches a kernel whose parameters all have 64 bits.
pub fn launch(
    stream: &CudaStream,
    kernel: &CudaFunction,
    shape: LaunchConfig,
    arguments: &[u64],
) -> Result<(), DriverError> {
    let mut launch = stream.launch_builder(kernel);
    for argument in arguments {
        launch.arg(argument);
    }
    // SAFETY: the arguments match. Kernels that go wrong are run only on the simulator.
    unsafe { launch.launch(shape) }.map(drop)
}

/// Runs a test that holds on any device.
pub fn on_device(test: impl FnOnce(&Device)) {
    let _gpu = Gpu::lock();
    test(&Device::new());
}

/// Runs a test that only the simulator can pass. Its name must start with `sim_`.
pub fn on_simulator(test: impl FnOnce(&Sim)) {
    test(Gpu::lock().require_sim());
}

/// The kinds of report that a whole life cycle gives.
pub fn report_kinds(sim: &Sim, seed: u64, scenario: impl FnOnce(&Device)) -> Vec<Kind> {
    sim.set_seed(seed);
    scenario(&Device::new());
    let reports = sim.finish();
    reports.iter().for_each(|report| eprintln!("{report}"));
    let mut kinds: Vec<_> = reports.iter().map(|report| report.kind).collect();
    kinds.dedup();
    kinds
}

/// Asserts that, for any seed, `scenario` gives this report when told to be faulty, and none
/// otherwise.
pub fn detects(kind: Kind, scenario: impl Fn(&Device, bool)) {
    on_simulator(|sim| {
        for seed in 0..4 {
            assert_eq!(
                report_kinds(sim, seed, |device| scenario(device, false)),
                [],
                "seed {seed}"
            );
            let kinds = report_kinds(sim, seed, |device| scenario(device, true));
            assert!(kinds.contains(&kind), "seed {seed}: {kinds:?}");
        }
    });
}

pub fn code<T>(result: Result<T, DriverError>) -> CUresult {
    result.map_or_else(|error| error.0, |_| CUresult::CUDA_SUCCESS)
}

pub fn random_words(count: usize) -> Vec<u32> {
    let mut rng = fastrand::Rng::with_seed(count as u64);
    (0..count).map(|_| rng.u32(..)).collect()
}

/// `out[i] = in[i] * 2 + 1`, for the tests that are about order.
pub const STEP: &str = "KERNEL(const u32* in, u32* out) { out[GID] = in[GID] * 2 + 1; }";

/// A host function that adds one to an `AtomicU32`.
pub unsafe extern "C" fn count_up(counter: *mut std::ffi::c_void) {
    use std::sync::atomic::{AtomicU32, Ordering};
    // SAFETY: the tests pass a counter that outlives the work.
    unsafe { &*counter.cast::<AtomicU32>() }.fetch_add(1, Ordering::SeqCst);
}
