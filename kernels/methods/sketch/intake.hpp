// Takes the samples that wait into a sketch: the complete ones into their root, and the others
// among the open rows. A sample that is t samples old has the weight forget^t.
#pragma once

#include "methods/sketch/complete_rows.hpp"
#include "methods/sketch/evidence.hpp"
#include "methods/sketch/open_rows.hpp"
#include "tracker/context.hpp"

namespace snipe::SNIPE_TARGET {

/// The largest raw magnitude of a member's entries. kernels/cpu/sparse_values.hpp has a faster one.
template <class Sample, class Share>
SNIPE_INLINE auto largest_raw(Sample sample, Share share) {
  std::remove_reference_t<decltype(sample[0].raw)> largest = 0;
  sample.each([&](auto entry) { largest = max(abs(entry.raw), largest); }, share);
  return largest;
}

template <class Block, class Value = typename Block::Value>
struct Intake {
  const Context<Block>& context;
  const CompleteRows<Value>& complete;
  const Evidence<Value>& past;
  const OpenRows<Value>& open;
  Index* counts;  ///< Of the complete rows, of the open ones, and of the known features.
  /// Those of the complete rows; and a window's length later, those of the open ones.
  Index* numbers;
  Index* places;   ///< Of each feature in a complete row.
  Value* per_row;  ///< Room for two values for each.
  Value* moves;

  SNIPE_INLINE Intake(Context<Block>& shared, const CompleteRows<Value>& complete_rows,
                      const Evidence<Value>& evidence, const OpenRows<Value>& open_rows)
      : context(shared),
        complete(complete_rows),
        past(evidence),
        open(open_rows),
        counts(shared.scratch.template take_aligned<Index>(3)),
        numbers(shared.scratch.template take_aligned<Index>(2 * shared.options.window)),
        places(shared.scratch.template take_aligned<Index>(open.features.count)),
        per_row(shared.scratch.take(2 * shared.options.window)),
        moves(shared.scratch.take(open.features.count)) {}

  SNIPE_INLINE Index complete_count() const { return counts[0]; }
  SNIPE_INLINE Index open_count() const { return counts[1]; }

  SNIPE_INLINE void begin() const {
    open.locate();
    note_features();
    sort_rows();
    fade();
    follow_unit();
  }

  /// Adds some complete rows, from number `first` of them, and returns how many.
  SNIPE_KERNEL Index add_complete(Index first) const {
    const CentredRows<Block> rows = centred_rows(first);
    if (*complete.weight > 0) complete.add(rows.keep, rows.shares.size, rows, context.scratch);
    return rows.shares.size;
  }

  /// The same for the rows with holes, as far as there is room.
  SNIPE_KERNEL Index add_open(Index first) const {
    const Index* const chosen = numbers + context.options.window + first;
    const Index count = min(open.room(), open_count() - first);
    Team::each(open.weights.size > 0 ? count : 0,
               [&](Index j) { open.weights[open.size() + j] = weight_of(chosen[j]); });
    open.add(fresh(), chosen, count, context.scratch);
    set(*past.has_holes, 1);
    return count;
  }

  SNIPE_KERNEL void set_unit(Value unit) const {
    const Value ratio =
        min(*context.state.unit / unit, all<Value>(Limits<Value>::single ? 1e18 : 1e150));
    set(*context.state.unit, unit);
    complete.rescale(ratio);
    if (*past.has_holes > 0) past.rescale(ratio);
  }

 private:
  SNIPE_INLINE Block fresh() const { return context.latest(pending(context.clock)); }

  SNIPE_INLINE Value weight_of(Index number) const {
    return all<Value>(row_weight(context.options) *
                      forgotten(context.options, pending(context.clock) - 1 - number));
  }

  /// Gives their weight to the complete rows.
  SNIPE_KERNEL CentredRows<Block> centred_rows(Index first) const {
    const Value former = *complete.weight;
    const Index count = min(reduced_rows(context.options, former == 0), complete_count() - first);
    const Vector<Value> shares{per_row, count, 1};
    const Value weight = former + sum_over(count, [&](Index j) {
                           return shares[j] = weight_of(numbers[first + j]);
                         });
    const Value per_weight = inverse_or_zero(weight);
    if (former == 0 && per_weight > 0) start_complete();
    scale(as_row(shares), per_weight);
    set(*complete.weight, per_weight > 0 ? weight : 0);
    return {complete,
            fresh(),
            numbers + first,
            counts[2] < open.features.count ? places : nullptr,
            shares,
            per_weight > 0 ? former / weight : 0,
            inverse_or_zero(*context.state.unit),
            moves};
  }

  /// A trial's samples have not marked their features as known.
  SNIPE_KERNEL void note_features() const {
    const Vector<Value> known = context.state.known;
    if (context.first_trial >= 0 && some(known.size, [&](Index i) { return known[i] == 0; }))
      each_entry_in_order(fresh(), [&](auto entry) { known[entry.feature] = 1; });
    once([&] {
      Index place = 0;
      SNIPE_FOR (Index i = 0; i < known.size; ++i) {
        places[i] = place;
        if (known[i] > 0) ++place;
      }
      counts[2] = place;
    });
  }

  /// A row is complete if it has all the features that are known, unless the complete rows so far
  /// lack one of them.
  SNIPE_KERNEL void sort_rows() const {
    const Block block = fresh();
    const Matrix<Value> has{per_row, 2, block.size, block.size, 1};  // an entry; a hole
    const bool are_stale = complete.lack_some_of(context.state.known);
    Team::each(block.size, [&](Index j) {
      has(0, j) = indicator<Value>(block[j].size > 0);
      has(1, j) = indicator<Value>(block[j].size < counts[2] || are_stale);
    });
    largest_of_slices(open.features, has);
    once([&] {
      counts[0] = counts[1] = 0;
      SNIPE_FOR (Index j = 0; j < block.size; ++j) {
        const Index kind = has(1, j) > 0 ? 1 : 0;
        if (has(0, j) > 0) numbers[kind * context.options.window + counts[kind]++] = j;
      }
      *context.state.age += all<Value>(counts[0] + counts[1]);
    });
  }

  SNIPE_KERNEL void fade() const {
    const Value keep = all<Value>(forgotten(context.options, pending(context.clock)));
    set(*complete.weight,
        inverse_or_zero(keep * *complete.weight) > 0 ? keep * *complete.weight : 0);
    scale(as_row(open.weights).left(open.weights.size > 0 ? open.size() : 0), keep);
    if (*past.has_holes > 0 && context.options.forget < 1) past.fade(keep);
  }

  /// The unit stays near the largest magnitude: of the samples, and of what is remembered.
  SNIPE_KERNEL void follow_unit() const {
    const State<Value>& state = context.state;
    const Block block = fresh();
    Value peak = *open.peak;
    Team::split(block.size, block.length(),
                [&](Index j, auto share) { peak = max(largest_raw(block[j], share), peak); });
    peak = largest_of_slices(state.features, Team::reduce(peak, Larger{}));
    const Value old = *state.unit;
    const Value far_below = old * all<Value>(0x1p-20);
    const bool may_fall = context.options.forget < 1 && peak < far_below;
    if (may_fall) peak = max(peak, old * remembered_size());
    const bool is_far = peak / 1024 > old || (may_fall && peak < far_below);
    const Value unit = is_far && inverse_or_zero(peak) > 0 ? peak : old;
    if (unit != old) set_unit(unit);
    Team::sync();
  }

  SNIPE_KERNEL Value remembered_size() const {
    return sqrt(largest_over_features(open.features, [&](Index i) {
      Value square = mul_add(complete.mean[i], complete.mean[i], complete.variances[i]);
      if (*past.has_holes == 0) return square;
      const Value spread = past.squares[i] * inverse_or_zero(past.sums.equations().count(i));
      return max(square, mul_add(past.centres[i], past.centres[i], spread));
    }));
  }

  /// A wide table's root takes the place of any warm start.
  SNIPE_KERNEL void start_complete() const {
    complete.forget_all();
    copy(as_row(complete.included), as_row(context.state.known));
    set(*context.state.seeded, 0);
  }
};

}  // namespace snipe::SNIPE_TARGET
