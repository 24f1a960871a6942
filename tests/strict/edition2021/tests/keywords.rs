//! What edition 2024 reserves is still a name here.

#[test]
fn gen_is_a_name() {
    flow::dag! {
        #[dag(crate = flow, run_on(threads, steps))]
        graph Given { input gen: u8; output gen; }

        #[dag(crate = flow, run_on(threads, steps))]
        graph Made { node gen: u8 = 2; output gen; }

        #[dag(crate = flow)]
        graph Kept {
            state gen: u8;
            node made: { gen: u8 } = graph Made();
            node sum: u8 = gen + made.gen;
            output sum;
        }
    }
    assert_eq!(Given::new().run(&1).gen, &1);
    assert_eq!(Kept::new(3).run().sum, 5);
}
