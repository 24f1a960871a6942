use dag_runtime::__private::cuda::{Given, Reads};
use dag_runtime::cuda::{Recorder, Scalar};

fn kept<'r>(input: Given<'_, 'r, u32>) -> Scalar<'static, u32> {
    input.scalar()
}

fn in_another_run<'r, 'other>(input: Given<'_, 'r, u32>, cuda: &mut Recorder<'other>) {
    let _ = input.read(cuda);
}

fn main() {}
