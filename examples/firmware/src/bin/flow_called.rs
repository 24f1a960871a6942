//! The graph of control flow, with its ops called.
#![no_std]
#![no_main]

dag_firmware::program!(flow, called);
