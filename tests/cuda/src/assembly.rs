//! NVIDIA's own assembler accepts the runtime's kernels, and a kernel that it has rewritten.

use std::process::Command;

#[allow(dead_code)]
#[path = "../../../dag-runtime/src/cuda/kernel/ptx.rs"]
mod ptx;

#[test]
#[ignore = "needs NVRTC and ptxas; run cargo xtask test"]
fn ptxas_assembles_every_kernel() {
    let ptxas = std::env::var_os("DAG_PTXAS").unwrap_or_else(|| "ptxas".into());
    let file = std::env::temp_dir().join(format!("dag-{}.ptx", std::process::id()));
    for capability in [75, 90] {
        let ops = crate::ops::kernel("below").compile(capability).unwrap();
        let rewritten = ptx::Entry::find(&ops, "below")
            .unwrap()
            .with_indirect(0b011)
            .unwrap();
        let control = include_str!("../../../dag-runtime/src/cuda/control/control.ptx");
        let conditional = include_str!("../../../dag-runtime/src/cuda/control/conditional.ptx");
        let guards = include_str!("../../../dag-runtime/src/cuda/record/guards.ptx");
        let fill = include_str!("../../../dag-runtime/src/cuda/ops/fill.ptx");
        let flexible = [&[][..], &["-lineinfo"], &["-G"]].map(|options| {
            let kernel = crate::variables::kernel("apply").options(options);
            ptx::with_flexible_entries(&kernel.compile(capability).unwrap())
        });
        let texts = [&ops, &rewritten, control, conditional, guards, fill];
        for text in texts.into_iter().chain(flexible.iter().map(String::as_str)) {
            std::fs::write(&file, text).unwrap();
            let mut command = Command::new(&ptxas);
            command
                .arg(format!("-arch=sm_{capability}"))
                .arg(&file)
                .arg("-o")
                .arg(file.with_extension("cubin"));
            let output = command.output().unwrap();
            assert!(
                output.status.success(),
                "{}",
                String::from_utf8_lossy(&output.stderr)
            );
        }
    }
    std::fs::remove_file(file.with_extension("cubin")).unwrap();
    std::fs::remove_file(file).unwrap();
}
