//! No spelling lets a returned value or an error borrow from the arena or a state.
#![forbid(unsafe_code)]

use std::borrow::Cow;
use std::cell::Cell;

use dag_runtime::dag;

struct Packet<'a>(&'a [u8]);
type Alias<'a> = &'a [u8];

macro_rules! slice {
    () => { &[u8] };
}

dag! {
    graph Values<const N: usize> {
        state seen: Vec<u8>;
        node bytes: [u8; N] = out.fill(1);
        node _path: Cow<str> = String::from_utf8_lossy(&bytes);
        node _alias: Alias = &seen[..];
        node _from_macro: slice!() = &bytes[..];
        #[filter]
        node _filtered: Packet = Some(Packet(&bytes));
        node _outer: usize = if N > 0 { node inner: Packet = Packet(&bytes); inner.0.len() } else { 0 };
    }

    async graph Waiting<T> {
        state seen: Vec<T>;
        node _view: std::slice::Iter<T> = async { seen.iter() }.await;
    }

    #[dag(error = Packet)]
    graph Error<const N: usize> {
        node bytes: [u8; N] = out.fill(1);
        node _check = Err::<(), _>(Packet(&bytes))?;
    }

    graph Input<const N: usize> {
        input slot: Cell<Packet>;
        node bytes: [u8; N] = out.fill(1);
        node _leak = slot.set(Packet(&bytes));
    }

    graph Lender {
        node bytes: [u8; 4] = out.fill(1);
        output bytes;
    }

    graph Port<const N: usize> {
        node _child: { bytes: move Alias } = graph Lender();
    }
}

fn main() {}
