//! Tests of the simulated driver, through unmodified cudarc and the real NVRTC.

mod arithmetic;
mod capture;
mod control;
mod faults;
mod graphs;
mod nodes;
mod streams;
mod support;
mod updates;
mod warps;
