use dag_runtime::dag;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(4096))]
struct Page([u8; 4096]);

dag! {
    #[dag(max_arena = 64)]
    graph Limited<const N: usize> {
        node ones: [u32; N] = out.fill(1);
        output ones;
    }

    graph Paged<T: bytemuck::Pod> {
        node bytes: [u8; 9000] = out.fill(1);
        node pages: [T; 2] = out.fill(T::zeroed());
        output bytes, pages;
    }
}

fn main() {
    Limited::<16>::new().run();
    Limited::<17>::new().run();
    Paged::<Page>::new().run();
}
