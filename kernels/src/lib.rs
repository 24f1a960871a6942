//! Ready ops.
#![no_std]
