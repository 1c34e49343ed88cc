// The Gaussian model with which `sketch` fills a block: row = mean + loadings · scores + noise. Its
// loadings are those axes of the scatter that stand out from the noise, and one more on trial.
#pragma once

#include "common/posterior.hpp"
#include "methods/sketch/scatter.hpp"

namespace snipe::SNIPE_TARGET {

/// Work and memory grow as the square of this.
SNIPE_INLINE Index most_loadings(const Options& options) {
  return min(factor_columns(options), 128);
}

/// A block laid out densely, with its counts. Each entry weighs 1.
template <class Value>
struct DenseBlock : WeightedRows<Value> {
  Features features;
  Vector<Value> present;  ///< 1 for each row that has an entry.
  Vector<Value> counts;   ///< The entries of each feature.
  Vector<Value> centre;   ///< What has been subtracted from each feature.
  Value* totals;

  SNIPE_INLINE DenseBlock(Index rows, Features own, Arena<Value>& arena)
      : WeightedRows<Value>{arena.matrix(rows, own.count), arena.matrix(rows, own.count)},
        features(own),
        present(arena.vector(rows)),
        counts(arena.vector(own.count)),
        centre(arena.vector(own.count)),
        totals(arena.take(2)) {}

  /// Rows that have an entry.
  SNIPE_INLINE Value samples() const { return totals[0]; }
  SNIPE_INLINE Value entries() const { return totals[1]; }

  /// Takes the working values.
  template <class Block>
  SNIPE_KERNEL void read(const Block& block) const {
    clear(as_row(centre));
    SNIPE_FOR (Index j = 0; j < block.size; ++j) {
      const Vector<Value> row = this->values.row(j);
      const Vector<Value> mask = this->weights.row(j);
      clear(as_row(row));
      clear(as_row(mask));
      Value any_entry = 0;
      each_entry(block.part(j, 1), [&](auto entry) {
        row[entry.feature] = entry.work;
        mask[entry.feature] = entry.if_seen(Value(1));
        any_entry = select(entry.seen(), Value(1), any_entry);
      });
      set(present[j], Team::reduce(any_entry, Larger{}));
    }
    largest_of_slices(features, as_row(present));
    multiply(as_row(counts), as_row(present), this->weights);
    set(totals[0], sum_of(as_row(present)));
    set(totals[1], feature_total(features, counts));
  }

  SNIPE_KERNEL void centre_on(Vector<Value> mean, Arena<Value> spare) const {
    const Vector<Value> step = spare.vector(centre.size);
    Team::each(centre.size, [&](Index i) {
      step[i] = mean[i] - centre[i];
      centre[i] = mean[i];
    });
    assign(this->values,
           [&](Index j, Index i) { return this->values(j, i) - this->weights(j, i) * step[i]; });
  }
};

template <class Value>
struct BlockModel {
  Features features;
  Value active;             ///< The loadings in use. Other lanes may need more, which are 0 here.
  Value varying;            ///< Features that are not constant.
  Value noise;              ///< Its variance.
  Vector<Value> strengths;  ///< Of the scatter's axes.
  Matrix<Value> loadings;   ///< In deviations of the noise.
  Matrix<Value> scores;     ///< Posterior means; then, if centring, 1 for each row that is present.
  Matrix<Value> moments;    ///< Room for each row's E[z zᵀ], and then its `covariances`.
  Vector<Value> total;      ///< The sum of the rows' covariances.
  Arena<Value> spare;       ///< What the model leaves of the scratch.
  Value mahalanobis;        ///< The rows' squared distance, for each entry: about 1.

  SNIPE_INLINE explicit BlockModel(Features own) : features(own) {}

  SNIPE_INLINE Matrix<Value> covariances() const {
    return moments.columns(packed_size(scores.cols), packed_size(loadings.cols));
  }

  /// `rows` and `entries` are behind the scatter. The `exploring` lanes put the whole rank on
  /// trial, as far as the entries can bear it: components of equal size hide each other as noise.
  /// Those start from 1 / p - 1 times the noise, since EM would take too long to grow them from
  /// less.
  SNIPE_KERNEL void choose(const Options& options, const Scatter<Value>& scatter, Value rows,
                           Value entries, Mask<Value> exploring) {
    strengths = spare.vector(most_loadings(options));
    SNIPE_FOR (Index k = 0; k < strengths.size; ++k) set(strengths[k], scatter.strength(k));
    varying = sum_over_features(
        features, [&](Index i) { return indicator<Value>(scatter.variances[i] > 0); });
    // Half an entry keeps ratios of whole numbers off the thresholds, where rounding would decide.
    entries = max(entries - all<Value>(0.5), 0);
    const Value bearable = entries * inverse_or_zero(max(2 * rows, 6 * varying));
    const Value expected = min(all<Value>(options.rank) + all<Value>(0.5), bearable);
    count_active(feature_total(features, scatter.variances), rows, entries, expected);
    SNIPE_FOR (Index k = 2; k <= strengths.size; ++k)
      active = select(exploring && all<Value>(k) < expected, max(active, all<Value>(k)), active);
    const Value least_signal =
        select(exploring, max(rows * varying * inverse_or_zero(entries) - 1, 0), 0);
    noise = noise_of(scatter);
    Index size = 1;
    while (any(active > all<Value>(size))) ++size;
    loadings = spare.matrix(features.count, size);
    SNIPE_FOR (Index k = 0; k < size; ++k) {
      const Value signal = max(strengths[k] / noise - 1, least_signal);
      const Value used = select(all<Value>(k) < active,
                                sqrt(signal * inverse_or_zero(scatter.squared_length(k))), 0);
      Team::each(loadings.rows, [&](Index i) { loadings(i, k) = used * scatter.axes(i, k); });
    }
  }

  SNIPE_KERNEL Value noise_of(const Scatter<Value>& scatter) const {
    const Value variance = feature_total(features, scatter.variances);
    Value rest = variance;
    SNIPE_FOR (Index k = 0; k < strengths.size; ++k)
      rest -= select(all<Value>(k) < active, scatter.strength(k), 0);
    return noise_level(rest, active, variance);
  }

  /// The E step. In the `local` lanes the prior of the scores is the block's own distribution,
  /// which in a regime is far sharper than the whole table's.
  SNIPE_KERNEL void infer(const DenseBlock<Value>& block, bool centred, Mask<Value> local) {
    const Index size = loadings.cols;
    const Index rows = block.values.rows;
    scores = spare.matrix(rows, size + (centred ? 1 : 0));
    moments = spare.matrix(rows, packed_size(scores.cols) + packed_size(size));
    total = spare.vector(packed_size(size));
    Arena<Value> rest = spare;
    const PackedSystems<Value> systems{moments.left(total.size), rest.matrix(rows, size),
                                       rest.vector(total.size), rest.vector(size)};
    form_weighted_grams(features, systems.grams, systems.rhs, block, loadings, rest);
    scale(systems.rhs, 1 / sqrt(noise));
    pack(systems.prior_gram, size, [](Index a, Index b) { return Value(a == b ? 1 : 0); });
    clear(as_row(systems.prior_rhs));
    SNIPE_FOR (int round = 0; round < (any(local) ? 3 : 1); ++round) {
      if (round > 0) learn_prior(systems, block, local, rest);
      solve_packed(scores.left(size), covariances(), systems, rest);
      multiply(as_row(total), as_row(block.present), covariances());
      if (round == 0) measure_mahalanobis(block, systems.rhs, rest);
    }
    if (centred) copy(scores.columns(size, 1), as_row(block.present).t());
  }

 private:
  /// Noise alone gives variances up to Marchenko and Pastur's edge, (1 + √(n / rows))² / p. An axis
  /// that is `expected` need only pass the edge of complete data.
  SNIPE_KERNEL void count_active(Value variance, Value rows, Value entries, Value expected) {
    const Value root = 1 + sqrt(varying * inverse_or_zero(rows));
    const Value edge = all<Value>(1.5) * root * root;
    const Value sparse_edge = edge * max(rows * varying * inverse_or_zero(entries), 1);
    Value left = variance;
    active = 1;
    SNIPE_FOR (Index k = 0; k < strengths.size; ++k) {
      left -= strengths[k];
      const Value level = noise_level(left, all<Value>(k + 1), variance);
      // Each axis takes a degree of freedom from the noise that is left.
      const Value free = 1 - all<Value>(k + 1) * varying * inverse_or_zero(entries);
      active = select(
          free > all<Value>(0.5) &&
              strengths[k] * free > select(all<Value>(k + 1) < expected, edge, sparse_edge) * level,
          all<Value>(k + 2), active);
    }
    active = max(min(min(active, varying - 1), all<Value>(strengths.size)), 1);
  }

  /// The variance that is left beyond some axes, for each dimension, and clear of rounding.
  SNIPE_INLINE Value noise_level(Value left, Value axes, Value variance) const {
    const Value floor = max(variance * all<Value>(8 * Limits<Value>::epsilon),
                            all<Value>(Limits<Value>::single ? 1e-25 : 1e-200));
    return max(left / max(varying - axes, 1), floor);
  }

  /// yᵀ (L Lᵀ + I)⁻¹ y = yᵀy - zᵀ Lᵀy.
  SNIPE_KERNEL void measure_mahalanobis(const DenseBlock<Value>& block, Matrix<Value> rhs,
                                        Arena<Value> rest) {
    const Vector<Value> squares = rest.vector(block.values.cols);
    column_squares(squares, block.values);
    const Value explained =
        sum_over(rhs.rows, [&](Index j) { return dot(rhs.row(j), scores.row(j)); });
    mahalanobis =
        (feature_total(features, squares) / noise - explained) * inverse_or_zero(block.entries());
  }

  SNIPE_KERNEL void learn_prior(const PackedSystems<Value>& systems, const DenseBlock<Value>& block,
                                Mask<Value> local, Arena<Value> rest) const {
    const Index size = loadings.cols;
    const Value per_sample = inverse_or_zero(block.samples());
    const Matrix<Value> mean = rest.matrix(1, size);
    const Matrix<Value> centred = rest.matrix(scores.rows, size);
    const Matrix<Value> covariance = rest.matrix(size, size);
    const Matrix<Value> precision = rest.matrix(size, size);
    multiply(mean, as_row(block.present), scores.left(size));
    scale(mean, select(local, per_sample, 0));
    assign(centred,
           [&](Index j, Index k) { return block.present[j] * (scores(j, k) - mean(0, k)); });
    unpack(covariance, total);
    large_product(covariance, centred.t(), centred, true);
    scale(covariance, per_sample);
    invert_positive(precision, covariance, all<Value>(Limits<Value>::root_epsilon / 16));
    reset(precision, 1, local);
    pack(systems.prior_gram, size, precision);
    multiply(as_row(systems.prior_rhs), mean, precision);
  }
};

}  // namespace snipe::SNIPE_TARGET
