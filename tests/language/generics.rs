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
    let mut text = String::new();
    let prefix = String::from(" > ");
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

#[test]
fn bounds_are_inferred_as_in_a_struct() {
    struct Shared<'a, T>(&'a T);
    struct Port<'d>(&'d mut u8);

    fn bump(port: &mut Port) -> u8 {
        *port.0 += 1;
        *port.0
    }

    dag! {
        #[derive(Debug)]
        #[dag(run_on(threads, steps))]
        graph Lent<'a, 'b, 'd, T: Copy + Sync + Into<u8>, U: Iterator>
        where
            U::Item: Sync,
        {
            const N: usize = 2;
            input items: &'b [Option<U::Item>; N];
            state shared: Shared<'a, T>;
            state port: &'a mut Port<'d>;
            node first: u8 = bump(port) + (*shared.0).into();
            node second: usize = usize::from(bump(port)) + items.len();
            output first, second;
        }

        graph Parent<'a, 'b, 'd, T: Copy + Sync + Into<u8>> {
            input items: &'b [Option<u8>; 2];
            state child: graph Lent<'a, 'b, 'd, T, std::ops::Range<u8>>;
            node inner: { second: move usize } = graph child(&items);
            output inner.second;
        }
    }
    let mut count = 0;
    let ten = 10_u8;
    let mut port = Port(&mut count);
    let mut lent = Lent::<_, std::ops::Range<u8>>::threaded(Shared(&ten), &mut port);
    let result = lent.run(&&[None; 2]);
    assert_eq!((result.first, result.second), (11, 4));
    drop(lent);
    let mut parent = Parent::new(Lent::detached(Shared(&ten), &mut port));
    assert_eq!(parent.run(&&[None; 2]).second, 6);
    assert_eq!(count, 4);
}
