// The operations that kernels may use on a value, for scalars. kernels/cpu/pack.hpp gives the same
// for SIMD packs.
//
// Kernels branch only through `any` and choose only through `select`, and they fuse only through
// `mul_add`. So a tracker gets the same bits alone as in any lane of a pack.
#pragma once

#include <cfloat>
#include <cmath>
#include <cstdint>
#include <type_traits>

#include "snipe/options.hpp"

// Each build of the kernels has a namespace of its own, or the linker might hand one instruction
// set's copy of a function to all. For the same reason kernels call no function of `std`.
#if defined(SNIPE_GRID)
#define SNIPE_TARGET gpu_grid
#elif defined(SNIPE_TEAM)
#define SNIPE_TARGET gpu
#elif !defined(SNIPE_TARGET)
#define SNIPE_TARGET portable
#endif

// A SNIPE_KERNEL is never inlined: compiling would take many times as long.
#ifdef __CUDACC__
#define SNIPE_INLINE __device__ __forceinline__
#define SNIPE_INLINE_LAMBDA
#define SNIPE_KERNEL __device__ __noinline__ inline
#else
#define SNIPE_INLINE __attribute__((always_inline)) inline
#define SNIPE_INLINE_LAMBDA __attribute__((always_inline))
#define SNIPE_KERNEL __attribute__((noinline)) inline
#endif
// For a function whose result its caller keeps across other calls. On a GPU that would take a
// register from the whole kernel, so there it is inlined.
#ifdef __CUDACC__
#define SNIPE_ANSWER SNIPE_INLINE
#else
#define SNIPE_ANSWER SNIPE_KERNEL
#endif
// nvcc may not unroll a SNIPE_FOR, which would take more registers than there are. It unrolls a
// SNIPE_SIZED_FOR(size, loop) if the size is a `Width`; and a SNIPE_INNER_FOR likewise, or else
// by 4.
#define SNIPE_PRAGMA(text) _Pragma(#text)
#ifdef __CUDA_ARCH__
#define SNIPE_FOR _Pragma("unroll 1") for
#define SNIPE_SIZED_FOR(size, ...) \
  SNIPE_PRAGMA(unroll(unrolled<std::remove_cvref_t<decltype(size)>>)) for (__VA_ARGS__)
#define SNIPE_INNER_FOR(size, ...) \
  SNIPE_PRAGMA(unroll(unrolled<std::remove_cvref_t<decltype(size)>, 4>)) for (__VA_ARGS__)
#define SNIPE_UNROLLED_FOR _Pragma("unroll") for
#else
#define SNIPE_FOR for
#define SNIPE_SIZED_FOR(size, ...) for (__VA_ARGS__)
#define SNIPE_INNER_FOR SNIPE_SIZED_FOR
#ifdef __CUDACC__
#define SNIPE_UNROLLED_FOR for
#else
#define SNIPE_UNROLLED_FOR _Pragma("GCC unroll 16") for
#endif
#endif

namespace snipe::SNIPE_TARGET {

/// A place in a stream, or the number of a tracker or a trial.
using Position = std::int64_t;

#ifdef SNIPE_TEAM
/// Sizes and places inside one tracker. A GPU multiplies 64-bit integers in four instructions.
using Index = std::int32_t;
#endif

template <class Value>
struct Traits {
  using Real = Value;
  using Mask = bool;
  using Bits = std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t>;
  using Wide = std::uint64_t;  ///< 64-bit lanes, for 32 × 32 bit products.
  static constexpr int lanes = 1;
  static constexpr int wide_lanes = 1;
  SNIPE_INLINE static Wide wide_lane_numbers() { return 0; }
};

template <class Value>
using Real = typename Traits<Value>::Real;
template <class Value>
using Mask = typename Traits<Value>::Mask;
template <class Value>
using Bits = typename Traits<Value>::Bits;
template <class Value>
inline constexpr int lanes = Traits<Value>::lanes;

/// As many of a value's numbers as this build computes at once.
template <class Value>
struct Widest {
  using Type = Value;
};

/// Constants of the precision, as doubles.
template <class Value>
struct Limits {
  static constexpr bool single = sizeof(Real<Value>) == 4;
  static constexpr int mantissa = single ? 23 : 52;
  static constexpr double epsilon = single ? static_cast<double>(FLT_EPSILON) : DBL_EPSILON;
  static constexpr double root_epsilon = single ? 3.5e-4 : 1.5e-8;
  static constexpr double tiny = single ? 1e-36 : 1e-300;  ///< Its inverse is finite.
  static constexpr double huge = 1 / tiny;
  static constexpr double longest_memory = 1 / (64 * epsilon);  ///< Steps; beyond, updates vanish.
};

/// A number of any type in every lane.
template <class Value, class Number>
SNIPE_INLINE Value all(Number number) {
  return Value(static_cast<Real<Value>>(number));
}

template <class To, class From>
SNIPE_INLINE To same_bits(const From& from) {
  To to;
  __builtin_memcpy(&to, &from, sizeof(To));  // takes the low half of a wider integer
  return to;
}

template <class T>
concept Scalar = std::is_arithmetic_v<T>;
template <class T>
using Same = std::type_identity_t<T>;

// clang-format off
SNIPE_INLINE bool any(bool mask) { return mask; }
template <Scalar T> SNIPE_INLINE T select(bool mask, T yes, Same<T> no) { return mask ? yes : no; }
template <Scalar T> SNIPE_INLINE T max(T a, Same<T> b) { return a > b ? a : b; }
template <Scalar T> SNIPE_INLINE T min(T a, Same<T> b) { return a < b ? a : b; }
template <Scalar T> SNIPE_INLINE T lane(T value, int /*lane*/) { return value; }
template <Scalar T> SNIPE_INLINE void set_lane(T& value, int /*lane*/, T to) { value = to; }
SNIPE_INLINE float abs(float x) { return ::fabsf(x); }
SNIPE_INLINE double abs(double x) { return ::fabs(x); }
SNIPE_INLINE float sqrt(float x) { return ::sqrtf(x); }
SNIPE_INLINE double sqrt(double x) { return ::sqrt(x); }
#if defined(__FMA__) || defined(__CUDA_ARCH__)
SNIPE_INLINE float mul_add(float a, float b, float c) { return ::fmaf(a, b, c); }
SNIPE_INLINE double mul_add(double a, double b, double c) { return ::fma(a, b, c); }
#else
template <Scalar T> SNIPE_INLINE T mul_add(T a, T b, T c) { return a * b + c; }
#endif
// clang-format on

/// x, which is then not loaded again for each use. Loads are scarcer than multiply-adds.
template <class Value>
SNIPE_INLINE Value in_register(Value x) {
#if defined(__AVX__) && !defined(__CUDACC__)
  if constexpr (sizeof x >= 16) asm("" : "+v"(x));
#endif
  return x;
}

/// The 64-bit product of the low 32 bits of `a` with `b`.
SNIPE_INLINE std::uint64_t wide_product(std::uint64_t a, std::uint32_t b) {
#ifdef __CUDA_ARCH__
  asm("mul.wide.u32 %0, %1, %2;" : "=l"(a) : "r"(static_cast<std::uint32_t>(a)), "r"(b));
  return a;
#else
  return (a & 0xffffffffU) * b;
#endif
}

template <class Value>
SNIPE_INLINE Value missing() {
  return all<Value>(NAN);
}

template <class Value>
SNIPE_INLINE Mask<Value> is_present(Value x) {
  return x == x;  // NOLINT(misc-redundant-expression): false for NaN alone
}

template <class Value>
SNIPE_INLINE Mask<Value> is_finite(Value x) {
  return abs(x) < all<Value>(Limits<Value>::huge);
}

/// 1 / x, for an x from `tiny` on. On a GPU this is Newton's method without division's tests for
/// other numbers, and gives 0 where the result would be next to nothing.
template <class Value>
SNIPE_INLINE Value reciprocal(Value x) {
#ifdef __CUDA_ARCH__
  Value y;
  if constexpr (Limits<Value>::single) {
    asm("rcp.approx.ftz.f32 %0, %1;" : "=f"(y) : "f"(x));
  } else {
    asm("rcp.approx.ftz.f64 %0, %1;" : "=d"(y) : "d"(x));
    const Value error = mul_add(-x, y, Value(1));
    y = mul_add(y, mul_add(error, error, error), y);
  }
  return y > 0 ? mul_add(y, mul_add(-x, y, Value(1)), y) : 0;
#else
  return 1 / x;
#endif
}

/// 1 / x for x ≥ 0, and 0 where that would overflow.
template <class Value>
SNIPE_INLINE Value inverse_or_zero(Value x) {
  const Mask<Value> usable = x > all<Value>(Limits<Value>::tiny);
  return select(usable, reciprocal(select(usable, x, 1)), 0);
}

/// 1 in the lanes of the mask, 0 elsewhere.
template <class Value>
SNIPE_INLINE Value indicator(Mask<Value> mask) {
  return select(mask, Value(1), 0);
}

}  // namespace snipe::SNIPE_TARGET
