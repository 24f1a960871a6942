//! Each check reports a faulty kernel, and passes the same kernel once it is fixed.

use cudarc::driver::LaunchConfig;
use cudarc::driver::sys::CUfunction_attribute;
use cudarc::driver::sys::CUresult::*;
use cudarc::nvrtc::Ptx;
use dag_sim_control::Kind;

use crate::support::*;

/// Runs 2 blocks of 64 threads. `in` has 128 written words, and `out` 128 unwritten ones.
fn detects_in_kernel(kind: Kind, body: &str) {
    let compile = |wrong| {
        ptx(
            &with_prelude(&format!(
                "#define WRONG {wrong}\nKERNEL(u32* in, u32* out) {{ {body} }}"
            )),
            "compute_75",
        )
    };
    let versions = std::cell::LazyCell::new(|| [0, 1].map(compile));
    detects(kind, |device, is_wrong| {
        let kernel = device.load(&versions[usize::from(is_wrong)]);
        let input = device.zeros(128);
        // SAFETY: the host never reads it.
        let output = unsafe { device.stream.alloc::<u32>(128) }.unwrap();
        let config = LaunchConfig {
            shared_mem_bytes: 256,
            ..shape(2, 64)
        };
        launch(
            &device.stream,
            &kernel,
            config,
            &[address(&input), address(&output)],
        )
        .unwrap();
        let is_fatal = is_wrong && !matches!(kind, Kind::Race | Kind::Unwritten);
        assert_eq!(device.stream.synchronize().is_err(), is_fatal);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_overruns() {
    detects_in_kernel(Kind::Overrun, "out[GID + WRONG] = 1;");
    detects_in_kernel(Kind::Overrun, "out[GID] = in[(int)GID - WRONG];");
    detects_in_kernel(
        Kind::Overrun,
        "__shared__ u32 a[64], b[64];
        a[TID + WRONG] = b[TID] = TID; __syncthreads(); out[GID] = a[63 - TID / 2] + b[63 - TID];",
    );
    detects_in_kernel(
        Kind::Overrun,
        "extern __shared__ u32 s[]; s[TID + WRONG] = 1;",
    );
    detects_in_kernel(
        Kind::Overrun,
        "u32 own[4] = {1, 2, 3, TID}; out[GID] = own[in[0] + 3 + WRONG];",
    );
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_misaligned_accesses() {
    detects_in_kernel(
        Kind::Misaligned,
        "if (GID == 0) *(uint4*)out = *(uint4*)(in + 4 - 2 * WRONG);",
    );
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_reads_of_unwritten_memory() {
    detects_in_kernel(Kind::Unwritten, "in[GID] = WRONG ? out[GID] : 1;");
    detects_in_kernel(Kind::Unwritten, "atomicAdd(WRONG ? out : in, 1);");
    detects_in_kernel(
        Kind::Unwritten,
        "__shared__ u32 s[64];
        if (blockIdx.x == 0 || !WRONG) s[TID] = TID; __syncthreads(); out[GID] = s[63 - TID];",
    );
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_races_between_blocks() {
    detects_in_kernel(Kind::Race, "out[WRONG ? TID : GID] = GID;");
    detects_in_kernel(Kind::Race, "in[GID] = in[GID ^ 64 * WRONG] + 1;");
    detects_in_kernel(
        Kind::Race,
        "if (TID == 0) { if (WRONG) in[0]++; else atomicAdd(in, 1); }",
    );
    detects_in_kernel(
        Kind::Race,
        "((char*)out)[TID * 2 + (WRONG ? 0 : blockIdx.x)] = GID;",
    );
    detects_in_kernel(Kind::Race, "out[0] = WRONG ? blockIdx.x : 1;");
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_the_last_block_may_read_only_what_was_fenced() {
    detects_in_kernel(
        Kind::Race,
        "if (TID) return;
        in[1 + blockIdx.x] = 7;
        if (!WRONG) __threadfence();
        if (atomicAdd(in, 1) == 1) { out[0] = in[1] + in[2]; in[0] = 0; }",
    );
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_races_within_a_block() {
    detects_in_kernel(
        Kind::Race,
        "__shared__ u32 s[64];
        s[TID] = TID; if (!WRONG) __syncthreads(); out[GID] = s[TID ^ 32];",
    );
    detects_in_kernel(
        Kind::Race,
        "__shared__ u32 s[64];
        s[TID] = TID; if (!WRONG) __syncwarp(); out[GID] = s[TID ^ 1];",
    );
    detects_in_kernel(
        Kind::Race,
        "__shared__ u32 s[1];
        if (TID == 0) s[0] = in[0]; __syncthreads();
        out[GID] = s[0]; __syncwarp(); if (!WRONG) __syncthreads();
        if (TID == 0) s[0] = 5;",
    );
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_threads_that_wait_for_ever() {
    detects_in_kernel(
        Kind::Deadlock,
        "if (TID % 32 < 16) out[GID] = __shfl_sync(WRONG ? ~0u : 0xffff, TID, 0);
        __syncthreads();",
    );
    detects_in_kernel(
        Kind::Deadlock,
        r#"if (WRONG && TID < 32) asm volatile("bar.sync 1;"); else __syncthreads();"#,
    );
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_trap_makes_the_context_unusable() {
    on_simulator(|sim| {
        for (body, error) in [
            ("__trap()", CUDA_ERROR_LAUNCH_FAILED),
            ("assert(!in[0])", CUDA_ERROR_ASSERT),
        ] {
            let reports = report_kinds(sim, 0, |device| {
                let kernel = device.compile(&format!(
                    "KERNEL(u32* in, u32* out) {{ if (in[0]) {body}; }}"
                ));
                assert_eq!(
                    device.apply::<u32, u32>(&kernel, shape(1, 1), &[0], 1),
                    Ok(vec![0])
                );
                assert_eq!(
                    code(device.apply::<u32, u32>(&kernel, shape(1, 1), &[1], 1)),
                    error
                );
                for _ in 0..2 {
                    assert_eq!(code(device.context.new_event(None)), error);
                }
            });
            assert_eq!(reports, []);
        }
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_what_is_not_understood_is_refused_by_name() {
    on_simulator(|_| {
        let device = Device::new();
        let text = ptx(&with_prelude(STEP), "compute_75").to_src();
        for (known, unknown) in [
            ("shl.b32", "frob.b32"),
            ("ld.global.u32", "ld.global.mmio.u32"),
            ("%tid.x", "%smid"),
        ] {
            assert!(text.contains(known));
            let log = device.load_log(&Ptx::from_src(text.replace(known, unknown)));
            assert!(
                log.contains(unknown) && log.contains("does not know"),
                "{log}"
            );
        }
        let recursive =
            "__device__ __noinline__ u32 f(u32 n) { return n < 2 ? n : f(n - 1) * f(n - 2) + 1; }
            KERNEL(u32* out) { *out = f(*out); }";
        assert!(
            device
                .load_log(&ptx(&with_prelude(recursive), "compute_75"))
                .contains("recursive")
        );
        for end in text.find(".entry").unwrap() + 1..text.rfind('}').unwrap() {
            assert!(
                device
                    .load_log(&Ptx::from_src(&text[..end]))
                    .starts_with("line ")
            );
        }
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn launches_are_checked() {
    on_device(|device| {
        let kernel = device.compile("KERNEL() {}");
        let shared = |shared_mem_bytes| LaunchConfig {
            shared_mem_bytes,
            ..shape(1, 1)
        };
        let tall = LaunchConfig {
            grid_dim: (1, 65536, 1),
            ..shape(1, 1)
        };
        for config in [
            shape(0, 1),
            shape(1, 0),
            shape(1, 1025),
            tall,
            shared(49 << 10),
        ] {
            assert_eq!(
                code(launch(&device.stream, &kernel, config, &[])),
                CUDA_ERROR_INVALID_VALUE
            );
        }
        let attribute = CUfunction_attribute::CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES;
        kernel.set_attribute(attribute, 49 << 10).unwrap();
        launch(&device.stream, &kernel, shared(49 << 10), &[]).unwrap();

        let kernel = device.compile("KERNEL(char a, double b) {}");
        let mut offset = 0;
        let mut size = 0;
        cu!(cuFuncGetParamInfo(
            kernel.cu_function(),
            1,
            &mut offset,
            &mut size
        ));
        assert_eq!((offset, size), (8, 8));
        assert_eq!(
            try_cu!(cuFuncGetParamInfo(
                kernel.cu_function(),
                2,
                &mut offset,
                &mut size
            )),
            CUDA_ERROR_INVALID_VALUE
        );
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_block_that_spins_is_stopped() {
    on_simulator(|sim| {
        let reports = report_kinds(sim, 0, |device| {
            let kernel = device.compile("KERNEL(volatile u32* in, u32* out) { while (!*in) {} }");
            let outcome = device.apply::<u32, u32>(&kernel, shape(1, 1), &[0], 1);
            assert_eq!(code(outcome), CUDA_ERROR_LAUNCH_FAILED);
        });
        assert_eq!(reports, [Kind::Deadlock]);
    });
}
