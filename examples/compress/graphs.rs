//! The pipeline: one graph for each direction, for the CPU and for CUDA.
//!
//! A block has `n` values and room for `slots` outliers. Its words are the values' residuals, the
//! outliers' bits, then their positions, and they make `bytes` bytes of bit planes.

use dag_kernels::{array::largest_error, codec::*};

dag_runtime::dag! {
    #[dag(run_on(cpu, cuda), error = Error)]
    pub graph Compress {
        dim n = 1 << 20;
        dim slots = 1 << 14;
        dim bytes = 33 << 17;
        input field: [f32; n];
        input shape: [usize; 3];
        input bound: f64;

        node grid: { codes: [i32; n], positions: [u32; slots], exact: [i32; slots], len: u32 } =
            quantise(&field, bound, &mut out.codes, &mut out.positions, &mut out.exact, &mut out.len)?;

        node restored: [f32; n] =
            dequantise(&grid.codes, &grid.positions, &grid.exact, grid.len, bound, &mut out)?;
        node error: f64 = largest_error(&field, &restored);

        node residuals: [i32; n + slots] = lorenzo(&grid.codes, shape, &mut out[..n]);
        #[in_place(residuals)]
        node signed: [i32; n + slots] = delta(&grid.exact, &mut out[n..]);
        node unsigned: [u32; n + 2 * slots] = zigzag(&signed, &mut out[..n + slots]);
        #[in_place(unsigned)]
        node words: [u32; n + 2 * slots] = delta(&grid.positions, &mut out[n + slots..]);
        node planes: [u8; bytes] = bitshuffle(&words, &mut out);

        // Each level shrinks the mask of the one before.
        node a: { mask: [u8; bytes.div_ceil(8)], kept: [u8; bytes], len: u32 } =
            eliminate_zeros(&planes, &mut out.mask, &mut out.kept, &mut out.len)?;
        node b: { mask: [u8; bytes.div_ceil(64)], kept: [u8; bytes.div_ceil(8)], len: u32 } =
            eliminate_zeros(&a.mask, &mut out.mask, &mut out.kept, &mut out.len)?;
        // A dense plane leaves a run of 0xff here, which this turns to zeros.
        node edges: [u8; bytes.div_ceil(64)] = delta(&b.mask, &mut out);
        node c: { mask: [u8; bytes.div_ceil(512)], kept: [u8; bytes.div_ceil(64)], len: u32 } =
            eliminate_zeros(&edges, &mut out.mask, &mut out.kept, &mut out.len)?;
        node d: { mask: [u8; bytes.div_ceil(4096)], kept: [u8; bytes.div_ceil(512)], len: u32 } =
            eliminate_zeros(&c.mask, &mut out.mask, &mut out.kept, &mut out.len)?;

        output error, grid.len as outliers, d.mask as mask;
        output a.kept as kept_a, b.kept as kept_b, c.kept as kept_c, d.kept as kept_d;
        output a.len as len_a, b.len as len_b, c.len as len_c, d.len as len_d;
    }

    #[dag(run_on(cpu, cuda), error = Error)]
    pub graph Decompress {
        dim n = 1 << 20;
        dim slots = 1 << 14;
        dim bytes = 33 << 17;
        input mask: [u8; bytes.div_ceil(4096)];
        input a: [u8];
        input b: [u8];
        input c: [u8];
        input d: [u8];
        input outliers: u32;
        input shape: [usize; 3];
        input bound: f64;

        node mask_c: [u8; bytes.div_ceil(512)] = restore_zeros(&mask, &d, d.len() as u32, &mut out)?;
        node edges: [u8; bytes.div_ceil(64)] = restore_zeros(&mask_c, &c, c.len() as u32, &mut out)?;
        node mask_b: [u8; bytes.div_ceil(64)] = undelta(&edges, &mut out);
        node mask_a: [u8; bytes.div_ceil(8)] = restore_zeros(&mask_b, &b, b.len() as u32, &mut out)?;
        node planes: [u8; bytes] = restore_zeros(&mask_a, &a, a.len() as u32, &mut out)?;

        node words: [u32; n + 2 * slots] = unbitshuffle(&planes, &mut out);
        node positions: [u32; slots] = undelta(&words[n + slots..], &mut out);
        node signed: [i32; n + slots] = unzigzag(&words[..n + slots], &mut out);
        node exact: [i32; slots] = undelta(&signed[n..], &mut out);
        node codes: [i32; n] = unlorenzo(&signed[..n], shape, &mut out);
        node field: [f32; n] = dequantise(&codes, &positions, &exact, outliers, bound, &mut out)?;

        output field;
    }
}
