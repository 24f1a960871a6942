//! Elementwise maths on `f32`: the operations that IEEE 754 rounds the same way everywhere.

#[cfg(feature = "cuda-unpinned")]
use crate::device::source;
use crate::{number::Element, preconditions::Preconditions};

/// The function and its twin. Macro hygiene requires the caller to name the recorder.
macro_rules! maps {
    ($cuda:ident; $(
        #[doc = $doc:literal]
        $name:ident($($x:ident),+ $(; $scalar:ident)?) = $value:expr,
        $example:literal gives $expected:literal;
    )*) => {$(
        #[doc = $doc]
        ///
        /// # Panics
        /// If the slices differ in length.
        ///
        /// ```
        /// let mut out = [0.0; 2];
        #[doc = concat!("dag_kernels::array::", stringify!($name), "(", $example, ", &mut out);")]
        #[doc = concat!("assert_eq!(out, ", $expected, ");")]
        /// ```
        #[inline]
        pub fn $name($($x: &[f32],)+ $($scalar: f32,)? out: &mut [f32]) {
            Preconditions::of(stringify!($name))$(.same_length($x.len(), out.len()))+.assert();
            for (i, out) in out.iter_mut().enumerate() {
                $(let $x = $x[i];)+
                *out = f32::canonical($value);
            }
        }

        #[cfg(feature = "cuda-unpinned")]
        dag_runtime::cuda::op! {
            // SAFETY: it touches `n` elements of each slice, and writes only `out`.
            pub unsafe twin fn $name($cuda, $($x: &[f32],)+ $($scalar: f32,)? out: &mut [f32]) {
                let n = out.len();
                Preconditions::of(stringify!($name))$(.same_length($x.len(), n))+.require($cuda)?;
                let kernel = source!("maths.cu").kernel(concat!("map_", stringify!($name)));
                $cuda.launch(kernel, dag_runtime::cuda::Launch::threads(n), ($($x,)+ $($scalar,)? out, n))
            }
        }
    )*};
}

maps! { cuda;
    /// `a + b`.
    add(a, b) = a + b,
    "&[1.0, 2.0], &[3.0, 4.0]" gives "[4.0, 6.0]";

    /// `a - b`.
    subtract(a, b) = a - b,
    "&[1.0, 6.0], &[3.0, 4.0]" gives "[-2.0, 2.0]";

    /// `a * b`.
    multiply(a, b) = a * b,
    "&[1.0, 2.0], &[3.0, 4.0]" gives "[3.0, 8.0]";

    /// `a / b`.
    divide(a, b) = a / b,
    "&[1.0, 1.0], &[4.0, 0.0]" gives "[0.25, f32::INFINITY]";

    /// The lesser of `a` and `b`. A NaN loses to a number, and -0 is below 0.
    minimum(a, b) = if a.is_nan() || b.is_below(a) { b } else { a },
    "&[1.0, f32::NAN], &[3.0, 4.0]" gives "[1.0, 4.0]";

    /// The greater of `a` and `b`. A NaN loses to a number, and -0 is below 0.
    maximum(a, b) = if a.is_nan() || a.is_below(b) { b } else { a },
    "&[1.0, 2.0], &[3.0, f32::NAN]" gives "[3.0, 2.0]";

    /// `a * b + c`, rounded once.
    multiply_add(a, b, c) = libm::fmaf(a, b, c),
    "&[1.0, 2.0], &[3.0, 4.0], &[0.5, 0.5]" gives "[3.5, 8.5]";

    /// `x * gain`.
    scale(x; gain) = x * gain,
    "&[1.0, 2.0], 0.5" gives "[0.5, 1.0]";

    /// `x + amount`.
    offset(x; amount) = x + amount,
    "&[1.0, 2.0], 0.5" gives "[1.5, 2.5]";

    /// `-x`.
    negate(x) = -x,
    "&[1.0, -2.0]" gives "[-1.0, 2.0]";

    /// The absolute value.
    abs(x) = x.abs(),
    "&[1.0, -2.0]" gives "[1.0, 2.0]";

    /// The square root.
    sqrt(x) = libm::sqrtf(x),
    "&[4.0, 0.25]" gives "[2.0, 0.5]";
}
