//! `speech` with `log` and `defmt` enabled, to show that disabled log levels cost nothing.
#![no_std]
#![no_main]

// Its attributes are for when it is a crate of its own.
#[allow(unused_attributes)]
mod speech;
