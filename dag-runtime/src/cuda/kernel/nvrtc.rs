//! Finds NVRTC and calls it. cudarc's own loader knows no name of a release later than its feature.

use core::ffi::{CStr, c_char, c_int, c_void};
use core::ptr::{null, null_mut};
use std::ffi::CString;
use std::string::String;
use std::sync::OnceLock;
use std::vec::Vec;
use std::{format, vec};

use libloading::Library;

/// The names of releases 13, 12 and 11.2 to 11.8, in NVIDIA's toolkits and wheels.
const NAMES: [&str; 3] = if cfg!(windows) {
    [
        "nvrtc64_130_0.dll",
        "nvrtc64_120_0.dll",
        "nvrtc64_112_0.dll",
    ]
} else {
    ["libnvrtc.so.13", "libnvrtc.so.12", "libnvrtc.so.11.2"]
};

type Program = *mut c_void;
type Texts = *const *const c_char;
/// An `nvrtcResult`, which is 0 for success.
type Status = c_int;

/// The functions of `nvrtc.h` that we call.
pub(super) struct Nvrtc {
    create: unsafe extern "C" fn(
        *mut Program,
        *const c_char,
        *const c_char,
        c_int,
        Texts,
        Texts,
    ) -> Status,
    compile: unsafe extern "C" fn(Program, c_int, Texts) -> Status,
    destroy: unsafe extern "C" fn(*mut Program) -> Status,
    ptx: Output,
    log: Output,
    arch_count: unsafe extern "C" fn(*mut c_int) -> Status,
    archs: unsafe extern "C" fn(*mut c_int) -> Status,
    /// Keeps the functions loaded.
    _library: Library,
}

/// The two functions that give one text of a program.
struct Output {
    size: unsafe extern "C" fn(Program, *mut usize) -> Status,
    text: unsafe extern "C" fn(Program, *mut c_char) -> Status,
}

impl Nvrtc {
    /// The first library from release 11.2 on. cudarc's names come first, so that the program's own
    /// calls of NVRTC use the same library.
    pub(super) fn find() -> Option<&'static Self> {
        static FOUND: OnceLock<Nvrtc> = OnceLock::new();
        FOUND.get().or_else(|| {
            let names = cudarc::get_lib_name_candidates("nvrtc");
            let found = names
                .iter()
                .map(String::as_str)
                .chain(NAMES)
                .find_map(Self::open)?;
            Some(FOUND.get_or_init(|| found))
        })
    }

    /// A release before 11.2 gives `None`, as it lacks `nvrtcGetSupportedArchs`.
    fn open(name: &str) -> Option<Self> {
        // SAFETY: a library of this name is NVRTC, and each field has its function's type.
        unsafe {
            let library = Library::new(name).ok()?;
            Some(Self {
                create: *library.get("nvrtcCreateProgram").ok()?,
                compile: *library.get("nvrtcCompileProgram").ok()?,
                destroy: *library.get("nvrtcDestroyProgram").ok()?,
                ptx: Output {
                    size: *library.get("nvrtcGetPTXSize").ok()?,
                    text: *library.get("nvrtcGetPTX").ok()?,
                },
                log: Output {
                    size: *library.get("nvrtcGetProgramLogSize").ok()?,
                    text: *library.get("nvrtcGetProgramLog").ok()?,
                },
                arch_count: *library.get("nvrtcGetNumSupportedArchs").ok()?,
                archs: *library.get("nvrtcGetSupportedArchs").ok()?,
                _library: library,
            })
        }
    }

    /// The compute capabilities that it compiles for.
    pub(super) fn capabilities(&self) -> Vec<u32> {
        let mut count = 0;
        // SAFETY: NVRTC writes one count, and then that many values. After a failure they stay 0.
        let known = unsafe {
            (self.arch_count)(&raw mut count);
            let mut known = vec![0; usize::try_from(count).unwrap_or(0)];
            if !known.is_empty() {
                (self.archs)(known.as_mut_ptr());
            }
            known
        };
        known
            .into_iter()
            .filter(|&known| known > 0)
            .map(c_int::unsigned_abs)
            .collect()
    }

    /// The PTX of `code`, or the log of its errors.
    pub(super) fn compile(
        &self,
        file: &CStr,
        code: &CStr,
        options: &[CString],
    ) -> Result<String, String> {
        let options: Vec<_> = options.iter().map(|option| option.as_ptr()).collect();
        let count = c_int::try_from(options.len()).map_err(|_| "there are too many options")?;
        let mut program = null_mut();
        // SAFETY: each text ends in a NUL, there are `count` options, and the program is used only
        // between its creation and its destruction.
        unsafe {
            let status = (self.create)(
                &raw mut program,
                code.as_ptr(),
                file.as_ptr(),
                0,
                null(),
                null(),
            );
            if status != 0 {
                return Err(format!("NVRTC could not start, with error {status}"));
            }
            let status = (self.compile)(program, count, options.as_ptr());
            let ptx = if status == 0 {
                self.ptx.read(program)
            } else {
                None
            };
            let outcome = ptx.ok_or_else(|| {
                let log = self.log.read(program);
                log.unwrap_or_else(|| format!("NVRTC gave no PTX, with status {status}"))
            });
            (self.destroy)(&raw mut program);
            outcome
        }
    }
}

impl Output {
    /// The text, unless it is empty.
    ///
    /// # Safety
    ///
    /// The program is live.
    unsafe fn read(&self, program: Program) -> Option<String> {
        let mut size = 0;
        // SAFETY: the caller's promise, and the pointer is to a local.
        if unsafe { (self.size)(program, &raw mut size) } != 0 || size <= 1 {
            return None;
        }
        let mut bytes = vec![0_u8; size];
        // SAFETY: the caller's promise, and the buffer has the size that NVRTC asked for.
        let status = unsafe { (self.text)(program, bytes.as_mut_ptr().cast()) };
        (status == 0).then(|| {
            String::from_utf8_lossy(&bytes)
                .trim_end_matches('\0')
                .into()
        })
    }
}
