//! Type, lifetime and const parameters.

mod drivers;
mod sizes;

use std::fmt::{Debug, Write};
use std::ops::Add;

use dag_runtime::{Arena, Boxed, dag};

dag! {
    #[dag(const_new = false, run_on(threads, steps))]
    graph Sum<T = u32>
    where
        T: Add<Output = T> + Clone + Default + Send + Sync,
    {
        input x: T;
        delay before: T = T::default(), then total;
        node twice: T = x.clone() + x.clone();
        node total: T = twice.clone() + before.clone();
        output total, before;
    }

    graph Journal<'a, W: Write + ?Sized, Entry: Debug> {
        input entry: Entry;
        input prefix: &'a str;
        state sink: &'a mut W;
        node kept: &'a str = prefix.trim();
        node write = write!(sink, "{kept}{entry:?};").unwrap();
        output kept;
    }

    graph Unused<'a, T, const N: usize> {}
}

#[test]
fn a_type_parameter_serves_inputs_delays_and_values() {
    let mut whole: Sum = Sum::default();
    whole.run(&1);
    assert_eq!(whole.run(&2).total, 6);
    let mut real: Sum<f64, Boxed> = Sum::boxed();
    real.run(&0.25);
    let result = real.run(&1.0);
    assert_eq!((result.total, result.before), (2.5, 0.5));
    assert_eq!(Sum::<u8>::threaded().run(&4).total, 8);
    assert_eq!(Sum::<u16>::PLAN.inputs()[0].bytes(), Some(2));
}

#[test]
fn a_generic_graph_runs_in_steps() {
    let mut arena = Arena::<0>::new();
    let mut sum = Sum::<i8>::stepped(&mut arena);
    sum.start().unwrap();
    sum.step(Sum::nodes().twice, &-3).unwrap();
    sum.step(Sum::nodes().total, &-3).unwrap();
    assert_eq!(sum.finish(&-3).unwrap().total, -6);
}

#[test]
fn a_state_may_borrow() {
    let (mut text, prefix) = (String::new(), String::from(" > "));
    let sink: &mut dyn Write = &mut text;
    let mut journal = Journal::new(sink);
    let kept = journal.run(&[1, 2], &prefix.as_str()).kept;
    journal.run(&[3, 4], &kept);
    assert_eq!(text, ">[1, 2];>[3, 4];");
}

#[test]
fn a_parameter_need_not_be_used() {
    static GRAPH: Unused<'static, *const u8, 3> = Unused::new();
    assert_eq!(size_of_val(&GRAPH), 0);
}

#[test]
fn a_variant_has_its_bases_parameters() {
    dag! {
        graph Both<I: Iterator<Item = u8>> where I: Clone {
            input a: I;
            input b: I;
            node first: u8 = a.clone().sum();
            node second: u8 = b.clone().sum();
            output first, second;
        }
        graph Lean = Both without(b);
    }
    assert_eq!(Both::new().run(&(1..3), &(2..4)).second, 5);
    assert_eq!(Lean::new().run(&(1..4)).first, 6);
}
