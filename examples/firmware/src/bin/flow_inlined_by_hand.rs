//! The baseline of `flow_inlined`.
#![no_std]
#![no_main]

dag_firmware::program!(flow_by_hand, inlined);
