dag_runtime::dag! {
    graph Assigned {
        input x: Option<u32>;
        node _sum: u32 = if let Some(mut v) = x { node add = v += 1; v } else { 0 };
        node _count: u32 = if let Some(mut v) = x {
            #[zeroed] node passes: u32 = while passes < 3 { v -= 1; out += v };
            passes
        } else { 0 };
        node _backwards: u32 = if let Some(mut v) = x {
            #[after(add)] node read: u32 = v;
            node add = v += 1;
            read
        } else { 0 };
        node _chained: u32 = if let Some(mut v) = x && { v += 1; true } { node w: u32 = v; w } else { 0 };
        node _start: u32 = if let Some(x) = x {
            #[in_place(x)] node halved: u32 = while halved > 9 { out /= 2 };
            halved
        } else { 0 };
    }

    graph Called {
        input x: Option<[u32; 3]>;
        node _median: u32 = if let Some(mut v) = x { node sort = v.sort(); v[1] } else { 0 };
        node first = ();
        node _hidden = if let Some(first) = x { #[after(first)] node second = (); };
    }
}

fn main() {}
