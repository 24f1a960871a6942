use dag_runtime::dag;

dag! {
    async graph Sensor {
        node value: u8 = async { 1 }.await;
        output value;
    }

    graph Blocking {
        node value: u8 = async { 1 }.await;
        node child: { value: move u8 } = graph Sensor().await;
        output value, child.value as other;
    }

    async graph Hasty {
        node child = graph Sensor();
    }

    #[dag(run_on(threads, cuda))]
    async graph Elsewhere {}
}

fn main() {}
