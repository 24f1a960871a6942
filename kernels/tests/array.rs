//! The array ops on the CPU, against plain definitions.

mod support;

use dag_kernels::array::*;
use support::*;

#[test]
fn integer_reductions_and_scans_match_their_definitions() {
    for n in LENGTHS {
        let x = random::<i16>(n, 1);
        let before = |end: usize| x[..end].iter().map(|&x| i64::from(x)).sum::<i64>() as i16;
        assert_eq!(sum(&x), before(n));
        assert_eq!(min(&x), x.iter().copied().min().unwrap_or(i16::MAX));
        assert_eq!(max(&x), x.iter().copied().max().unwrap_or(i16::MIN));
        let mut inclusive = vec![9; n];
        let mut exclusive = vec![9; n];
        inclusive_scan(&x, &mut inclusive);
        exclusive_scan(&x, &mut exclusive);
        for i in (0..n).step_by(n / 50 + 1) {
            assert_eq!((exclusive[i], inclusive[i]), (before(i), before(i + 1)));
        }
    }
}

#[test]
fn a_long_sum_of_floats_stays_accurate() {
    // Three levels of tiles. Adding these one by one is off by several percent.
    let n = 2048 * 2048 + 5;
    let found = f64::from(sum(&vec![0.1_f32; n]));
    let exact = f64::from(0.1_f32) * n as f64;
    assert!((found / exact - 1.0).abs() < 1e-6, "{found}");
}

#[test]
fn float_reductions_settle_nans_and_zeros() {
    let nan = f32::from_bits(0xffc1_2345);
    assert_eq!(sum(&[1.0, nan]).to_bits(), 0x7fc0_0000);
    assert_eq!(
        sum(&[f64::INFINITY, f64::NEG_INFINITY]).to_bits(),
        0x7ff8 << 48
    );
    assert_eq!(
        (min(&[nan]), max(&[nan])),
        (f32::INFINITY, f32::NEG_INFINITY)
    );
    for zeros in [[0.0, nan, -0.0], [-0.0, nan, 0.0]] {
        assert_eq!(bits(&[min(&zeros), max(&zeros)]), [1 << 31, 0]);
    }
    assert_eq!(
        largest_error(&[nan, f32::MAX], &[nan, f32::MIN]),
        2.0 * f64::from(f32::MAX)
    );
    assert_eq!(largest_error(&[nan], &[-nan]), f64::INFINITY);
}

#[test]
fn a_histogram_counts_each_value_in_range_once() {
    let x = random::<u8>(5000, 2);
    let mut counts = [9; 49];
    histogram(&x, 100.0, 149.0, &mut counts);
    for (value, count) in (100..).zip(counts) {
        assert_eq!(count as usize, x.iter().filter(|&&x| x == value).count());
    }
    let x = [-1.0, -0.0, 1.0_f64.next_down(), 1.0, f64::NAN, -2.0];
    let mut counts = [9; 2];
    histogram(&x, -1.0, 1.0, &mut counts);
    assert_eq!(counts, [1, 2]);
    histogram(&x, 1.0, -1.0, &mut counts);
    assert_eq!(counts, [0, 0]);
}

#[test]
fn maths_is_ieee_with_one_nan() {
    let [a, b, c] = [1, 2, 3].map(|seed| awkward(3000, seed));
    let check = |op: &dyn Fn(&mut [f32]), exact: fn(f64, f64, f64) -> f64| {
        let mut out = vec![0.0; a.len()];
        op(&mut out);
        for (i, found) in out.iter().enumerate() {
            let value = exact(a[i].into(), b[i].into(), c[i].into()) as f32;
            let expected = if value.is_nan() {
                0x7fc0_0000
            } else {
                value.to_bits()
            };
            assert_eq!(found.to_bits(), expected, "{} {} {}", a[i], b[i], c[i]);
        }
    };
    fn numbers(a: f64, b: f64) -> impl Iterator<Item = f64> {
        [a, b].into_iter().filter(|x| !x.is_nan())
    }
    check(&|out| add(&a, &b, out), |a, b, _| a + b);
    check(&|out| subtract(&a, &b, out), |a, b, _| a - b);
    check(&|out| multiply(&a, &b, out), |a, b, _| a * b);
    check(&|out| divide(&a, &b, out), |a, b, _| a / b);
    check(&|out| minimum(&a, &b, out), |a, b, _| {
        numbers(a, b).min_by(f64::total_cmp).unwrap_or(a)
    });
    check(&|out| maximum(&a, &b, out), |a, b, _| {
        numbers(a, b).max_by(f64::total_cmp).unwrap_or(a)
    });
    check(&|out| multiply_add(&a, &b, &c, out), |a, b, c| {
        (a as f32).mul_add(b as f32, c as f32).into()
    });
    check(&|out| scale(&a, 0.375, out), |a, _, _| a * 0.375);
    check(&|out| offset(&a, 0.375, out), |a, _, _| a + 0.375);
    check(&|out| negate(&a, out), |a, _, _| -a);
    check(&|out| abs(&a, out), |a, _, _| a.abs());
    check(&|out| sqrt(&a, out), |a, _, _| a.sqrt());
}

#[test]
#[should_panic = "add: its input and output must have one length"]
fn a_wrong_length_panics() {
    add(&[1.0; 2], &[1.0; 3], &mut [0.0; 2]);
}

#[test]
fn a_number_brings_no_method_into_generic_code() {
    // As num-traits has it.
    trait ToPrimitive {
        fn to_f64(&self) -> Option<f64>;
    }

    impl ToPrimitive for u8 {
        fn to_f64(&self) -> Option<f64> {
            Some((*self).into())
        }
    }

    fn total<T: dag_kernels::Number + ToPrimitive>(x: &[T]) -> Option<f64> {
        sum(x).to_f64()
    }
    assert_eq!(total(&[1_u8, 2]), Some(3.0));
}
