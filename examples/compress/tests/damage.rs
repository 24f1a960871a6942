use super::*;

/// The golden file with some bytes replaced, and a checksum to match.
fn forged(at: usize, bytes: &[u8]) -> Vec<u8> {
    let mut file = GOLDEN[..GOLDEN.len() - 4].to_vec();
    file[at..][..bytes.len()].copy_from_slice(bytes);
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

#[test]
fn every_flip_and_every_cut_is_refused() {
    for at in 0..GOLDEN.len() {
        let mut file = GOLDEN.to_vec();
        file[at] ^= 1 << (at % 8);
        for file in [&file[..], &GOLDEN[..at]] {
            let error = crate::format::parse(file).err().unwrap();
            assert!(error.to_string().contains("damaged"), "{error}");
        }
    }
    let error = Folder::with(&GOLDEN[..100]).refuse("--decompress IN OUT");
    assert!(error.ends_with("the checksum does not match"), "{error}");
}

#[test]
fn a_false_header_is_refused_before_any_graph_is_built() {
    for (at, bytes, cause) in [
        (0, &b"RIFF"[..], "not made by `compress`"),
        (4, &[2], "format version 2"),
        (8, &[0xff; 24], "more values than this machine can address"),
        (24, &(1_u64 << 22).to_le_bytes(), "ends too soon"),
        (24, &[16], "data after the last block"),
        (32, &[0; 4], "block size"),
        (32, &[0xff; 4], "block size"),
        (36, &f64::NAN.to_le_bytes(), "error bound"),
        (52, &[4], "settings"),
        (53, &[0xff; 4], "settings"),
        (57, &[0xff; 4], "settings"),
        (61, &[0xff; 4], "ends too soon"),
    ] {
        let file = forged(at, bytes);
        assert!(crate::format::parse(&file).is_err());
        let error = Folder::with(&file).refuse("--decompress IN OUT");
        assert!(error.contains(cause), "{at}: {error}");
    }
}

/// Decodes forged files, and gives the outcome of each: its values, or its error.
fn outcomes(device: &str, count: usize) -> Vec<Result<Vec<u8>, String>> {
    let mut rng = fastrand::Rng::with_seed(4);
    let outcome = |_| {
        let folder = Folder::with(&forged(rng.usize(8..GOLDEN.len() - 4), &[rng.u8(..)]));
        let outcome = folder.run(&format!("{device} --decompress IN OUT"));
        assert_eq!(folder.path("OUT").exists(), outcome.is_ok());
        let cause = |error: String| error.split_once("IN: ").unwrap().1.to_owned();
        outcome.map(|_| folder.read("OUT")).map_err(cause)
    };
    (0..count).map(outcome).collect()
}

#[test]
fn a_forged_block_gives_values_or_an_error() {
    let outcomes = outcomes("", 300);
    assert!(outcomes.contains(&Err("the encoded data is damaged".into())));
    assert!(
        outcomes
            .iter()
            .flatten()
            .all(|values| values.len() == 4 * 12 * 10 * 17)
    );
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn cuda_treats_forged_blocks_as_the_cpu_does() {
    let _gpu = dag_sim_control::Gpu::lock();
    let expected = outcomes("", 16);
    assert!(expected.contains(&Err("the encoded data is damaged".into())));
    assert!(outcomes("--device cuda", 16) == expected);
}
