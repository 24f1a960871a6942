//! Groups: selections, stages, spreads and variants.

use dag_runtime::{Plan, dag};

type Column = [f32; 2];

fn fill_missing(x: &Column, with: f32, out: &mut Column) {
    *out = x.map(|x| if x.is_nan() { with } else { x });
}

fn normalize(x: &Column, out: &mut Column) {
    *out = x.map(|each| each / (x[0] + x[1]));
}

fn stack<const K: usize>(columns: [&Column; K], out: &mut [Column; K]) {
    *out = columns.map(|column| *column);
}

fn plus(x: &i32, more: i32, out: &mut i32) {
    *out = x + more;
}

fn values<const K: usize>(members: [&i32; K]) -> Vec<i32> {
    members.into_iter().copied().collect()
}

fn names(plan: &Plan) -> Vec<&'static str> {
    let mut names: Vec<_> = plan.nodes().iter().map(|node| node.name()).collect();
    names.sort_unstable();
    names
}

dag! {
    graph Features {
        #[tags(continuous)] input price: Column;
        #[tags(continuous)] input age: Column;
        input weight: Column;

        group dense = select(tag(continuous), weight) - select(age) >> fill_missing(0.0) >> normalize();
        const WIDTH: usize = dense.len();
        node table: [Column; WIDTH] = stack([..dense], &mut out);
        node heaviest: f32 = dense.weight[0].max(dense.weight[1]);
        node header: String = dense.names().join(",");
        output dense.price as price, dense.weight, table, heaviest, header;
    }

    graph Lean = Features without(weight);
}

#[test]
fn stages_make_one_node_for_each_member() {
    let mut graph = Features::new();
    let result = graph.run(&[1.0, 3.0], &[9.0; 2], &[f32::NAN, 2.0]);
    assert_eq!(result.table, &[[0.25, 0.75], [0.0, 1.0]]);
    assert_eq!((result.price, result.weight), (&[0.25, 0.75], &[0.0, 1.0]));
    assert_eq!((result.heaviest, &*result.header), (1.0, "price,weight"));
    assert_eq!(
        names(Features::PLAN)[..4],
        [
            "dense.price",
            "dense.price.fill_missing",
            "dense.weight",
            "dense.weight.fill_missing"
        ]
    );
    assert!(Features::PLAN.lineage("table").eq(["price", "weight"]));
}

#[test]
fn a_variant_keeps_what_spreads_and_drops_what_depends() {
    let mut graph = Lean::new();
    let result = graph.run(&[1.0, 3.0], &[9.0; 2]);
    assert_eq!((result.table, &*result.header), (&[[0.25, 0.75]], "price"));
    assert_eq!((Features::WIDTH, Lean::WIDTH), (2, 1));
    assert_eq!(
        names(Lean::PLAN),
        ["dense.price", "dense.price.fill_missing", "header", "table"]
    );
}

#[test]
fn selections_keep_declaration_order() {
    dag! {
        graph G {
            group late = select(c, a) + early + a;
            group early = select(tag(odd, small));
            #[tags(odd, small)] input a: i32;
            #[tags(small)] state b: i32 = 2;
            #[tags(odd)] node c: i32 = 5;
            #[tags(part)] node pair: { #[tags(odd)] r#type: i32, right: i32 } = (out.r#type, out.right) = (7, 8);
            #[cfg(any())] #[tags(odd)] input absent: i32;

            node lists: [Vec<i32>; 6] = [
                values([..late]),
                values([..select(tag(odd), tag(small))]),
                values([..select(tag(part)) - (select(pair) - select(pair.right))]),
                values([..late.select(c), &0, ..early]),
                values([..late.select(tag(small)) + b]),
                vec![..late, ..late].into_iter().copied().collect(),
            ];
            output lists;
        }
    }
    let expected: [&[i32]; 6] = [
        &[1, 5],
        &[1, 2, 5, 7],
        &[8],
        &[5, 0, 1],
        &[1, 2],
        &[1, 5, 1, 5],
    ];
    assert_eq!(G::new().run(&1).lists, expected);
}

#[test]
fn tags_pass_along_and_stages_add_more() {
    dag! {
        graph G {
            #[tags(raw, money)] input a: i32;
            #[tags(raw)] input b: i32;
            group again = select(tag(clean)) >> plus(100);
            group once = select(tag(raw)) >> #[tags(clean)] plus(10) >> plus(10) >> plus(10);
            #[tags(both)]
            group sides = (select(a as left) >> plus(1)) + (once.select(b as right) >> plus(2));
            node lists: [Vec<i32>; 4] = [
                values([..select(tag(raw))]),
                values([..select(tag(clean, money))]),
                values([..again.select(tag(money))]),
                values([..select(tag(both))]),
            ];
            output lists, again, once as once;
        }
    }
    let mut graph = G::new();
    let result = graph.run(&1, &2);
    let expected: [&[i32]; 4] = [&[1, 2], &[31], &[131], &[2, 34]];
    assert_eq!(result.lists, expected);
    assert_eq!((*result.b, *result.once_b), (132, 32));
    for name in [
        "once.a.plus",
        "once.a.plus.2",
        "once.a",
        "sides.left",
        "sides.right",
    ] {
        assert!(G::PLAN.contains(name), "{name}");
    }
}

#[test]
fn types_propagate_and_a_stage_may_return_or_work_in_place() {
    fn widen<T: Copy + Into<i64>>(x: &[T], out: &mut [i64]) {
        out.iter_mut()
            .zip(x)
            .for_each(|(out, x)| *out = (*x).into());
    }
    fn shift(by: i64, out: &mut [i64]) {
        out.iter_mut().for_each(|out| *out -= by);
    }
    fn least(x: &[i64]) -> i64 {
        x.iter().copied().min().unwrap()
    }
    fn both(a: &[i64], b: &[i64]) -> Vec<i64> {
        [a, b].concat()
    }
    dag! {
        graph G {
            dim n = 4;
            input a: [u8; n];
            input b: [i16; n];
            group wide = select(a, b) >> widen::<_>() as [i64; n];
            group floor = wide >> least() as move i64;
            group level = wide >> #[in_place] shift(floor) >> #[cfg(any())] missing() >> #[in_place] shift(floor.a);
            node all: Vec<i64> = both(..level);
            output all;
        }
    }
    assert_eq!(
        G::boxed(2).unwrap().run(&[1, 3], &[-5, 5]).unwrap().all,
        [-1, 1, -1, 9]
    );
    assert_eq!(G::PLAN.arena_bytes(), 2 * 4 * 8);
}

#[test]
fn each_member_has_its_own_state() {
    struct Total(i32);
    impl Total {
        fn add(&mut self, x: &i32, out: &mut i32) {
            self.0 += x;
            *out = self.0;
        }
    }
    fn number(x: &i32, calls: &mut i32, out: &mut i32) {
        *calls += 1;
        *out = x * 10 + *calls;
    }
    dag! {
        graph G {
            input a: i32;
            input b: i32;
            state calls: i32 = 0;
            group sums = select(a, b) >> #[state(total: Total = Total(0))] total.add() >> number(&mut calls);
            node all: Vec<i32> = values([..sums]);
            output all;
        }
        graph OnlyB = G without(a);
    }
    let mut graph = G::new();
    assert_eq!(graph.run(&1, &5).all, [11, 52]);
    assert_eq!(graph.run(&1, &5).all, [23, 104]);
    graph.reset();
    assert_eq!(graph.run(&1, &5).all, [11, 52]);
    assert_eq!(OnlyB::new().run(&5).all, [51]);
    assert_eq!(
        size_of::<OnlyB<dag_runtime::Detached>>(),
        2 * size_of::<i32>()
    );
}

#[test]
fn stages_wait_fail_and_filter_as_nodes_do() {
    fn invert(x: &i32) -> Result<i32, ()> {
        12_i32.checked_div(*x).ok_or(())
    }
    fn positive(x: &i32) -> Option<i32> {
        (*x > 0).then_some(*x)
    }
    dag! {
        #[dag(error = ())]
        graph G {
            input a: i32;
            input b: i32;
            node ready = std::hint::spin_loop();
            group inverse = select(a, b) >> #[after(ready)] invert()? as move i32;
            group kept = inverse >> #[filter] positive() as move i32;
            #[after(inverse)] node all_done = std::hint::spin_loop();
            #[after(inverse.a)] node one_done = std::hint::spin_loop();
            output kept;
        }
    }
    let mut graph = G::new();
    assert_eq!(graph.run(&1, &0).unwrap_err().node(), "inverse.b");
    let result = graph.run(&-3, &4).unwrap();
    assert_eq!((result.a, result.b), (None, Some(3)));
    let degree = |name| G::PLAN.node(name).unwrap().in_degree();
    assert_eq!(["inverse.a", "all_done", "one_done"].map(degree), [1, 2, 1]);
}

#[test]
fn bodies_and_children_take_spreads_and_locals_shadow_groups() {
    fn select(x: usize) -> usize {
        x
    }
    dag! {
        graph Pair {
            input a: i32;
            input b: i32;
            node gap: i32 = b - a;
            output gap;
        }
        graph G {
            input a: i32;
            input b: i32;
            group both = select(a, b) >> plus(1);
            node pair: { gap: move i32 } = graph Pair(..both);
            node picked: String = if pair.gap > 0 {
                node list: Vec<i32> = values([..both]);
                format!("{list:?} {}", both.b)
            } else {
                let both = 2;
                format!("{:?}", [..both, ..select(1)])
            };
            output picked;
        }
    }
    assert_eq!(G::new().run(&1, &2).picked, "[2, 3] 3");
    assert_eq!(G::new().run(&2, &1).picked, "[..2, ..1]");
}

#[test]
fn variants_follow_delays_filters_and_each_other() {
    dag! {
        graph Least = Less without(b);
        graph Less = Full without(a);
        #[dag(streams = 1)]
        graph Full {
            input a: i32;
            input b: i32;
            input c: i32;
            delay before: i32 = 0, then a;
            group moved = select(b, c) >> plus(before);
            group plain = select(b, c) >> plus(1);
            #[filter] node _gate: i32 = (a > 0).then_some(a);
            #[after(_gate)] node gated: i32 = c;
            node copy: i32 = a;
            #[after(copy, moved)] node all: Vec<i32> = values([..moved, ..plain]);
            output all, gated, copy, moved.c as later;
        }
    }
    assert_eq!(Full::new().run(&1, &2, &3).all, [2, 3, 3, 4]);
    assert_eq!(Less::new().run(&2, &3).all, [3, 4]);
    assert_eq!(Least::new().run(&3).all, [4]);
    assert_eq!(names(Less::PLAN), ["all", "plain.b", "plain.c"]);
    assert_eq!(Less::PLAN.streams(), 1);
}

#[test]
fn the_members_of_an_async_graph_wait_together() {
    async fn fetch(x: &i32) -> Result<i32, ()> {
        dag_tests::clock::after(10, Ok(x * 2)).await
    }
    dag! {
        #[dag(error = ())]
        async graph G {
            input a: i32;
            input b: i32;
            group fetched = select(a, b) >> fetch().await? as move i32;
            node all: Vec<i32> = values([..fetched]);
            output all;
        }
        graph OnlyA = G without(b);
    }
    let mut both = G::new();
    let mut one = OnlyA::new();
    let (result, ticks) = dag_tests::clock::timed(both.run(&1, &2));
    assert_eq!((result.unwrap().all, ticks), (vec![2, 4], 10));
    assert_eq!(dag_tests::clock::block_on(one.run(&3)).unwrap().all, [6]);
}

#[test]
fn members_run_on_threads_and_by_steps() {
    dag! {
        #[dag(run_on(threads, steps), coloring = false)]
        graph G {
            input a: i32;
            input b: i32;
            group more = select(a, b) >> plus(1) >> plus(10);
            node more_b: Vec<i32> = values([..more]);
            output more_b as all;
        }
    }
    assert_eq!(G::threaded().run(&1, &2).all, [12, 13]);
    let mut arena = dag_runtime::Arena::<64>::new();
    let nodes = G::nodes();
    let mut graph = G::stepped(&mut arena);
    graph.start().unwrap();
    graph.step(nodes.more_b_plus, &1, &2).unwrap();
    graph.step(nodes.more_b_, &1, &2).unwrap();
    assert!(graph.ready().map(|node| node.name()).eq(["more.a.plus"]));
    graph.step(nodes.more_a_plus, &1, &2).unwrap();
    graph.step(nodes.more_a, &1, &2).unwrap();
    graph.step(nodes.more_b, &1, &2).unwrap();
    assert_eq!(graph.finish(&1, &2).unwrap().all, [12, 13]);
}

#[test]
fn a_macro_can_write_the_members_and_the_stages() {
    macro_rules! channels {
        ($more:expr, $($name:ident)*) => {
            dag! {
                graph G {
                    $(#[tags(channel)] input $name: i32;)*
                    group all = select(tag(channel)) >> plus($more * 2);
                    node list: Vec<i32> = values([..all]);
                    output list;
                }
            }
        };
    }
    channels!(1 + 1, left right);
    assert_eq!(G::new().run(&1, &2).list, [5, 6]);
}

#[test]
fn a_selection_from_a_macro_holds_together() {
    macro_rules! declare {
        ($gone:expr, $kept:expr) => {
            dag! {
                graph G {
                    input a: i32;
                    input b: i32;
                    input c: i32;
                    group rest = select(a, b, c) - $gone;
                    node all: Vec<i32> = values([..rest, ..$kept]);
                    output all;
                }
            }
        };
    }
    declare!(a + b, select(b));
    assert_eq!(G::new().run(&1, &2, &3).all, [3, 2]);
}

#[test]
fn patterns_and_items_shadow_groups_in_bodies_too() {
    dag! {
        graph G {
            input a: i32;
            input text: Option<&'static str>;
            group one = a;
            node by_match: usize = match text {
                Some(one) if one.len() > 2 => { node n: usize = one.len(); n + one.len() }
                _ => one.len(),
            };
            node by_if: usize = if let Some(one) = text { node n: usize = one.len(); n } else { one.len() };
            #[allow(non_upper_case_globals)]
            node by_item: usize = { const one: &str = "ab"; one.len() };
            node first: i32 = one.a;
            output by_match, by_if, by_item, first;
        }
    }
    let run = |text| {
        let result = G::new().run(&0, &text);
        [result.by_match, result.by_if, result.by_item]
    };
    assert_eq!((run(Some("abc")), run(None)), ([6, 3, 2], [1, 1, 2]));
}

#[test]
fn any_selection_is_spread_and_counted_anywhere() {
    dag! {
        graph G {
            #[tags(odd)] input a: i32;
            input b: i32;
            group both = select(a, b);
            group more = both >> plus(both.select(tag(odd)).len() as i32);
            node zeros: Vec<u8> = vec![0; both.len()];
            node all: Vec<i32> = values([..more, ..select(a as other)]);
            node text: String = both.names().join("+") + stringify!(both.len());
            output zeros, all, text;
        }
        graph Bare = G without(a, b);
    }
    let result = G::new().run(&1, &5);
    assert_eq!((result.zeros, result.all), (vec![0, 0], vec![2, 6, 1]));
    assert_eq!(result.text, "a+bboth.len()");
    assert_eq!(Bare::new().run().text, "both.len()");
}

#[test]
fn a_member_of_both_terms_has_the_tags_of_both() {
    dag! {
        graph G {
            input a: i32;
            #[tags(marked)] group first = a;
            group second = a + first;
            node all: Vec<i32> = values([..second.select(tag(marked))]);
            output all;
        }
    }
    assert_eq!(G::new().run(&1).all, [1]);
}

#[test]
fn cfg_may_take_away_all_that_has_a_tag_and_a_whole_group() {
    dag! {
        graph G {
            #[tags(fitted)] input a: i32;
            #[cfg(any())] #[tags(optional)] input b: i32;
            #[cfg(any())] group extra = b >> plus(1);
            group none = select(tag(optional)) >> plus(1);
            group still_none = none >> plus(1);
            #[after(extra, extra.b, none)]
            node all: Vec<i32> = values([..select(tag(fitted), tag(optional)), ..still_none]);
            output all;
        }
    }
    assert_eq!(G::new().run(&1).all, [1]);
}

#[test]
fn a_variant_takes_after_its_base_as_cfg_leaves_it() {
    dag! {
        #[cfg_attr(test, dag(error = u8))]
        graph Full { input a: i32; input b: i32; input c: i32; output a, b, c; }
        #[cfg(not(test))] graph Less = Full without(a);
        #[cfg(test)] graph Less = Full without(b);
        graph Least = Less without(c);
        #[dag(streams = 1)] graph Plain = Full without(a, b);
        async graph Waits = Plain without();
        graph WaitsToo = Waits without();
    }
    assert_eq!(Least::new().run(&1).unwrap().a, &1);
    assert_eq!(Plain::new().run(&3).c, &3);
    assert_eq!(dag_tests::clock::block_on(WaitsToo::new().run(&3)).c, &3);
}
