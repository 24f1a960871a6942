use dag_runtime::{cuda, dag};

cuda::op! {
    fn pad(cuda, x: &[u32], value: u32, out: &mut [u32]) {
        cuda.memset(out.slice(x.len()..)?, value.get()?)
    }
}

dag! {
    #[dag(run_on(cuda))]
    graph G {
        input x: [f32; 4];
        input y: [u32; 4];
        state _text: &str = "";
        node wrong_element: [u32; 8] = pad(&x, 0, &mut out);
        node wrong_scalar: [u32; 8] = pad(&y, 0.5, &mut out);
        output wrong_element, wrong_scalar;
    }
}

fn main() {}

dag! {
    #[dag(run_on(cuda))]
    graph Unwritten {
        state kept: [u8; 1] = [0];
        #[zeroed]
        node read: [u8; 1] = dag_runtime::ops::copy(&out, &mut kept);
    }
}
