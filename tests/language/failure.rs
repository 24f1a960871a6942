//! Errors and panics in the middle of a run.

use std::num::ParseIntError;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use dag_runtime::dag;

#[derive(Debug, PartialEq)]
enum Fault {
    Parse,
    Negative,
}

impl From<ParseIntError> for Fault {
    fn from(_: ParseIntError) -> Self {
        Self::Parse
    }
}

// Each value holds a count, so a leak leaves it high and a second drop takes it too low.
dag! {
    #[dag(error = Fault)]
    graph G {
        input token: Rc<()>;
        input text: str;
        node early: Rc<()> = token.clone();
        node kept: Rc<()> = early.clone();
        #[after(kept)]
        node number: i32 = text.parse()?;
        node checked: [i32; 2] = {
            assert_ne!(number, 13, "unlucky");
            if number < 0 {
                return Err(Fault::Negative);
            }
            out.fill(number);
        };
        node small: i32 = { if checked[0] > 99 { return 99; } checked[1] };
        node late: (Rc<()>, i32) = (early.clone(), small);
        output kept, late;
    }
}

#[test]
fn an_error_names_its_node_and_drops_each_value_once() {
    let mut graph = G::new();
    let token = Rc::new(());
    for (text, node, fault) in [
        ("x", "number", Fault::Parse),
        ("-1", "checked", Fault::Negative),
    ] {
        let error = graph.run(&token, text).unwrap_err();
        assert_eq!((error.node(), error.into_inner()), (node, fault));
        assert_eq!(Rc::strong_count(&token), 1);
    }
    let result = graph.run(&token, "500").unwrap();
    assert_eq!((result.late.1, Rc::strong_count(&token)), (99, 3));
}

#[test]
fn a_panic_drops_each_value_once_and_leaves_the_graph_usable() {
    let mut graph = G::new();
    let token = Rc::new(());
    assert!(catch_unwind(AssertUnwindSafe(|| graph.run(&token, "13"))).is_err());
    assert_eq!(Rc::strong_count(&token), 1);
    assert_eq!(graph.run(&token, "7").unwrap().late.1, 7);
    assert_eq!(Rc::strong_count(&token), 1);
}

#[test]
fn a_node_whose_type_is_a_result_keeps_it_as_a_value() {
    dag! {
        #[dag(error = Box<dyn std::error::Error>)]
        graph Lenient {
            input text: str;
            node tried: Result<u8, &str> = { if text.is_empty() { return Err("empty"); } Ok(text.parse()?) };
            node inner: Option<u8> = text.split(',').map(|part| { let n: u8 = part.parse().ok()?; Some(n / 2) }).sum();
            output tried, inner;
        }
    }
    let mut graph = Lenient::new();
    assert_eq!(graph.run("").unwrap().tried, Err("empty"));
    assert_eq!(graph.run("8").unwrap().inner, Some(4));
    let error: Box<dyn std::error::Error> = graph.run("x").unwrap_err().into();
    assert_eq!(
        error.to_string(),
        "node `tried` failed: invalid digit found in string"
    );
}

#[test]
fn outputs_are_debug_whatever_their_types() {
    struct Secret;
    dag! {
        graph Mixed {
            node open: u8 = 1;
            node closed: Secret = Secret;
            output open, closed;
        }
    }
    assert_eq!(
        format!("{:?}", Mixed::new().run()),
        "MixedOutputs { open: 1, closed: .. }"
    );
}
