//! The baseline of `tiny_called`.
#![no_std]
#![no_main]

dag_firmware::program!(tiny_by_hand, called);
