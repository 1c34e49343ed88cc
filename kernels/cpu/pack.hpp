// A SIMD register of the instruction set being compiled for: one tracker in each lane.
#pragma once

#include "common/value.hpp"

#ifdef __SSE2__
// GCC 12 warns about the undefined operand inside its own AVX-512 intrinsics.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

namespace snipe::SNIPE_TARGET {

#if defined(__AVX512F__)
inline constexpr int register_bytes = 64;
#define SNIPE_INTRINSIC(name) _mm512_##name
#elif defined(__AVX2__)
inline constexpr int register_bytes = 32;
#define SNIPE_INTRINSIC(name) _mm256_##name
#else
inline constexpr int register_bytes = 16;
#ifdef __SSE2__
#define SNIPE_INTRINSIC(name) _mm_##name
#endif
#endif

// Returns the instruction `name` on the operands, or, where there is none, `otherwise`.
#ifdef SNIPE_INTRINSIC
#define SNIPE_RETURN(name, otherwise, ...)                                                   \
  if constexpr (sizeof(T) == 4) return Register<T>(SNIPE_INTRINSIC(name##_ps)(__VA_ARGS__)); \
  if constexpr (sizeof(T) == 8) return Register<T>(SNIPE_INTRINSIC(name##_pd)(__VA_ARGS__))
#else
#define SNIPE_RETURN(name, otherwise, ...) return otherwise
#endif

template <class T, int Bytes>
struct RegisterOf {
  typedef T Type __attribute__((vector_size(Bytes)));  // NOLINT(modernize-use-using)
};
template <class T>
using Register = typename RegisterOf<T, register_bytes>::Type;

/// a b + c for registers of any length, rounded once if the instruction set can.
template <class T, class Lanes>
SNIPE_INLINE Lanes fused(Lanes a, Lanes b, Lanes c) {
#ifdef __FMA__
  constexpr bool single = sizeof(T) == 4;
  // clang-format off
  if constexpr (sizeof a == 16 && single) return _mm_fmadd_ps(a, b, c);
  else if constexpr (sizeof a == 16) return _mm_fmadd_pd(a, b, c);
  else if constexpr (sizeof a == 32 && single) return _mm256_fmadd_ps(a, b, c);
  else if constexpr (sizeof a == 32) return _mm256_fmadd_pd(a, b, c);
  else if constexpr (sizeof a == 64 && single) return _mm512_fmadd_ps(a, b, c);
  else if constexpr (sizeof a == 64) return _mm512_fmadd_pd(a, b, c);
  else return Lanes{mul_add(a[0], b[0], c[0]), mul_add(a[1], b[1], c[1])};
    // clang-format on
#else
  return a * b + c;
#endif
}

template <class T>
struct PackMask {
  decltype(Register<T>{} < Register<T>{}) bits;

  SNIPE_INLINE friend PackMask operator&&(PackMask a, PackMask b) { return {a.bits & b.bits}; }
  SNIPE_INLINE friend PackMask operator||(PackMask a, PackMask b) { return {a.bits | b.bits}; }
  SNIPE_INLINE friend PackMask operator!=(PackMask a, PackMask b) { return {a.bits ^ b.bits}; }
  SNIPE_INLINE friend PackMask operator!(PackMask a) { return {~a.bits}; }
  SNIPE_INLINE friend bool lane(PackMask a, int index) { return a.bits[index] != 0; }
  SNIPE_INLINE friend bool any(PackMask a) { return bits_of(a) != 0; }

  /// Bit k is lane k.
  SNIPE_INLINE friend unsigned bits_of(PackMask a) {
#if defined(__AVX512F__)
    const auto words = same_bits<__m512i>(a.bits);
    return sizeof(T) == 4 ? _mm512_movepi32_mask(words) : _mm512_movepi64_mask(words);
#elif defined(__SSE2__)
    return sizeof(T) == 4 ? SNIPE_INTRINSIC(movemask_ps)(same_bits<Register<float>>(a.bits))
                          : SNIPE_INTRINSIC(movemask_pd)(same_bits<Register<double>>(a.bits));
#else
    unsigned merged = 0;
    for (unsigned k = 0; k < register_bytes / sizeof(T); ++k) merged |= a.bits[k] & 1U << k;
    return merged;
#endif
  }
};

template <class T>
struct Pack {
  static constexpr int size = register_bytes / sizeof(T);
  Register<T> v;

  Pack() = default;
  SNIPE_INLINE Pack(T x) : v(x - Register<T>{}) {}
  SNIPE_INLINE Pack(Register<T> x) : v(x) {}

  // clang-format off
  SNIPE_INLINE friend Pack operator+(Pack a, Pack b) { return a.v + b.v; }
  SNIPE_INLINE friend Pack operator-(Pack a, Pack b) { return a.v - b.v; }
  SNIPE_INLINE friend Pack operator*(Pack a, Pack b) { return a.v * b.v; }
  SNIPE_INLINE friend Pack operator/(Pack a, Pack b) { return a.v / b.v; }
  SNIPE_INLINE friend Pack operator-(Pack a) { return -a.v; }
  SNIPE_INLINE void operator+=(Pack b) { v += b.v; }
  SNIPE_INLINE void operator-=(Pack b) { v -= b.v; }
  SNIPE_INLINE void operator*=(Pack b) { v *= b.v; }
  SNIPE_INLINE friend PackMask<T> operator<(Pack a, Pack b) { return {a.v < b.v}; }
  SNIPE_INLINE friend PackMask<T> operator>(Pack a, Pack b) { return {a.v > b.v}; }
  SNIPE_INLINE friend PackMask<T> operator<=(Pack a, Pack b) { return {a.v <= b.v}; }
  SNIPE_INLINE friend PackMask<T> operator>=(Pack a, Pack b) { return {a.v >= b.v}; }
  SNIPE_INLINE friend PackMask<T> operator==(Pack a, Pack b) { return {a.v == b.v}; }
  SNIPE_INLINE friend Pack select(PackMask<T> m, Pack yes, Pack no) { return m.bits ? yes.v : no.v; }
  SNIPE_INLINE friend T lane(const Pack& a, int index) { return a.v[index]; }
  SNIPE_INLINE friend void set_lane(Pack& a, int index, T to) { reinterpret_cast<T*>(&a.v)[index] = to; }
  // clang-format on

  // Like those for scalars, these give b if either is NaN.
  SNIPE_INLINE friend Pack max(Pack a, Pack b) { SNIPE_RETURN(max, select(a > b, a, b), a.v, b.v); }
  SNIPE_INLINE friend Pack min(Pack a, Pack b) { SNIPE_RETURN(min, select(a < b, a, b), a.v, b.v); }

  SNIPE_INLINE friend Pack abs(Pack a) {
    return same_bits<Register<T>>(same_bits<Register<Bits<T>>>(a.v) & (~Bits<T>{} >> 1));
  }

  SNIPE_INLINE friend Pack sqrt(Pack a) { SNIPE_RETURN(sqrt, a.root_by_lanes(), a.v); }
  SNIPE_INLINE Pack root_by_lanes() const {
    Pack root = *this;
    for (int k = 0; k < size; ++k) root.v[k] = SNIPE_TARGET::sqrt(v[k]);
    return root;
  }

  SNIPE_INLINE friend Pack in_register(Pack a) { return in_register(a.v); }
  SNIPE_INLINE friend Pack mul_add(Pack a, Pack b, Pack c) { return fused<T>(a.v, b.v, c.v); }
};

template <class T>
struct Traits<Pack<T>> {
  using Real = T;
  using Mask = PackMask<T>;
  using Bits = Register<typename Traits<T>::Bits>;
  using Wide = Register<std::uint64_t>;
  static constexpr int lanes = Pack<T>::size;
  static constexpr int wide_lanes = register_bytes / 8;
  SNIPE_INLINE static Wide wide_lane_numbers() {
    Wide numbers{};
    for (int k = 0; k < wide_lanes; ++k) numbers[k] = static_cast<std::uint64_t>(k);
    return numbers;
  }
};

template <Scalar T>
struct Widest<T> {
  using Type = Pack<T>;
};

SNIPE_INLINE Register<std::uint64_t> wide_product(Register<std::uint64_t> a, std::uint32_t b) {
#ifdef SNIPE_INTRINSIC
  using Native = Register<long long>;
  return same_bits<Register<std::uint64_t>>(
      SNIPE_INTRINSIC(mul_epu32)(same_bits<Native>(a), Native{} + b));
#else
  return (a & 0xffffffffU) * b;
#endif
}

/// The sum of each lane's bytes, which must be below 256.
SNIPE_INLINE Register<std::uint64_t> sum_of_bytes(Register<std::uint64_t> a) {
#ifdef SNIPE_INTRINSIC
  using Native = Register<long long>;
  return same_bits<Register<std::uint64_t>>(
      SNIPE_INTRINSIC(sad_epu8)(same_bits<Native>(a), Native{}));
#else
  return a * 0x0101010101010101U >> 56U;
#endif
}

}  // namespace snipe::SNIPE_TARGET
