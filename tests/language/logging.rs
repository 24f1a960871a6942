//! Logging through `log`.

use dag_runtime::dag;
use dag_tests::logged;
use log::LevelFilter;

dag! {
    #[dag(error = ())]
    graph Gate {
        dim n = 4;
        input x: u8;
        node wide: [u16; n] = out.fill(x.checked_sub(1).ok_or(())?.into());
        #[filter]
        node large: u16 = (wide[0] > 5).then_some(wide[0]);
        node half: u16 = large / 2;
        output half;
    }
}

#[test]
fn each_level_adds_its_own_records() {
    let mut graph = Gate::boxed(3).unwrap();
    let all = [
        "INFO Gate: run starts",
        "TRACE Gate: node `wide` runs",
        "DEBUG Gate: buffer `wide` takes 6 bytes at offset 0",
        "TRACE Gate: node `large` runs",
        "TRACE Gate: node `half` is skipped",
        "INFO Gate: run ends",
    ];
    let mut at = |level| logged(level, || assert!(graph.run(&1).is_ok()));
    assert_eq!(at(LevelFilter::Trace), all);
    assert_eq!(at(LevelFilter::Debug), [all[0], all[2], all[5]]);
    assert_eq!(at(LevelFilter::Info), [all[0], all[5]]);
    assert!(at(LevelFilter::Warn).is_empty());
}

#[test]
fn a_failure_ends_the_log() {
    let lines = logged(LevelFilter::Info, || {
        assert!(Gate::boxed(1).unwrap().run(&0).is_err())
    });
    assert_eq!(
        lines,
        [
            "INFO Gate: run starts",
            "INFO Gate: node `wide` fails, which ends the run"
        ]
    );
}
