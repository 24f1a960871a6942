//! The graph of control flow, with its ops inlined.
#![no_std]
#![no_main]

dag_firmware::program!(flow, inlined);
