use dag_runtime::dag;

fn halve(x: &[f32; 4], out: &mut [f32; 4]) {
    *out = x.map(|x| x / 2.0);
}

fn first(columns: [&[f32; 4]; 2]) -> f32 {
    columns[0][0]
}

dag! {
    graph Table {
        #[tags(column)] input price: [f32; 4];
        #[tags(column)] input age: [u8; 4];
        group halved = select(tag(column)) >> halve() as [f32; 4];
        node corner: f32 = first([..select(tag(column))]);
        output corner, halved;
    }
}

macro_rules! huge {
    ([$($name:ident)*] $($stage:tt)*) => {
        dag! {
            graph Huge {
                $(#[tags(column)] input $name: [f32; 4];)*
                group wide = select(tag(column)) $($stage)*;
            }
        }
    };
}

macro_rules! doubled {
    ($names:tt [] $($stage:tt)*) => { huge!($names $($stage)*); };
    ($names:tt [$one:tt $($more:tt)*] $($stage:tt)*) => { doubled!($names [$($more)*] $($stage)* $($stage)*); };
}

doubled! {
    [a b c d e f g h i j k l m n o p q r s t u v w x y z aa ab ac ad ae af ag ah ai aj ak al am an]
    [1 2 3 4 5 6 7]
    >> #[state(p: u8 = 0)] #[state(q: u8 = 0)] #[state(r: u8 = 0)] halve()
}

fn main() {}
