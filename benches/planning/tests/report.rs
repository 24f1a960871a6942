//! The benchmark, on data small enough to work out by hand.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

fn benchmark(folder: &Path) -> Output {
    Command::new(env!("CARGO_BIN_EXE_dag-planning"))
        .arg(folder)
        .output()
        .unwrap()
}

#[test]
fn a_folder_with_no_data_is_refused() {
    let output = benchmark(Path::new(env!("CARGO_MANIFEST_DIR")));
    assert!(!output.status.success());
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("has no graphs/, packing/ or schedules/")
    );
}

#[test]
#[ignore = "needs a minute to build a crate; run cargo xtask test"]
fn figures_come_through_the_macro() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("planning-data");
    let files = [
        (
            "graphs/reference.csv",
            "name,tflite_micro_arena,optimal_arena,peak_level_by_level\npair,96,48,48\n",
        ),
        (
            "graphs/pair.json",
            r#"{"buffers": [{"id": "x", "bytes": 32}, {"id": "y", "bytes": 10}],
                "nodes": [{"inputs": ["x"], "outputs": ["y"]}], "inputs": ["x"], "outputs": ["y"]}"#,
        ),
        (
            "schedules/fork.json",
            r#"{"processors": 2, "optimal_makespan": 6, "edges": [["a", "b"], ["a", "c"]],
                "tasks": [{"id": "a", "cost": 1}, {"id": "b", "cost": 5}, {"id": "c", "cost": 4}]}"#,
        ),
    ];
    for (name, text) in files {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let output = benchmark(&folder);
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let report = String::from_utf8(output.stdout).unwrap();
    assert!(
        report.contains("| pair | 2 | 48 | 1 | 1 | 1 | 1 | 1 | 1 | 2.000 |"),
        "{report}"
    );
    assert!(
        report.contains("| fork | 2 | 6 | 6 | 6 | 1 | 1 |"),
        "{report}"
    );
}
