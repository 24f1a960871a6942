//! Series for building tables at compile time, where `libm` cannot run.

use core::f64::consts::{FRAC_PI_2, LN_2};

/// The cosine, for `x` within one turn of zero.
pub(super) const fn cos(x: f64) -> f64 {
    let mut sum = 1.0;
    let mut term = 1.0;
    let mut n = 2.0;
    while n < 46.0 {
        term *= -x * x / (n * (n - 1.0));
        sum += term;
        n += 2.0;
    }
    sum
}

/// The sine, for `x` from zero to one turn.
pub(super) const fn sin(x: f64) -> f64 {
    cos(x - FRAC_PI_2)
}

/// The natural logarithm, for finite `x` of at least 1.
pub(super) const fn ln(mut x: f64) -> f64 {
    let mut sum = 0.0;
    while x > 2.0 {
        x /= 2.0;
        sum += LN_2;
    }
    let ratio = (x - 1.0) / (x + 1.0);
    let mut term = 2.0 * ratio;
    let mut n = 1.0;
    while n < 36.0 {
        sum += term / n;
        term *= ratio * ratio;
        n += 2.0;
    }
    sum
}
