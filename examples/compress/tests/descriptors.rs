//! OUT as the name of an open descriptor, with the real program under a real shell.

use super::*;
use std::{
    io::Read,
    os::{fd::OwnedFd, unix::net::UnixStream},
    process::Command,
    sync::LazyLock,
    thread,
    time::Duration,
};

/// Cargo builds an example that has tests only as a test. These flags are those of
/// `cargo xtask test`, so that nothing else is built again.
static PROGRAM: LazyLock<String> = LazyLock::new(|| {
    let build = Command::new(env!("CARGO"))
        .args([
            "build",
            "--workspace",
            "--all-features",
            "--example=compress",
        ])
        .arg("--message-format=json-render-diagnostics")
        .output()
        .unwrap();
    assert!(
        build.status.success(),
        "{}",
        String::from_utf8_lossy(&build.stderr)
    );
    let messages = String::from_utf8(build.stdout).unwrap();
    let (_, rest) = messages.rsplit_once(r#""executable":""#).unwrap();
    rest.split('"').next().unwrap().to_owned()
});

/// Runs `script` in a folder where `restore OUT` decompresses IN. It gives what the script prints,
/// as an error if the script fails.
fn shell(folder: &Folder, script: &str) -> Result<String, String> {
    let restore = r#"restore() { "$0" --decompress IN "$@"; }"#;
    let output = Command::new("bash")
        .args([
            "-eo",
            "pipefail",
            "-c",
            &format!("{restore}\n{script}"),
            &PROGRAM,
        ])
        .current_dir(&folder.0)
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    match output.status.success() {
        true => Ok(printed),
        false => Err(printed),
    }
}

/// `script` must turn an OUT of `old\n` into the restored field between `before` and `after`.
#[track_caller]
fn assert_writes(script: &str, before: &str, after: &str) -> String {
    let folder = Folder::with(GOLDEN);
    folder.run("--decompress IN FIELD").unwrap();
    fs::write(folder.path("OUT"), "old\n").unwrap();
    let printed = shell(&folder, script).expect(script);
    let expected = [before.as_bytes(), &folder.read("FIELD"), after.as_bytes()].concat();
    assert!(folder.read("OUT") == expected, "{script}");
    printed
}

#[test]
fn every_name_keeps_the_position_and_the_append_mode() {
    let links = "mkdir sub; ln -s /dev/stdout sub/a; ln -s a sub/b; ln -s /dev/fd fds
        ln -s ../fds/3 sub/c";
    for name in [
        "/dev/stdout",
        "/dev/stderr",
        "/dev/fd/3",
        "/dev/../dev/fd/./3",
        "/proc/self/fd/1",
        "/proc/thread-self/fd/3",
        "/proc/$$/fd/3",
        "sub/a",
        "sub/b",
        "sub/c",
        "fds/1",
    ] {
        let group = format!("{links}; {{ echo header; restore {name}; echo trailer; }}");
        for (redirection, before) in [
            (">> OUT", "old\nheader\n"),
            ("> OUT", "header\n"),
            ("1<> OUT", "header\n"),
        ] {
            assert_writes(
                &format!("{group} {redirection} 2>&1 3>&1"),
                before,
                "trailer\n",
            );
        }
    }
}

#[test]
fn a_pipe_gets_only_the_data() {
    assert_writes("restore /dev/stdout 2>&1 | cat > OUT", "", "");
    assert_writes(
        "{ restore /proc/$BASHPID/fd/1; echo end; } | cat > OUT",
        "",
        "end\n",
    );
}

#[test]
fn compressing_appends_too() {
    let folder = field_folder(&smooth([9, 8, 7]));
    folder.run("--dims 9x8x7 --abs-error 1 IN PLAIN").unwrap();
    let script = r#"echo old > OUT; "$0" --dims 9x8x7 --abs-error 1 IN /dev/stdout >> OUT"#;
    shell(&folder, script).unwrap();
    assert_eq!(
        folder.read("OUT"),
        [&b"old\n"[..], &folder.read("PLAIN")].concat()
    );
}

#[test]
fn the_report_takes_a_stream_that_is_free() {
    for script in [
        "restore /dev/stdout >> OUT",
        "restore /dev/stderr 2>> OUT",
        "restore /dev/fd/3 3>> OUT >&3",
    ] {
        assert!(
            assert_writes(script, "old\n", "").starts_with("dims: "),
            "{script}"
        );
    }
}

#[test]
fn a_descriptor_that_was_not_inherited_is_appended_to() {
    assert_writes(
        "exec 3>> OUT; (restore /proc/$$/fd/3) 3>&-; echo end >&3",
        "old\n",
        "end\n",
    );
}

#[test]
fn an_ordinary_name_is_still_replaced_whole() {
    for script in [
        "ln OUT KEPT; mkdir fd; ln -s ../OUT fd/1; restore fd/1; test -L fd/1",
        "ln OUT KEPT; restore OUT >> OUT",
    ] {
        assert_writes(&format!("{script}; test $(cat KEPT) = old"), "", "");
    }
}

#[test]
fn what_would_lose_data_is_refused() {
    for (script, cause) in [
        ("restore /dev/stdout >> IN", "same file"),
        ("restore /dev/fd/3 3<> IN", "same file"),
        ("exec 3>> IN; restore /proc/$$/fd/3", "same file"),
        (
            r#""$0" --decompress /dev/stdin /dev/stdout < IN >> IN"#,
            "same file",
        ),
        ("restore /dev/stdin < OUT", "cannot write"),
        ("restore /dev/fd/3 3>&-", "descriptor 3 is not open"),
        ("exec 3< OUT; restore /proc/$$/fd/3", "only for reading"),
        (
            "exec 3<> OUT; (restore /proc/$$/fd/3) 3>&-",
            "holds its position",
        ),
        (
            "exec 3<> OUT; (restore /proc/$$/fd/3) 3<> OUT",
            "holds its position",
        ),
        ("ln -s LOOP LOOP; restore LOOP", "cannot write"),
    ] {
        let folder = Folder::with(GOLDEN);
        fs::write(folder.path("OUT"), "precious").unwrap();
        let error = shell(&folder, script).expect_err(script);
        assert!(error.contains(cause), "{script}: {error}");
        assert_eq!(folder.read("IN"), GOLDEN, "{script}");
        assert_eq!(folder.read("OUT"), b"precious", "{script}");
    }
}

#[test]
fn a_full_socket_that_does_not_block_is_waited_for() {
    let folder = field_folder(&[0.0; 1 << 19]);
    folder.run("--dims 524288 --abs-error 1 IN MID").unwrap();
    let (mut reader, writer) = UnixStream::pair().unwrap();
    writer.set_nonblocking(true).unwrap();
    let mut child = Command::new(&*PROGRAM)
        .args(["--decompress", "MID", "/dev/stdout"])
        .current_dir(&folder.0)
        .stdout(OwnedFd::from(writer))
        .spawn()
        .unwrap();
    let mut bytes = vec![0];
    reader.read_exact(&mut bytes).unwrap();
    // Time for the program to fill the socket.
    thread::sleep(Duration::from_millis(200));
    reader.read_to_end(&mut bytes).unwrap();
    assert!(child.wait().unwrap().success());
    assert!(bytes == folder.read("IN"));
}
