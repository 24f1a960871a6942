use super::*;
use crate::{args::Bound, device::Device, format::Block, shape::Shape};

/// Gives the report of compressing, and both files.
#[track_caller]
fn round_trip(device: &str, field: &[f32], dims: &str, bound: &str) -> (String, Vec<u8>, Vec<u8>) {
    let folder = field_folder(field);
    let report = folder
        .run(&format!("{device} --dims {dims} {bound} IN MID"))
        .unwrap();
    let back = folder
        .run(&format!("{device} --decompress MID OUT"))
        .unwrap();
    let largest = assert_within(field, &folder.read("OUT"), figure(&report, "bound"));
    assert_eq!(figure(&report, "largest error:"), largest);
    assert!(report.lines().take(3).eq(back.lines().take(3)));
    (report, folder.read("MID"), folder.read("OUT"))
}

fn noise(n: usize) -> Vec<f32> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..n).map(|_| f32::from_bits(rng.u32(..))).collect()
}

#[test]
fn any_dimensions_and_bounds_hold() {
    for dims @ [x, y, z] in [
        [0, 4, 4],
        [1; 3],
        [33, 1, 1],
        [1, 70, 1],
        [1, 1, 300],
        [7, 5, 3],
        [37, 19, 11],
    ] {
        for bound in [
            "1e-320", "1e-12", "1e-7", "3e-7", "0.001", "7", "1e38", "1e308",
        ] {
            let text = format!("{x}x{y}x{z}");
            let flag = format!("--abs-error {bound}");
            let (report, ..) = round_trip("", &spiked(dims, 101), &text, &flag);
            assert_eq!(figure(&report, "bound"), bound.parse::<f64>().unwrap());
        }
    }
}

#[test]
fn ratios_follow_the_data() {
    let ratio = |field: &[f32]| {
        let (report, file, _) = round_trip("", field, "40x30x20", "--abs-error 1e-3");
        let ratio = size_of_val(field) as f64 / file.len() as f64;
        assert!((figure(&report, "ratio:") - ratio).abs() < 0.006);
        assert!(figure(&report, "arena:") < 0.6 * figure(&report, "unshared"));
        ratio
    };
    assert!(ratio(&smooth([40, 30, 20])) > 9.0);
    assert!(ratio(&[1.5; 24000]) > 500.0);
    assert!(ratio(&[f32::NAN; 24000]) > 20.0);
    assert!(ratio(&noise(24000)) > 0.999);
}

#[test]
fn a_relative_bound_follows_the_finite_range() {
    let mut field = smooth([50, 20, 1]);
    field[..4].copy_from_slice(&[-24.0, 1000.0, f32::INFINITY, f32::NAN]);
    let (report, ..) = round_trip("", &field, "50x20", "--rel-error 0.0009765625");
    assert_eq!(figure(&report, "bound"), 1.0);
    let (report, ..) = round_trip("", &[0.1; 1000], "1000", "--rel-error 0.01");
    assert_eq!(figure(&report, "bound"), 0.0);
}

#[test]
fn prediction_takes_only_the_axes_that_help() {
    let shape = Shape::new([16; 3]).unwrap();
    let mut rng = fastrand::Rng::with_seed(2);
    let table: Vec<f32> = (0..4096).map(|_| rng.f32()).collect();
    let axes =
        |value: &dyn Fn(usize) -> f32| shape.best_axes(&Vec::from_iter((0..4096).map(value)), 1e-4);
    assert_eq!(axes(&|i| table[i]), 1);
    assert_eq!(axes(&|i| table[i % 16 + i / 256 * 16]), 2);
    assert_eq!(axes(&|i| table[i % 256]), 3);
}

fn in_blocks(field: &[f32], dims: [u64; 3], limit: usize) -> Vec<u8> {
    let mut cpu = Device::open(None).unwrap();
    let shape = Shape::new(dims).unwrap();
    let (header, blocks) =
        crate::compress(&mut cpu, field, shape, Bound::Absolute(0.01), limit).unwrap();
    header.around(blocks).concat()
}

#[test]
fn a_field_larger_than_a_block_is_cut_up() {
    let field = spiked([150, 7, 5], 500);
    for (limit, count) in [(100, 70), (150, 35), (500, 15), (1050, 5), (2200, 3)] {
        let file = in_blocks(&field, [150, 7, 5], limit);
        assert_eq!(crate::format::parse(&file).unwrap().1.len(), count);
        let folder = Folder::with(&file);
        folder.run("--decompress IN OUT").unwrap();
        assert_within(&field, &folder.read("OUT"), 0.01);
    }
}

/// What the golden file was made from: a block of each kind.
fn golden_field() -> Vec<f32> {
    // A checksum is a source of noise that no release of a crate will change.
    let noise = |i: u32| crc32fast::hash(&i.pow(3).to_le_bytes());
    let table: Vec<f32> = (0..480).map(|i| noise(i) as f32 / 4e9).collect();
    let mut field: Vec<f32> = table.clone();
    field.extend((0..480).map(|i| table[i % 12 + i / 120 * 12]));
    field.extend((0..480).map(|i| table[i % 120]));
    field.extend(spiked([12, 10, 4], 23));
    field.extend((0..120).map(|i| f32::from_bits(noise(i) | 0x6000_0000)));
    field
}

#[test]
fn version_1_opens_for_ever() {
    let (_, blocks) = crate::format::parse(GOLDEN).unwrap();
    let kinds = blocks.iter().map(|(_, block)| match block {
        Block::Raw(_) => 0,
        Block::Coded(coded) => coded.axes,
    });
    assert_eq!(kinds.collect::<Vec<_>>(), [1, 2, 3, 1, 0]);
    let folder = Folder::with(GOLDEN);
    folder.run("--decompress --dims 12x10x17 IN OUT").unwrap();
    assert_within(&golden_field(), &folder.read("OUT"), 0.01);
    assert_eq!(crc32fast::hash(&folder.read("OUT")), 0x25c1_b5dd);
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn cuda_gives_the_cpus_bytes_in_both_modes() {
    let gpu = dag_sim_control::Gpu::lock();
    for (field, dims, bound) in [
        (spiked([37, 19, 11], 101), "37x19x11", "--abs-error 1e-3"),
        (smooth([300, 41, 1]), "300x41", "--rel-error 1e-5"),
        (vec![f32::NAN; 999], "999", "--abs-error 1"),
        (noise(500), "500", "--abs-error 1e-30"),
        (vec![1.0], "1", "--abs-error 0.1"),
    ] {
        let (_, file, restored) = round_trip("", &field, dims, bound);
        for (device, is_graph) in [("--device cuda", true), ("--device cuda --streams", false)] {
            let found = round_trip(device, &field, dims, bound);
            assert!(found.1 == file && found.2 == restored, "{dims} {device}");
            if let Some(calls) = gpu.sim().map(|sim| sim.take_calls()) {
                let launches = (calls.count("cuGraphLaunch"), calls.count("cuLaunchKernel"));
                assert_eq!((launches.0 > 0, launches.1 > 0), (is_graph, !is_graph));
            }
        }
    }
}
