//! What the generated text calls. This file is compiled only in the generated crate.

use std::cell::RefCell;
use std::fmt::{self, Debug, Display};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::{Context, Poll, Waker};

pub type Word = u32;
pub type Pair = [u32; 2];
pub type Maybe = Option<u32>;
pub type Checked = Result<u32, Fault>;
/// A generic graph's parameters hide these two.
pub type T = Point;
pub const N: usize = 3;

type Inputs = (u32, u32, Pair, Point, T, Maybe, Pair);

/// Prints what each of several runs gives.
pub fn report(module: &str, executor: &str, run: &mut dyn FnMut(Inputs) -> Result<String, String>) {
    let mut round = |i: u32| {
        let maybe = (i % 3 != 1).then_some(i + 20);
        let point = Point::of(i * i);
        let inputs = (i, 7 - i, [i / 2, i % 3], point, T::of(i), maybe, [9, i]);
        run(inputs).map_err(|error| error.replace("`child.", "`"))
    };
    for i in 0..8 {
        let result = catch_unwind(AssertUnwindSafe(|| round(i)));
        println!("{module}\t{executor}\t{result:?}");
    }
}

pub fn text(error: impl Display) -> String {
    error.to_string()
}

pub fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = std::pin::pin!(future);
    loop {
        if let Poll::Ready(output) = future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            return output;
        }
    }
}

pub fn pass<V>(value: V) -> V {
    value
}

pub async fn slow_pass(value: u32) -> u32 {
    let mut polls = [Poll::Pending, Poll::Ready(value)].into_iter();
    let poll = |context: &mut Context| {
        context.waker().wake_by_ref();
        polls.next().unwrap()
    };
    std::future::poll_fn(poll).await
}

#[derive(Clone, Copy, Debug)]
pub struct Fault(pub u32);

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        Debug::fmt(self, f)
    }
}

pub fn checked(value: u32) -> Checked {
    if value % 4 == 3 {
        Err(Fault(value))
    } else {
        Ok(value + 1)
    }
}

pub fn mix(a: u32, b: u32) -> u32 {
    a * 5 + b + 1
}

pub fn sum(all: &[u32]) -> u32 {
    all.iter().sum()
}

pub fn digest(text: String) -> u32 {
    text.bytes().map(u32::from).fold(0, mix)
}

pub fn swapped(all: &[u32]) -> Pair {
    [all[1] + 1, all[0]]
}

pub fn fit(all: &[u32]) -> Pair {
    all.try_into().unwrap()
}

pub fn rotate(all: &mut [u32]) {
    all.rotate_left(1);
}

pub trait Counter {
    fn peek(&self) -> u32;
    fn add(&mut self, step: u32);
    /// Gives something else than it leaves.
    fn bump(&mut self) -> u32 {
        self.add(1);
        self.peek()
    }
    fn try_bump(&mut self) -> Checked {
        checked(self.bump())
    }
}

impl Counter for u32 {
    fn peek(&self) -> u32 {
        self + 100
    }
    fn add(&mut self, step: u32) {
        *self += step;
    }
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Point {
    pub x: u32,
    pub y: u32,
}

// SAFETY: it is two `u32`s with no padding.
unsafe impl bytemuck::Zeroable for Point {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Point {}

impl Point {
    pub fn flipped(&self) -> Self {
        Self::of(mix(self.y, self.x))
    }
}

pub trait Number: bytemuck::Pod + Debug + Default + Send + Sync {
    fn of(value: u32) -> Self;
    fn get(self) -> u32;
    fn doubled(&self) -> Self {
        Self::of(self.get() * 2)
    }
    fn step(&mut self) -> Self {
        std::mem::replace(self, Self::of(self.get() + 1))
    }
}

impl Number for Point {
    fn of(x: u32) -> Self {
        Self { x, y: x + 2 }
    }
    fn get(self) -> u32 {
        self.x + self.y
    }
}

/// Lets the plain rendering keep a value of another type, so that to drop it is to disagree.
pub trait Other {
    fn convert(value: u64) -> Self;
}

impl<V: bytemuck::Pod> Other for V {
    fn convert(value: u64) -> Self {
        bytemuck::pod_read_unaligned(&value.to_le_bytes()[..size_of::<V>()])
    }
}

#[derive(Debug)]
pub struct Device<'a> {
    pub buffer: &'a mut [u32],
}

impl Device<'_> {
    pub fn new() -> Self {
        let buffer = vec![1, 2, 3, 4, 5].leak();
        Self { buffer }
    }
}

/// The effects of a run, in their order.
#[derive(Default)]
pub struct Trace(RefCell<String>);

impl Trace {
    pub fn note(&self, event: impl Debug) {
        *self.0.borrow_mut() += &format!("{event:?};");
    }
    pub fn take(&self) -> String {
        self.0.take()
    }
    pub fn guard(&self, id: u32) -> Guard<'_> {
        Guard(self, id)
    }
    pub fn guard_if(&self, is_given: bool) -> Option<Guard<'_>> {
        is_given.then(|| self.guard(0))
    }
}

pub struct Guard<'a>(&'a Trace, u32);

impl Guard<'_> {
    pub fn pass<V>(&self, value: V) -> V {
        value
    }
}

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.0.note(("drop", self.1));
    }
}

/// Writes as it drops.
pub struct Flush<'a>(pub &'a mut u32);

impl Drop for Flush<'_> {
    fn drop(&mut self) {
        *self.0 += 50;
    }
}

macro_rules! same {
    ($value:expr) => {
        $value
    };
}
macro_rules! twice {
    ($value:expr) => {
        $value * 2
    };
}
macro_rules! pick {
    ($test:expr => $a:expr, else $b:expr) => {
        if $test { $a } else { $b }
    };
}
macro_rules! increase {
    ($place:expr, $step:expr) => {
        $place += $step
    };
}
macro_rules! borrow {
    ($name:ident, $place:expr) => {
        let $name = &mut $place;
    };
}
macro_rules! bail {
    ($code:expr) => {
        return Err(Fault($code))
    };
}
macro_rules! give {
    ($value:expr) => {
        return $value
    };
}
macro_rules! skip {
    () => {
        continue
    };
}
macro_rules! break_if {
    ($label:lifetime, $test:expr, $value:expr) => { if $test { break $label $value; } };
    ($test:expr, $value:expr) => { if $test { break $value; } };
}
macro_rules! or_end {
    ($option:expr) => {
        match $option {
            Some(value) => value,
            None => return done(Default::default()),
        }
    };
}
