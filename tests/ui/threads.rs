use std::cell::Cell;
use std::rc::Rc;

dag_runtime::dag! {
    #[dag(run_on(threads))]
    graph Input {
        input x: Cell<u8>;
        #[stream(1)] node set = x.set(1);
    }

    #[dag(run_on(threads))]
    graph State {
        state written: Option<Rc<u8>> = None;
        state read: Option<Rc<u16>> = None;
        #[stream(1)] node set = written = Some(Rc::new(u8::from(Option::is_some(&read))));
    }

    #[dag(run_on(threads))]
    graph Returned {
        #[stream(1)] node given: Rc<u32> = Rc::new(1);
        #[stream(0)] node shared: Cell<u32> = Cell::new(1);
        #[stream(1)] node left = shared.set(2);
        #[stream(2)] node right = shared.set(3);
        output given;
    }

    #[dag(run_on(threads), error = Rc<str>)]
    graph Error {
        #[stream(1)] node fails = if true { node inner = Err::<(), _>("no")?; };
    }

    graph Counted {
        state count: Option<Rc<u64>> = None;
        node set = count = Some(Rc::new(1));
    }

    #[dag(run_on(threads))]
    graph Parent {
        #[stream(1)] node child = graph Counted();
    }

    #[dag(run_on(threads))]
    graph Pumped {
        #[source] #[stream(0)] node given: Cell<i8> = Cell::new(0);
        #[stream(1)] node set = given.set(1);
    }
}

fn main() {
    Pumped::threaded().run();
    Pumped::threaded().pump(&Cell::new(0));
}
