// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on vectors. Like the other parts of bodies.h, it is read once for each instruction
// set, inside that set's namespace.

using Floats = float __attribute__((vector_size(vector_bytes)));
using Fixed = std::int16_t __attribute__((vector_size(vector_bytes)));
using Wrapping = std::uint16_t __attribute__((vector_size(vector_bytes)));

template <class Number>
using Vector = std::conditional_t<std::is_same_v<Number, float>, Floats, Fixed>;

template <class Number>
constexpr int lanes = vector_bytes / sizeof(Number);

#define LORAKIT_INLINE [[gnu::always_inline]] inline

// Keeps a vector in a register. GCC would read it again for each use, and regroup a butterfly's
// sums into more of them.
template <class V>
LORAKIT_INLINE V held(V vector)
{
#if defined(__x86_64__)
    asm("" : "+v"(vector));
#elif defined(__aarch64__)
    asm("" : "+w"(vector));
#endif
    return vector;
}

template <class Number>
LORAKIT_INLINE Vector<Number> load(const Number* from)
{
    Vector<Number> vector;
    __builtin_memcpy(&vector, from, sizeof vector);
    return held(vector);
}

template <class V>
LORAKIT_INLINE void store(V vector, void* to)
{
    __builtin_memcpy(to, &vector, sizeof vector);
}

template <class Number>
LORAKIT_INLINE Vector<Number> every(Number value)
{
    return value - Vector<Number>{};
}

template <class V>
LORAKIT_INLINE V larger(V a, V b)
{
    return a > b ? a : b;
}

template <class V>
LORAKIT_INLINE V smaller(V a, V b)
{
    return a < b ? a : b;
}

// Contrived input can overflow 16 bits. That must give a wrong number and nothing worse.
LORAKIT_INLINE Fixed plus(Fixed a, Fixed b) { return held(Fixed(Wrapping(a) + Wrapping(b))); }
LORAKIT_INLINE Fixed minus(Fixed a, Fixed b) { return held(Fixed(Wrapping(a) - Wrapping(b))); }
LORAKIT_INLINE Fixed times(Fixed a, Fixed b)
{
    return Fixed(rounded_product(Native(a), Native(b)));
}
LORAKIT_INLINE Floats plus(Floats a, Floats b) { return a + b; }
LORAKIT_INLINE Floats minus(Floats a, Floats b) { return a - b; }
LORAKIT_INLINE Floats times(Floats a, Floats b) { return a * b; }

// Lane n of the result is lane Order::at(n) of a and b, laid end to end.
template <class Order, class V, int... lane>
LORAKIT_INLINE V shuffle(V a, V b, std::integer_sequence<int, lane...>)
{
#if defined(__clang__)
    return __builtin_shufflevector(a, b, Order::at(lane)...);
#else
    return __builtin_shuffle(a, b, decltype(a < b){Order::at(lane)...});
#endif
}

// No shuffle parts a pair of 16-bit numbers, and those of 32 bits are the fastest.
template <class Order, class V>
LORAKIT_INLINE V shuffle(V a, V b)
{
    return V(shuffle<Order>(Floats(a), Floats(b), std::make_integer_sequence<int, lanes<float>>()));
}

template <int words, int half>
struct Zipped {
    static constexpr int at(int n)
    {
        return n / words % 2 * lanes<float> + half * lanes<float> / 2 + n / (2 * words) * words +
               n % words;
    }
};

template <int odd>
struct Alternate {
    static constexpr int at(int n) { return 2 * n + odd; }
};

// Deals out a and b in turn, so many 32-bit words at a time.
template <int words, class V>
LORAKIT_INLINE void zip(V& a, V& b)
{
    const V low = shuffle<Zipped<words, 0>>(a, b);
    b = shuffle<Zipped<words, 1>>(a, b);
    a = low;
}

template <class V>
struct Complex {
    V re, im;
};

template <class V>
LORAKIT_INLINE Complex<V> operator+(Complex<V> a, Complex<V> b)
{
    return {plus(a.re, b.re), plus(a.im, b.im)};
}

template <class V>
LORAKIT_INLINE Complex<V> operator-(Complex<V> a, Complex<V> b)
{
    return {minus(a.re, b.re), minus(a.im, b.im)};
}

template <class V>
LORAKIT_INLINE Complex<V> operator*(Complex<V> a, Complex<V> b)
{
    return {minus(times(a.re, b.re), times(a.im, b.im)),
            plus(times(a.re, b.im), times(a.im, b.re))};
}

template <class V>
LORAKIT_INLINE Complex<V> operator*(Complex<V> a, V gain)
{
    return {times(a.re, gain), times(a.im, gain)};
}

template <int words, class V>
LORAKIT_INLINE void zip(Complex<V>& a, Complex<V>& b)
{
    zip<words>(a.re, b.re);
    zip<words>(a.im, b.im);
}

LORAKIT_INLINE Complex<Floats> load_samples(const Sample* from)
{
    const auto* parts = reinterpret_cast<const float*>(from);
    const Floats a = load(parts), b = load(parts + lanes<float>);
    return {shuffle<Alternate<0>>(a, b), shuffle<Alternate<1>>(a, b)};
}

LORAKIT_INLINE void store_samples(Complex<Floats> samples, Sample* to)
{
    zip<1>(samples.re, samples.im);
    store(samples.re, to);
    store(samples.im, to + lanes<float> / 2);
}
