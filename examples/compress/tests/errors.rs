use super::*;

#[test]
fn bad_arguments_are_named() {
    let folder = field_folder(&[0.0; 6]);
    for (line, cause) in [
        ("", "expected two files"),
        ("--dims 6 --abs-error 1 IN OUT MORE", "but got 3"),
        ("--abs-error 1 IN OUT", "--dims is missing"),
        ("--dims 6 IN OUT", "--rel-error is missing"),
        ("--dims 2x --abs-error 1 IN OUT", "expected whole numbers"),
        ("--dims -6 --abs-error 1 IN OUT", "expected whole numbers"),
        ("--dims 1x2x3x1 --abs-error 1 IN OUT", "at most three axes"),
        (
            "--dims 9999999999x9999999999 --abs-error 1 IN OUT",
            "address",
        ),
        (
            "--dims 5 --abs-error 1 IN OUT",
            "takes 20 bytes of f32, but it has 24",
        ),
        ("--dims 999x999x99 --abs-error 1 IN OUT", "but it has 24"),
        ("--dims 6 --abs-error 0 IN OUT", "above 0, not `0`"),
        ("--dims 6 --abs-error -1 IN OUT", "above 0"),
        ("--dims 6 --rel-error nan IN OUT", "above 0"),
        ("--dims 6 --abs-error inf IN OUT", "above 0"),
        ("--dims 6 --abs-error 1 --rel-error 1 IN OUT", "given twice"),
        ("--dims 6 IN OUT --abs-error", "missing argument"),
        ("--fast IN OUT", "--fast"),
        ("--device gpu --decompress IN OUT", "cpu or cuda, not `gpu`"),
        ("--streams --decompress IN OUT", "needs --device cuda"),
        ("--decompress --abs-error 1 IN OUT", "takes no error bound"),
        ("--decompress IN OUT", "not made by `compress`"),
        ("--decompress ABSENT OUT", "cannot read"),
        ("--dims 6 --abs-error 1 IN IN", "same file"),
        ("--dims 6 --abs-error 1 IN ABSENT/OUT", "cannot write"),
        ("--dims 6 --abs-error 1 IN .", "cannot write"),
    ] {
        let error = folder.refuse(line);
        assert!(
            error.lines().next().unwrap().contains(cause),
            "{line}: {error}"
        );
    }
    let error = Folder::with(GOLDEN).refuse("--decompress --dims 12x10 IN OUT");
    assert!(error.ends_with("holds 12x10x17"), "{error}");
    assert!(folder.run("--help").unwrap().starts_with("usage"));
}

#[test]
#[cfg(unix)]
fn links_and_permissions_are_respected() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::with(GOLDEN);
    symlink("IN", folder.path("SOFT")).unwrap();
    fs::hard_link(folder.path("IN"), folder.path("HARD")).unwrap();
    for line in ["--decompress IN SOFT", "--decompress IN HARD"] {
        assert!(folder.refuse(line).contains("same file"));
    }
    symlink("OUT", folder.path("LINK")).unwrap();
    fs::set_permissions(folder.path("OUT"), PermissionsExt::from_mode(0o640)).unwrap();
    folder.run("--decompress IN LINK").unwrap();
    let metadata = folder.path("OUT").metadata().unwrap();
    assert!(folder.path("LINK").is_symlink());
    assert_eq!(
        (metadata.len(), metadata.permissions().mode() & 0o777),
        (8160, 0o640)
    );
}

#[test]
#[cfg(unix)]
fn a_pipe_is_written_in_place_and_its_failure_is_reported() {
    // More than a pipe holds, so that a reader which leaves makes the write fail.
    let folder = field_folder(&[0.0; 1 << 19]);
    folder.run("--dims 524288 --abs-error 1 IN MID").unwrap();
    let pipe = folder.path("PIPE");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| folder.read("PIPE"));
        folder.run("--decompress MID PIPE").unwrap();
        assert!(reader.join().unwrap() == folder.read("IN"));
        scope.spawn(|| drop(fs::File::open(&pipe)));
        assert!(
            folder
                .refuse("--decompress MID PIPE")
                .starts_with("cannot write")
        );
    });
}
