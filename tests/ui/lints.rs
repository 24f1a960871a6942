use dag_runtime::dag;

dag! {
    graph Constant {
        const PLAN: usize = 1;
        state list: Vec<usize> = vec![PLAN];
        state empty: Vec<usize> = vec![];
        state count: usize = Default::default();
        output list, empty, count;
    }

    graph Callback<F> where F: FnMut(u8) -> u8 {
        state callback: F;
        node one: u8 = callback(1);
        output one;
    }

    graph Again {
        node inner: { one: u8 } = graph Again();
        output inner.one;
    }
}

fn main() {
    Constant::new().run();
    Again::new().run();
}

dag! {
    graph Twice { const x: u8 = 3; input x: u8; node y: u8 = x; output y; }
}

macro_rules! or_return {
    ($option:expr, $other:expr) => { match $option { Some(value) => value, None => return $other } };
}

dag! {
    graph Hidden {
        input x: Option<u8>;
        node y: u8 = if or_return!(x, 0) > 5 { node one: u8 = 1; one } else { 2 };
        output y;
    }
}
