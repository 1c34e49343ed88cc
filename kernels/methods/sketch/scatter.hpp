// The covariance of all rows so far, as `sketch` keeps it. A narrow table keeps all of it, and so
// is exact. A wide one keeps its leading axes, by a block SVD of the old axes beside the new rows.
#pragma once

#include "tracker/read_out.hpp"

namespace snipe::SNIPE_TARGET {

/// Up to here the whole covariance costs about as much as the block SVD, and fits in a cache.
SNIPE_INLINE bool keeps_covariance(const Options& options) { return options.features <= 512; }

/// Rows in each block SVD of a wide table.
SNIPE_INLINE Index usual_svd_rows(const Options& options) {
  return max(2 * factor_columns(options), 32);
}

/// The same for a complete first block, so that a short table is exact.
SNIPE_INLINE Index most_svd_rows(const Options& options) {
  return max(usual_svd_rows(options), min(options.window, 512) + 1);
}

/// new covariance = keep · (old covariance, with its axes revised) + rowsᵀ rows + diag(unfilled).
template <class Value>
struct ScatterUpdate {
  Value keep;
  Matrix<Value> revision;  ///< Added to the old axes, if not empty.
  Matrix<Value> rows;
  Vector<Value> unfilled;  ///< The variance that the fills lack.
  Index svd_rows;
};

template <class Value>
struct Scatter {
  Features features;
  Matrix<Value> axes;        ///< Orthogonal and strongest first, each as long as its deviation.
  Vector<Value> variances;   ///< Of each feature.
  Vector<Value> unfilled;    ///< Wide: the part of those that no axis holds, as it lies in holes.
  Matrix<Value> covariance;  ///< Narrow. Such a sketch never steps in slices.

  /// The tracker's own. Its axes are the factor.
  SNIPE_INLINE Scatter(const Options& options, const State<Value>& state, Fields<Value>& kept)
      : features(state.features),
        axes(state.factor),
        variances(kept.column("feature_variances")),
        unfilled(kept.column("unfilled", !keeps_covariance(options))),
        covariance(kept.rows("covariance", keeps_covariance(options) ? options.features : 0)) {}

  /// Room for another of the same shape.
  SNIPE_INLINE Scatter(const Scatter& like, Arena<Value>& arena)
      : features(like.features),
        axes(arena.matrix(like.axes.rows, like.axes.cols)),
        variances(arena.vector(like.variances.size)),
        unfilled(arena.vector(like.unfilled.size)),
        covariance(arena.matrix(like.covariance.rows, like.covariance.cols)) {}

  SNIPE_INLINE Value squared_length(Index k) const {
    return tall_squares(features, axes.columns(k, 1));
  }

  /// The unfilled variance along column k, times its squared length.
  SNIPE_INLINE Value in_holes(const Matrix<Value>& a, Index k) const {
    return sum_over_features(features.or_none(unfilled.size > 0),
                             [&](Index i) { return unfilled[i] * a(i, k) * a(i, k); });
  }

  /// The variance along axis k.
  SNIPE_KERNEL Value strength(Index k) const {
    const Value squares = squared_length(k);
    return mul_add(in_holes(axes, k), inverse_or_zero(squares), squares);
  }

  /// Multiplies each feature by its number. The axes are the tracker's factor, which has been.
  SNIPE_KERNEL void rescale(Vector<Value> by) const {
    Team::each(variances.size, [&](Index i) { variances[i] *= by[i] * by[i]; });
    Team::each(unfilled.size, [&](Index i) { unfilled[i] *= by[i] * by[i]; });
    assign(covariance, [&](Index i, Index j) { return covariance(i, j) * (by[i] * by[j]); });
  }

  /// Copies what a filler reads, in the chosen lanes.
  SNIPE_KERNEL void take_model(const Scatter& other, Mask<Value> chosen) const {
    copy_lanes(axes, other.axes, chosen);
    copy_lanes(as_row(variances), as_row(other.variances), chosen);
    copy_lanes(as_row(unfilled), as_row(other.unfilled), chosen);
  }

  SNIPE_KERNEL void take(const Scatter& other, Mask<Value> chosen) const {
    take_model(other, chosen);
    copy_lanes(covariance, other.covariance, chosen);
  }

  /// Becomes `past` after the update. A narrow table's axes must then `follow_covariance`.
  SNIPE_KERNEL void merge(const Scatter& past, const ScatterUpdate<Value>& update,
                          Arena<Value> spare) const {
    const Matrix<Value> revised = spare.matrix(axes.rows, axes.cols);
    assign(revised, [&](Index i, Index k) {
      return update.revision.empty() ? past.axes(i, k) : past.axes(i, k) + update.revision(i, k);
    });
    if (covariance.empty()) {
      merge_axes(past, revised, update, spare);
    } else {
      merge_covariance(past, revised, update, spare);
    }
  }

  /// A step of subspace iteration on the covariance C, as Nyström's C Q (Qᵀ C Q)^(-1/2). The jitter
  /// lets it find a direction that is orthogonal to all of the axes.
  SNIPE_KERNEL void follow_covariance(Arena<Value> spare) const {
    if (covariance.empty()) return;
    const Matrix<Value> q = spare.matrix(axes.rows, axes.cols);
    const Matrix<Value> small = spare.matrix(axes.cols, axes.cols);
    const Matrix<Value> root = spare.matrix(axes.cols, axes.cols);
    const Value rounding = trace(covariance) * all<Value>(Limits<Value>::epsilon);
    start_basis(q, rounding);
    orthonormalise(features, q, spare);
    large_product(axes, covariance, q, false);
    add_multiple(axes, rounding, q);
    large_product(small, q.t(), axes, false);
    factor_ldl(small);
    inverse_root(root, small);
    large_product(q, axes, root, false);
    keep_leading_axes(q, spare);
  }

  /// Narrow: the leading eigenvectors of the covariance. Slices first gather its rows, by a sum.
  SNIPE_KERNEL void exact_axes(const Axes<Value>& out, Arena<Value> spare) const {
    const Index n = covariance.cols;
    const Matrix<Value> whole = spare.matrix(n, n);
    const Matrix<Value> vectors = spare.matrix(n, n);
    const Vector<Value> values = spare.vector(n);
    sum_features(features, whole, [&](Matrix<Value> sums, Index first, Index count) {
      clear(sums);
      copy(sums.part(features.first() + first, count), covariance.part(first, count));
    });
    eigen_of(whole, values, vectors, spare);
    sort_largest(values, vectors, out.basis.cols);
    assign(out.basis,
           [&](Index i, Index k) { return vectors(k, min(features.first() + i, n - 1)); });
    Team::each(out.variances.size, [&](Index k) { out.variances[k] = max(values[k], 0); });
  }

 private:
  SNIPE_KERNEL void start_basis(Matrix<Value> q, Value rounding) const {
    SNIPE_FOR (Index k = 0; k < q.cols; ++k) {
      const Value squares = squared_length(k);
      const Value gain = inverse_or_zero(sqrt(select(squares > 64 * rounding, squares, 0)));
      const Value jitter = select(gain > 0, all<Value>(1e-4), 1);
      Normals<Real<Value>> normals{{0, k, Purpose::start, 0}};
      // An axis has whichever sign the eigensolver gave it, and that must not matter.
      const Value along =
          sum_over(q.rows, [&](Index i) { return (q(i, k) = Value(normals[i])) * axes(i, k); });
      const Value signed_gain = select(along < 0, -gain, gain);
      Team::each(q.rows,
                 [&](Index i) { q(i, k) = mul_add(jitter, q(i, k), signed_gain * axes(i, k)); });
    }
  }

  /// axes = the leading left singular vectors of the columns, times their singular values.
  SNIPE_KERNEL void keep_leading_axes(Matrix<Value> columns, Arena<Value> spare) const {
    const Index m = columns.cols;
    const Matrix<Value> square = spare.matrix(m, m);
    const Matrix<Value> vectors = spare.matrix(m, m);
    const Vector<Value> values = spare.vector(m);
    sum_features(features, square,
                 [&](Matrix<Value> sums, Index first, Index count) SNIPE_INLINE_LAMBDA {
                   const Matrix<Value> part = columns.part(first, count);
                   Team::alone ? large_square(sums, part) : form_gram(sums, part);
                 });
    eigen_of(square, values, vectors, spare);
    sort_largest(values, vectors, axes.cols);
    large_product(axes, columns, transposed(vectors.top(axes.cols), spare), false);
  }

  SNIPE_KERNEL void merge_covariance(const Scatter& past, Matrix<Value> revised,
                                     const ScatterUpdate<Value>& update, Arena<Value> spare) const {
    const Index n = covariance.rows;
    large_square(covariance, update.rows);
    Matrix<Value> old = past.covariance;
    if (!update.revision.empty()) {
      // A'A'ᵀ - A Aᵀ is the symmetric part of (A' + A)(A' - A)ᵀ.
      old = stored(old, spare);
      assign(revised, [&](Index i, Index k) { return revised(i, k) + past.axes(i, k); });
      large_product(old, revised, transposed(update.revision, spare), true);
    }
    const Value half = update.keep / 2;
    Team::split(n, n, [&](Index i, auto share) {
      SNIPE_FOR (Index j = share.first; j <= i; j += share.stride)
        covariance(i, j) = covariance(j, i) =
            mul_add(half, old(i, j) + old(j, i), covariance(i, j));
    });
    Team::each(n, [&](Index i) {
      variances[i] = covariance(i, i) = max(covariance(i, i) + update.unfilled[i], 0);
    });
  }

  SNIPE_KERNEL void merge_axes(const Scatter& past, Matrix<Value> revised,
                               const ScatterUpdate<Value>& update, Arena<Value> spare) const {
    const Value root = sqrt(update.keep);
    Team::each(axes.rows, [&](Index i) {
      const Value change =
          dot(revised.row(i), revised.row(i)) - dot(past.axes.row(i), past.axes.row(i));
      variances[i] = mul_add(update.keep, max(past.variances[i] + change, 0), update.unfilled[i]);
      unfilled[i] = mul_add(update.keep, past.unfilled[i], update.unfilled[i]);
      SNIPE_FOR (Index k = 0; k < axes.cols; ++k) axes(i, k) = root * revised(i, k);
    });
    SNIPE_FOR (Index first = 0; first < update.rows.rows; first += update.svd_rows) {
      add_rows(update.rows.part(first, min(update.svd_rows, update.rows.rows - first)), spare);
    }
  }

  SNIPE_INLINE void add_rows(Matrix<Value> rows, Arena<Value> spare) const {
    const Matrix<Value> columns = spare.matrix(axes.rows, axes.cols + rows.rows);
    const Matrix<Value> fresh = columns.columns(axes.cols, rows.rows);
    copy(columns.left(axes.cols), axes);
    copy(fresh, rows.t());
    Team::each(axes.rows, [&](Index i) { variances[i] += dot(fresh.row(i), fresh.row(i)); });
    keep_leading_axes(columns, spare);
  }
};

/// The most values that a Scatter's functions cut from their arena.
SNIPE_INLINE Position scatter_scratch(const Options& options, Position n) {
  const Position k = factor_columns(options);
  const Position m = keeps_covariance(options) ? n : k + most_svd_rows(options);
  return n * (m + 2 * k) + 2 * m * (m + 2) + k * (m + 3 * k + panel);
}

}  // namespace snipe::SNIPE_TARGET
