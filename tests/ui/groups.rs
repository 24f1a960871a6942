use dag_runtime::dag;

fn copy(x: &f32, out: &mut f32) {
    *out = *x;
}

dag! {
    graph Selections {
        #[tags(continuous)] input price: f32;
        input weight: f32;
        group tag_slip = select(tag(continous)) >> copy();
        group name_slip = select(wieght) >> copy();
        group not_a_name = select(continuous);
        group nothing = select(price) - select(tag(continuous)) >> copy();
        group dense = select(price) >> copy();
        group twice = dense + price;
        group unpaired = select(weight) >> subtract(dense);
        group hen = egg >> copy();
        group egg = hen >> copy();
        node quiet: f32 = sum([..tag_slip]) + name_slip.weight;
        node outside: f32 = sum([..dense.select(weight)]);
        #[tags(effect)] node effect = ();
    }

    graph Stages {
        input price: f32;
        group bare = select(price) >> copy;
        group unset = select(price) >> #[state(total: f32)] copy();
        group loose = select(price) >> copy() + select(price);
    }

    graph Members {
        input price: f32;
        group dense = select(price) >> copy();
        node slip: f32 = dense.prize;
        node whole: f32 = dense;
        group looped = select(price) >> mix(back);
        node back: f32 = looped.price;
    }

    graph Small {
        input price: f32;
        output price;
    }
    graph Lean = Small without(prize);
    graph Lost = Smal without(price);
    graph Own = Own without(price);
}

fn mix(_: &f32, _: f32, _: &mut f32) {}

fn main() {
    copy(&0.0, &mut 0.0);
}
