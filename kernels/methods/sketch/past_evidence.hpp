// The M step of `sketch`: each feature's regression on the scores, over the block and the past.
#pragma once

#include "methods/sketch/block_model.hpp"

namespace snipe::SNIPE_TARGET {

/// The past's axes and mean stand for its rows. Each feature was seen in a share of those. The
/// rest were fills, which are no evidence, and which follow when the feature's loadings change.
template <class Value>
struct PastEvidence {
  const Matrix<Value>& axes;
  const Vector<Value>& observed;
  Value weight;
  Matrix<Value> scores;      ///< Of each axis, and then of the mean.
  Vector<Value> covariance;  ///< Of those scores, packed.
  Matrix<Value> gram;        ///< E[z zᵀ] for one row.
  Matrix<Value> loadings;    ///< What the past alone gives.

  SNIPE_INLINE PastEvidence(const Scatter<Value>& past, const Vector<Value>& past_observed,
                            Value past_weight, const BlockModel<Value>& model, Arena<Value>& arena)
      : axes(past.axes),
        observed(past_observed),
        weight(past_weight),
        scores(arena.matrix(axes.cols + 1, model.scores.cols)),
        covariance(arena.vector(model.covariances().cols)),
        gram(arena.matrix(scores.cols, scores.cols)),
        loadings(arena.matrix(axes.rows, scores.cols)) {}

  /// `centre` is the model's mean, less the past's.
  SNIPE_KERNEL void read(Vector<Value> centre, const BlockModel<Value>& model,
                         Arena<Value> spare) const {
    const Matrix<Value> rows = spare.matrix(axes.rows, axes.cols + 1);
    assign(rows, [&](Index i, Index k) { return k < axes.cols ? axes(i, k) : -centre[i]; });
    infer(rows, model, spare);
    large_product(loadings, rows, scores, false);
    clear(gram);
    unpack(gram.top(model.loadings.cols).left(model.loadings.cols), covariance);
    multiply_add(gram, scores.t(), scores);
    const Matrix<Value> inverse = spare.matrix(gram.rows, gram.rows);
    invert_positive(inverse, stored(gram, spare), all<Value>(64 * Limits<Value>::epsilon));
    multiply_in_place(loadings, inverse, spare);
  }

  /// The change of the axes and the mean, when the past's holes are filled from new loadings.
  SNIPE_KERNEL void revise(Matrix<Value> revision, Matrix<Value> fitted, Arena<Value> spare) const {
    const Matrix<Value> change = spare.matrix(loadings.rows, loadings.cols);
    const Value per_weight = inverse_or_zero(weight);
    assign(change, [&](Index i, Index k) {
      return max(weight - observed[i], 0) * per_weight * (fitted(i, k) - loadings(i, k));
    });
    large_product(revision, change, transposed(scores, spare), false);
  }

  /// The rows that feature i's past is worth. Loadings from few values for each are worth less.
  SNIPE_INLINE Value evidence(Index i, const BlockModel<Value>& model) const {
    return observed[i] * observed[i] / mul_add(all<Value>(24), model.active, observed[i]);
  }

  /// The variance of a past fill that comes from its scores.
  SNIPE_INLINE Value posterior_variance(Vector<Value> feature) const {
    return quadratic_form(covariance, feature);
  }

 private:
  SNIPE_KERNEL void infer(Matrix<Value> rows, const BlockModel<Value>& model,
                          Arena<Value> spare) const {
    const Index size = model.loadings.cols;
    const Matrix<Value> gain = spare.matrix(rows.rows, size);
    const Matrix<Value> inverse = spare.matrix(size, size);
    const Value per_most = inverse_or_zero(
        largest_over_features(model.features, [&](Index i) { return observed[i]; }));
    posterior_gain(
        model.features, gain, inverse, model.loadings,
        [&](Index i) { return observed[i] * per_most; }, spare);
    pack(covariance, size, inverse);
    clear(scores);
    large_tall_product(model.features, scores.left(size), rows, gain);
    scale(scores, 1 / sqrt(model.noise));
    if (scores.cols > size) set(scores(axes.cols, size), 1);
  }
};

template <class Value>
struct FeatureFit {
  Matrix<Value> loadings;  ///< And, if centring, the change of the mean.
  /// Σ lᵀ E[z zᵀ] l over a feature's entries. Less their squared fits, it is Σ lᵀ S l, for the
  /// scores' covariances S.
  Vector<Value> seen_variance;

  SNIPE_INLINE FeatureFit(Index features, Index size, Arena<Value>& arena)
      : loadings(arena.matrix(features, size)), seen_variance(arena.vector(features)) {}

  SNIPE_KERNEL void solve(const DenseBlock<Value>& block, const BlockModel<Value>& model,
                          const PastEvidence<Value>& past, Position all_features, Mask<Value> calm,
                          Arena<Value> spare) const {
    const Index size = loadings.cols;
    const Vector<Value> past_gram = spare.vector(packed_size(size));
    const Vector<Value> ridge = spare.vector(past_gram.size);
    const Matrix<Value> sums = spare.matrix(feature_panel, past_gram.size);
    const Matrix<Value> grams = spare.matrix(feature_panel, past_gram.size);
    pack(past_gram, size, past.gram);
    form_ridge(ridge, model, all_features);
    // A lone sweep would fall short by the share of the entries that the scores absorb.
    const Value worth = select(calm, free_share(block, model), 1);
    Team::each(model.scores.rows, [&](Index j) {
      const Vector<Value> packed = model.covariances().row(j);
      const auto covariance = [&](Index a, Index b) { return packed[packed_size(a) + b]; };
      second_moment(model.moments.row(j).data, model.scores.row(j).data, model.loadings.cols,
                    covariance, size > model.loadings.cols);
    });
    form_rhs(block, model, past, worth, ridge);
    SNIPE_FOR (Index first = 0; first < loadings.rows; first += feature_panel) {
      const Matrix<Value> part = loadings.part(first, min(feature_panel, loadings.rows - first));
      large_product(sums.top(part.rows), block.weights.columns(first, part.rows).t(),
                    model.moments.left(sums.cols), false);
      copy(grams.top(part.rows), sums);
      Team::each(part.rows, [&](Index i) {
        add_multiple(grams.row(i), worth * past.evidence(first + i, model), past_gram);
      });
      solve_packed(part, {}, {grams, part, ridge, {}}, spare);
      Team::each(part.rows, [&](Index i) {
        seen_variance[first + i] = quadratic_form(sums.row(i), part.row(i));
      });
    }
  }

 private:
  /// A prior that allows each feature the model's variance. It is centred on the past's loadings.
  SNIPE_KERNEL void form_ridge(Vector<Value> ridge, const BlockModel<Value>& model,
                               Position all_features) const {
    Value variance = model.noise;
    SNIPE_FOR (Index k = 0; k < model.strengths.size; ++k)
      variance += model.strengths[k] / all<Value>(all_features);
    const Value prior = model.noise * model.active / variance;
    pack(ridge, loadings.cols, [&](Index a, Index b) {
      return a != b ? Value(0) : a < model.loadings.cols ? prior : all<Value>(1e-9);
    });
  }

  SNIPE_KERNEL void form_rhs(const DenseBlock<Value>& block, const BlockModel<Value>& model,
                             const PastEvidence<Value>& past, Value worth,
                             Vector<Value> ridge) const {
    large_product(loadings, past.loadings, past.gram, false);
    assign(loadings, [&](Index i, Index k) {
      return mul_add(worth * past.evidence(i, model), loadings(i, k),
                     ridge[packed_size(k + 1) - 1] * past.loadings(i, k));
    });
    large_product(loadings, block.values.t(), model.scores, true);
  }

  SNIPE_KERNEL static Value free_share(const DenseBlock<Value>& block,
                                       const BlockModel<Value>& model) {
    Value taken = 0;
    SNIPE_FOR (Index k = 0; k < model.loadings.cols; ++k) {
      taken += select(all<Value>(k) < model.active,
                      block.samples() - model.total[packed_size(k + 1) - 1], 0);
    }
    return max(1 - taken * inverse_or_zero(block.entries()), all<Value>(0.1));
  }
};

}  // namespace snipe::SNIPE_TARGET
