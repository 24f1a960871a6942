//! The element types of generic ops.

use bytemuck::Pod;

/// An [`Integer`], `f32` or `f64`. No other crate can implement it.
///
/// ```
/// fn spread<T: dag_kernels::Number>(x: &[T]) -> (T, T) {
///     (dag_kernels::array::min(x), dag_kernels::array::max(x))
/// }
/// assert_eq!(spread(&[2.0, -1.0]), (-1.0, 2.0));
/// ```
#[expect(
    private_bounds,
    reason = "it seals the trait, and keeps its items from other crates"
)]
pub trait Number: Pod + PartialOrd + Element {}

/// A signed or unsigned integer of 8, 16, 32 or 64 bits. Its arithmetic wraps in every op. No other
/// crate can implement it.
///
/// ```
/// assert_eq!(dag_kernels::array::sum(&[200_u8, 100]), 44);
/// ```
pub trait Integer: Number {}

/// What the ops need of a [`Number`].
pub(crate) trait Element: Pod + PartialOrd {
    const LOWEST: Self;
    const HIGHEST: Self;
    /// NVRTC's options for a source that is generic over `T`.
    #[cfg(feature = "cuda-unpinned")]
    const CUDA: &'static [&'static str];
    /// The same with the unsigned type of this size, as signed overflow is undefined in C++.
    #[cfg(feature = "cuda-unpinned")]
    const CUDA_UNSIGNED: &'static [&'static str];

    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn to_f64(self) -> f64;

    /// As `<`, with -0 below 0.
    fn is_below(self, other: Self) -> bool {
        self < other
    }

    /// Processors differ in the NaN that they give, so every NaN becomes the same one.
    fn canonical(self) -> Self {
        self
    }
}

macro_rules! element {
    ($ty:ident, $unsigned:ident, $($items:tt)*) => {
        impl Number for $ty {}

        impl Element for $ty {
            // A fused multiply-add rounds once where the CPU rounds twice.
            #[cfg(feature = "cuda-unpinned")]
            const CUDA: &'static [&'static str] = &["--fmad=false", concat!("-DT=", stringify!($ty))];
            #[cfg(feature = "cuda-unpinned")]
            const CUDA_UNSIGNED: &'static [&'static str] = $unsigned::CUDA;

            #[inline]
            fn to_f64(self) -> f64 {
                self as f64
            }

            $($items)*
        }
    };
}

macro_rules! integers {
    ($($ty:ident as $unsigned:ident),*) => {$(
        impl Integer for $ty {}

        element! { $ty, $unsigned,
            const LOWEST: Self = Self::MIN;
            const HIGHEST: Self = Self::MAX;

            #[inline]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline]
            fn minus(self, other: Self) -> Self {
                self.wrapping_sub(other)
            }
        }
    )*};
}

macro_rules! floats {
    ($($ty:ident as $unsigned:ident, $nan:literal);*) => {$(
        element! { $ty, $unsigned,
            const LOWEST: Self = Self::NEG_INFINITY;
            const HIGHEST: Self = Self::INFINITY;

            #[inline]
            fn plus(self, other: Self) -> Self {
                self + other
            }

            #[inline]
            fn minus(self, other: Self) -> Self {
                self - other
            }

            #[inline]
            fn is_below(self, other: Self) -> bool {
                self < other || self == other && self.to_bits() > other.to_bits()
            }

            #[inline]
            fn canonical(self) -> Self {
                // On the bits, since an optimiser may put any NaN in place of another.
                let bits = self.to_bits();
                let is_nan = bits << 1 > Self::INFINITY.to_bits() << 1;
                Self::from_bits(if is_nan { $nan } else { bits })
            }
        }
    )*};
}

integers!(u8 as u8, u16 as u16, u32 as u32, u64 as u64);
integers!(i8 as u8, i16 as u16, i32 as u32, i64 as u64);
floats!(f32 as u32, 0x7fc0_0000; f64 as u64, 0x7ff8_0000_0000_0000);
