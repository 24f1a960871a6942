//! What a pattern binds for a body. tests/ui/bindings.rs has what is refused.

use dag_runtime::dag;

#[test]
fn a_binding_hides_a_graph_name_in_attributes_too() {
    dag! {
        #[allow(non_snake_case)]
        graph G {
            input gain: u32;
            input X: u32;
            input custom: Option<u32>;
            node copied: u32 = if let Some(gain) = custom {
                #[in_place(gain)] node doubled: u32 = out *= 2;
                doubled
            } else { gain };
            node borrowed: u32 = if let Some(value) = &custom {
                #[in_place(value)] node next: u32 = out + 1;
                next
            } else { 0 };
            node capital: u32 = match custom { Some(X) => { node same: u32 = X; same } None => X };
            node reserved: u32 = match custom { Some(out) => { node one: u32 = 1; out + one } None => 0 };
            output copied, borrowed, capital, reserved;
        }
    }
    let all = G::new().run(&1, &2, &Some(50));
    let all = [all.copied, all.borrowed, all.capital, all.reserved];
    assert_eq!(all, [100, 51, 50, 51]);
}

#[test]
fn a_mut_binding_may_change_where_nothing_would_see_it_later() {
    dag! {
        graph G {
            input x: Option<[u32; 3]>;
            node at_the_end: u32 = if let Some(mut v) = x {
                node first: u32 = v[0];
                v.sort_unstable();
                first * 10 + v[0]
            } else { 0 };
            node in_arms: u32 = if let Some(mut v) = x {
                node picked: u32 = if v[0] > 9 { node _a: u8 = 0; v.reverse(); v[0] } else { v.sort_unstable(); v[1] };
                picked
            } else { 0 };
            output at_the_end, in_arms;
        }
    }
    let all = G::new().run(&Some([5, 9, 1]));
    assert_eq!((all.at_the_end, all.in_arms), (51, 5));
}

#[test]
fn a_while_let_with_no_node_is_plain_rust() {
    dag! {
        graph G {
            state queue: Vec<u32>;
            #[zeroed] #[max_iterations(2)] node two: u32 = while let Some(v) = queue.pop() { two * 10 + v };
            #[zeroed] node rest: u32 = while let Some(mut v) = queue.pop() {
                if v == 3 { continue; }
                if v == 1 { break; }
                v *= 2;
                out += v;
            };
            output two, rest, queue;
        }
    }
    let mut graph = G::new(vec![9, 1, 2, 3, 4, 5, 6]);
    let all = graph.run();
    assert_eq!((all.two, all.rest, all.queue), (&65, &12, &vec![9]));
}

#[test]
fn a_loops_pattern_binds_the_value_so_far() {
    dag! {
        graph G {
            input x: u32;
            input pair: [u32; 2];
            #[in_place(x)]
            node halved: u32 = while let rest @ 10.. = halved {
                node two: u32 = 2;
                out = 0;
                out += rest / two
            };
            node first: u32 = match pair {
                [first, 1 | 2] if x > 0 => { node copy: u32 = first; copy }
                _ => 0,
            };
            output halved, first;
        }
    }
    let mut graph = G::new();
    let all = graph.run(&50, &[7, 2]);
    assert_eq!((*all.halved, all.first), (6, 7));
}

#[test]
fn a_while_let_with_no_node_keeps_its_guard_for_the_pass() {
    dag! {
        graph G {
            input lock: std::sync::Mutex<()>;
            #[zeroed]
            #[max_iterations(3)]
            node held: u32 = while let Ok(_guard) = lock.try_lock() {
                out += u32::from(lock.try_lock().is_err())
            };
            output held;
        }
    }
    assert_eq!(G::new().run(&Default::default()).held, &3);
}
