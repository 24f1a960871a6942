use dag_runtime::dag;

fn halve(x: &[f32; 8], out: &mut [f32; 4]) {
    out.copy_from_slice(&x[..4]);
}

dag! {
    graph Types {
        input x: [f32; 8];
        state count: u32 = 0.5;
        node wide: [f32; 8] = halve(&x, &mut out);
        node narrow: [f32; 4] = halve(x, &mut out);
        node length: f32 = wide.len();
        #[in_place(narrow)]
        node other: [u32; 4] = out[0] = count;
        output length, other;
    }
}

fn main() {}
