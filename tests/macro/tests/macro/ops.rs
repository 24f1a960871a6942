//! What `cuda::op!` reads from an op's tokens.

use dag_macro_tests::property::{Macro, holds};
use proc_macro2::{Delimiter, Group};
use quote::quote;

#[test]
fn a_body_may_be_a_fragment() {
    let body = Group::new(Delimiter::None, quote!({ Ok(()) }));
    assert!(holds(Macro::Op, &quote!(fn op(cuda) #body)));
}

#[test]
fn an_expression_fragment_holds_together() {
    let n = Group::new(Delimiter::None, quote!(1 + 1));
    let output = Macro::Op.expand(quote!(fn op(cuda, x: &[u8; #n * 2]) { f(3 - #n) }), 0);
    let output = output.to_string();
    assert!(output.contains("(1 + 1) * 2") && output.contains("3 - (1 + 1)"));
}

#[test]
fn only_the_recorders_methods_keep_an_op_out_of_a_body() {
    let fits = |body| {
        let output = Macro::Op.expand(quote!(fn op(cuda) { #body }), 0);
        output.to_string().contains("__FITS_IN_BODY : bool = true")
    };
    assert!(!fits(quote!(if wanted {
        cuda.callback(f)
    })));
    assert!(fits(quote!(cuda.fill(out, settings.on_host))));
}
