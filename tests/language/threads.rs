//! The threaded executor. `cargo xtask test` also runs these under the thread sanitizer.

mod crossing;
mod failure;
mod language;

use std::collections::HashSet;
use std::sync::Barrier;
use std::thread::{self, ThreadId};
use std::time::Duration;

use dag_runtime::dag;

fn id() -> ThreadId {
    thread::current().id()
}

dag! {
    #[dag(run_on(threads))]
    graph Meeting {
        input barrier: Barrier;
        #[stream(0)] node a: ThreadId = { barrier.wait(); id() };
        #[stream(1)] node b: ThreadId = { barrier.wait(); id() };
        #[stream(3)] node c: ThreadId = { barrier.wait(); id() };
        #[stream(3)] #[after(a, b)] node name: String = thread::current().name().unwrap().into();
        output a, b, c, name;
    }
}

#[test]
fn each_stream_keeps_its_own_thread_and_they_run_at_once() {
    let mut graph = Meeting::threaded();
    let barrier = Barrier::new(3);
    let first = graph.run(&barrier);
    assert_eq!((first.a, &*first.name), (id(), "Meeting/3"));
    assert_eq!(HashSet::from([first.a, first.b, first.c]).len(), 3);
    // The pauses straddle the time at which a polling thread falls asleep.
    for pause in 0..100 {
        thread::sleep(Duration::from_micros(pause * 4));
        let next = graph.run(&barrier);
        assert_eq!((next.a, next.b, next.c), (first.a, first.b, first.c));
    }
    let elsewhere = thread::spawn(move || (graph.run(&barrier), id()));
    let (moved, caller) = elsewhere.join().unwrap();
    assert_eq!((moved.a, moved.b), (caller, first.b));
}

#[test]
fn dropping_the_graph_ends_its_threads() {
    use std::cell::RefCell;
    use std::sync::Arc;

    thread_local!(static HELD: RefCell<Option<Arc<()>>> = const { RefCell::new(None) });
    dag! {
        #[dag(run_on(threads))]
        graph G {
            input token: Arc<()>;
            #[stream(1)] node hold = HELD.set(Some(token.clone()));
        }
    }
    let mut graph = G::threaded();
    let token = Arc::new(());
    graph.run(&token);
    assert_eq!(Arc::strong_count(&token), 2);
    drop(graph);
    assert_eq!(Arc::strong_count(&token), 1);
    drop(G::threaded());
}

#[test]
#[cfg(target_os = "linux")]
fn an_idle_graph_sleeps() {
    use std::fs;
    use std::path::{Path, PathBuf};

    dag! {
        #[dag(run_on(threads))]
        graph G {
            #[stream(1)] node task: PathBuf = fs::read_link("/proc/thread-self").unwrap();
            output task;
        }
    }
    let mut graph = G::threaded();
    let file = Path::new("/proc").join(graph.run().task).join("status");
    let status = || {
        thread::sleep(Duration::from_millis(100));
        let status = fs::read_to_string(&file).unwrap();
        let wanted = |line: &&str| line.starts_with("State") || line.contains("ctxt_switches");
        status.lines().filter(wanted).collect::<String>()
    };
    // Asleep at both ends, and never switched out between: it did not run.
    let is_still = |_| {
        let before = status();
        before.contains("sleeping") && before == status()
    };
    assert!((0..50).any(is_still));
    graph.run();
}

#[test]
fn many_streams_on_few_cores_keep_every_edge() {
    macro_rules! ring {
        ($($stream:literal $from:ident $to:ident)*) => {
            dag! {
                #[dag(run_on(threads), streams = 12)]
                graph G {
                    input a: [u64; 8];
                    $(#[stream($stream)] node $to: [u64; 8] = out = $from.map(|x| x * 3 + $stream);)*
                    output p;
                }
            }
        };
    }
    ring!(11 a b 10 b c 9 c d 8 d e 7 e f 6 f g 5 g h 4 h i 3 i j 2 j k 1 k l 0 l m 11 m n 5 n p);
    let mut threaded = G::threaded();
    let mut serial = G::new();
    for round in 0..200 {
        assert_eq!(threaded.run(&[round; 8]).p, serial.run(&[round; 8]).p);
    }
}

#[test]
fn a_graph_with_one_stream_or_no_node_runs_on_the_caller() {
    dag! {
        #[dag(run_on(threads))]
        graph Empty {
            input x: u8;
            output x;
        }

        #[dag(run_on(threads))]
        graph Single {
            node thread: ThreadId = id();
            output thread;
        }
    }
    assert_eq!(Empty::threaded().run(&3).x, &3);
    assert_eq!(Single::threaded().run().thread, id());
}

#[test]
fn a_worker_reads_any_number_of_inputs() {
    dag! {
        #[dag(run_on(threads))]
        graph G {
            input a: str; input b: str; input c: str; input d: str;
            input e: str; input f: str; input g: str; input h: dyn std::fmt::Display + Sync;
            #[stream(1)] node all: String = format!("{a}{b}{c}{d}{e}{f}{g}{h}");
            output all;
        }
    }
    let mut graph = G::threaded();
    let result = graph.run("a", "b", "c", "d", "e", "f", "g", &8);
    assert_eq!(result.all, "abcdefg8");
}

#[test]
fn a_worker_has_a_main_threads_stack() {
    fn deep() -> u8 {
        let mut large = [1_u8; 3 << 20];
        std::hint::black_box(&mut large)[1 << 20]
    }
    dag! {
        #[dag(run_on(threads))]
        graph G {
            #[stream(1)] node byte: u8 = deep();
            output byte;
        }
    }
    assert_eq!(G::threaded().run().byte, 1);
}

#[test]
fn a_trait_of_the_users_cannot_choose_the_streams() {
    #[expect(dead_code)]
    trait Capture: Sized {
        fn stream(self) -> usize {
            usize::MAX
        }
    }
    impl<T> Capture for &mut T {}

    dag! {
        #[dag(run_on(threads))]
        graph G {
            #[external] #[stream(0)] node left: u8 = out = 1;
            #[external] #[stream(1)] node right: u8 = out = 2;
        }
    }
    let mut left = 0;
    let mut right = 0;
    G::threaded().run(&mut left, &mut right);
    assert_eq!((left, right), (1, 2));
}
