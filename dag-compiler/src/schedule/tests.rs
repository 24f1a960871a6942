//! Snapshots of the IR. `UPDATE_EXPECT=1 cargo test -p dag-compiler` renews them.

use expect_test::expect_file;
use proc_macro2::TokenStream;
use quote::quote;

use crate::compile::run_stages;
use crate::ir::text::text;

fn ir(source: TokenStream) -> String {
    let mut all = String::new();
    let errors = run_stages(source, &mut |graph, program| {
        all += &text(graph, program);
        TokenStream::new()
    });
    assert!(errors.is_empty(), "{errors}");
    all
}

#[test]
fn buffers_start_as_zeros_a_copy_or_their_source() {
    let source = quote! {
        graph Starts {
            input x: [u8; 8];
            #[zeroed] node a: [u8; 8] = add(&x, &mut out);
            #[in_place(a)] node b: [u8; 8] = out.reverse();
            #[in_place(b)] node c: [u8; 8] = add(&b, &mut out);
            output c;
        }
    };
    expect_file!["snapshots/buffers_start_as_zeros_a_copy_or_their_source.txt"]
        .assert_eq(&ir(source));
}

#[test]
fn bodies_filters_and_children() {
    let source = quote! {
        #[dag(error = Fault)]
        graph Flow {
            input x: u32;
            #[filter] node even: u32 = (x % 2 == 0).then_some(x);
            node picked: u32 = if even > 4 { node half: u32 = halve(even)?; half } else { 0 };
            #[zeroed] node sum: u32 = while sum < picked { sum + x };
            node inner: { level: move f32 } = graph Meter(&sum)?;
            output inner.level;
        }
    };
    expect_file!["snapshots/bodies_filters_and_children.txt"].assert_eq(&ir(source));
}

#[test]
fn streams_wait_and_values_cross_threads() {
    let source = quote! {
        #[dag(run_on(threads))]
        graph Diamond {
            input x: Point;
            state log: Log;
            #[stream(0)] node first: Text = name(&x);
            #[stream(0)] node left: Text = upper(&first);
            #[stream(1)] node private: Text = lower(&first, &x);
            #[stream(1)] node right: Text = note(&private, &mut log);
            #[stream(0)] node both: Text = join(&left, &right);
            output both;
        }
    };
    expect_file!["snapshots/streams_wait_and_values_cross_threads.txt"].assert_eq(&ir(source));
}

#[test]
fn streams_that_await_are_polled_first() {
    let source = quote! {
        async graph Sensors {
            #[stream(0)] node quick: u8 = compute();
            #[stream(1)] node slow: u8 = read().await;
            #[stream(0)] node sum: u8 = quick + slow;
            output sum;
        }
    };
    expect_file!["snapshots/streams_that_await_are_polled_first.txt"].assert_eq(&ir(source));
}

#[test]
fn delays_are_read_before_they_are_overwritten() {
    let source = quote! {
        graph Delays {
            input x: u8;
            delay near: u8 = 0, then now;
            delay far: u8 = 0, then near;
            delay ping: u8 = 0, then pong;
            delay pong: u8 = 1, then ping;
            #[filter] node now: u8 = x.checked_add(far + ping);
            output far;
        }
    };
    expect_file!["snapshots/delays_are_read_before_they_are_overwritten.txt"]
        .assert_eq(&ir(source));
}
