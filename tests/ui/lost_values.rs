#![deny(warnings)]

trait Counter {
    fn bump(&mut self) -> u32;
}

impl Counter for u32 {
    fn bump(&mut self) -> u32 {
        std::mem::replace(self, *self + 1)
    }
}

dag_runtime::dag! {
    graph G {
        dim n = 2;
        input k: u32;
        #[in_place(k)] node _wide: u32 = u64::from(out);
        #[in_place(k)] node _checked: u32 = out.checked_add(1);
        node _slice: [u32; n] = { out.fill(0); k };
        node _ports: { _a: u32 } = { out._a = 1; 2 };
        #[in_place(k)] node _nested: u32 = u32::pow(Counter::bump(&mut out), 2);
        #[in_place(k)] node _twice: u32 = out.wrapping_mul(out);
        #[in_place(k)] node _chained: u32 = out.bump().min(9);
        #[in_place(k)] node _alias: u32 = { let same = &mut out; same.bump() };
        #[in_place(k)] node _closure: u32 = { let mut add = |step| { out += step; 0 }; add(1) };
        #[allow(deprecated)] #[in_place(k)] node _allowed: u32 = u64::from(out);
    }
}

fn main() {
    G::boxed(2).unwrap().run(&1).unwrap();
}
