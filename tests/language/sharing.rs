//! States that change behind a `&`, or that hold a `&mut`. tests/ui/sharing.rs has the warnings.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::task::{Context, Poll, Waker};

use dag_runtime::dag;

struct Device<'a> {
    buffer: &'a mut [u8],
    gain: u8,
}

fn add(bytes: &mut [u8], step: u8) {
    bytes.iter_mut().for_each(|byte| *byte = *byte * 2 + step);
}

#[test]
fn an_ordered_state_keeps_its_users_in_declaration_order() {
    fn send(bus: &RefCell<String>, what: &str) {
        bus.borrow_mut().push_str(what);
    }

    dag! {
        #[dag(run_on(threads))]
        graph G {
            input x: u8;
            #[ordered] state bus: RefCell<String> = RefCell::new(String::new());
            node frame: [u8; 64] = out.fill(x);
            node header: [u8; 64] = { send(&bus, "h"); out.fill(1) };
            node body = { send(&bus, "b"); assert_eq!(frame[0], x) };
            node footer = if x > 0 { node inner = send(&bus, "f"); assert_eq!(header[0], 1) };
            output bus;
        }
    }
    assert_eq!(*G::new().run(&1).bus.borrow(), "hbf");
    assert_eq!(*G::threaded().run(&1).bus.borrow(), "hbf");
}

#[test]
fn a_shared_state_makes_no_cycle() {
    dag! {
        graph G {
            #[shared] state table: Vec<u32>;
            node second: u32 = table.iter().sum::<u32>() + first;
            node first: u32 = table.len() as u32;
            output second;
        }
    }
    assert_eq!(G::new(vec![5, 6]).run().second, 13);
}

#[test]
fn the_users_of_a_shared_state_overlap() {
    dag! {
        #[dag(run_on(threads))]
        graph Threads {
            #[shared] state both: Barrier;
            #[stream(0)] node left: bool = both.wait().is_leader();
            #[stream(1)] node right: bool = both.wait().is_leader();
            output left, right;
        }

        async graph Tasks {
            #[shared] state flag: AtomicBool = AtomicBool::new(false);
            node wait = std::future::poll_fn(|_| if flag.load(SeqCst) { Poll::Ready(()) } else { Poll::Pending }).await;
            node set = async { flag.store(true, SeqCst) }.await;
        }
    }
    assert_eq!(Threads::PLAN.node("right").unwrap().level(), 0);
    let all = Threads::threaded(Barrier::new(2)).run();
    assert_ne!(all.left, all.right);

    let mut graph = Tasks::new();
    let mut run = std::pin::pin!(graph.run());
    let context = &mut Context::from_waker(Waker::noop());
    assert!((0..2).any(|_| run.as_mut().poll(context).is_ready()));
}

#[test]
fn plain_states_draw_no_warning_and_no_order() {
    struct Settings {
        taps: Vec<f32>,
        gain: f32,
    }

    fn look<T: ?Sized>(_: &T) {}

    dag! {
        graph G<T: Copy> {
            state settings: Settings;
            state pointers: Option<Rc<Arc<[String]>>>;
            state generic: [T; 2];
            node a = (look(&settings.taps), look(&pointers), look(&generic), f32::abs(settings.gain));
            node b = (look(&settings.taps), look(&pointers), look(&generic), f32::abs(settings.gain));
        }
    }
    let settings = Settings {
        taps: Vec::new(),
        gain: 0.0,
    };
    G::new(settings, None, [0; 2]).run();
    assert_eq!(G::<u8>::PLAN.node("b").unwrap().level(), 0);
}

#[test]
fn a_node_reborrows_through_a_state() {
    struct Owner {
        buffer: &'static mut [u8],
    }

    dag! {
        #[dag(run_on(threads))]
        graph G<'a> {
            state slot: &'a mut Option<u32>;
            state device: Device<'a>;
            state owner: Owner;
            node bump = if let Some(value) = slot { *value += 1 };
            node again = match slot { Some(value) => *value *= 10, None => unreachable!() };
            node first = add(device.buffer, device.gain);
            node second = if true { node inner = add(device.buffer, 0); };
            node third = { let bytes: &mut [u8] = device.buffer; bytes[0] += 100 };
            node alone = add(owner.buffer, 5);
        }
    }
    let mut slot = Some(1);
    let mut bytes = [1];
    let device = Device {
        buffer: &mut bytes,
        gain: 1,
    };
    let owner = Owner {
        buffer: Box::leak(Box::new([1])),
    };
    let mut graph = G::threaded(&mut slot, device, owner);
    graph.run();
    // SAFETY: it was leaked above.
    let buffer = unsafe { Box::from_raw(graph.release().2.buffer) };
    assert_eq!(*buffer, [7]);
    assert_eq!((slot, bytes), (Some(20), [106]));
}

#[test]
fn a_use_that_only_may_reborrow_still_compiles_as_a_read() {
    dag! {
        graph Backwards<'a> {
            state device: Device<'a>;
            node second: u8 = u8::wrapping_add(device.gain, first);
            node first: u8 = u8::wrapping_add(device.gain, 1);
            node beside: u8 = u8::wrapping_add(device.gain, 2);
            output second, beside;
        }

        graph Moved<'a> {
            state device: Device<'a>;
            node sum: u8 = { let gain = move || u8::wrapping_add(device.gain, 0); gain() + u8::wrapping_add(device.gain, 0) };
            output sum;
        }
    }
    let device = || Device {
        buffer: &mut [],
        gain: 3,
    };
    let all = Backwards::new(device()).run();
    assert_eq!((all.second, all.beside), (7, 5));
    assert_eq!(Moved::new(device()).run().sum, 6);
}
