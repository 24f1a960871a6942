//! The two layouts.

pub mod parallel;
pub mod serial;
mod shape;
mod slots;
mod throttle;

pub use throttle::throttle;
