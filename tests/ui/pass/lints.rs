//! Generated code draws no lint in the user's crate.
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, unused, unused_qualifications, unused_lifetimes)]
#![deny(missing_debug_implementations, single_use_lifetimes, unreachable_pub)]

dag_runtime::dag! {
    /// A graph with one of everything.
    #[dag(error = ())]
    pub graph Full {
        const N: usize = 4;
        input x: [u8; N];
        state total: u8 = 0;
        node pair: { low: u8, high: u8 } = (out.low, out.high) = (x[0], x[1]);
        #[in_place(pair.low)]
        node sum: u8 = out = out.checked_add(pair.high).ok_or(())?;
        node add = total += sum;
        output sum, total;
    }

    graph Private {
        dim n = 1;
        node one: [u8; n] = out.fill(1);
        output one;
    }
}

fn main() {
    assert_eq!(Full::new().run(&[1, 2, 3, 4]).unwrap().total, &3);
    assert_eq!(Private::boxed(2).unwrap().run().unwrap().one, [1, 1]);
}
