//! What `cuda::op!` generates is clean under the strictest lints. This only has to compile.
#![deny(warnings, missing_docs, missing_debug_implementations, unreachable_pub)]
#![deny(clippy::pedantic)]

/// Ops with no `unsafe` of the user's.
#[forbid(unsafe_code)]
pub mod safe {
    use dag_runtime::cuda::{self, DeviceError, cudarc::driver::CudaEvent};

    /// An op's error.
    #[derive(Debug)]
    pub struct Refused;

    impl DeviceError for Refused {
        fn from_code(_: u32) -> Self {
            Self
        }
    }

    /// A public twin's function.
    pub fn clear(out: &mut [u8]) {
        out.fill(0);
    }

    /// Only a CUDA-only graph uses this one, and so nothing calls it.
    fn r#move<T: dag_runtime::bytemuck::Pod>(x: &[T], out: &mut [T]) {
        out.copy_from_slice(x);
    }

    cuda::op! {
        pub twin fn clear(cuda, out: &mut [u8]) {
            cuda.memset(out, 0)
        }

        twin fn r#move<T: dag_runtime::bytemuck::Pod>(cuda, x: &[T], out: &mut [T]) {
            cuda.copy(x, out)
        }

        /// Returns a value.
        pub fn first(cuda, x: &u32) -> u32 {
            cuda.copy(x, result)
        }

        /// Uses none of what it is given.
        pub fn never(_cuda, _list: [&[u8]; 2], _gain: f32, _x: &u8, _y: &mut u8, #[host] _z: &str) -> Result<(), Refused> {
            Ok(())
        }

        pub fn undocumented(cuda, #[host] event: &CudaEvent) { cuda.wait_event(event) }

        #[cfg(any())]
        pub twin fn disabled(cuda) {}
    }

    dag_runtime::dag! {
        /// A graph with no CPU executor.
        #[dag(run_on(cuda))]
        pub graph Echo {
            input x: [u8; 4];
            node y: [u8; 4] = r#move(&x, &mut out);
            output y;
        }
    }
}

/// An op that vouches for a kernel.
pub mod vouching {
    use dag_runtime::cuda::{self, Kernel, Launch};

    const NOTHING: Kernel = Kernel::source("k", r#"extern "C" __global__ void k(char*) {}"#);

    cuda::op! {
        /// A filter.
        // SAFETY: the kernel does nothing.
        pub unsafe fn filter(cuda) -> Option<u8> {
            cuda.launch(NOTHING, Launch::threads(1), (result,))?;
            cuda.launch(NOTHING, Launch::threads(1), (found,))
        }

        /// Launches a kernel.
        // SAFETY: the kernel does nothing.
        pub unsafe fn launch<const N: usize>(cuda, out: &mut [u8; N]) {
            cuda.launch(NOTHING, Launch::threads(N), (out,))
        }
    }
}
