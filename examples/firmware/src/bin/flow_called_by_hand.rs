//! The baseline of `flow_called`.
#![no_std]
#![no_main]

dag_firmware::program!(flow_by_hand, called);
