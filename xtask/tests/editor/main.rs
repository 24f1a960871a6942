//! `dag!` in rust-analyzer. In a place, `$` is the cursor.

mod client;

use anyhow::{Result, ensure};
use client::Client;
use std::path::Path;
use xtask::user::{Crate, path_to};

const FRAME: &str = include_str!("frame.txt");

/// The whole language, on every executor.
const WHOLE: &str = include_str!("whole.txt");

/// Each half-typed line, and something that completion must offer at its cursor.
const HALF_TYPED: &[(&str, &str)] = &[
    ("node y: f32 = scale(&samples.$", "iter"),
    ("node y: f32 = scale(&samples.$;", "iter"),
    ("node y: f32 = rms(&[rms(&samples.$", "iter"),
    ("node y: f32 = rms(&lou$);", "louder"),
    ("node y: f32 = sc$", "scale"),
    ("node y: f32 = sa$;", "samples"),
    ("node y: f32 = $", "gain"),
    ("node y: f32 = gain * $;", "previous"),
    ("node y: f32 = bands.$", "high"),
    ("node y: f32 = bands.l$;", "low"),
    ("node y: { a: f32, b: f32 } = out.$", "b"),
    ("node y = history.$", "push"),
    (
        "node y: f32 = { if gain > 1.0 { return 0.0 } bands.$ };",
        "low",
    ),
    ("node y: f32 = { let own = 1.0; ow$ };", "own"),
    (
        "node y: f32 = if gain.$ { node z: f32 = 1.0; z } else { 0.0 };",
        "abs",
    ),
    (
        "node y: f32 = if gain > 0.0 { node inner: f32 = 1.0; inn$ } else { 0.0 };",
        "inner",
    ),
    (
        "node y: f32 = if gain > 0.0 { node z: f32 = bands.$; z } else { 0.0 };",
        "low",
    ),
    ("state y: String = String::$;", "new"),
    ("node y: Str$", "String"),
    ("output lou$", "louder"),
    ("#[after(lou$)] node y = ();", "louder"),
    ("node y: f32 = gain", ""),
    ("node y: Vec<", ""),
    ("node y:", ""),
    ("node y", ""),
    ("node", ""),
    ("no", ""),
];

/// One test, as loading the project is most of its time.
#[test]
#[ignore = "needs rust-analyzer; run cargo xtask test"]
fn rust_analyzer_understands_graphs() -> Result<()> {
    let runtime = path_to("dag-runtime");
    let tables = format!(
        "[workspace]\n[dependencies]\ndag-runtime = {{ {runtime}, features = [\"cuda\"] }}\n"
    );
    let parent = Path::new(env!("CARGO_TARGET_TMPDIR")).join("editor");
    let user = Crate::new(&parent, "edited", &tables)?;
    user.lock_as("Cargo.lock")?;
    user.write("src/lib.rs", "")?;
    let sh = user.shell();
    let client = &mut Client::start(xtask::analyzer::find(&sh)?.into(), &sh.current_dir())?;

    let mut failures = Vec::new();
    let mut check = |name: &str, result: Result<()>| {
        failures.extend(result.err().map(|error| format!("{name}: {error}")));
    };
    check("a whole graph", a_whole_graph(client));
    check("every executor", every_executor(client));
    check("a mistake", a_mistake_is_shown_where_it_is(client));
    for (line, offered) in HALF_TYPED {
        check(line, half_typed(client, line, offered));
    }
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

fn a_whole_graph(client: &mut Client) -> Result<()> {
    client.edit(FRAME)?;
    has_no_diagnostics(client)?;
    resolves(client)?;
    is_defined_at(client, "then $rms", "rms: f32 = rms")?;
    is_defined_at(client, "after($louder", "louder: [f32; 4]")?;
    is_defined_at(client, "output $rms", "rms: f32 = rms")?;
    is_defined_at(client, "&mut out.$low", "low: [f32; 2], high")?;
    is_defined_at(client, "result.$level", "level, bands")?;
    hover_has(client, "$scale(&samples", "Multiplies each sample.")?;
    hover_has(client, "gain, &mut $out", "[f32; 4]")?;
    hover_has(client, "$history.push", "Vec<f32>")?;
    hover_has(client, "= $Frame::new", "Loudness of one frame.")?;
    hover_has(client, "frame.$run", "gain: &f32) ->")?;
    let uses = client.references("node $louder")?;
    ensure!(uses.len() == 3, "`louder` is used in {uses:?}");
    Ok(())
}

fn every_executor(client: &mut Client) -> Result<()> {
    client.edit(WHOLE)?;
    has_no_diagnostics(client)?;
    is_defined_at(client, "= $one + 1", "one: u32 = 1")?;
    hover_has(client, "fill($source", "source: I")?;
    hover_has(client, "$_on_threads", "Option<String>")?;
    hover_has(client, "$_awaited", "&u32")?;
    hover_has(client, "$_stepped", "&[f32; 4]")?;
    hover_has(client, "$_on_cuda", "&[f32]")?;
    hover_has(client, "scale(&$first", "[f32]")?;
    is_defined_at(client, "$scale(&first", "scale(x: ")?;
    is_defined_at(client, "graph $Next(&x)", "Next {")
}

fn a_mistake_is_shown_where_it_is(client: &mut Client) -> Result<()> {
    client.edit(&FRAME.replace("// HERE", "node y: f32 = rms(gain) + bands.lwo;"))?;
    let all = client.diagnostics()?;
    let has = |message, at| {
        all.iter()
            .any(|(is, line)| is.contains(message) && line.starts_with(at))
    };
    ensure!(has("expected &[f32], found f32", "gain)"), "{all:?}");
    ensure!(has("did you mean `low`?", "lwo"), "{all:?}");
    Ok(())
}

fn half_typed(client: &mut Client, line: &str, offered: &str) -> Result<()> {
    client.edit(&FRAME.replace("// HERE", &line.replace('$', "")))?;
    resolves(client)?;
    if !offered.is_empty() {
        let all = client.completions(line)?;
        ensure!(
            all.iter().any(|name| name == offered),
            "no `{offered}` among {} completions",
            all.len()
        );
    }
    Ok(())
}

/// The nodes before and after the edited line, and the graph's user.
fn resolves(client: &mut Client) -> Result<()> {
    is_defined_at(client, "$scale(&samples, gain", "scale(x: ")?;
    is_defined_at(client, "&$samples, gain", "samples: [f32; 4];")?;
    is_defined_at(client, "push($rms(", "rms(x: ")?;
    is_defined_at(client, "+ $rms -", "rms: f32 = rms")?;
    is_defined_at(client, "(&$bands.high)", "bands: {")?;
    is_defined_at(client, "(&bands.$high)", "high: [f32; 2] }")?;
    is_defined_at(client, "= $Frame::new", "Frame {")?;
    hover_has(client, "push($rms(", "fn rms(x: &[f32]) -> f32")?;
    hover_has(client, "&$samples, gain", "samples: [f32; 4]")?;
    hover_has(client, "result.$level", "level: f32")?;
    hover_has(client, "result.$treble", "[f32; 2]")
}

fn has_no_diagnostics(client: &mut Client) -> Result<()> {
    let all = client.diagnostics()?;
    ensure!(all.is_empty(), "false diagnostics: {all:?}");
    Ok(())
}

/// Whether the only definition of `place` starts with this text.
fn is_defined_at(client: &mut Client, place: &str, start: &str) -> Result<()> {
    let found = client.definitions(place)?;
    ensure!(
        matches!(&found[..], [only] if only.starts_with(start)),
        "`{place}` is defined at {found:?}"
    );
    Ok(())
}

fn hover_has(client: &mut Client, place: &str, text: &str) -> Result<()> {
    let hover = client.hover(place)?;
    ensure!(hover.contains(text), "`{place}` shows {hover:?}");
    Ok(())
}
