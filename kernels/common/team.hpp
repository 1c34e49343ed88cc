// A team is the threads that work on one tracker. All of them run a method's code, and hold the
// same local values. Three rules keep them apart:
//
//   - They write to memory only inside a verb, and each place is written by one member.
//   - A verb starts and ends with a barrier, so between verbs anything may be read.
//   - A verb's body uses no verb of the team. It calls functions on vectors, which are one
//     thread's work, or those on matrices with `Solo` for their team.
//
// On the CPU a team is one thread. A build that has larger ones names their header in SNIPE_TEAM,
// so that nothing here depends on the hardware.
#pragma once

#include "common/tile.hpp"

namespace snipe::SNIPE_TARGET {

// clang-format off
struct Plus { template <class T> SNIPE_INLINE T operator()(T a, T b) const { return a + b; } };
struct Larger { template <class T> SNIPE_INLINE T operator()(T a, T b) const { return max(b, a); } };
struct Either { template <class T> SNIPE_INLINE T operator()(T a, T b) const { return a || b; } };
// clang-format on

/// One thread, whose verbs are plain loops.
struct Solo {
  static constexpr bool alone = true;
  /// Whether some of its memory is faster, and has shorter addresses: a GPU's shared memory.
  static constexpr bool has_near_memory = false;

  /// A member's part of a loop: from `first`, in steps of `stride`.
  struct Share {
    static constexpr Index first = 0;
    static constexpr Index stride = 1;
  };

  /// How far an arena has been cut. A lone thread has no faster memory to cut from first.
  struct Cursor {
    Index used = 0;

    SNIPE_INLINE void align() {}
    template <class Value>
    Value* take_near(Index count) = delete;
    template <class Value>
    SNIPE_INLINE bool has_room(Index /*count*/) const {
      return true;
    }
    template <class Value>
    SNIPE_INLINE Value* take_fast(Index /*count*/) {
      return nullptr;
    }
    template <class Value>
    SNIPE_INLINE Index fast_count(const Value* /*first*/) const {
      return 0;
    }
  };

  SNIPE_INLINE static constexpr Index rank() { return 0; }
  SNIPE_INLINE static constexpr Index size() { return 1; }
  SNIPE_INLINE static void sync() {}

  /// body(i) for each i below `count`, in any order.
  template <class Body>
  SNIPE_INLINE static void each(Index count, Body body) {
    SNIPE_FOR (Index i = 0; i < count; ++i) body(i);
  }

  template <int Count, class Body>
  SNIPE_INLINE static void each(Width<Count> count, Body body) {
    in_order(count, body);
  }

  template <class Body>
  SNIPE_INLINE static void each(Index rows, Index cols, Body body) {
    SNIPE_FOR (Index i = 0; i < rows; ++i) {
      SNIPE_FOR (Index j = 0; j < cols; ++j) body(i, j);
    }
  }

  /// body(item, share), for items that are loops of up to `length` steps, which members may share.
  template <class Body>
  SNIPE_INLINE static void split(Index items, Index /*length*/, Body body) {
    SNIPE_FOR (Index i = 0; i < items; ++i) body(i, Share{});
  }

  /// The members' own values, joined by an associative function. All get the same bits.
  template <class Value, class Join>
  SNIPE_INLINE static Value reduce(Value own, Join /*join*/) {
    return own;
  }

  /// The same for several sums at once.
  template <class Value, int Size>
  SNIPE_INLINE static void add_up(Value (&/*own*/)[Size]) {}
};

}  // namespace snipe::SNIPE_TARGET

#ifdef SNIPE_TEAM
#include SNIPE_TEAM
#else
namespace snipe::SNIPE_TARGET {
using Team = Solo;
}
#endif

namespace snipe::SNIPE_TARGET {

/// The same view, for a compiler that must be told that it is in the team's near memory.
template <class View, class Who = Team>
SNIPE_INLINE View near(View view) {
  if constexpr (Who::has_near_memory) view.data = Who::near(view.data);
  return view;
}

/// Whether `near` may be used on them.
template <class Who = Team, class... Views>
SNIPE_INLINE bool are_near([[maybe_unused]] const Views&... views) {
  if constexpr (Who::has_near_memory) return (Who::is_near(views.data) && ...);
  return Who::alone;
}

/// Calls body(views...), which on a GPU is compiled once more for shared memory.
template <class Body, class... Views>
SNIPE_INLINE auto where_they_lie(Body body, Views... views) {
  if constexpr (Team::has_near_memory) {
    if (are_near(views...)) return body(near(views)...);
  }
  return body(views...);
}

/// One member's work.
template <class Who = Team, class Body>
SNIPE_INLINE void once(Body body) {
  Who::sync();
  if (Who::rank() == 0) body();
  Who::sync();
}

template <class Who = Team, class Value>
SNIPE_INLINE void set(Value& place, Same<Value> value) {
  once<Who>([&]() SNIPE_INLINE_LAMBDA { place = value; });
}

/// Covers `first` to `end` with calls of body(first, width). Only a lone thread takes runs.
template <int Run, class Who = Team, class End, class Body>
SNIPE_INLINE void each_run(Index first, End end, Body body) {
  if constexpr (Who::alone && Team::alone && !std::is_same_v<End, Index>) {
    // A loop of known length is unrolled, and so needs no runs.
    in_order(end, [&](Index i) SNIPE_INLINE_LAMBDA {
      if (i >= first) body(i, Width<1>{});
    });
  } else if constexpr (Who::alone) {
    in_runs<Run>(end, body, first);
  } else {
    Who::each(end - first, [&](Index i) SNIPE_INLINE_LAMBDA { body(first + i, Width<1>{}); });
  }
}

/// Joins term(i), for each i below `count`, from zero on. A term may write, as a body does.
template <class Join, class Count, class Term>
SNIPE_INLINE auto join_over(Count count, Term term) {
  decltype(term(Index{0})) own{};
  Team::each(count, [&](Index i) SNIPE_INLINE_LAMBDA { own = Join{}(own, term(i)); });
  return Team::reduce(own, Join{});
}

template <class Count, class Term>
SNIPE_INLINE auto sum_over(Count count, Term term) {
  return join_over<Plus>(count, term);
}

/// The lanes in which the test holds for some i.
template <class Test>
SNIPE_INLINE auto some(Index count, Test test) {
  return join_over<Either>(count, test);
}

}  // namespace snipe::SNIPE_TARGET
