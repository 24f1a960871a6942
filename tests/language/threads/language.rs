//! Each feature of the language gives the serial result.

use dag_runtime::{RunError, SizeError, dag};

dag! {
    #[dag(error = u8)]
    graph Child {
        input x: [u32; 4];
        state total: u32 = 0;
        node wide: [u32; 40] = { total += x[0]; out.fill(total) };
        node narrow: [u32; 4] = out.fill(wide[39].checked_div(x[1]).ok_or(7)?);
        node text: String = narrow[0].to_string();
        output narrow, text;
    }

    #[dag(run_on(threads), error = u8)]
    graph Whole {
        input x: [u32; 4];
        input label: str;
        state log: Vec<u32> = Vec::new();
        state offset: u32;
        delay previous: u32 = 1, then sum;
        delay history: Vec<u32> = Vec::new(), then longer;

        #[stream(1)] #[source] node pcm: [u32; 4] = out = x.map(|x| x + offset);
        #[stream(2)] #[source] node title: String = label.to_uppercase();
        #[stream(0)] #[source] node scale: u32 = 2;
        #[stream(1)] node halves: { low: [u32; 2], high: [u32; 2] } = {
            log.push(1);
            out.low.copy_from_slice(&pcm[..2]);
            out.high.copy_from_slice(&pcm[2..]);
        };
        #[stream(2)] #[in_place(halves.low)] node low: [u32; 2] = { log.push(2); out[0] *= scale };
        #[stream(0)] node shaped: [u32; 2] = if x[0] % 2 == 0 {
            node left: [u32; 2] = out = halves.high.map(|x| x + previous);
            node right: Vec<u32> = halves.high.to_vec();
            out = [left[0], right[1]]
        } else {
            out = halves.high
        };
        #[stream(1)] #[in_place(low)] #[max_iterations(5)]
        node grown: [u32; 2] = while grown[0] < 100 {
            node step: u32 = grown[0] + shaped[0];
            out[0] += step
        };
        #[stream(2)] node voice: { narrow: [u32; 4], text: move String } = graph Child(&x)?;
        #[stream(1)] #[filter] node odd: u32 = (x[0] % 2 == 1).then_some(grown[0]);
        #[stream(2)] #[filter] node large: [u32; 2] = { out = shaped; x[0] > 4 };
        #[stream(0)] node both: String = format!("{title} {odd} {large:?}");
        #[stream(2)] #[external] #[zeroed] node copy: [u32; 4] = out[1] = voice.narrow[0];
        #[stream(1)] node sum: u32 = copy[1] + grown[0] + shaped[1];
        #[stream(2)] node longer: Vec<u32> = [&history[..], &[sum]].concat();
        output x, log, previous, history, title, grown, voice.text, odd, large, both, copy, sum;
    }
}

#[test]
fn run_pump_and_reset_give_the_serial_result() {
    let mut serial = Whole::new(3);
    let mut threaded = Whole::threaded(3);
    let mut copies = [[9; 4]; 2];
    let title = String::from("given");
    for round in 0..60 {
        let x = [round % 11, 1 + round % 3, 5, round];
        let [a, b] = &mut copies;
        let (expected, found) = match round % 4 {
            0 => (
                serial.pump(&x, "", &[round; 4], &title, &5, a),
                threaded.pump(&x, "", &[round; 4], &title, &5, b),
            ),
            _ => (serial.run(&x, "run", a), threaded.run(&x, "run", b)),
        };
        let [expected, found] = [expected, found].map(|outputs| format!("{:?}", outputs.unwrap()));
        assert_eq!(found, expected);
        if round == 30 {
            serial.reset();
            threaded.reset();
        }
    }
    let error = threaded.run(&[1, 0, 1, 1], "", &mut copies[0]).unwrap_err();
    assert_eq!((error.node(), error.into_inner()), ("voice.narrow", 7));
}

dag! {
    #[dag(run_on(threads), error = ())]
    graph Sized {
        dim n = 64;
        input x: [u32; n];
        state sums: Vec<u32> = vec![0; n];
        #[stream(0)] node a: [u32; n] = out.copy_from_slice(&x);
        #[stream(0)] node first: u32 = a.iter().sum();
        #[stream(1)] #[align(256)] node b: [u32; 2 * n] = out.fill(*x.first().ok_or(())?);
        #[stream(1)] node second: u32 = { sums[n - 1] += 1; b.iter().sum() };
        #[stream(1)] node address: usize = b.as_ptr().addr();
        #[stream(2)] #[external] node both: [u32; n] = out.fill(first + second);
        output sums, address;
    }
}

#[test]
fn dims_are_measured_and_checked() {
    let mut graph = Sized::threaded(3).unwrap();
    let mut both = [0; 3];
    let result = graph.run(&[1, 2, 3], &mut both).unwrap();
    assert_eq!(
        (&result.sums[..], result.address % 256),
        (&[0, 0, 1][..], 0)
    );
    assert_eq!(both, [12; 3]);
    assert!(matches!(graph.run(&[1], &mut both), Err(RunError::Size(_))));
    graph.reset();
    assert_eq!(graph.run(&[0; 3], &mut both).unwrap().sums, &[0, 0, 1]);

    let mut empty = Sized::threaded(0).unwrap();
    assert!(matches!(empty.run(&[], &mut []), Err(RunError::Node(_))));
    let too_large = Sized::threaded(usize::MAX / 2);
    assert_eq!(too_large.unwrap_err(), SizeError::Overflow);
}

#[test]
fn buffers_that_share_bytes_in_a_serial_run_are_apart_here() {
    dag! {
        #[dag(run_on(threads))]
        graph G {
            dim n = 64;
            input barrier: std::sync::Barrier;
            #[stream(0)] node a: [u8; n] = { out.fill(1); barrier.wait(); };
            #[stream(0)] node ones: bool = a.iter().all(|&x| x == 1);
            #[stream(1)] node b: [u8; n] = { out.fill(2); barrier.wait(); };
            #[stream(1)] node twos: bool = b.iter().all(|&x| x == 2);
            output ones, twos;
        }
    }
    assert!(G::PLAN.arena_bytes() < G::PLAN.stream_arena_bytes());
    let mut graph = G::threaded(8).unwrap();
    // The user's module can reach this field, so the threads must not go by it.
    graph.__sizes = G::detached(1 << 20).unwrap().__sizes;
    let result = graph.run(&std::sync::Barrier::new(2)).unwrap();
    assert!(result.ones && result.twos);
}
