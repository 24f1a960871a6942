//! Each error points at the token that is past the limit, and none follows where the graph is used.

use dag_runtime::dag;

macro_rules! doubled {
    ([] $($minus:tt)*) => {
        dag! {
            graph Deep {
                input x: i8;
                node y: i8 = $($minus)* x;
                output y;
            }
        }
    };
    ([$step:tt $($steps:tt)*] $($minus:tt)*) => { doubled!([$($steps)*] $($minus)* $($minus)*); };
}

doubled!([1 2 3 4 5 6 7 8 9 10 11 12 13] -);

macro_rules! dims {
    ([] $($dim:tt)*) => {
        dag! {
            graph Wide {
                $($dim)*
                dim one_too_many = 1;
            }
        }
    };
    ([$step:tt $($steps:tt)*] $($dim:tt)*) => { dims!([$($steps)*] $($dim)* $($dim)*); };
}

dims!([1 2 3 4 5 6 7 8] dim n = 1;);

fn main() {
    let _: i8 = Deep::new().run(&1).y;
    let _ = Wide::boxed(1, 2).unwrap().run().anything;
}
