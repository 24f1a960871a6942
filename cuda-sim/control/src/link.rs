//! Finds the control symbol in the library that cudarc loads.

use std::ffi::{CString, c_char, c_void};
use std::sync::OnceLock;

use libloading::Library;

type Sink = unsafe extern "C" fn(*mut c_void, *const u8, usize);

#[derive(Clone, Copy)]
pub struct Control(unsafe extern "C" fn(*const c_char, u64, Sink, *mut c_void) -> bool);

/// Gives nothing for a real driver.
pub fn control() -> Option<Control> {
    static LIBRARY: OnceLock<Option<Library>> = OnceLock::new();
    let library = LIBRARY.get_or_init(|| {
        // SAFETY: a CUDA driver, real or simulated, is fit to be loaded into any process.
        ["libcuda.so", "libcuda.so.1", "nvcuda.dll"]
            .into_iter()
            .find_map(|name| unsafe { Library::new(name) }.ok())
    });
    let library = library
        .as_ref()
        .expect("there is no CUDA driver; run `cargo xtask test`, which supplies a simulated one");
    // SAFETY: the simulator exports this symbol with this type, and is never unloaded.
    let control = unsafe { library.get(c"dagSimControl") }
        .ok()
        .map(|symbol| Control(*symbol));
    let is_expected = std::env::var_os("DAG_SIM").is_some();
    assert!(
        control.is_some() || !is_expected,
        "DAG_SIM is set, but the driver that loaded is not the simulator"
    );
    control
}

impl Control {
    /// Gives the lines of the answer.
    pub fn send(self, command: &str, number: u64) -> Vec<String> {
        unsafe extern "C" fn collect(lines: *mut c_void, text: *const u8, length: usize) {
            // SAFETY: `lines` is the vector below, and the simulator passes `length` bytes.
            let (lines, text) = unsafe {
                (
                    &mut *lines.cast::<Vec<String>>(),
                    std::slice::from_raw_parts(text, length),
                )
            };
            lines.push(String::from_utf8_lossy(text).into_owned());
        }
        let text = CString::new(command).expect("a call's name holds no NUL");
        let mut lines: Vec<String> = Vec::new();
        // SAFETY: the command is a C string, and `collect` takes this vector.
        let is_known = unsafe { self.0(text.as_ptr(), number, collect, (&raw mut lines).cast()) };
        assert!(
            is_known,
            "the simulator does not know `{command}`; build it again"
        );
        lines
    }
}
