// The threads and the dense kernels with which a table is fitted. No bit of a result depends on the
// number of threads.
#pragma once

#include "backends/backend.hpp"
#include "core/poll.hpp"
#include "snipe/views.hpp"

namespace snipe::tables {

inline MatrixView<double> columns_of(MatrixView<double> a, Index first, Index count) {
  return a.transposed().slice(first, count).transposed();
}

template <class T>
Matrix copy_of(MatrixView<const T> a) {
  Matrix out(a.rows, a.cols);
  for (Index j = 0; j < a.rows; ++j) {
    for (Index i = 0; i < a.cols; ++i) out(j, i) = a(j, i);
  }
  return out;
}

inline void append_rows(std::vector<double>& values, MatrixView<const double> rows) {
  for (Index j = 0; j < rows.rows; ++j) {
    for (Index i = 0; i < rows.cols; ++i) values.push_back(rows(j, i));
  }
}

inline Matrix rows_at(MatrixView<const double> rows, std::span<const Index> chosen) {
  Matrix out(std::ssize(chosen), rows.cols);
  for (Index k = 0; k < out.rows(); ++k) {
    for (Index i = 0; i < rows.cols; ++i) out(k, i) = rows(chosen[k], i);
  }
  return out;
}

class Workers {
 public:
  explicit Workers(const Execution& execution = {}, Poll poll = {});

  void poll() const {
    if (poll_) poll_();
  }
  [[nodiscard]] const Poll& poller() const { return poll_; }
  /// The same without threads or polls, for the work within a tile.
  [[nodiscard]] Workers alone() const;

  /// Covers `rows` with calls of work(first, count). `cost` is a row's, in multiplications.
  void in_tiles(Index rows, Index cost, const std::function<void(Index, Index)>& work) const;
  /// out = a b, or out += a b.
  void multiply(MatrixView<double> out, MatrixView<const double> a, MatrixView<const double> b,
                bool adds = false) const;
  /// Solves (G + prior · I) x = rhs for each row's packed G. x replaces rhs, and any inverse G.
  void solve(MatrixView<double> grams, double prior, MatrixView<double> rhs,
             bool inverts = true) const;

 private:
  Index threads_;
  Poll poll_;
  DenseAlgebra algebra_;
};

}  // namespace snipe::tables
