//! What may be written where: fragments of `macro_rules!`, unusual names, commas and attributes.

use dag_runtime::dag;

fn double(x: &u8, out: &mut u8) {
    *out = 2 * x;
}

#[test]
fn a_header_takes_fragments() {
    macro_rules! declare {
        ($(#[$attr:meta])* $vis:vis $name:ident [$($option:meta),*] $runtime:path, $error:ty, $most:literal, $flag:expr, $executor:ident, $body:tt) => {
            dag! {
                $(#[$attr])*
                #[dag($($option,)* crate = $runtime, error = $error, max_in_degree = $most)]
                #[dag(coloring = $flag, run_on($executor))]
                $vis graph $name $body
            }
        };
    }
    mod inner {
        pub(super) use dag_runtime as runtime;
    }
    declare! {
        /// Documented.
        #[allow(unused_variables)]
        #[cfg(all())]
        pub(crate) Loud [streams = 1, max_arena = 1 << 4, bounds_checks] inner::runtime, Option<u8>, 2, false, threads,
        { input unread: u8; node y: u8 = Ok::<_, u8>(3)?; output y; }
    }
    declare!(Quiet [run_on(steps)] dag_runtime, (), 1, true, cpu, {});
    assert_eq!(Loud::threaded().run(&0).unwrap().y, 3);
    assert_eq!((Loud::PLAN.streams(), Quiet::PLAN.nodes().len()), (1, 0));
}

#[test]
fn items_take_fragments() {
    macro_rules! declare {
        ($item:item $vis:vis, $mark:meta, $predicate:meta, $ty:ty, $length:expr, $start:literal, $op:path, $port:ident, $out:ident, $block:block, $($more:tt)*) => {
            dag! {
                graph G {
                    $item
                    $vis const TWO: usize = 2;
                    dim n = $length;
                    input x: $ty;
                    #[cfg(not($predicate))]
                    input absent: u8;
                    state total: $ty = $start;
                    #[$mark]
                    #[cost($length)]
                    node ports: { $port: $ty, rest: [$ty; n * $length] } = $op(&x, &mut $out.$port);
                    node sum: $ty = { total += ports.$port + ports.rest[TWO * $length - 1]; total + $block };
                    delay last: $ty = $start, then ports.$port;
                    output ports.$port, sum, last;
                    $($more)*
                }
            }
        };
    }
    declare!(const ONE: u8 = 1; pub, zeroed, all(), u8, 1 + 1, 5, self::double, twice, out, { ONE }, output ports.rest;);
    let mut graph = G::boxed(2).unwrap();
    let result = graph.run(&3).unwrap();
    assert_eq!((*result.twice, result.sum, result.last), (6, 12, 5));
    assert_eq!((result.rest.len(), G::ONE, G::TWO), (4, 1, 2));
}

#[test]
fn control_flow_takes_fragments() {
    macro_rules! declare {
        ($x:ident, $test:expr, $otherwise:block, $pattern:pat, $arm:expr, $bound:ident, $statement:stmt, $whole:expr, $root:ident, $loop:expr) => {
            dag! {
                graph G {
                    input $x: u8;
                    node a: u8 = if $test { node one: u8 = 1; $statement; one + $bound } else $otherwise;
                    node b: u8 = match $x {
                        $pattern => { node inner: u8 = $bound; inner }
                        7 => $otherwise,
                        _ => $arm,
                    };
                    node c: u8 = $whole * 2;
                    node d: u8 = $whole;
                    #[in_place($x)]
                    node $root: u8 = $loop;
                    output a, b, c, d, $root;
                }
            }
        };
    }
    declare!(
        x, x > 1 || x == 0, { x + 10 }, k @ (1 | 2), if x > 8 { 1 } else { 2 } + 1, k, let k: u8 = 4,
        if x > 1 { 3 } else { 4 }, root, while root < 20 { out += 8 }
    );
    let run = |x| {
        let mut graph = G::new();
        let result = graph.run(&x);
        [result.a, result.b, result.c, result.d, *result.root]
    };
    assert_eq!(run(1), [11, 1, 8, 4, 25]);
    assert_eq!(run(7), [5, 17, 6, 3, 23]);
    assert_eq!(run(9), [5, 2, 6, 3, 25]);
}

#[test]
fn groups_and_children_take_fragments() {
    macro_rules! declare {
        ($($column:ident),*; $tag:ident, $group:ident, $op:path, $stage:expr, $ty:ty, $child:path, $kind:ty, $named:expr, $dropped:ident) => {
            dag! {
                graph Child { input x: u8; node y: u8 = x + 1; output y; }
                graph G {
                    $(#[tags($tag)] input $column: u8;)*
                    group $group = select(tag($tag)) >> $op() as $ty >> $stage;
                    node sum: u8 = [..$group].into_iter().sum();
                    state kept: graph $kind = $child();
                    #[after($named)]
                    node first: { y: move $ty } = graph $child(&$named);
                    node second: { y: move $ty } = graph kept(&first.y);
                    output second.y, $named as total;
                }
                graph Lean = G without($dropped);
            }
        };
    }
    declare!(a, b; column, both, self::double, double(), u8, Child, Child, sum, b);
    assert_eq!(G::new().run(&1, &2).y, 14);
    assert_eq!(Lean::new().run(&1).total, 4);
}

#[test]
fn an_expression_fragment_holds_together_everywhere() {
    struct Length<const N: usize>;
    impl<const N: usize> Length<N> {
        const IS: usize = N;
    }
    macro_rules! words {
        (go $($rest:tt)*) => { $($rest)* };
    }
    macro_rules! declare {
        ($n:expr) => {
            dag! {
                #[dag(max_arena = $n * 10)]
                graph G {
                    const K: usize = $n * 2;
                    dim d = $n * 2;
                    input x: [u8; $n * 2];
                    state kept: usize = 8 / $n;
                    delay before: usize = 6 - $n, then kept;
                    #[cfg(test)] node fixed: [u8; $n * 2] = out = x;
                    node slice: [u8; d * $n] = out.fill(0);
                    #[zeroed] #[max_iterations($n * 2)]
                    node passes: u8 = while true { out += 1 };
                    node inner: [usize; 6] = [
                        size_of::<[u8; $n * 2]>(),
                        { const C: usize = $n * 2; C },
                        const { $n * 2 },
                        words!(go $n * kept / 2),
                        Length::<$n>::IS * 2,
                        K,
                    ];
                    output kept, before, fixed, slice, passes, inner;
                }
            }
        };
    }
    declare!(1 + 1);
    let mut graph = G::boxed(2).unwrap();
    let result = graph.run(&[0; 4]).unwrap();
    let lengths = [
        result.fixed.len(),
        result.slice.len(),
        (*result.passes).into(),
    ];
    assert_eq!((lengths, result.inner), ([4; 3], [4; 6]));
    assert_eq!((*result.kept, result.before), (4, 4));
    assert_eq!(G::PLAN.unshared_bytes(), 4 + 8 + 1);
}

#[test]
fn prefixes_patterns_and_types_hold_together_too() {
    struct Signed<const N: i8>;
    macro_rules! declare {
        ($minus:expr, $low:literal, $either:pat, $object:ty, $byte:ty, $life:lifetime) => {
            dag! {
                graph G {
                    const SIZE: i8 = $minus.abs();
                    const BOUND: u8 = match 2 { k @ $either => k, _ => 0 };
                    const INSIDE: bool = matches!(0, $low..=1);
                    const SHIFTED: u8 = 1_u16 as $byte << 2;
                    state _signed: Signed<$low> = Signed;
                    input first: &$object;
                    input second: &$life $object;
                    node text: String = format!("{first:?}{second:?}");
                    output text;
                }
            }
        };
    }
    declare!(-3_i8, -1, 1 | 2, dyn std::fmt::Debug + Sync, u8, 'static);
    assert_eq!((G::SIZE, G::BOUND, G::INSIDE, G::SHIFTED), (3, 2, true, 4));
    assert_eq!(G::new().run(&(&1 as _), &(&2 as _)).text, "12");
}

#[test]
fn repetition_makes_nodes_and_graphs() {
    macro_rules! chains {
        ($($graph:ident: $first:ident $(-> $name:ident = $value:expr),*;)*) => {
            dag! {$(
                graph $graph {
                    input $first: u8;
                    $(node $name: u8 = $value;)*
                    output $($name,)* $first;
                }
            )*}
        };
    }
    chains! { Long: a -> b = a + 1, -> c = b * format!("{b}{a}").len() as u8; Short: a; }
    assert_eq!(Long::new().run(&9).c, 30);
    assert_eq!(*Short::new().run(&9).a, 9);
}

#[test]
fn names_may_be_raw_or_not_ascii() {
    dag! {
        graph r#Größe {
            dim r#in = 2;
            dim länge = 2;
            const r#MASS: u8 = 1;
            #[tags(r#type, 列)] input r#fn: u8;
            #[tags(列)] input 値: u8;
            input r#plain: [u8; r#in + länge];
            state r#mut: u8 = MASS;
            delay früher: u8 = 0, then r#match.r#ref;
            node r#match: { r#ref: u8, höhe: u8 } = (out.r#ref, out.r#höhe) = (r#fn, plain[r#in]);
            group r#loop = select(tag(r#type)) >> r#double() >> #[state(r#let: u8 = 1)] add(&mut r#let);
            group 群 = select(tag(r#列), r#match.höhe as r#as) >> double();
            #[after(r#loop.r#fn, 群)]
            #[in_place(r#match.r#ref)]
            node r#while: u8 = while r#while < 3 { node r#if: u8 = r#mut; out += r#if };
            node text: String = format!("{値:länge$}{plain:?}{früher}{}", 群.names().concat());
            output r#while, r#loop, 群 as r#use, text as 文;
        }
        graph Ohne = Größe without(r#fn);
    }
    fn add(x: &u8, more: &mut u8, out: &mut u8) {
        *out = x + *more;
    }
    let mut graph = Größe::boxed(1, 2).unwrap();
    let result = graph.run(&1, &2, &[7, 8, 9]).unwrap();
    assert_eq!([result.r#while, result.r#fn, result.use_値], [&3, &3, &4]);
    assert_eq!((*result.use_as, &*result.文), (16, " 2[7, 8, 9]0fn値as"));
    assert!(Größe::PLAN.contains("loop.fn") && Größe::PLAN.contains("群.値"));
    let mut without = Ohne::boxed(1, 0).unwrap();
    assert_eq!(without.run(&3, &[0]).unwrap().use_値, &6);
}

#[test]
fn our_keywords_are_names_too() {
    dag! {
        #[allow(non_camel_case_types)]
        graph graph {
            dim dim = 1;
            #[tags(tag)] input input: Option<u8>;
            input without: u8;
            state state: u8 = 1;
            delay then: u8 = 2, then delay;
            node delay: u8 = then + state;
            node node: Option<u8> = input;
            node graph: u8 = { let Some(x) = node else { return 0 }; x };
            node select: u8 = if graph > 0 { node tag: u8 = graph; tag } else { without };
            node output: u8 = match node { Some(node) if node > 9 => node, node if node.is_some() => select, _ => 0 };
            group group = select(select, output) >> double();
            output output, node as input, group as state, then, dim_;
            node dim_: usize = dim;
        }
    }
    let mut named = graph::boxed(4).unwrap();
    let result = named.run(&Some(5), &0).unwrap();
    assert_eq!((result.output, result.input), (5, Some(5)));
    assert_eq!((*result.state_select, result.then, result.dim_), (10, 2, 4));
}

#[test]
fn our_keywords_may_be_lifetimes_labels_and_a_macros_words() {
    dag! {
        graph G<'input, 'node> {
            input text: &'input str;
            state fallback: &'node str;
            node length: usize = if text.is_empty() { 'node: { break 'node fallback.len() } } else { text.len() };
            node words: &'static str = if length > 1 { node _one: u8 = 1; stringify!(node x) } else { "" };
            node plain: &'static str = match length { 2 => stringify! { node y }, _ => "" };
            output length, words, plain;
        }
    }
    let mut graph = G::new("ab");
    let result = graph.run(&"");
    assert_eq!(
        (result.length, result.words, result.plain),
        (2, "node x", "node y")
    );
}

#[test]
fn an_arm_beside_nodes_ends_where_it_does_in_rust() {
    dag! {
        #[allow(unused_braces)]
        graph G {
            input x: i8;
            node y: i8 = match x {
                0 => { node one: i8 = 1; one }
                1 => { x + 1 }.pow(2),
                2 => match x { 2 => 3_i8, _ => 0 }.pow(2),
                3 => if const { 2 } > 1 { 5 } else { 0 }
                4 => const { 6 }
                -1 => 7,
                _ => 8
            };
            output y;
        }
    }
    assert_eq!(
        [0, 1, 2, 3, 4, -1].map(|x| G::new().run(&x).y),
        [1, 4, 9, 5, 6, 7]
    );
}

#[test]
fn a_comma_may_end_any_list() {
    dag! {
        graph Child { input x: u8; node y: u8 = x + 1; output y,; }
        #[dag(run_on(cpu, steps,), streams = 2,)]
        #[cfg_attr(all(all(),), allow(unused_variables,),)]
        graph G {
            #[tags(a, b,)] input x: u8;
            #[cfg(all(),)] input unread: u8;
            node ports: { p: u8, q: u8, } = (out.p, out.q,) = (x, x,);
            #[after(ports,)] #[in_place(ports.p,)] #[cost(2,)] #[align(4,)] #[stream(0,)] #[max_in_degree(1,)]
            #[max_iterations(2,)]
            node more: u8 = while true { out += 1 };
            group all = select(tag(a, b,), more,) >> #[state(s: u8 = 0,)] double();
            node child: { y: move u8, } = graph Child(&all.more,);
            node picked: u8 = match x { 0 => { node z: u8 = ports.q; z }, _ => [..all,].len() as u8, };
            output child.y, picked,;
        }
        graph Lean = G without(unread,);
    }
    let mut graph = Lean::new();
    let result = graph.run(&1);
    assert_eq!((result.y, result.picked), (7, 2));
}

#[test]
fn a_graph_may_be_empty_or_give_nothing() {
    dag! {}
    dag! {
        graph Empty {}
        #[dag(run_on(threads, steps), error = ())]
        graph Everywhere { ; output; }
        graph Silent { input x: std::cell::Cell<u8>; node count = x.set(x.get() + 1); }
    }
    let () = Empty::new().run();
    let count = std::cell::Cell::new(0);
    assert_eq!((Empty::PLAN.depth(), Empty::PLAN.arena_bytes()), (0, 0));
    assert!(Everywhere::threaded().run().is_ok());
    Silent::new().run(&count);
    assert_eq!(count.get(), 1);
}

#[test]
fn inner_and_tool_attributes_are_taken() {
    dag! {
        #[rustfmt::skip]
        graph G {
            //! Documented from inside.
            #![allow(unused_variables)]
            #![dag(error = u8)]
            #[rustfmt::skip] input unread: u8;
            #[clippy::cognitive_complexity = "100"]
            node y: { #[rustfmt::skip] z: u8 } = out.z = Err(1u8)?;
        }
        graph G { #![cfg(any())] }
    }
    assert_eq!(G::new().run(&0).unwrap_err().into_inner(), 1);
}
