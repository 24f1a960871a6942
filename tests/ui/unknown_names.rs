use dag_runtime::dag;

dag! {
    graph Typos {
        input samples: [u8; 4];
        node bands: { low: u8, high: u8 } = (out.low, out.high) = (1, 2);
        node beep = ();
        #[cfg(any())]
        node off: u8 = 0;

        node first: u8 = samples[0];
        node port: u8 = bands.hihg + bands.middle;
        node whole: u8 = bands;
        node own: { a: u8 } = out.b = 1;
        node effect: u8 = beep;
        node disabled: u8 = off;
        #[after(frist, samples)]
        node late = ();
        output nothing, first.part;
    }
}

fn main() {}
