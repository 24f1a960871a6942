//! The line that `DAG_SIM_STATS` prints. Each expected figure is derived from the access pattern.

use std::process::Command;

use crate::nodes::Graph;
use crate::support::*;

/// Set in the child process, which runs the program whose totals the parent reads.
const IS_CHILD: &str = "DAG_SIM_TEST_IS_CHILD";
const SECTOR: u64 = 32;

/// Runs the calling test again in a child process, and checks all that it says on standard error.
fn counts([kernels, global, to_host, to_device]: [u64; 4], program: impl Fn(&Device)) {
    if std::env::var_os(IS_CHILD).is_some() {
        // Twice, with a reset in between, which the totals must survive.
        on_device(&program);
        return on_device(&program);
    }
    on_simulator(|_| {
        let test = std::thread::current();
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args(["--ignored", "--exact", test.name().unwrap()]);
        child.env(IS_CHILD, "1").env_remove("DAG_SIM_TRACE");
        let said = |child: &mut Command| {
            let output = child.output().unwrap();
            assert!(output.status.success(), "{output:?}");
            String::from_utf8(output.stderr).unwrap()
        };
        let expected = format!(
            "kernels={} global_bytes={} to_host_bytes={} to_device_bytes={}\n",
            2 * kernels,
            2 * global,
            2 * to_host,
            2 * to_device
        );
        assert_eq!(said(child.env("DAG_SIM_STATS", "1")), expected);
        assert_eq!(said(child.env_remove("DAG_SIM_STATS")), "");
    });
}

/// Runs `body` in two blocks of 40 threads, which is two full warps and two of 8 lanes.
fn kernel_moves(sectors: u64, body: &str) {
    counts([1, sectors * SECTOR, 0, 8192], |device| {
        let kernel = device.compile(&format!("KERNEL(u32* in, u32* out) {{ {body} }}"));
        let buffers = [(); 2].map(|()| device.stream.clone_htod(&[0u32; 1024]).unwrap());
        let arguments = buffers.each_ref().map(address);
        launch(&device.stream, &kernel, shape(2, 40), &arguments).unwrap();
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_neighbouring_lanes_share_sectors() {
    // 80 words fill 10 sectors. Shifted by one word, each of the 4 warps reaches into one more.
    kernel_moves(10 + (10 + 4), "out[GID] = in[GID + 1];");
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_scattered_lanes_count_each_sector_once() {
    // Each thread stores to its own sector. The lanes of each warp load from 3, in turn.
    kernel_moves(80 + 4 * 3, "out[GID * 8] = in[TID % 3 * 100];");
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_vector_a_broadcast_and_an_atomic_are_one_access_each() {
    // 80 vectors of 16 bytes fill 40 sectors. Each warp loads one word and adds to one.
    let body = "((uint4*)out)[GID] = make_uint4(in[0], 1, 2, 3); atomicAdd(in + 64, TID);";
    kernel_moves(40 + 4 + 4, body);
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_shared_and_local_memory_and_idle_lanes_are_not_counted() {
    // One thread of each block stores.
    let body = "__shared__ u32 s[40]; volatile u32 own[64];
        own[TID] = TID; s[TID] = own[TID]; __syncthreads();
        if (TID == 33) out[GID] = s[3];";
    kernel_moves(2, body);
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_copies_over_the_bus_count_exact_bytes() {
    counts([0, 0, 7 + 50, 101 + 50], |device| {
        let stream = &device.stream;
        let mut slice = stream.clone_htod(&[1u8; 101]).unwrap();
        stream.clone_dtoh(&slice.slice(3..10)).unwrap();
        // SAFETY: a copy fills it before it is read.
        let mut pinned = unsafe { device.context.alloc_pinned::<u8>(50) }.unwrap();
        stream.memcpy_dtoh(&slice.slice(..50), &mut pinned).unwrap();
        stream.memcpy_htod(&pinned, &mut slice).unwrap();
        stream.synchronize().unwrap();
        // From host to host, which no counter includes.
        let mut host = [0u8; 50];
        let pinned = pinned.as_ptr().unwrap();
        cu!(cuMemcpy(host.as_mut_ptr() as u64, pinned as u64, 50));
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_memsets_and_copies_on_the_device_count_sectors() {
    counts([0, (32 + (2 + 1) + 3 + 2) * SECTOR, 0, 0], |device| {
        let slice = device.zeros(256);
        let base = address(&slice);
        // Bytes 30..34 straddle two sectors, and 512..516 lie in one.
        cu!(cuMemcpyDtoD_v2(base + 512, base + 30, 4));
        // Three rows in a sector each, then eight rows within bytes 0..60.
        cu!(cuMemsetD2D8_v2(base, 128, 1, 4, 3));
        cu!(cuMemsetD2D8_v2(base, 8, 1, 4, 8));
        device.context.synchronize().unwrap();
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_kernel_node_counts_at_each_launch() {
    // Two nodes, launched three times. Each loads from one sector and stores to one.
    counts([6, 6 * 2 * SECTOR, 0, 4], |device| {
        let kernel = device.compile(STEP);
        let slice = device.stream.clone_htod(&[0u32]).unwrap();
        let graph = Graph::new();
        let first = graph.kernel(&[], &kernel, [address(&slice); 2]);
        graph.kernel(&[first], &kernel, [address(&slice); 2]);
        let exec = graph.instantiate();
        for _ in 0..3 {
            exec.run(&device.stream);
        }
    });
}
