//! The graph of tiny nodes, with its ops called.
#![no_std]
#![no_main]

dag_firmware::program!(tiny, called);
