use dag_runtime::dag;

const N: usize = 256;

dag! {
    #[dag(max_arena = 1024)]
    graph Known {
        node a: [f32; 256] = out.fill(1.0);
        node b: [u8; 100] = out.fill(a[0] as u8);
        output b;
    }

    #[dag(max_arena = 4 * N, max_stream_arena = 10)]
    graph Guessed {
        node a: [f32; N] = out.fill(1.0);
        node b: { small: u8, large: [f32; 2 * N] } = out.small = a[0] as u8;
        output b.small, b.large;
    }
}

fn main() {}
