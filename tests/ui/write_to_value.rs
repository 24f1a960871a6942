use dag_runtime::dag;

dag! {
    graph Writer {
        input x: u8;
        node bytes: [u8; 4] = out.fill(1);
        node text: String = String::new();
        node assign = bytes[0] = 2;
        node borrow = std::mem::swap(&mut x, &mut 1);
        node method = bytes.reverse();
        node moved: String = text;
    }
}

fn main() {}
