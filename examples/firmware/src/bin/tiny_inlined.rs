//! The graph of tiny nodes, with its ops inlined.
#![no_std]
#![no_main]

dag_firmware::program!(tiny, inlined);
