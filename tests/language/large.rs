//! A run that is long enough to be cut into parts.

use std::rc::Rc;

use dag_tests::clock::{after, block_on, timed};

use crate::bounds::{report, stray};

macro_rules! chain {
    ($($from:ident $to:ident)*) => {
        dag_runtime::dag! {
            #[dag(error = (), run_on(threads))]
            graph Long {
                dim n = 2;
                input token: Rc<u32>;
                state runs: u32 = 0;
                node held: Rc<u32> = { runs += 1; token.clone() };
                node passing: Rc<u32> = held.clone();
                #[external]
                node first: [u32; n] = out.fill(*passing);
                $(node $to: [u32; n] = out.fill($from[1] + 1);)*
                node last: u32 = (lv[0] + first[0] + runs).checked_div(*held).ok_or(())?;
                output last, held;
            }

            #[dag(run_on(steps))]
            async graph Waiting {
                node first: u32 = after(1, 0).await;
                $(node $to: u32 = $from + 1;)*
                node beside: u32 = after(3, 1).await;
                node last: u32 = lv + beside;
                output last;
            }
        }
    };
}

/// Calls the macro `$then` with the links of a chain of 141 names, from `first` to `lv`.
macro_rules! long_chain {
    ($then:ident) => {
        $then! {
            first ba ba bb bb bc bc bd bd be be bg bg bh bh bj bj bk bk bl bl bm bm bn bn bo bo bp
            bp bq bq br br bs bs bt bt bu bu bv bv ca ca cb cb cc cc cd cd ce ce cg cg ch ch cj cj
            ck ck cl cl cm cm cn cn co co cp cp cq cq cr cr cs cs ct ct cu cu cv cv ga ga gb gb gc
            gc gd gd ge ge gg gg gh gh gj gj gk gk gl gl gm gm gn gn go go gp gp gq gq gr gr gs gs
            gt gt gu gu gv gv ha ha hb hb hc hc hd hd he he hg hg hh hh hj hj hk hk hl hl hm hm hn
            hn ho ho hp hp hq hq hr hr hs hs ht ht hu hu hv hv ja ja jb jb jc jc jd jd je je jg jg
            jh jh jj jj jk jk jl jl jm jm jn jn jo jo jp jp jq jq jr jr js js jt jt ju ju jv jv ka
            ka kb kb kc kc kd kd ke ke kg kg kh kh kj kj kk kk kl kl km km kn kn ko ko kp kp kq kq
            kr kr ks ks kt kt ku ku kv kv la la lb lb lc lc ld ld le le lg lg lh lh lj lj lk lk ll
            ll lm lm ln ln lo lo lp lp lq lq lr lr ls ls lt lt lu lu lv
        }
    };
}
pub(crate) use long_chain;

long_chain!(chain);

#[test]
fn values_and_errors_cross_the_parts() {
    let mut graph = Long::boxed(3).unwrap();
    let zero = Rc::new(0);
    assert!(graph.run(&zero, &mut [0; 3]).is_err());
    assert_eq!(Rc::strong_count(&zero), 1);
    let result = graph.run(&Rc::new(2), &mut [0; 3]).unwrap();
    assert_eq!((result.last, *result.held), ((142 + 2 + 2) / 2, 2));
}

#[test]
fn so_do_they_on_threads() {
    let mut graph = Long::threaded(3).unwrap();
    assert!(graph.run(&Rc::new(0), &mut [0; 3]).is_err());
    let result = graph.run(&Rc::new(2), &mut [0; 3]).unwrap();
    assert_eq!(result.last, (142 + 2 + 2) / 2);
}

#[test]
fn streams_and_steps_cross_the_parts() {
    let (result, time) = timed(Waiting::new().run());
    assert_eq!((result.last, time), (141, 3));
    let mut arena = dag_runtime::Arena::<0>::new();
    let mut graph = Waiting::stepped(&mut arena);
    graph.start().unwrap();
    while let Some(node) = graph.ready().last() {
        block_on(graph.step(node)).unwrap();
    }
    assert_eq!(graph.finish().unwrap().last, 141);
}

/// Each node passes only buffers, which a long run calls in a shorter way.
macro_rules! on_buffers {
    ($($from:ident $to:ident)*) => {
        dag_runtime::dag! {
            #[dag(bounds_checks, run_on(threads))]
            graph Checked {
                input at: isize;
                node first: [u8; 4] = out.copy_from_slice(&[1, 2, 3, at as u8]);
                $(node $to: [u8; 4] = add(&[&$from, &first], &mut out);)*
                node none: [u8; 4] = add(&[], &mut out);
                node three: [u8; 4] = add(&[&lv, &first, &none], &mut out);
                node four: [u8; 4] = add(&[&three, &ba, &bb, &none], &mut out);
                node five: [u8; 4] = add(&[&four, &ba, &bb, &bc, &bd], &mut out);
                node last: [u8; 4] = stray(first[3].into(), &mut out);
                output five, last;
            }

            #[dag(bounds_checks = false)]
            graph Unchecked {
                node first: [u8; 4] = out.fill(1);
                $(node $to: [u8; 4] = add(&[&$from, &first], &mut out);)*
                output lv;
            }
        }
    };
}

fn add(terms: &[&[u8; 4]], out: &mut [u8; 4]) {
    *out = std::array::from_fn(|i| terms.iter().fold(0, |sum: u8, it| sum.wrapping_add(it[i])));
}

long_chain!(on_buffers);

#[test]
fn calls_on_buffers_get_their_own_operands_and_checks() {
    let times = 141 + 1 + (2 + 3) + (2 + 3 + 4 + 5);
    let expected = [1_u8, 2, 3, 0].map(|first| first.wrapping_mul(times));
    assert_eq!(Checked::new().run(&0).five, &expected);
    assert_eq!(Checked::threaded().run(&0).five, &expected);
    assert_eq!(Unchecked::new().run().lv, &[141; 4]);
    assert_eq!(
        report(|| *Checked::new().run(&4).last),
        "node `last` of graph `Checked` wrote out of bounds, past the end of buffer `last` (4 bytes)"
    );
}
