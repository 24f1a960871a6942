//! Every twin gives its function's bytes and errors, in both modes.

#[path = "../support/mod.rs"]
mod support;

/// Runs a graph on the CPU and in both modes, and compares the named outputs or the error. It gives
/// whether the run succeeded. The caller holds the `Gpu`, which fails the test on any report.
macro_rules! same {
    ($graph:ident($($dim:expr),*), ($($input:expr),*) => $($output:ident),*) => {{
        use dag_runtime::cuda::{Mode, Options, context};
        macro_rules! outcome {
            ($run:expr) => {
                $run.map(|out| [$((stringify!($output), crate::Bytes::bytes(&out.$output))),*])
                    .map_err(|error| error.to_string())
            };
        }
        let mut cpu = $graph::boxed($($dim),*).unwrap();
        let expected = outcome!(cpu.run($($input),*));
        for mode in [Mode::Graph, Mode::Streams] {
            let options = Options::new().mode(mode);
            let mut gpu = $graph::cuda_with(&context(0).unwrap(), options, $($dim),*).unwrap();
            let found = outcome!(gpu.run($($input),*));
            let case = (mode, $($dim),*);
            assert_eq!(found.as_ref().err(), expected.as_ref().err(), "{case:?}");
            for (found, expected) in found.iter().flatten().zip(expected.iter().flatten()) {
                assert!(found == expected, "`{}` differs at {case:?}", found.0);
            }
        }
        expected.is_ok()
    }};
}

mod array;
mod codec;

/// An output's exact bytes, which tell NaNs and zeros apart.
trait Bytes {
    fn bytes(&self) -> Vec<u8>;
}

impl<T: bytemuck::Pod> Bytes for &[T] {
    fn bytes(&self) -> Vec<u8> {
        bytemuck::cast_slice(self).into()
    }
}

macro_rules! scalars {
    ($($ty:ty),*) => {$(
        impl Bytes for $ty {
            fn bytes(&self) -> Vec<u8> {
                self.to_ne_bytes().into()
            }
        }
    )*};
}

scalars!(u8, u16, u32, &u32, u64, i8, i16, i32, i64, f32, f64);
