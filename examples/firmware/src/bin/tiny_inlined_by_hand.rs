//! The baseline of `tiny_inlined`.
#![no_std]
#![no_main]

dag_firmware::program!(tiny_by_hand, inlined);
