// The E step: each row's posterior of its scores, summed into each feature's normal equations.
#pragma once

#include "methods/sketch/complete_rows.hpp"
#include "methods/sketch/factor_model.hpp"

namespace snipe::SNIPE_TARGET {

/// The E step of the open rows. Its work follows their entries, or their holes if those are fewer.
template <class Value>
struct OpenExpectation {
  using Reading = typename OpenBatch<Value>::Reading;

  const FactorModel<Value>& model;
  const OpenRows<Value>& open;
  OpenBatch<Value> batch;
  Matrix<Value> gains;  ///< w / ψ.
  Value* moments;       ///< Σ E[z zᵀ] over the open rows, packed.
  Value* room;          ///< For a batch's systems, and then its scores and their moments.

  SNIPE_INLINE OpenExpectation(const FactorModel<Value>& of, const OpenRows<Value>& rows,
                               Arena<Value>& scratch)
      : model(of),
        open(rows),
        batch(of.features.count, scratch),
        gains(strips(of.features.count, of.most + 1, scratch)),
        moments(scratch.take(packed_size(of.most + 1))),
        room(scratch.template take_aligned<Value>(2 * batch_size(of.most))) {}

  /// The values of a batch's systems.
  SNIPE_INLINE static Index batch_size(Index scores) {
    return (batch_rows + 1) * (in_strips(packed_size(scores + 1)) + in_strips(scores + 1) + 16);
  }

  /// Adds the rows to the model's sums. `prior` is the inverse of the E[z zᵀ] that they expect.
  SNIPE_KERNEL void add_rows(const Value* prior, Reading reading, Arena<Value> spare) const {
    clear(as_row(total()));
    SNIPE_FOR (; reading.first < open.size(); reading.first += batch_rows) {
      batch.take(open, reading.first, rows_from(reading.first));
      form_systems(reading);
      solve(prior, rows_from(reading.first), spare);
      form_moments(reading.first);
      batch.sum_by_feature(model.sums.grams.left(gram_width()), results().left(gram_width()));
      batch.weigh_by_feature(model.sums.rhs.left(rhs_width()), rhs_of(results()), reading);
    }
  }

  /// One step of the power method on the rows with zeros in their holes: the model's right-hand
  /// sides gain YᵀY · gains.
  SNIPE_KERNEL void add_products(Reading reading) const {
    const Matrix<Value> scores{room, batch_rows, rhs_width(), rhs_width(), 1};
    SNIPE_FOR (; reading.first < open.size(); reading.first += batch_rows) {
      batch.take(open, reading.first, rows_from(reading.first));
      sum_features(model.features, scores, [&](Matrix<Value> sums, Index start, Index count) {
        clear(sums);
        batch.weigh_by_row(sums, gains, reading, start, count);
      });
      Team::each(rows_from(reading.first),
                 [&](Index j) { scale(scores.row(j), open.weight(reading.first + j)); });
      batch.weigh_by_feature(model.sums.rhs.left(scores.cols), scores, reading);
    }
  }

  SNIPE_INLINE Vector<Value> total() const { return {moments, packed_size(model.size() + 1), 1}; }

 private:
  SNIPE_INLINE Index rows_from(Index first) const { return min(batch_rows, open.size() - first); }
  SNIPE_INLINE Index gram_width() const { return in_strips(packed_size(model.size() + 1)); }
  SNIPE_INLINE Index rhs_width() const { return in_strips(model.size() + 1); }
  /// Each row has a packed matrix, and then a vector. An odd step spreads a strip over the cache.
  SNIPE_INLINE Matrix<Value> systems() const {
    const Index width = gram_width() + rhs_width();
    return {room, batch_rows + 1, width, width | 16, 1};
  }
  SNIPE_INLINE Matrix<Value> results() const {
    return systems().part(batch_rows + 1, batch_rows + 1);
  }
  SNIPE_INLINE Matrix<Value> rhs_of(Matrix<Value> rows) const {
    return rows.columns(gram_width(), rhs_width());
  }

  SNIPE_KERNEL void form_systems(Reading reading) const {
    sum_features(model.features, systems(), [&](Matrix<Value> sums, Index start, Index count) {
      clear(sums);
      batch.sum_by_row(sums.left(gram_width()), model.doubts, start, count);
      batch.weigh_by_row(rhs_of(sums), gains, reading, start, count);
    });
  }

  /// The last entry of z is known to be 1, so its column of a system moves to the right.
  SNIPE_KERNEL void solve(const Value* prior, Index rows, Arena<Value> spare) const {
    const Index s = model.size();
    const Matrix<Value> grams = systems().top(rows).left(packed_size(s));
    const Matrix<Value> rhs = rhs_of(systems()).top(rows).left(s);
    Value* const common = systems().row(batch_rows).data;
    Team::each(grams.cols + s, [&](Index k) {
      common[k] = k < grams.cols ? prior[k] - common[k] : common[k] - prior[k];
    });
    add_multiple(rhs, -1, grams.columns(grams.cols, s));
    solve_packed(rhs, grams, {grams, rhs, {common, grams.cols, 1}, {common + grams.cols, s, 1}},
                 spare);
  }

  SNIPE_KERNEL void form_moments(Index first) const {
    const Index s = model.size();
    const Matrix<Value> out = results().top(rows_from(first));
    Team::each(out.rows, [&, in = systems(), width = gram_width()](Index j) {
      const Value* const covariance = in.row(j).data;
      second_moment(
          out.row(j).data, covariance + width, s,
          [=](Index a, Index b) { return covariance[packed_size(a) + b]; }, true);
      SNIPE_FOR (Index a = 0; a <= s; ++a) out(j, width + a) = out(j, packed_size(s) + a);
      if (open.weights.size > 0) scale(out.row(j), open.weight(first + j));
    });
    const Matrix<Value> all_rows = results().part(batch_rows, 1).left(total().size);
    clear(all_rows);
    SNIPE_FOR (Index j = 0; j < out.rows; ++j) add_multiple(all_rows, -1, out.part(j, 1));
    add_multiple(as_row(total()), -1, all_rows);
  }
};

/// The E step of the complete rows. All have one posterior covariance, and their means are linear
/// in the rows, so the root of their covariance can stand for them. They stay out of the model's
/// sums, since they are never closed while they are complete.
template <class Value>
struct CompleteExpectation {
  const FactorModel<Value>& model;
  const CompleteRows<Value>& complete;
  Vector<Value> offsets;  ///< Of their mean from each feature's centre.
  Matrix<Value> rhs;      ///< Σ y z for each feature.
  Value* moments;  ///< Σ E[z zᵀ], packed, which is the Gram matrix of each that they have.

  SNIPE_INLINE CompleteExpectation(const FactorModel<Value>& of, const CompleteRows<Value>& rows,
                                   Arena<Value>& scratch)
      : model(of),
        complete(rows),
        offsets(scratch.vector(of.features.count)),
        rhs(scratch.matrix(of.features.count, of.most + 1)),
        moments(scratch.take(packed_size(of.most + 1))) {}

  SNIPE_INLINE Vector<Value> total() const { return {moments, packed_size(model.size() + 1), 1}; }

  SNIPE_KERNEL void infer(const Value* prior, Matrix<Value> gains, Arena<Value> spare) const {
    const Index s = model.size();
    const Index axes = complete.root.cols;
    const Matrix<Value> scores = spare.matrix(axes + 1, s + 1);  // of each axis, and of the mean
    const Matrix<Value> covariance = spare.matrix(s, s);
    clear(scores);
    large_tall_product(model.features, scores.top(axes).left(s), complete.root, gains.left(s));
    large_tall_product(model.features, scores.part(axes, 1).left(s), as_row(offsets).t(),
                       gains.left(s));
    form_covariance(covariance, scores.row(axes), prior, spare);
    multiply_in_place(scores.left(s), covariance, spare);
    sum_scores(scores, covariance, spare);
  }

  /// Adds them to the equations of feature i.
  SNIPE_INLINE void operator()(Index i, Vector<Value> gram, Vector<Value> right) const {
    if (!(*complete.weight > 0 && complete.included[i] > 0)) return;
    add_multiple(gram, 1, total());
    add_multiple(right, 1, rhs.row(i));
  }

 private:
  /// Also ends the mean's row in 1, and moves that entry's column of the system to the right.
  SNIPE_KERNEL void form_covariance(Matrix<Value> covariance, Vector<Value> mean,
                                    const Value* prior, Arena<Value> spare) const {
    const Index s = covariance.rows;
    const Matrix<Value> precision = spare.matrix(s, s);
    large_tall_product(model.features, as_row(total()), as_row(complete.included).t(),
                       model.doubts.left(total().size));
    Team::each(total().size, [&](Index k) { moments[k] += prior[k]; });
    Team::each(s + 1,
               [&](Index a) { mean[a] = a < s ? mean[a] - moments[packed_size(s) + a] : 1; });
    unpack(precision, total());
    Team::each(s, [&](Index k) { precision(k, k) *= all<Value>(1 + 4 * Limits<Value>::epsilon); });
    solve_posterior(precision, {}, covariance);
  }

  SNIPE_KERNEL void sum_scores(Matrix<Value> scores, Matrix<Value> covariance,
                               Arena<Value> spare) const {
    const Index axes = complete.root.cols;
    const Matrix<Value> square = spare.matrix(scores.cols, scores.cols);
    clear(square);
    copy(square.top(covariance.rows).left(covariance.rows), covariance);
    large_product(square, scores.t(), scores, true);
    scale(square, *complete.weight);
    pack(total(), square.rows, square);
    scale(scores, *complete.weight);
    large_product(rhs.left(scores.cols), complete.root, scores.top(axes), false);
    multiply_add(rhs.left(scores.cols), as_row(offsets).t(), scores.part(axes, 1));
  }
};

}  // namespace snipe::SNIPE_TARGET
