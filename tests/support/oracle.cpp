#include "support/oracle.hpp"

#include <lapacke.h>

#include <algorithm>
#include <cmath>

namespace snipe::oracle {

namespace {

template <class Entry>
Matrix tabulate(Index rows, Index cols, Entry entry) {
  Matrix out(rows, cols);
  for (Index k = 0; k < rows * cols; ++k) out.data()[k] = entry(k / cols, k % cols);
  return out;
}

}  // namespace

Matrix copy_of(View a) { return tabulate(a.rows, a.cols, a); }

Matrix product(View a, View b) {
  return tabulate(a.rows, b.cols, [&](Index i, Index j) {
    double sum = 0;
    for (Index k = 0; k < a.cols; ++k) sum += a(i, k) * b(k, j);
    return sum;
  });
}

double largest_difference(View a, View b) {
  double largest = 0;
  for (Index k = 0; k < a.rows * a.cols; ++k) {
    const double gap = std::abs(a(k / a.cols, k % a.cols) - b(k / a.cols, k % a.cols));
    if (std::isnan(gap)) return gap;
    largest = std::max(largest, gap);
  }
  return largest;
}

Svd svd(View a, Index count) {
  const auto rows = static_cast<int>(a.rows);
  const auto cols = static_cast<int>(a.cols);
  const int side = std::min(rows, cols);
  Matrix left(rows, side, std::nan(""));
  std::vector<double> values(side);
  std::vector<double> unused(side);
  LAPACKE_dgesvd(LAPACK_ROW_MAJOR, 'S', 'N', rows, cols, copy_of(a).data(), cols, values.data(),
                 left.data(), side, nullptr, cols, unused.data());
  return {copy_of({left.data(), rows, count, side}), values};
}

double distance(View a, View b) {
  const Matrix s = svd(a, a.cols).left;
  const Matrix q = svd(b, b.cols).left;
  const Matrix inside = product(s, product(s.view().transposed(), q));
  double squares = 0;
  for (Index k = 0; k < b.rows * b.cols; ++k)
    squares += std::pow(q.data()[k] - inside.data()[k], 2);
  return std::sqrt(squares / static_cast<double>(b.cols));
}

double orthonormality_error(View a) {
  return largest_difference(product(a.transposed(), a),
                            tabulate(a.cols, a.cols, [](Index i, Index j) { return i == j; }));
}

Matrix weights(View basis, View sample, double ridge) {
  const auto if_seen = [&](Index i, double x) { return std::isnan(sample(0, i)) ? 0 : x; };
  const Matrix seen =
      tabulate(basis.cols, basis.rows, [&](Index k, Index i) { return if_seen(i, basis(i, k)); });
  Matrix gram = product(seen, basis);
  Matrix w = product(
      seen, tabulate(basis.rows, 1, [&](Index i, Index) { return if_seen(i, sample(0, i)); }));
  const auto r = static_cast<int>(basis.cols);
  for (Index k = 0; k < r; ++k) gram(k, k) += ridge;
  std::vector<double> values(r);
  int rank = 0;
  LAPACKE_dgelss(LAPACK_ROW_MAJOR, r, r, 1, gram.data(), r, w.data(), 1, values.data(), 1e-13,
                 &rank);
  return w;
}

Matrix filled(View basis, View samples, double ridge) {
  Matrix out = copy_of(samples);
  for (Index j = 0; j < samples.rows; ++j) {
    const Matrix fit = product(basis, weights(basis, samples.slice(j, 1), ridge));
    for (Index i = 0; i < samples.cols; ++i) {
      if (std::isnan(out(j, i))) out(j, i) = fit(i, 0);
    }
  }
  return out;
}

Run algorithm_one(View samples, const Options& options) {
  const Index r = options.rank;
  const auto decompose = [&](View basis, Index end, Index size) {
    return svd(filled(basis, samples.slice(end - size, size), options.ridge).view().transposed(),
               r);
  };
  Run run{decompose(Matrix(samples.cols, r), options.first_block, options.first_block).left};
  for (Index end = options.first_block + options.stride; end <= samples.rows;
       end += options.stride) {
    Svd next = decompose(run.basis, end, options.block);
    next.values.push_back(0);
    if (next.values[r - 1] >= options.sigma_min &&
        next.values[r - 1] > (1 + options.tau) * next.values[r]) {
      run.basis = next.left;
    } else {
      ++run.rejected;
    }
  }
  return run;
}

}  // namespace snipe::oracle
