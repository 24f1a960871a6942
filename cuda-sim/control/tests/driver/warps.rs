//! Kernels that cooperate, call functions and use every kind of memory, against Rust references.

use cudarc::driver::{DeviceRepr, LaunchConfig, PushKernelArg};

use crate::support::{on_device, ptx, random_words, shape, with_prelude};

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn a_block_scan_by_shuffles_and_shared_memory() {
    on_device(|device| {
        let kernel = device.compile(
            "
            __device__ u32 scan(u32 v) {
                for (int d = 1; d < 32; d *= 2) {
                    u32 below = __shfl_up_sync(~0u, v, d);
                    if (TID % 32 >= d) v += below;
                }
                return v;
            }
            KERNEL(const u32* __restrict__ in, u32* out) {
                __shared__ u32 sums[32];
                u32 v = scan(in[GID]);
                if (TID % 32 == 31) sums[TID / 32] = v;
                __syncthreads();
                if (TID < 32) sums[TID] = scan(TID < blockDim.x / 32 ? sums[TID] : 0);
                __syncthreads();
                out[GID] = v + (TID >= 32 ? sums[TID / 32 - 1] : 0);
            }",
        );
        let input = random_words(256 * 2800);
        let sums = input.chunks(256).flat_map(|block| {
            block.iter().scan(0u32, |sum, word| {
                *sum = sum.wrapping_add(*word);
                Some(*sum)
            })
        });
        let output: Vec<u32> = device
            .apply(&kernel, shape(2800, 256), &input, input.len())
            .unwrap();
        assert!(output.into_iter().eq(sums));
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn warp_collectives_in_whole_and_divergent_warps() {
    on_device(|device| {
        let kernel = device.compile(
            "KERNEL(const u32* in, u32* out) {
            u32 v = in[TID] % 5, *o = out + 10 * TID;
            o[0] = __shfl_sync(~0u, v, 11, 8);
            o[1] = __shfl_down_sync(~0u, v, 3, 16);
            o[2] = __shfl_xor_sync(~0u, (u64)v << 32, 5) >> 32;
            u32 odd = __ballot_sync(~0u, v & 1);
            o[3] = odd;
            o[4] = __any_sync(~0u, v == 4) + 2 * __all_sync(~0u, v < 4)
                + 4 * __uni_sync(~0u, v < 5);
            o[5] = __match_any_sync(~0u, v);
            if (v & 1) o[6] = __ballot_sync(odd, v == 3);
            else o[6] = __shfl_sync(~odd, TID, __ffs(~odd) - 1);
            __syncwarp();
            o[7] = __activemask();
            o[8] = __syncthreads_count(v == 2) + 256 * __syncthreads_or(TID == 40);
            int same;
            o[9] = __match_all_sync(~0u, TID / 32, &same) - same;
        }",
        );
        let input = random_words(64);
        let output: Vec<u32> = device.apply(&kernel, shape(1, 64), &input, 640).unwrap();
        let values: Vec<u32> = input.iter().map(|word| word % 5).collect();
        for (thread, found) in output.chunks(10).enumerate() {
            let lane = thread % 32;
            let warp = &values[thread / 32 * 32..][..32];
            let ballot = |test: &dyn Fn(u32) -> bool| {
                (0..32)
                    .map(|at| u32::from(test(warp[at])) << at)
                    .sum::<u32>()
            };
            let odd = ballot(&|v| v % 2 == 1);
            let expected = [
                warp[lane / 8 * 8 + 3],
                warp[if lane % 16 < 13 { lane + 3 } else { lane }],
                warp[lane ^ 5],
                odd,
                if warp.contains(&4) { 5 } else { 6 },
                ballot(&|v| v == warp[lane]),
                if warp[lane] % 2 == 1 {
                    ballot(&|v| v == 3)
                } else {
                    (thread - lane) as u32 + odd.trailing_ones()
                },
                u32::MAX,
                values.iter().filter(|&&v| v == 2).count() as u32 + 256,
                u32::MAX - 1,
            ];
            assert_eq!(found, expected, "thread {thread}");
        }
    });
}

#[test]
#[ignore = "needs NVRTC and compute capability 8.0; run cargo xtask test"]
fn sm80_warp_reductions() {
    on_device(|device| {
        let source = "KERNEL(const u32* in, u32* out) {
            u32 all[] = {__reduce_add_sync(~0u, in[TID]), (u32)__reduce_min_sync(~0u, (int)in[TID]),
                         __reduce_max_sync(~0u, in[TID]), __reduce_xor_sync(~0u, in[TID])};
            if (TID < 4) out[TID] = all[TID];
        }";
        let kernel = device.load(&ptx(&with_prelude(source), "compute_80"));
        let input = random_words(32);
        let fold = |combine: fn(u32, u32) -> u32| input.iter().copied().reduce(combine).unwrap();
        let expected = [
            fold(u32::wrapping_add),
            fold(|a, b| (a as i32).min(b as i32) as u32),
            fold(u32::max),
            fold(|a, b| a ^ b),
        ];
        assert_eq!(
            device
                .apply::<_, u32>(&kernel, shape(1, 32), &input, 4)
                .unwrap(),
            expected
        );
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn a_histogram_in_dynamic_shared_memory() {
    on_device(|device| {
        let kernel = device.compile(
            "KERNEL(const uchar4* in, u32* out) {
            extern __shared__ u32 bins[];
            for (int i = TID; i < 256; i += blockDim.x) bins[i] = 0;
            __syncthreads();
            uchar4 v = in[GID];
            atomicAdd(bins + v.x, 1); atomicAdd(bins + v.y, 1);
            atomicAdd(bins + v.z, 1); atomicAdd(bins + v.w, 1);
            __syncthreads();
            for (int i = TID; i < 256; i += blockDim.x) atomicAdd(out + i, bins[i]);
        }",
        );
        let input = random_words(7000);
        let mut expected = [0; 256];
        input
            .iter()
            .flat_map(|word| word.to_le_bytes())
            .for_each(|byte| expected[byte as usize] += 1);
        let config = LaunchConfig {
            shared_mem_bytes: 1024,
            ..shape(70, 100)
        };
        assert_eq!(
            device
                .apply::<_, u32>(&kernel, config, &input, 256)
                .unwrap(),
            expected
        );
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn every_atomic() {
    on_device(|device| {
        let kernel = device.compile(
            "KERNEL(const u32* in, u32* out) {
            u32 v = in[GID];
            atomicAdd((u64*)out, (u64)v);
            atomicMax(out + 2, v); atomicMin((int*)out + 3, (int)v);
            atomicOr(out + 4, 1u << GID % 7); atomicXor(out + 5, v);
            atomicInc(out + 6, 9); atomicDec(out + 7, 9);
            atomicAdd((float*)out + 8, 0.5f);
            u32 seen = 0, old;
            while ((old = atomicCAS(out + 9, seen, seen + 3)) != seen) seen = old;
            atomicAdd(out + 10, atomicExch(out + 11, 2));
        }",
        );
        let input = random_words(123);
        let sum: u64 = input.iter().copied().map(u64::from).sum();
        let least = input.iter().map(|&word| word as i32).min().unwrap() as u32;
        let most = *input.iter().max().unwrap();
        let xor = input.iter().fold(0, |a, b| a ^ b);
        let expected = [
            sum as u32,
            (sum >> 32) as u32,
            most,
            least,
            127,
            xor,
            3,
            7,
            61.5f32.to_bits(),
            369,
            244,
            2,
        ];
        assert_eq!(
            device
                .apply::<_, u32>(&kernel, shape(3, 41), &input, 12)
                .unwrap(),
            expected
        );
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn a_lock_held_by_one_lane_does_not_starve() {
    on_device(|device| {
        let kernel = device.compile(
            "KERNEL(const u32* in, u32* out) {
            while (atomicCAS(out, 0, 1)) {}
            __threadfence();
            out[1] += in[GID];
            __threadfence();
            atomicExch(out, 0);
        }",
        );
        assert_eq!(
            device
                .apply::<u32, u32>(&kernel, shape(2, 40), &[3; 80], 2)
                .unwrap(),
            [0, 240]
        );
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn calls_tables_local_arrays_and_struct_parameters() {
    #[repr(C)]
    struct Settings {
        bias: i8,
        scale: f64,
        steps: [i16; 4],
    }
    // SAFETY: the kernel declares the same layout.
    unsafe impl DeviceRepr for Settings {}
    on_device(|device| {
        let kernel = device.compile(
            "
            struct Settings { signed char bias; double scale; short steps[4]; };
            struct Pair { int low; i64 high; };
            __constant__ int primes[] = {2, 3, 5, 7, -11};
            __device__ int base[2] = {100, 200};
            __device__ int* second = base + 1;
            __device__ __noinline__ Pair split(const int* values, int at) {
                if (at == 0) return {values[0], -1};
                return {values[at], (i64)values[at - 1] << 32};
            }
            KERNEL(char tag, Settings settings, int4* out) {
                int at = ((blockIdx.z * 3 + blockIdx.y) * 2 + threadIdx.z) * 4;
                at += threadIdx.y * 2 + TID;
                int squares[8];
                for (int i = 0; i < 8; i++) squares[i] = i * i + at;
                Pair own = split(squares, at % 8), shared = split(primes, at % 5);
                out[at] = make_int4(own.low + (own.high >> 32), shared.low + *second,
                    settings.steps[at % 4] * settings.scale, settings.bias + tag);
            }",
        );
        let settings = Settings {
            bias: -9,
            scale: 2.5,
            steps: [2, -4, 6, -8],
        };
        let mut out = device.stream.alloc_zeros::<i32>(4 * 48).unwrap();
        let config = LaunchConfig {
            grid_dim: (1, 3, 2),
            block_dim: (2, 2, 2),
            shared_mem_bytes: 0,
        };
        // SAFETY: the arguments match, and there are 48 threads.
        unsafe {
            device
                .stream
                .launch_builder(&kernel)
                .arg(&4i8)
                .arg(&settings)
                .arg(&mut out)
                .launch(config)
        }
        .unwrap();
        let expected = (0..48).flat_map(|at: i32| {
            let square = |i: i32| if i < 0 { -1 } else { i * i + at };
            [
                square(at % 8) + square(at % 8 - 1),
                [202, 203, 205, 207, 189][at as usize % 5],
                [5, -10, 15, -20][at as usize % 4],
                -5,
            ]
        });
        assert_eq!(
            device.stream.clone_dtoh(&out).unwrap(),
            expected.collect::<Vec<_>>()
        );
    });
}
