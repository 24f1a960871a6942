#![forbid(unsafe_code)]

use dag_runtime::cuda::{self, Kernel, Launch};

cuda::op! {
    fn unvouched(cuda) {
        cuda.launch(Kernel::source("k", ""), Launch::threads(1), ())
    }

    unsafe fn forbidden(cuda) {
        cuda.launch(Kernel::source("k", ""), Launch::threads(1), ())
    }
}

fn main() {}
