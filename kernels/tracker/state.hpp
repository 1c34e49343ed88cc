// What every method keeps. A new tracker's state is all zeros.
#pragma once

#include "common/arena.hpp"
#include "common/slice.hpp"
#include "tracker/job.hpp"

namespace snipe::SNIPE_TARGET {

/// Cuts a tracker's state into fields. Model files, slices and the references know them by name.
template <class Value>
struct Fields {
  Arena<Value> arena;
  Index features;
#ifndef SNIPE_TEAM
  FieldList* list = nullptr;  ///< If not null, it gets each field that has values.
  const char* flag = nullptr;
#endif

  /// The fields from here on are all zeros while this scalar is. They are then neither copied nor
  /// saved, and on a CPU their memory is never touched.
  SNIPE_INLINE void only_with([[maybe_unused]] const char* scalar) {
#ifndef SNIPE_TEAM
    flag = scalar;
#endif
  }
  SNIPE_INLINE Value* scalar(const char* name) { return take({name, 1, false}); }
  SNIPE_INLINE Vector<Value> vector(const char* name, Index size) {
    return {take({name, size, false}), size, 1};
  }
  SNIPE_INLINE Matrix<Value> square(const char* name, Index side) {
    return {take({name, side * side, false}), side, side, side, 1};
  }
  /// A row for each feature; or an empty matrix, if the width is 0.
  SNIPE_INLINE Matrix<Value> rows(const char* name, Index width) {
    return {take({name, width, true}), width > 0 ? features : 0, width, width, 1};
  }
  /// An entry for each feature, or none.
  SNIPE_INLINE Vector<Value> column(const char* name, bool wanted = true) {
    return {take({name, wanted ? 1 : 0, true}), wanted ? features : 0, 1};
  }

 private:
  SNIPE_INLINE Value* take(Field field) {
#ifndef SNIPE_TEAM
    field.flag = flag;
    if (list != nullptr && list->size == FieldList::most) __builtin_trap();
    if (list != nullptr && field.width > 0) list->fields[list->size++] = field;
#endif
    return arena.take_packed(static_cast<Index>(field.width) * (field.by_feature ? features : 1));
  }
};

SNIPE_INLINE Index factor_columns(const Options& options) { return options.rank + options.spare; }

/// The model: with x = ((sample - origin) / unit - mean) / deviation, x has the covariance
/// factor · moment · factorᵀ + noise · I.
template <class Value>
struct State {
  static constexpr Index scalars = 6;

  Facts facts;
  Features features;
  Value* started;  ///< 1 once a block has moved the estimate.
  Value* seeded;   ///< 1 if the factor was given a basis to start from.
  Value* unit;     ///< Near the largest value, so that squares neither overflow nor vanish.
  Value* age;      ///< Samples behind the averages.
  Value* weight;   ///< The same, faded.
  Value* noise;
  Matrix<Value> moment;  ///< r × r. With loadings it is empty, and stands for I.
  Matrix<Value> factor;  ///< n × r, and any spare columns.
  Vector<Value> known;   ///< 1 for each feature that has been seen.
  Vector<Value> origin;  ///< Centring: each feature's first value. It takes large offsets away.
  Vector<Value> mean;    ///< Centring.
  Vector<Value> count;   ///< Centring or scaling: running statistics of the observed values.
  Vector<Value> average;
  Vector<Value> variance;
  Vector<Value> deviation;  ///< Scaling.

  SNIPE_INLINE State(const Options& o, Facts of_method, Features own, Fields<Value>& kept)
      : facts(of_method),
        features(own),
        started(kept.scalar("started")),
        seeded(kept.scalar("seeded")),
        unit(kept.scalar("unit")),
        age(kept.scalar("age")),
        weight(kept.scalar("weight")),
        noise(kept.scalar("noise")),
        moment(kept.square("moment", facts.has_loadings ? 0 : o.rank)),
        factor(kept.rows("factor", factor_columns(o))),
        known(kept.column("known")),
        origin(kept.column("origin", o.center)),
        mean(kept.column("mean", o.center)),
        count(kept.column("count", o.center || o.scale)),
        average(kept.column("average", o.center || o.scale)),
        variance(kept.column("variance", o.center || o.scale)),
        deviation(kept.column("deviation", o.scale)) {}

  SNIPE_INLINE Mask<Value> has_basis() const { return *started > 0 || *seeded > 0; }

  /// With centring: whether all values of feature i have been the same.
  SNIPE_INLINE Mask<Value> is_constant(Index i) const { return count[i] > 0 && variance[i] == 0; }
  /// With centring: feature i's mean, in the data's own units.
  SNIPE_INLINE Value data_mean(Index i) const {
    return origin[i] + *unit * select(is_constant(i), average[i], mean[i]);
  }
};

}  // namespace snipe::SNIPE_TARGET
