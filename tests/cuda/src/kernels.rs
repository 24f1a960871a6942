//! How much a kernel can take: arguments and shared memory.

use dag_runtime::cuda::cudarc::driver::sys::CUdevice_attribute;
use dag_runtime::cuda::{self, ErrorKind, Kernel, Launch};
use dag_runtime::dag;

use crate::each_setting;
use crate::ops::sum;

const CODE: &str = r#"
    #define SIX(p) int p##0, int p##1, int p##2, int p##3, int p##4, int p##5
    #define ADD(p) (p##0 + p##1 + p##2 + p##3 + p##4 + p##5)
    extern "C" __global__ void many(int* out, SIX(a), SIX(b), SIX(c), SIX(d), SIX(e), int last) {
        *out = ADD(a) + ADD(b) + ADD(c) + ADD(d) + ADD(e) + 1000 * last;
    }

    extern "C" __global__ void ends(unsigned bytes, int* out) {
        __shared__ volatile int fixed[256];
        extern __shared__ volatile char dynamic[];
        fixed[bytes % 256] = 1;
        dynamic[0] = 2;
        dynamic[bytes - 1] = 4;
        *out = fixed[bytes % 256] + dynamic[0] + dynamic[bytes - 1];
    }"#;
const ONE: Launch = Launch::new([1; 3], [1; 3]);

// SAFETY: each kernel writes one word, and `ends` keeps to the shared memory that it is given.
cuda::op! {
    unsafe fn many(cuda, last: i32) -> i32 {
        cuda.launch(Kernel::source("many", CODE), ONE, (
            result, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
            16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, last,
        ))
    }

    unsafe fn ends(cuda, bytes: u32) -> i32 {
        cuda.require(bytes.get()? > 1, "the ends overlap")?;
        cuda.launch(Kernel::source("ends", CODE), ONE.shared_bytes(bytes.get()?), (bytes, result))
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_kernel_takes_32_arguments_and_the_last_may_be_on_the_device() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            input x: [i32; 2];
            node total: i32 = sum(&x);
            node of_host: i32 = many(2);
            node of_device: i32 = many(total);
            output of_host, of_device;
        }
    }
    each_setting(|context, options| {
        let mut graph = G::cuda_with(context, options).unwrap();
        let outputs = graph.run(&[3, 4]).unwrap();
        assert_eq!((outputs.of_host, outputs.of_device), (2465, 7465));
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_kernel_gets_all_the_shared_memory_and_no_more() {
    dag! {
        #[dag(run_on(cuda))]
        graph G { input bytes: u32; node total: i32 = ends(bytes); output total; }
    }
    each_setting(|context, options| {
        let limit = context
            .attribute(CUdevice_attribute::CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN)
            .unwrap();
        let room = limit.cast_unsigned() - 1024;
        let mut graph = G::cuda_with(context, options).unwrap();
        for bytes in [16, room, 16] {
            assert_eq!(graph.run(&bytes).unwrap().total, 7);
        }
        for bytes in [room + 1, u32::MAX] {
            let error = graph.run(&bytes).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidArgument);
            let expected = format!("1024 of static shared memory, but the device has {limit}");
            assert!(error.to_string().contains(&expected), "{error}");
        }
    });
}
