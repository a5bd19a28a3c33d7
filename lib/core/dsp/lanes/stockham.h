// SPDX-License-Identifier: GPL-3.0-or-later
// Transforms, in floats or in 16 bits. A part of bodies.h.

// A pass reads from anything with get(n), and writes to anything with put(n, vector).
template <class Number>
struct Planes {
    Number *re, *im;

    LORAKIT_INLINE Complex<Vector<Number>> get(int n) const { return {load(re + n), load(im + n)}; }
    LORAKIT_INLINE void put(int n, Complex<Vector<Number>> value) const
    {
        store(value.re, re + n);
        store(value.im, im + n);
    }
};

// Sets a - j b and a + j b.
template <class V>
LORAKIT_INLINE void cross(Complex<V> a, Complex<V> b, Complex<V>& lagging, Complex<V>& leading)
{
    lagging = {plus(a.re, b.im), minus(a.im, b.re)};
    leading = {minus(a.re, b.im), plus(a.im, b.re)};
}

template <class V>
LORAKIT_INLINE void butterfly(Complex<V> (&x)[2])
{
    const auto sum = x[0] + x[1];
    x[1] = x[0] - x[1];
    x[0] = sum;
}

template <class V>
LORAKIT_INLINE void butterfly(Complex<V> (&x)[4])
{
    const auto even = x[0] + x[2], odd = x[1] + x[3];
    cross(x[0] - x[2], x[1] - x[3], x[1], x[3]);
    x[0] = even + odd;
    x[2] = even - odd;
}

LORAKIT_INLINE void butterfly(Complex<Floats> (&x)[3])
{
    const auto sum = x[1] + x[2];
    cross(x[0] - sum * every(0.5f), (x[1] - x[2]) * every(0.8660254038f), x[1], x[2]);
    x[0] = x[0] + sum;
}

LORAKIT_INLINE void butterfly(Complex<Floats> (&x)[5])
{
    const Floats cos1 = every(0.3090169944f), cos2 = every(-0.8090169944f);
    const Floats sin1 = every(0.9510565163f), sin2 = every(0.5877852523f);
    const auto sum1 = x[1] + x[4], sum2 = x[2] + x[3], step1 = x[1] - x[4], step2 = x[2] - x[3];
    cross(x[0] + sum1 * cos1 + sum2 * cos2, step1 * sin1 + step2 * sin2, x[1], x[4]);
    cross(x[0] + sum1 * cos2 + sum2 * cos1, step1 * sin2 - step2 * sin1, x[2], x[3]);
    x[0] = x[0] + sum1 + sum2;
}

#define LORAKIT_UNROLLED _Pragma("GCC unroll 32")

template <class V, int radix, class From>
LORAKIT_INLINE void gather(const From& from, int first, int spacing, Complex<V> (&x)[radix])
{
    LORAKIT_UNROLLED
    for (int n = 0; n < radix; ++n)
        x[n] = from.get(first + n * spacing);
    butterfly(x);
}

// A pass of radix 4 whose stride, in 32-bit words, is under a vector.
template <int words, class Number, class From>
void narrow_pass(const Pass<Number>& pass, int size, From from, Planes<Number> to)
{
    constexpr int width = lanes<Number>;
    const Number* twiddles = pass.twiddles.data();
    const auto gain = every(pass.gain);
    for (int first = 0; first < size / 4; first += width) {
        Complex<Vector<Number>> x[4];
        gather(from, first, size / 4, x);
        if constexpr (std::is_integral_v<Number>)
            x[0] = x[0] * gain;
        LORAKIT_UNROLLED
        for (int n = 1; n < 4; ++n, twiddles += 2 * width)
            x[n] = x[n] * Complex<Vector<Number>>{load(twiddles), load(twiddles + width)};
        zip<words>(x[0], x[2]);
        zip<words>(x[1], x[3]);
        zip<words>(x[0], x[1]);
        zip<words>(x[2], x[3]);
        LORAKIT_UNROLLED
        for (int n = 0; n < 4; ++n)
            to.put(4 * first + n * width, x[n]);
    }
}

// The last pass has neither twiddles nor a gain.
template <int radix, bool last, class Number, class To>
void wide_pass(const Pass<Number>& pass, int size, Planes<Number> from, To to)
{
    const Number* twiddles = pass.twiddles.data();
    const int stride = pass.stride, spacing = size / radix;
    const auto gain = every(pass.gain);
    for (int group = 0; group < spacing; group += stride) {
        Complex<Vector<Number>> turns[radix];
        LORAKIT_UNROLLED
        for (int n = 1; n < radix; ++n, twiddles += 2)
            turns[n] = {every(twiddles[0]), every(twiddles[1])};
        for (int offset = 0; offset < stride; offset += lanes<Number>) {
            Complex<Vector<Number>> x[radix];
            gather(from, group + offset, spacing, x);
            to.put(radix * group + offset,
                   std::is_integral_v<Number> && !last ? x[0] * gain : x[0]);
            LORAKIT_UNROLLED
            for (int n = 1; n < radix; ++n)
                to.put(radix * group + offset + n * stride, last ? x[n] : x[n] * turns[n]);
        }
    }
}

template <bool last, class Number, class To>
LORAKIT_INLINE void any_wide_pass(const Pass<Number>& pass, int size, Planes<Number> from, To to)
{
    if (pass.radix == 4)
        return wide_pass<4, last>(pass, size, from, to);
    if (pass.radix == 2)
        return wide_pass<2, last>(pass, size, from, to);
    if constexpr (std::is_same_v<Number, float>)
        pass.radix == 3 ? wide_pass<3, last>(pass, size, from, to)
                        : wide_pass<5, last>(pass, size, from, to);
}

template <class Number>
LORAKIT_INLINE int size_of(const Passes<Number>& passes)
{
    return passes.back().stride * passes.back().radix;
}

// Runs all passes but the last, and returns the half of `scratch` that holds the result.
template <class Number, class From>
LORAKIT_INLINE Planes<Number> all_but_last(const Passes<Number>& passes, From from, Number* scratch)
{
    const int size = size_of(passes), room = transform_room(size) / 4;
    Planes<Number> full{scratch, scratch + room}, spare{scratch + 2 * room, scratch + 3 * room};
    narrow_pass<1>(passes[0], size, from, full);
    for (const auto* pass = &passes[1]; pass != &passes.back(); ++pass) {
        if (pass->stride >= lanes<Number>)
            any_wide_pass<false>(*pass, size, full, spare);
        else if constexpr (lanes<float> > 4)
            narrow_pass<4>(*pass, size, full, spare);
        std::swap(full, spare);
    }
    return full;
}
