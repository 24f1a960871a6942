//! Values that all the lanes of a warp share, which the interpreter computes only once.

use dag_sim_control::Kind;

use crate::support::*;

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn lanes_that_share_a_value_can_part() {
    on_device(|device| {
        let kernel = device.compile(
            "KERNEL(const u32* in, u32* out) {
                u32 x = in[0];
                for (u32 i = 0; i < TID % 5; i++) x = x * 3 + in[i];
                out[GID] = x;
            }",
        );
        let input = [2, 30, 400, 5000];
        let lane = |tid: usize| input[..tid % 5].iter().fold(2, |x, term| x * 3 + term);
        let expected: Vec<u32> = (0..80).map(|gid| lane(gid % 40)).collect();
        assert_eq!(
            device.apply(&kernel, shape(2, 40), &input, 80),
            Ok(expected)
        );
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn one_local_address_holds_a_value_for_each_lane() {
    on_device(|device| {
        let kernel = device.compile(
            "KERNEL(const u32* in, u32* out) {
                u32 own[64];
                for (u32 i = 0; i < in[0]; i++) own[i] = TID * 100 + i;
                out[TID] = own[in[1]];
            }",
        );
        let expected: Vec<u32> = (0..32).map(|tid| tid * 100 + 9).collect();
        let output = device.apply(&kernel, shape(1, 32), &[64u32, 9], 32);
        assert_eq!(output, Ok(expected));
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_load_by_the_whole_warp_races_with_a_store_by_any_lane() {
    for lane in [0, 1, 31] {
        let load = "out[TID] = in[0];";
        let store = format!("if (TID == {lane}) in[0] = 9;");
        for [first, second] in [[load, &store], [&store, load]] {
            detects(Kind::Race, |device, is_wrong| {
                let sync = if is_wrong { "" } else { "__syncwarp();" };
                let source = format!("KERNEL(u32* in, u32* out) {{ {first} {sync} {second} }}");
                let kernel = device.compile(&source);
                let output = device.apply::<u32, u32>(&kernel, shape(1, 32), &[1], 32);
                output.unwrap();
            });
        }
    }
}
