//! Sources, `pump`, and a graph on its own thread.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::channel;

use dag_runtime::{Arena, Running, dag};

struct Unique(u8);

dag! {
    graph G {
        input gain: u8;
        state reads: u8 = 0;
        #[source] node pcm: [u8; 2] = { reads += 1; out.fill(reads) };
        #[source] node token: Unique = Unique(100);
        #[source] #[filter] node label: String = None;
        #[in_place(pcm)]
        node louder: [u8; 2] = out = out.map(|x| x * gain + token.0);
        #[external]
        node copy: [u8; 2] = out = louder;
        output label, reads;
    }
}

#[test]
fn pump_takes_the_sources_after_the_inputs() {
    let mut graph = G::new();
    let mut copy = [0; 2];
    assert_eq!(graph.run(&2, &mut copy).label, None);
    assert_eq!(copy, [102; 2]);
    let result = graph.pump(&2, &[3, 4], &Unique(10), &"given".into(), &mut copy);
    assert_eq!(
        (result.label.as_deref(), result.reads, copy),
        (Some("given"), &1, [16, 18])
    );
    G::detached().pump_in(
        &mut Arena::<2>::new(),
        &1,
        &[5, 6],
        &Unique(0),
        &String::new(),
        &mut copy,
    );
    assert_eq!(copy, [5, 6]);
}

#[test]
fn dropping_the_handle_waits_for_the_pass_under_way() {
    let (started, has_started) = channel();
    let (finished, has_finished) = channel();
    let running = Running::spawn(G::new(), move |graph| {
        started.send(())?;
        std::thread::sleep(std::time::Duration::from_millis(20));
        graph.run(&0, &mut [0; 2]);
        finished.send(())
    });
    has_started.recv().unwrap();
    drop(running.unwrap());
    assert_eq!(
        has_finished.try_iter().count(),
        1 + has_started.try_iter().count()
    );
}

#[test]
fn an_error_or_a_panic_reaches_the_owner() {
    let failed = |pass: fn(&mut G) -> Result<(), u8>| {
        let running = Running::spawn(G::new(), pass).unwrap();
        while !running.has_failed() {
            std::thread::yield_now();
        }
        running
    };
    assert_eq!(failed(|_| Err(3)).stop().unwrap_err(), 3);
    let panicked = AssertUnwindSafe(failed(|_| std::panic::panic_any(5_u8)));
    assert_eq!(
        catch_unwind(|| drop(panicked)).unwrap_err().downcast_ref(),
        Some(&5_u8)
    );
    let ignored = AssertUnwindSafe(failed(|_| Err(3)));
    assert!(catch_unwind(|| drop(ignored)).is_err());
}
