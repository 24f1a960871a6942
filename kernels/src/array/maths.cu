#define MAP(name, value, ...)                               \
    KERNEL map_##name(__VA_ARGS__, f32* out, size_t n) {    \
        size_t i = thread_index();                          \
        if (i < n) out[i] = canonical(value);               \
    }

MAP(add, a[i] + b[i], const f32* a, const f32* b)
MAP(subtract, a[i] - b[i], const f32* a, const f32* b)
MAP(multiply, a[i] * b[i], const f32* a, const f32* b)
MAP(divide, a[i] / b[i], const f32* a, const f32* b)
MAP(minimum, a[i] != a[i] || is_below(b[i], a[i]) ? b[i] : a[i], const f32* a, const f32* b)
MAP(maximum, a[i] != a[i] || is_below(a[i], b[i]) ? b[i] : a[i], const f32* a, const f32* b)
MAP(multiply_add, fmaf(a[i], b[i], c[i]), const f32* a, const f32* b, const f32* c)
MAP(scale, x[i] * gain, const f32* x, f32 gain)
MAP(offset, x[i] + amount, const f32* x, f32 amount)
MAP(negate, -x[i], const f32* x)
MAP(abs, fabsf(x[i]), const f32* x)
MAP(sqrt, sqrtf(x[i]), const f32* x)
