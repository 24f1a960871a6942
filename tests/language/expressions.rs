//! What a name in a node's expression means, and which edges it makes.

use std::fmt::Write;

use dag_runtime::{Plan, dag};

fn predecessors(plan: &Plan, name: &str) -> Vec<&'static str> {
    let ids = plan.node(name).unwrap().predecessors();
    let mut names: Vec<_> = ids.map(|id| plan.nodes()[id].name()).collect();
    names.sort_unstable();
    names
}

#[test]
fn names_stand_for_values_in_any_order() {
    struct Point {
        x: f32,
        y: f32,
    }
    dag! {
        graph G {
            output point, head;
            node point: Point = Point { x, y: -x * gain };
            node x: f32 = ramp[1..].iter().sum::<f32>().max(gain);
            node head: Vec<f32> = ramp[..2].to_vec();
            node ramp: [f32; 3] = out = [gain, gain * 2.0, gain * 3.0];
            input gain: f32;
        }
    }
    let result = G::new().run(&2.0);
    assert_eq!((result.point.x, result.point.y), (10.0, -20.0));
    assert_eq!(result.head, [2.0, 4.0]);
}

#[test]
fn a_called_function_is_never_a_graph_name() {
    fn rms(x: &f32) -> f32 {
        x + 1.0
    }
    dag! {
        graph G {
            input x: f32;
            node rms: f32 = rms(&x);
            node again: f32 = rms(&rms);
            node unrelated: f32 = rms(&0.0);
            node text: String = format!("{rms} {}", rms(&10.0));
            output again, unrelated, text;
        }
    }
    let result = G::new().run(&1.0);
    assert_eq!(
        (result.again, result.unrelated, &*result.text),
        (3.0, 1.0, "2 11")
    );
    assert!(predecessors(G::PLAN, "unrelated").is_empty());
}

#[test]
fn patterns_shadow_as_in_rust() {
    dag! {
        graph G {
            node a: i32 = 100;
            node closure: i32 = [1, 2].iter().map(|a| a * 2).sum();
            node arm: i32 = match Some(3) { Some(a) if a > 2 => a, _ => 0 };
            node looped: i32 = { let mut sum = 0; for a in 0..3 { sum += a; } sum };
            node test: bool = matches!(Some(4), Some(a) if a == 4);
            #[cfg(not(no_let_chains))]
            node chain: i32 = if let Some(a) = 1_i32.checked_add(1) && a == 2 { a } else { 0 };
            #[cfg(no_let_chains)]
            node chain: i32 = 2;
            node item: i32 = { fn one(a: i32) -> i32 { a } one(1) };
            node rebound: i32 = { let a = a + 1; a * 2 };
            node other_arm: i32 = if let Some(a) = 1_i32.checked_div(closure - 6) { a } else { a };
            node after_block: i32 = { let b = { let a = 1; a + 1 }; a + b };
            node range: i32 = { let mut sum = 0; for a in a..102 { sum += a; } sum };
            output closure, arm, looped, test, chain, item, rebound, other_arm, after_block, range;
        }
    }
    let r = G::new().run();
    assert_eq!(
        (r.closure, r.arm, r.looped, r.test, r.chain, r.item),
        (6, 3, 3, true, 2, 1)
    );
    assert_eq!(
        (r.rebound, r.other_arm, r.after_block, r.range),
        (202, 100, 102, 201)
    );
    for name in ["closure", "arm", "looped", "test", "chain", "item"] {
        assert!(predecessors(G::PLAN, name).is_empty(), "{name}");
    }
}

#[test]
fn macro_arguments_and_format_captures_make_edges() {
    macro_rules! odd {
        ($key:ident => $value:expr, then $more:expr) => {
            (stringify!($key), $value + $more)
        };
    }
    dag! {
        graph G {
            node x: f32 = 1.25;
            node width: usize = 6;
            node pair: { low: u8, high: u8 } = (out.low, out.high) = (1, 2);
            node captured: String = format!("{x:>width$.1} {{pair}}");
            node named: String = format!("{x} {}", pair.low, x = width);
            node repeated: Vec<f32> = vec![x; usize::from(pair.high)];
            node custom: (&str, u8) = odd!(key => pair.low, then pair.high);
            node written: String = { let mut text = String::new(); write!(text, "{x}").unwrap(); text };
            node quoted: &str = stringify!(x);
            output captured, named, repeated, custom, written, quoted;
        }
    }
    let r = G::new().run();
    assert_eq!(
        (&*r.captured, &*r.named, &*r.written),
        ("   1.2 {pair}", "6 1", "1.25")
    );
    assert_eq!(
        (r.repeated, r.custom, r.quoted),
        (vec![1.25; 2], ("key", 3), "x")
    );
    assert_eq!(predecessors(G::PLAN, "captured"), ["width", "x"]);
    assert_eq!(predecessors(G::PLAN, "named"), ["pair", "width"]);
    assert_eq!(predecessors(G::PLAN, "custom"), ["pair"]);
    assert!(predecessors(G::PLAN, "quoted").is_empty());
}

#[test]
fn return_ends_only_the_node() {
    dag! {
        graph G {
            input x: i32;
            node sign: i32 = { if x < 0 { return -1; } 1 };
            #[zeroed]
            node filled: [i32; 2] = { if sign < 0 { return; } out.fill(x) };
            node half: Option<i32> = Some(x.checked_div(filled[0])? / 2);
            output sign, filled, half;
        }
    }
    let mut graph = G::new();
    let result = graph.run(&5);
    assert_eq!(
        (result.sign, result.filled, result.half),
        (1, &[5, 5], Some(0))
    );
    let result = graph.run(&-5);
    assert_eq!(
        (result.sign, result.filled, result.half),
        (-1, &[0, 0], None)
    );
}

#[test]
fn inputs_are_borrowed_and_may_be_unsized() {
    dag! {
        graph G {
            input text: str;
            input bytes: [u8];
            input call: dyn Fn(usize) -> usize + Send;
            input words: &[&str];
            node length: usize = (call)(text.len() + bytes.len() + words.len());
            output length, text as echo;
        }
    }
    let mut graph = G::new();
    let text = String::from("four");
    let result = graph.run(&text, &[1, 2], &|n| n * 10, &&["a"][..]);
    assert_eq!(result.length, 70);
    assert!(std::ptr::eq(result.echo, text.as_str()));
}

#[test]
fn a_macros_keys_and_plain_strings_are_no_names() {
    macro_rules! pairs {
        ($($key:ident = $(%)? $(?)? [$value:expr]),*) => { [$((stringify!($key), $value)),*] };
        ($($key:ident = $value:expr),* $(; $text:literal)?) => { [$((stringify!($key), $value)),*] };
    }
    macro_rules! twice {
        ($work:expr) => {
            for _ in 0..2 {
                $work;
            }
        };
    }
    dag! {
        graph G {
            input level: u8;
            state count: u8 = 0;
            #[filter] node id: u8 = None;
            node bump = twice!(count = count.wrapping_add(level));
            node plain: [(&str, u8); 2] = pairs!(level = level + 1, count = count);
            node told: [(&str, u8); 1] = pairs!(count = 9; "text");
            node sigil: [(&str, u8); 1] = pairs!(level = %[level]);
            node path: String = { let path = format!("/{}", "{id}"); assert_eq!(path, "/{id}"); path };
            output plain, told, sigil, path, id;
        }
    }
    let mut graph = G::new();
    let result = graph.run(&3);
    assert_eq!(result.plain, [("level", 4), ("count", 6)]);
    assert_eq!(
        (result.told, result.sigil),
        ([("count", 9)], [("level", 3)])
    );
    assert_eq!((&*result.path, result.id), ("/{id}", None));
}

#[test]
#[should_panic = "not yet implemented"]
fn a_sketch_builds() {
    dag! {
        graph G {
            const N: usize = 2;
            const _: () = assert!(N == 2);
            node parts: { low: [u8; N], high: [u8; N] } = todo!();
            output parts.low, parts.high;
        }
    }
    G::new().run();
}
