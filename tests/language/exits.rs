//! `return` and `?` go by a node's type, however that is spelt.

use std::num::ParseIntError;

use dag_runtime::dag;

type Checked = Result<u32, &'static str>;
type Maybe = Option<u32>;

#[test]
fn a_result_under_any_name_is_the_nodes_value() {
    mod other {
        /// It only has the name.
        pub struct Result(pub u32);
    }

    dag! {
        #[dag(error = &'static str)]
        graph G {
            input x: u32;
            node aliased: Checked = { if x == 0 { return Err("zero"); } Ok(x) };
            node inner: Checked = if x < 2 { node y: u32 = x + 1; return Ok(y); #[allow(unreachable_code)] Err("") } else { Err("large") };
            node boxed: Result<u32, Box<dyn std::fmt::Debug>> = { if x == 0 { return Err(Box::new(x)); } Ok(x) };
            node named: other::Result = { if x == 9 { return Result::Err("nine"); } other::Result(x) };
            output aliased, inner, boxed, named;
        }
    }
    let mut graph = G::new();
    let all = graph.run(&0).unwrap();
    assert_eq!((all.aliased, all.inner), (Err("zero"), Ok(1)));
    assert_eq!((all.boxed.is_err(), all.named.0), (true, 0));
    assert_eq!(graph.run(&9).unwrap_err().node(), "named");
}

#[test]
fn a_question_mark_needs_no_error_type_where_it_ends_the_node() {
    dag! {
        graph G {
            input x: Maybe;
            node aliased: Checked = Ok(x.ok_or("none")? + 1);
            node maybe: Maybe = Some(x? + 2);
            #[filter] node filled: [u32; 1] = { out = [x? + 3]; true };
            output aliased, maybe, filled;
        }
    }
    let mut graph = G::new();
    let all = graph.run(&Some(1));
    assert_eq!(
        (all.aliased, all.maybe, all.filled),
        (Ok(2), Some(3), Some(&[4]))
    );
    let all = graph.run(&None);
    assert_eq!(
        (all.aliased, all.maybe, all.filled),
        (Err("none"), None, None)
    );
}

#[test]
fn none_ends_a_filter_and_an_error_fails_the_run() {
    dag! {
        #[dag(error = ParseIntError)]
        graph G {
            input text: str;
            #[filter] node second: u32 = Some(text.split(' ').nth(1)?.parse()?);
            #[filter] node bytes: [u8; 1] = { out = [*text.as_bytes().get(2)?]; true };
            #[filter] node is_long = text.find(' ')? > 0;
            #[after(is_long)] node seen: bool = true;
            node maybe: Maybe = Some(text.split(' ').nth(1)?.parse::<u32>()? + 1);
            output second, bytes, seen, maybe;
        }
    }
    let mut graph = G::new();
    let all = graph.run("a 7").unwrap();
    assert_eq!((all.second, all.bytes), (Some(7), Some(b"7")));
    assert_eq!((all.seen, all.maybe), (Some(true), Some(8)));
    let all = graph.run("a").unwrap();
    assert_eq!((all.second, all.bytes), (None, None));
    assert_eq!((all.seen, all.maybe), (None, None));
    assert!(graph.run("a b").is_err());
}
