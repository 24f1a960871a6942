#![deny(warnings)]

macro_rules! bail {
    ($error:expr) => {
        return Err($error)
    };
}

type Checked = Result<u32, u8>;
pub struct Level(pub u32);

dag_runtime::dag! {
    #[dag(error = u8)]
    graph G {
        input x: u32;
        node _aliased: Checked = { if x == 0 { bail!(1) } Ok(x) };
        node _no_result: Level = { if x == 1 { bail!(2) } Level(x) };
        node _known: Checked = { assert!(x < 9); Ok(x) };
    }
}

fn main() {
    let _ = G::new().run(&0);
}
