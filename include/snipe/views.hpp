// Views of the caller's memory, and the matrix that results come in. Samples are rows, and NaN
// marks a missing entry. Steps count elements.
#pragma once

#include <cstddef>
#include <span>
#include <type_traits>
#include <vector>

#include "snipe/options.hpp"

namespace snipe {

/// rows × cols of someone else's memory. No call of it checks an index, or throws.
template <class T>
struct MatrixView {
  T* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index row_step = cols;
  Index col_step = 1;

  T& operator()(Index i, Index j) const { return data[i * row_step + j * col_step]; }
  /// The same memory as cols × rows.
  [[nodiscard]] MatrixView transposed() const { return {data, cols, rows, col_step, row_step}; }
  /// `count` rows, from number `first` on.
  [[nodiscard]] MatrixView slice(Index first, Index count) const {
    return {data + first * row_step, count, cols, row_step, col_step};
  }
  operator MatrixView<const T>() const requires(!std::is_const_v<T>) {
    return {data, rows, cols, row_step, col_step};
  }
};

/// trackers × samples × features. A `tracker_step` of 0 gives all trackers the same samples.
template <class T>
struct BatchView {
  const T* data = nullptr;
  Index trackers = 0;
  Index samples = 0;
  Index features = 0;
  Index tracker_step = samples * features;
  Index sample_step = features;
  Index feature_step = 1;
  bool on_device = false;  ///< In the memory of the batch's GPU, and ready on its stream.
  /// If not empty, tracker t takes only its first counts[t] samples. The rest are not read.
  std::span<const Index> counts = {};
};

/// Compressed sparse rows: row i has the entries offsets[i] ≤ k < offsets[i + 1], in any order.
/// An absent entry is missing. For a batch, all of tracker 0's rows come first, then tracker 1's.
template <class T>
struct CsrView {
  std::span<const Index> offsets;
  std::span<const Index> indices;
  std::span<const T> values;
  std::span<const Index> counts = {};  ///< Each tracker's rows. If empty, all have as many.
};

/// Where the results of a whole batch go, tracker after tracker. A null one is left out. A tracker
/// that has no estimate yet gets NaN for its basis and mean.
template <class T>
struct BatchResults {
  T* bases = nullptr;  ///< trackers × features × rank
  T* means = nullptr;  ///< trackers × features
  Status* statuses = nullptr;
  bool on_device = false;  ///< On the batch's GPU, and written in order on its stream.
};

/// A rows × cols matrix that owns its doubles, row by row. It converts to a view, and checks no
/// index.
class Matrix {
 public:
  Matrix() = default;
  Matrix(Index rows, Index cols, double value = 0)
      : rows_(rows), cols_(cols), values_(static_cast<std::size_t>(rows * cols), value) {}

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] double* data() { return values_.data(); }
  [[nodiscard]] const double* data() const { return values_.data(); }
  [[nodiscard]] MatrixView<double> view() { return {data(), rows_, cols_}; }
  [[nodiscard]] MatrixView<const double> view() const { return {data(), rows_, cols_}; }
  double& operator()(Index i, Index j) { return view()(i, j); }
  double operator()(Index i, Index j) const { return view()(i, j); }
  operator MatrixView<double>() { return view(); }
  operator MatrixView<const double>() const { return view(); }
  bool operator==(const Matrix&) const = default;

 private:
  Index rows_ = 0;
  Index cols_ = 0;
  std::vector<double> values_;
};

}  // namespace snipe
