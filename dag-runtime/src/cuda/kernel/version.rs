//! Makes PTX acceptable to a driver that is older than the compiler which wrote it.
//!
//! NVRTC states its own release's `.version`, whatever instructions it uses, and a driver refuses
//! any version above its own. The driver still checks each instruction against the lowered one.

use std::format;
use std::string::String;

use super::ptx::without_comments;

/// The latest PTX ISA that a driver from CUDA 12.0 on reads, as its major and minor version.
fn latest_isa(driver: i32) -> (i32, i32) {
    match (driver / 1000, driver % 1000 / 10) {
        // CUDA 12.6 brought no new ISA.
        (12, minor @ 6..) => (8, minor - 1),
        (major, minor) => (major - 4, minor),
    }
}

/// The PTX with the driver's latest version, if it states a later one.
pub(super) fn lowered(ptx: &str, driver: i32) -> Option<String> {
    let text = without_comments(ptx);
    let (before, rest) = text.split_once(".version")?;
    let (stated, after) = rest.trim_start().split_once(char::is_whitespace)?;
    let (major, minor) = stated.split_once('.')?;
    let stated = (major.parse().ok()?, minor.parse().ok()?);
    let (major, minor) = latest_isa(driver);
    (stated > (major, minor)).then(|| format!("{before}.version {major}.{minor}\n{after}"))
}

#[cfg(test)]
mod tests {
    use std::format;

    use super::lowered;

    #[test]
    fn lowers_to_each_drivers_version_and_never_raises() {
        let ptx = "// .version 1.0\n.version 9.1\n.target sm_75";
        for (driver, version) in [
            (12000, "8.0"),
            (12050, "8.5"),
            (12060, "8.5"),
            (12080, "8.7"),
            (13000, "9.0"),
        ] {
            let expected = format!("\n.version {version}\n.target sm_75");
            assert_eq!(lowered(ptx, driver), Some(expected));
        }
        assert_eq!(lowered(ptx, 13010), None);
        assert_eq!(lowered(ptx, 13020), None);
    }
}
