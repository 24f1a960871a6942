//! Each mistake in a header gives one error, and the other graphs are still checked.

use dag_runtime::dag;

dag! {
    grpah Misspelt { input x: u8; output x; }
    Bare { input x: u8; output x; }
    graph Function(x: u8) { node y: u8 = 1; output y; }
    graph Bodiless;
    async pub graph Swapped {}
    graph Open<T { state t: T; }
    graph Twice {}
    graph Twice { input x: u8; output x; }
    fn helper() -> u8 { 1 }
    graph Orphan = Mispelt without(x);
    graph Unfinished = Misspelt without(x)
    graph Last { node y: u16 = helper(); output y; }
}

dag! {
    input x: u8;
    output x;
}

fn main() {
    let _: &u8 = Misspelt::new().run(&1).x;
    let _: &u8 = Bare::new().run(&1).x;
    let _: u8 = Function::new().run(&1).y;
    let _: Bodiless<dag_runtime::Boxed> = Bodiless::boxed();
    let _ = async { Swapped::new().run().await };
    Open::new(1).run();
    Twice::new().run(&1);
    Orphan::new().run();
    Unfinished::new().run();
    let _: u16 = Last::new().run().y;
}
