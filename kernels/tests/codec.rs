//! The codec ops on the CPU, against plain definitions and by round trip.

mod support;

use dag_kernels::codec::*;
use support::*;

fn bit(bytes: &[u8], i: usize) -> bool {
    bytes[i / 8] >> (i % 8) & 1 == 1
}

fn padded<T: Clone + Default>(mut values: Vec<T>, len: usize) -> Vec<T> {
    values.resize(len, T::default());
    values
}

fn overflow(needed: u32) -> Result<(), Error> {
    Err(Error::Overflow { needed })
}

#[test]
fn the_bound_holds_for_every_value_and_outliers_are_exact() {
    let x = [awkward(4000, 1), random(4000, 2)].concat();
    let n = x.len();
    for bound in [
        f64::NAN,
        -1.0,
        0.0,
        1e-320,
        1e-45,
        1e-6,
        4e-5,
        0.5,
        1e37,
        f64::INFINITY,
    ] {
        let mut codes = vec![9; n];
        let mut positions = vec![9; n];
        let mut exact = vec![9; n];
        let mut len = 9;
        quantise(&x, bound, &mut codes, &mut positions, &mut exact, &mut len).unwrap();
        let mut back = vec![9.0; n];
        dequantise(&codes, &positions, &exact, len, bound, &mut back).unwrap();
        let (outliers, spare) = positions.split_at(len as usize);
        assert!(spare.iter().all(|&position| position == 0));
        for (i, (&x, &back)) in x.iter().zip(&back).enumerate() {
            if outliers.binary_search(&(i as u32)).is_ok() {
                assert_eq!(x.to_bits(), back.to_bits());
                // Where floats lie much closer than the bound, only a near tie can be an outlier.
                let steps = f64::from(x) / (2.0 * bound);
                let is_easy = (1e-30..1e30).contains(&bound) && steps.abs() < 1e4;
                assert!(!is_easy || (steps.abs().fract() - 0.5).abs() < 0.01, "{x}");
            } else {
                assert!(
                    (f64::from(x) - f64::from(back)).abs() <= bound,
                    "{x} {bound}"
                );
            }
        }
        let short = len as usize - 1;
        let outcome = quantise(
            &x,
            bound,
            &mut codes,
            &mut positions[..short],
            &mut exact[..short],
            &mut 0,
        );
        assert_eq!(outcome, overflow(len));
    }
    assert_eq!(
        relative_bound(&[f32::MIN, f32::MAX], 0.5),
        f64::from(f32::MAX)
    );
    assert_eq!(relative_bound(&[f32::NAN], 0.5), 0.0);
}

#[test]
fn lorenzo_is_the_signed_sum_over_a_cubes_corners() {
    for shape @ [nx, ny, nz] in [
        [0, 3, 3],
        [3, 0, 3],
        [1; 3],
        [9, 1, 1],
        [1, 1, 9],
        [5, 4, 1],
        [5, 1, 4],
        [6, 5, 4],
    ] {
        let x = random::<i32>(nx * ny * nz, 3);
        let mut out = vec![9; x.len()];
        let mut back = vec![9; x.len()];
        lorenzo(&x, shape, &mut out);
        for (i, &found) in out.iter().enumerate() {
            let corner = |corner: usize| {
                let at = |place: usize, axis: usize| place.checked_sub(corner >> axis & 1);
                let index = at(i % nx, 0)? + nx * (at(i / nx % ny, 1)? + ny * at(i / nx / ny, 2)?);
                Some(i64::from(x[index]) * (-1_i64).pow(corner.count_ones()))
            };
            assert_eq!(found, (0..8).filter_map(corner).sum::<i64>() as i32);
        }
        unlorenzo(&out, shape, &mut back);
        assert_eq!(back, x);
    }
}

#[test]
fn delta_and_zigzag_match_their_definitions() {
    let x = [vec![i32::MIN, i32::MAX, 0, -1], random(100, 4)].concat();
    let mut steps = [9; 104];
    let mut folded = [9; 104];
    let mut back = [9; 104];
    delta(&x, &mut steps);
    assert!(
        steps[1..]
            .iter()
            .zip(x.windows(2))
            .all(|(&step, x)| step == x[1].wrapping_sub(x[0]))
    );
    undelta(&steps, &mut back);
    assert_eq!(back[..], x);
    zigzag(&x, &mut folded);
    for (&x, folded) in x.iter().zip(folded) {
        assert_eq!(i64::from(folded), 2 * i64::from(x).abs() - i64::from(x < 0));
    }
    back.fill(9);
    unzigzag(&folded, &mut back);
    assert_eq!(back[..], x);
}

#[test]
fn bitshuffle_puts_each_bit_in_its_plane() {
    for n in LENGTHS {
        let x = random::<u32>(n, 5);
        let pitch = n.next_multiple_of(8);
        let mut planes = vec![9; 4 * pitch];
        let mut back = vec![9; n];
        bitshuffle(&x, &mut planes);
        for at in 0..32 * pitch {
            let word = x.get(at % pitch).unwrap_or(&0);
            assert_eq!(bit(&planes, at), word >> (at / pitch) & 1 == 1);
        }
        unbitshuffle(&planes, &mut back);
        assert_eq!(back, x);
    }
}

#[test]
fn zero_elimination_keeps_the_other_bytes_in_order() {
    for n in LENGTHS {
        let x = runs::<u8>(n, 6);
        let expected: Vec<u8> = x.iter().copied().filter(|&x| x != 0).collect();
        let mut mask = vec![9; n.div_ceil(8)];
        let mut kept = vec![9; n];
        let mut len = 9;
        let mut back = vec![9; n];
        eliminate_zeros(&x, &mut mask, &mut kept, &mut len).unwrap();
        assert_eq!(
            (len as usize, &kept),
            (expected.len(), &padded(expected, n))
        );
        assert!((0..8 * mask.len()).all(|i| bit(&mask, i) == x.get(i).is_some_and(|&x| x != 0)));
        restore_zeros(&mask, &kept, len, &mut back).unwrap();
        assert_eq!(back, x);
        for capacity in (len as usize).saturating_sub(1)..=len as usize {
            let outcome = eliminate_zeros(&x, &mut mask, &mut kept[..capacity], &mut 0);
            assert_eq!(
                outcome,
                if capacity < len as usize {
                    overflow(len)
                } else {
                    Ok(())
                }
            );
        }
    }
}

#[test]
fn runs_are_whole_and_expand_to_the_input() {
    for n in LENGTHS {
        let x = runs::<u16>(n, 7);
        let mut values = vec![9; n];
        let mut lengths = vec![9; n];
        let mut len = 9;
        let mut back = vec![9; n];
        encode_runs(&x, &mut values, &mut lengths, &mut len).unwrap();
        let mut distinct = x.clone();
        distinct.dedup();
        assert_eq!(
            (len as usize, &values),
            (distinct.len(), &padded(distinct, n))
        );
        let expanded = values
            .iter()
            .zip(&lengths)
            .flat_map(|(&value, &length)| vec![value; length as usize]);
        assert_eq!(expanded.collect::<Vec<_>>(), x);
        decode_runs(&values, &lengths, len, &mut back).unwrap();
        assert_eq!(back, x);
    }
    assert_eq!(
        encode_runs(&[1, 2, 2, 3], &mut [0; 2], &mut [0; 2], &mut 0),
        overflow(3)
    );
}

#[test]
fn packing_lays_bits_end_to_end() {
    for (width, n) in (0..=32).flat_map(|width| [0, 1, 32, 77].map(|n| (width, n))) {
        let cut = |x: u32| ((u64::from(x | 1 << 31) << width) >> 32) as u32;
        let x: Vec<u32> = random(n, 8).into_iter().map(cut).collect();
        assert_eq!(bit_width(&x), if n > 0 { width } else { 0 });
        let mut packed = vec![9; n];
        let mut len = 9;
        let mut back = vec![9; n];
        pack_bits(&x, width, &mut packed, &mut len).unwrap();
        let bytes: Vec<u8> = packed.iter().flat_map(|word| word.to_le_bytes()).collect();
        let stream: Vec<bool> = x
            .iter()
            .flat_map(|x| (0..width).map(move |bit| x >> bit & 1 == 1))
            .collect();
        assert_eq!(len as usize, stream.len().div_ceil(32));
        assert!(
            (0..32 * n)
                .map(|i| bit(&bytes, i))
                .eq(padded(stream, 32 * n))
        );
        unpack_bits(&packed[..len as usize], width, &mut back).unwrap();
        assert_eq!(back, x);
    }
    assert_eq!(pack_bits(&[1; 9], 4, &mut [0], &mut 0), overflow(2));
    assert_eq!(
        pack_bits(&[16; 9], 4, &mut [0], &mut 0),
        Err(Error::TooWide)
    );
    assert_eq!(pack_bits(&[], 33, &mut [], &mut 0), Err(Error::TooWide));
    assert_eq!(unpack_bits(&[0; 2], 33, &mut [0]), Err(Error::TooWide));
}

#[test]
fn inverses_refuse_damaged_data() {
    let outliers = |positions: [u32; 2], len| {
        dequantise(&[0; 3], &positions, &[0; 2], len, 1.0, &mut [0.0; 3])
    };
    let runs = |lengths: [u32; 2], len| decode_runs(&[1, 2], &lengths, len, &mut [0; 3]);
    let zeros = |mask, len| restore_zeros(&[mask], &[1, 2], len, &mut [0; 3]);
    assert_eq!(
        [outliers([0, 2], 2), runs([1, 2], 2), zeros(0b1111_1101, 2)],
        [Ok(()); 3]
    );
    for outcome in [
        outliers([0, 3], 2),
        outliers([1, 1], 2),
        outliers([0, 2], 3),
        runs([1, 1], 2),
        runs([u32::MAX, 4], 2),
        runs([1, 2], 3),
        zeros(0b111, 2),
        zeros(0b111, 3),
        zeros(0b001, 2),
        unpack_bits(&[0], 11, &mut [0; 3]),
    ] {
        assert_eq!(outcome, Err(Error::Damaged));
    }
}
