// Kernels allocate nothing. They cut their views from memory that the back end has set aside.
#pragma once

#include "common/sized.hpp"

#ifdef SNIPE_CHECKS_BOUNDS
#include <cstdio>
#include <cstdlib>
#endif

namespace snipe::SNIPE_TARGET {

/// The size of an arena whose memory was measured by cutting the same views from one that counts.
inline constexpr Position unbounded = INT64_MAX;

/// Hands out consecutive views. A function that takes an arena by value gives back all that it cut
/// when it returns. With no memory behind it, an arena only counts. In the sanitizers' builds, one
/// that runs out stops the program.
template <class Value>
struct Arena {
  Value* base = nullptr;
  Team::Cursor cursor = {};
#ifdef SNIPE_CHECKS_BOUNDS
  Position capacity = 0;
#endif

  Arena() = default;
  SNIPE_INLINE Arena(Value* first, [[maybe_unused]] Position size, Team::Cursor start = {})
      : base(first), cursor(start) {
#ifdef SNIPE_CHECKS_BOUNDS
    capacity = size;
#endif
  }

  /// The values that are left, in a build that checks.
  SNIPE_INLINE Position room() const {
#ifdef SNIPE_CHECKS_BOUNDS
    if (base == nullptr || cursor.used <= capacity) return capacity - cursor.used;
    std::fprintf(stderr, "snipe: an arena of %ld values has run out\n", capacity);
    std::abort();
#else
    return 0;
#endif
  }

  /// In a GPU's shared memory, the next view then starts on 16 bytes.
  SNIPE_INLINE Value* take(Index count) {
    Value* const taken = take_packed(count);
    cursor.align();
    return taken;
  }
  SNIPE_INLINE Value* take_packed(Index count) {
    cursor.used += count;
    room();
    if (auto* const near = cursor.take_fast<Value>(count)) return near;
    return base == nullptr ? nullptr : base + (cursor.used - count);
  }
  /// Room for numbers of any type. On a CPU it starts a cache line.
  template <class Number>
  SNIPE_INLINE Number* take_aligned(Index count) {
    constexpr Index line = Team::alone ? 64 : alignof(Number);
    constexpr Index size = sizeof(Value);
    const Position bytes = count * Position{sizeof(Number)} + line;
    const auto first = reinterpret_cast<std::uintptr_t>(take(static_cast<Index>(bytes / size + 1)));
    return reinterpret_cast<Number*>((first + line - 1) / line * line);  // NOLINT(*-int-to-ptr)
  }
  SNIPE_INLINE Vector<Value> vector(Index size) { return {take(size), size, 1}; }
  SNIPE_INLINE Matrix<Value> matrix(Index rows, Index cols) {
    return {take(rows * cols), rows, cols, cols, 1};
  }
  /// Only within `with_known_shapes`, which on a GPU has made sure of room in near memory.
  template <int Rows, int Cols>
  SNIPE_INLINE auto matrix(Width<Rows> rows, Width<Cols> cols) {
    if constexpr (Team::alone)
      return Sized(take(Rows * Cols), rows, cols);
    else
      return Sized(cursor.template take_near<Value>(Rows * Cols), rows, cols);
  }
  /// A matrix for each member of the team. They are interleaved, so that neighbours read
  /// neighbouring addresses.
  SNIPE_INLINE Matrix<Value> own_matrix(Index rows, Index cols) {
    const Index members = Team::size();
    return {take(rows * cols * members) + Team::rank(), rows, cols, cols * members, members};
  }
};

/// Calls body(rank, Multiple × rank) with both as `Width`s, for a stretch of small dense algebra:
/// if the rank is known, `size` is that multiple, and on a GPU the views and `room` more values lie
/// in near memory. Otherwise calls body(rank, size).
template <int Multiple, class Body, class Value, class... Views>
SNIPE_INLINE void with_known_shapes(Body body, Index rank, Index size,
                                    [[maybe_unused]] const Arena<Value>& spare,
                                    [[maybe_unused]] Index room,
                                    [[maybe_unused]] const Views&... views) {
  if constexpr (Team::alone || Team::has_near_memory) {
    const auto known = [&](auto r) SNIPE_INLINE_LAMBDA {
      constexpr bool pays = !Team::alone || is_small_square<Value, r.size>;
      if constexpr (pays) body(r, Width<Multiple * r.size>{});
      return pays;
    };
    const bool suit = size == Multiple * rank && spare.cursor.template has_room<Value>(room) &&
                      are_near(views...);
    if (suit && KnownSizes::with(rank, known)) return;
  }
  body(rank, size);
}

/// What is left of an arena, for values that may be packs of its own.
template <class Wide, class Value>
SNIPE_INLINE Arena<Wide> widened(Arena<Value> arena) {
  if constexpr (std::is_same_v<Wide, Value>) {
    return arena;
  } else {
    const auto address = reinterpret_cast<std::uintptr_t>(arena.take(0));
    arena.take((sizeof(Wide) - address % sizeof(Wide)) / sizeof(Value));
    return {reinterpret_cast<Wide*>(arena.take(0)), arena.room() / (lanes<Wide> / lanes<Value>)};
  }
}

}  // namespace snipe::SNIPE_TARGET
