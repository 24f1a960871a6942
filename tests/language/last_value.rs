//! What the value of an expression does in a node that fills `out`. tests/ui/lost_values.rs has the
//! warnings.

use std::io::{BufWriter, Write};
use std::ops::AddAssign;

use dag_runtime::dag;

trait Counter {
    fn bump(&mut self) -> u32;
}

impl Counter for u32 {
    fn bump(&mut self) -> u32 {
        std::mem::replace(self, *self + 1)
    }
}

fn note(_: u8) {}

fn doubled(x: &[u32]) -> Vec<u32> {
    x.iter().map(|x| x * 2).collect()
}

macro_rules! twice {
    ($value:expr) => {
        $value * 2
    };
}

#[test]
fn a_value_that_reads_out_is_stored() {
    dag! {
        graph G {
            input x: [i32; 2];
            input k: i32;
            #[in_place(x)] node listed: [i32; 2] = [out[0].max(0), out[1].max(0)];
            #[in_place(x)] node mapped: [i32; 2] = out.map(|x| x + 1);
            #[in_place(x)] node after: [i32; 2] = { let one = 1; out[0] += one; out.map(i32::abs) };
            #[in_place(x)] node hidden: [i32; 2] = { let mut out = out; out.reverse(); [out[0].abs(), 7] };
            #[in_place(k)] node method: i32 = out.min(-9);
            #[in_place(k)] node chained: i32 = out.abs().wrapping_add(out.pow(2));
            #[in_place(k)] node in_macro: i32 = twice!(out);
            #[in_place(k)] node in_braces: i32 = { twice! { out } };
            #[in_place(k)] node broken: i32 = loop { out += 2; if out > 0 { break out.pow(3) + 1 } };
            #[in_place(k)] node labelled: i32 = 'a: { for _ in 0..2 { if out < 0 { break 'a 4 } } out };
            output listed, mapped, after, hidden, method, chained, in_macro, in_braces, broken, labelled;
        }
    }
    let mut graph = G::new();
    let all = graph.run(&[-3, 4], &-5);
    assert_eq!(
        [all.listed, all.mapped, all.after, all.hidden],
        [&[0, 4], &[-2, 5], &[2, 4], &[4, 7]]
    );
    assert_eq!([all.method, all.chained], [&-9, &30]);
    assert_eq!([all.in_macro, all.in_braces], [&-10, &-10]);
    assert_eq!([all.broken, all.labelled], [&2, &4]);
}

#[test]
fn a_call_that_writes_out_has_filled_it() {
    dag! {
        #[dag(error = std::io::Error)]
        graph G {
            input k: u32;
            #[in_place(k)] node function: u32 = Counter::bump(&mut out);
            #[in_place(k)] node method: u32 = out.bump();
            #[in_place(k)] node operand: u32 = out.bump() + 10;
            node text: [u8; 1] = 'a'.encode_utf8(&mut out);
            node counted: [u8; 2] = std::io::Read::read(&mut &b"xy"[..], &mut out)?;
            // The writer still borrows `out` at the last call, and flushes after it.
            node guarded: [u8; 2] = {
                let mut writer = BufWriter::new(&mut out[..]);
                writer.write_all(b"ok")?
            };
            #[in_place(k)] node two_phase: u32 = out.add_assign(out + 3);
            output function, method, operand, text, counted, guarded, two_phase;
        }
    }
    let mut graph = G::new();
    let all = graph.run(&1).unwrap();
    assert_eq!([all.function, all.method, all.operand], [&2, &2, &11]);
    assert_eq!((all.text, all.counted, all.guarded), (b"a", b"xy", b"ok"));
    assert_eq!(all.two_phase, &5);
}

#[test]
fn arms_mix_writes_values_and_nothing() {
    dag! {
        graph G {
            input x: u8;
            #[zeroed]
            node plain: [u8; 2] = match x { 0 => [7; 2], 1 => out.fill(1), 2 => note(x), _ => out = [x; 2] };
            #[zeroed]
            node bodies: [u8; 2] = if x > 2 {
                node half: u8 = x / 2;
                out.fill(half)
            } else if x == 2 {
                note(x)
            } else if x == 1 {
                out.fill(x)
            } else {
                std::array::from_fn(|i| i as u8 + 7)
            };
            #[zeroed]
            node borrowed: [u8; 2] = {
                let mut writer = BufWriter::new(&mut out[..]);
                if x > 0 { writer.write_all(&[x]).unwrap() } else { [7; 2] }
            };
            output plain, bodies, borrowed;
        }
    }
    let mut graph = G::new();
    for (x, expected) in [
        (0, [[7, 7], [7, 8], [7, 7]]),
        (1, [[1, 1], [1, 1], [1, 0]]),
        (2, [[0, 0], [0, 0], [2, 0]]),
        (8, [[8, 8], [4, 4], [8, 0]]),
    ] {
        let all = graph.run(&x);
        assert_eq!([*all.plain, *all.bodies, *all.borrowed], expected);
    }
}

#[test]
fn a_slice_takes_a_vec_or_an_array() {
    dag! {
        graph G {
            dim n = 2;
            input x: [u32; n];
            input k: u8;
            #[in_place(x)] node read: [u32; n] = doubled(&out);
            node mixed: [u32; n] = match k { 0 => out.fill(0), 1 => x, 2 => [5, 6], _ => doubled(&x) };
            node early: [u32; n] = { if k > 0 { return doubled(&x); } out.fill(9) };
            #[zeroed] node bodies: [u32; n] = if k > 0 { node _a: u8 = k; doubled(&x) } else { note(k) };
            output read, mixed, early, bodies;
        }
    }
    let mut graph = G::boxed(2).unwrap();
    for (k, mixed) in [(0, [0, 0]), (1, [1, 2]), (2, [5, 6]), (3, [2, 4])] {
        let all = graph.run(&[1, 2], &k).unwrap();
        assert_eq!([all.read, all.mixed], [[2, 4], mixed]);
        let expected = if k > 0 { [[2, 4]; 2] } else { [[9, 9], [0, 0]] };
        assert_eq!([all.early, all.bodies], expected);
    }
}

#[test]
fn return_gives_out_its_value() {
    dag! {
        #[dag(error = u8)]
        graph G {
            input x: u32;
            state calls: u32 = 0;
            node early: [u32; 2] = { if x == 1 { return [9; 2]; } out.fill(x) };
            node wrapped: [u32; 2] = { if x == 1 { return Ok([8; 2]); } out.fill(x) };
            node written: [u32; 2] = { if x == 1 { return out.fill(7); } out.fill(x) };
            #[zeroed]
            node searched: [u32; 2] = for slot in &mut out { if x == 1 { return [6; 2]; } *slot = x };
            #[in_place(x)]
            node looped: u32 = while looped < 10 {
                if looped == 5 { return Ok({ calls += 1; 99 }); }
                if looped == 7 { return Err(7); }
                out += 2
            };
            output early, wrapped, written, searched, looped, calls;
        }
    }
    let mut graph = G::new();
    let all = graph.run(&1).unwrap();
    let arrays = [all.early, all.wrapped, all.written, all.searched];
    assert_eq!(arrays, [&[9; 2], &[8; 2], &[7; 2], &[6; 2]]);
    assert_eq!((all.looped, all.calls), (&99, &1));
    let all = graph.run(&2).unwrap();
    let arrays = [all.early, all.wrapped, all.written, all.searched];
    assert_eq!((arrays, all.looped), ([&[2; 2]; 4], &10));
    assert_eq!(graph.run(&7).unwrap_err().node(), "looped");
}

#[test]
fn an_end_that_gives_no_value_takes_no_stack() {
    const BYTES: usize = 32 << 20;
    dag! {
        graph G {
            input x: u8;
            node large: [u8; BYTES] = {
                let first = &mut out[0];
                if x > 0 { *first = x; note(x) } else { out.fill(0) }
            };
            node copy: [u8; BYTES] = if x > 0 { out.copy_from_slice(&large) } else { std::process::abort() };
            node first: u8 = copy[0];
            output first;
        }
    }
    assert_eq!(G::boxed().run(&3).first, 3);
}

#[test]
fn a_return_ends_a_loop_whatever_macro_hides_it() {
    macro_rules! debug {
        ($test:expr) => {
            if $test {
                return;
            }
        };
    }

    dag! {
        graph G {
            #[zeroed] #[max_iterations(9)] node passes: u32 = while true { out += 1; debug!(out == 2) };
            output passes;
        }
    }
    assert_eq!(G::new().run().passes, &2);
}

#[test]
fn a_break_that_a_macro_hides_gives_its_value() {
    macro_rules! break_if {
        ($label:lifetime, $test:expr, $value:expr) => { if $test { break $label $value; } };
        ($test:expr, $value:expr) => { if $test { break $value; } };
    }
    dag! {
        graph G {
            input x: u32;
            input maybe: Option<u32>;
            #[in_place(x)]
            #[allow(clippy::never_loop)]
            node looped: u32 = loop { break_if!(x == 1, 10); if x == 2 { break out += 20 } break 30 };
            #[in_place(x)]
            node labelled: u32 = 'a: { break_if!('a, matches!(maybe, Some(x) if x > 5), 10); out += 20 };
            #[in_place(x)]
            node later: u32 = if x == 1 { 10 } else { twice!(out) };
            output looped, labelled, later;
        }
    }
    let mut graph = G::new();
    let mut run = |x, maybe| {
        let all = graph.run(&x, &maybe);
        [*all.looped, *all.labelled, *all.later]
    };
    assert_eq!(run(1, Some(6)), [10, 10, 10]);
    assert_eq!(run(2, Some(5)), [22, 22, 4]);
    assert_eq!(run(3, None), [30, 23, 6]);
}

#[test]
fn arms_complete_each_others_types() {
    fn find(out: &mut u8) -> Option<usize> {
        *out = 7;
        Some(1)
    }
    fn read(out: &mut u8) -> Result<(), u8> {
        *out = 8;
        Ok(())
    }
    dag! {
        #[allow(deprecated)]
        graph G {
            input on: bool;
            #[zeroed] node found: u8 = match on { true => find(&mut out), false => None };
            #[zeroed] node filled: u8 = if on { read(&mut out) } else { Ok(()) };
            output found, filled;
        }
    }
    let mut graph = G::new();
    for (on, expected) in [(true, [&7, &8]), (false, [&0, &0])] {
        let all = graph.run(&on);
        assert_eq!([all.found, all.filled], expected);
    }
}

#[test]
fn a_slice_takes_an_owned_value_while_a_local_may_borrow_it() {
    dag! {
        graph G {
            dim n = 2;
            input x: [i32; n];
            #[in_place(x)] node turned: [i32; n] = { let mut copy = out.to_vec(); copy.reverse(); copy };
            #[in_place(x)] node early: [i32; n] = { for v in &out { if *v > 1 { return [7, 8]; } } out.fill(0) };
            output turned, early;
        }
    }
    let mut graph = G::boxed(2).unwrap();
    let all = graph.run(&[1, 2]).unwrap();
    assert_eq!([all.turned, all.early], [[2, 1], [7, 8]]);
    assert_eq!(graph.run(&[1, 1]).unwrap().early, [0, 0]);
}
