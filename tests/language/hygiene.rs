//! `dag!` among the user's own names and macros.

#[test]
fn works_inside_macro_rules() {
    macro_rules! scaled {
        ($graph:ident, $name:ident: $ty:ty = $factor:expr, $op:path) => {
            dag_runtime::dag! {
                graph $graph {
                    input x: $ty;
                    node $name: $ty = x * $factor;
                    node both: [$ty; 2] = out = [$name, $op($name)];
                    node text: String = format!("{x} {}", $name);
                    output both, text;
                }
            }
        };
    }
    scaled!(G, product: i32 = 1 + 2, i32::abs);
    let mut graph = G::new();
    let result = graph.run(&-2);
    assert_eq!((result.both, &*result.text), (&[-6, 6], "-2 -6"));
}

#[test]
fn any_name_will_do() {
    use dag_runtime as renamed;
    renamed::dag! {
        #[dag(crate = renamed)]
        graph G {
            input arena: u8;
            input r#type: u8;
            input a_b: u8;
            state state: u8;
            node a: { b: u8 } = out.b = arena + r#type;
            node run: u8 = a.b + a_b + state;
            node größe: u8 = run + 1;
            node node: u8 = größe;
            output node as r#fn, run as new;
        }
    }
    let result = G::new(8).run(&1, &2, &4);
    assert_eq!((result.r#fn, result.new), (16, 15));
    assert!(G::PLAN.lineage("fn").eq(["arena", "type", "a_b"]));
}

#[allow(non_camel_case_types, dead_code)]
mod shadowed {
    struct Option;
    struct Result;
    struct Ok;
    struct Err;
    struct Some;
    struct None;
    struct usize;
    type f32 = [u64; 8];

    dag_runtime::dag! {
        #[dag(error = ())]
        pub graph G {
            dim n = 2;
            node a: [f32; n * 2] = out.fill([1; 8]);
            node b: [f32; 2] = { out.fill([2; 8]); out[0][0] = a.last().ok_or(())?[7] };
            output b;
        }
    }
}

#[test]
fn the_users_own_prelude_names_do_no_harm() {
    let mut graph = shadowed::G::boxed(2).unwrap();
    assert_eq!(graph.run().unwrap().b[0][..2], [1, 2]);
    assert_eq!(shadowed::G::PLAN.arena_bytes(), 6 * 64);
}

#[test]
fn nodes_may_be_named_like_our_methods_and_locals() {
    dag_runtime::dag! {
        #[dag(run_on(threads, steps), error = ())]
        graph G {
            dim sizes = 1;
            input memory: u8;
            input node: u8;
            state hooks: u8;
            state arena: u8;
            node new: u8 = memory + node;
            node reset: u8 = new + hooks;
            #[external]
            node step: [u8; sizes] = out.fill(reset + arena);
            node result: u8 = step[0];
            node value: u8 = result;
            node clone: u8 = value;
            output clone as fmt;
        }
    }
    let mut graph = G::threaded(1, 4, 8).unwrap();
    assert_eq!(graph.run(&1, &2, &mut [0]).unwrap().fmt, 15);
    let mut arena = dag_runtime::Arena::<0>::new();
    let mut graph = G::stepped_with(&mut arena, (), 1, 4, 8).unwrap();
    graph.start().unwrap();
    graph.step(G::nodes().new, &1, &2, &mut [0]).unwrap();
    assert!(graph.ready().next().unwrap() == G::nodes().reset);
}

#[test]
fn generic_parameters_may_come_from_another_macro() {
    macro_rules! holder {
        ($name:ident<$lifetime:lifetime, $param:ident: $bound:path, $length:ident>) => {
            dag_runtime::dag! {
                graph $name<$lifetime, $param: $bound, const $length: usize> {
                    state held: &$lifetime $param;
                    node all: [$param; $length] = out.fill(*held);
                    output all;
                }
            }
        };
    }
    holder!(First<'a, T: bytemuck::Pod, N>);
    holder!(Second<'b, U: bytemuck::Pod, M>);
    assert_eq!(First::new(&3_u8).run().all, &[3; 2]);
    assert_eq!(Second::new(&4_u64).run().all, &[4; 3]);
}
