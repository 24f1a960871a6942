//! One graph with all of the language, for holding an executor against the serial one.

/// Declares `$name` and its children. `$wait` is a macro that takes some ticks and a value.
macro_rules! whole {
    ($name:ident, $wait:ident, [$($options:tt)*], [$($async:tt)?], [$($await:tt)*]) => {
        dag_runtime::dag! {
            #[dag(error = u8)]
            $($async)? graph Child {
                input x: [u32; 4];
                state calls: u32 = 0;
                node doubled: [u32; 4] = out = $wait!(3, x.map(|x| x.wrapping_mul(2)));
                node count: u32 = { calls += 1; calls };
                node check = if $wait!(1, x[0] == 13) { return Err(13) };
                output doubled, count;
            }

            graph Quick {
                input x: u32;
                node next: u32 = x + 1;
                output next;
            }

            #[dag(error = u8, $($options)*)]
            $($async)? graph $name {
                dim n = 8;
                input x: [u32; n];
                input mode: u32;
                state total: u32 = 0;
                delay previous: u32 = 5, then sum;

                #[source]
                node seed: [u32; 4] = out = $wait!(u64::from(mode % 5), [mode, 1, 2, 3]);
                #[source]
                node label: String = $wait!(2, format!("mode {mode}"));
                node halves: { low: [u32; n / 2], high: [u32; n - n / 2] } = {
                    out.low.copy_from_slice(&x[..n / 2]);
                    $wait!(4, ());
                    out.high.copy_from_slice(&x[n / 2..]);
                };
                #[in_place(halves.low)]
                node low: [u32; n / 2] = out.reverse();
                #[external]
                #[zeroed]
                node marks: [u32; n] = out[0] = $wait!(1, seed[0] + previous);
                node sum: u32 = low[0] + halves.high[0] + marks[0] + marks[1];
                node shaped: [u32; 4] = if $wait!(2, mode % 2 == 0) {
                    node inner: [u32; 4] = out = $wait!(3, seed.map(|x| x + 1));
                    out = inner.map(|x| x * 3)
                } else {
                    out = $wait!(1, seed)
                };
                #[in_place(shaped)]
                #[max_iterations(6)]
                node grown: [u32; 4] = while $wait!(1, grown[1] < 20) {
                    node step: u32 = $wait!(1, grown[1] + 1);
                    out[1] += step
                };
                node child: { doubled: [u32; 4], count: move u32 } = graph Child(&seed) $($await)* ?;
                node quick: { next: move u32 } = graph Quick(&sum);
                #[filter]
                node odd: u32 = $wait!(2, (mode % 3 == 1).then_some(child.doubled[0]));
                #[filter]
                node large: [u32; 4] = { out = grown; $wait!(1, mode > 4) };
                node both: String = format!("{label} {odd} {large:?}");
                node add = total += sum;
                node seen: u32 = $wait!(1, total + quick.next);
                output low, marks, grown, child.count as count, large, both, seen, previous;
            }
        }
    };
}

macro_rules! at_once {
    ($ticks:expr, $value:expr) => {{
        let _: u64 = $ticks;
        $value
    }};
}

macro_rules! slowly {
    ($ticks:expr, $value:expr) => {
        dag_tests::clock::after($ticks, $value).await
    };
}

/// The modes to run in turn. The child fails at the next.
pub const MODES: std::ops::Range<u32> = 0..13;
pub const X: [u32; 7] = [3, 1, 4, 1, 5, 9, 2];

pub mod serial {
    whole!(Whole, at_once, [], [], []);

    /// What each of the modes gives, printed.
    pub fn results(pumped: bool) -> Vec<String> {
        let mut graph = Whole::boxed(7).unwrap();
        let mut marks = [9; 7];
        let run = |mode| match pumped {
            true => format!(
                "{:?}",
                graph
                    .pump(&super::X, &mode, &[7; 4], &"pumped".into(), &mut marks)
                    .unwrap()
            ),
            false => format!("{:?}", graph.run(&super::X, &mode, &mut marks).unwrap()),
        };
        super::MODES.map(run).collect()
    }
}
