use std::rc::Rc;

dag_runtime::dag! {
    async graph Local {
        node shared: Rc<u8> = Rc::new(1);
        node value: u8 = async { *shared }.await;
        output value;
    }
}

fn main() {
    let mut graph = Local::new();
    let _: Box<dyn Send> = Box::new(graph.run());
}
