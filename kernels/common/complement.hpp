// Stage 1 for a sample that misses few entries: G = FᵀF - Σ f fᵀ, over the rows f that it misses.
// A tracker that walks only those rows saves most of the work. Packs follow, to get the same bits.
#pragma once

#include "common/gram.hpp"

namespace snipe::SNIPE_TARGET {

/// FᵀF, which is formed when a sample of the block first asks for it.
template <class Value>
class Complement {
 public:
  SNIPE_INLINE Complement(Matrix<Value> factor, Index samples, Arena<Value>& arena)
      : factor_(factor),
        whole_(arena.matrix(pays(factor, samples) ? factor.cols : 0, factor.cols)) {}

  SNIPE_INLINE bool pays() const { return !whole_.empty(); }

  /// The lanes whose samples see enough of the features.
  template <class Wide>
  SNIPE_INLINE Mask<Wide> suits(Wide entries) const {
    return entries > all<Wide>(2 * factor_.rows / 3);
  }

  /// Sets `gram` through sum(lanes), which must sum over the missing rows in those lanes, and over
  /// the others elsewhere. A lane in which the subtraction would cancel digits is summed again.
  template <class Wide, class Sum>
  SNIPE_INLINE void form(Matrix<Wide> gram, Mask<Wide> chosen, Sum sum) {
    for (;;) {
      sum(chosen);
      if (!any(chosen)) return;
      if (!formed_) form_gram(whole_, factor_);
      formed_ = true;
      const Mask<Wide> cancels = chosen && some(gram.rows, [&](Index a) {
                                   return !(gram(a, a) <= Wide(whole_(a, a)) * all<Wide>(0.75));
                                 });
      if (!any(cancels)) break;
      chosen = chosen && !cancels;
    }
    assign(gram, [&](Index a, Index b) {
      return select(chosen, Wide(whole_(a, b)) - gram(a, b), gram(a, b));
    });
  }

 private:
  SNIPE_INLINE static bool pays(Matrix<Value> factor, Index samples) {
    return factor.cols >= 14 && samples >= 8;
  }

  Matrix<Value> factor_;
  Matrix<Value> whole_;
  bool formed_ = false;
};

/// A pack's sample of n features, whose missing entries count as seen in some lanes, and the others
/// not. Its values stay.
template <class Value>
struct Flipped {
  static constexpr bool has_values = true;
  SparseSample<Value> sample;
  Index n;
  Mask<Value> lanes;

  struct Entry {
    Index feature;
    Mask<Value> seen;
    Value work;

    SNIPE_INLINE Value if_seen(Value x) const { return select(seen, x, 0); }
    SNIPE_INLINE Value value() const { return work; }
  };

  template <class Visit>
  SNIPE_INLINE void each(Visit visit) const {
    for (Index i = 0, k = 0; i < n; ++i) {
      const bool is_listed = k < sample.size && sample.features[k] == i;
      visit(is_listed ? Entry{i, sample[k].seen() != lanes, sample.work[i]} : Entry{i, lanes, 0});
      k += is_listed ? 1 : 0;
    }
  }
};

}  // namespace snipe::SNIPE_TARGET
