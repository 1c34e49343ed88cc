#include "tables/posterior.hpp"

#include "common/posterior.hpp"

namespace snipe::tables {

namespace {

portable::Vector<double> row_of(const Matrix& a, Index j, Index size) {
  return {const_cast<double*>(a.data()) + j * a.cols(), size, 1};
}

}  // namespace

MaskedTable::MaskedTable(Matrix rows)
    : values(std::move(rows)), seen(values.rows(), values.cols() + 1) {
  for (Index j = 0; j < values.rows(); ++j) {
    for (Index i = 0; i < values.cols(); ++i) {
      if (std::isnan(values(j, i))) {
        values(j, i) = 0;
      } else {
        seen(j, i) = seen(j, values.cols()) = 1;
      }
    }
  }
}

Posterior::Posterior(const FactorModel& model)
    : model_(model),
      pairs_(model.features(), portable::packed_size(model.rank() + 1)),
      weighted_(model.features(), model.rank()) {
  for (Index i = 0; i < model.features(); ++i) {
    const portable::Vector<double> l = row_of(model.loadings, i, model.rank() + 1);
    const double precision = 1 / model.noise[i];
    pack(row_of(pairs_, i, pairs_.cols()), l.size,
         [&](Index a, Index b) { return l[a] * l[b] * precision; });
    for (Index k = 0; k < model.rank(); ++k) weighted_(i, k) = l[k] * precision;
  }
}

Index Posterior::capacity() const {
  constexpr Index most_products = 400'000'000;  // between polls
  const Index rows =
      std::min(500'000 / pairs_.cols(), most_products / (pairs_.cols() * pairs_.rows()));
  return std::clamp<Index>(rows / 192 * 192, 48, 3072);
}

void Posterior::infer(const MaskedTable& table, Index first, Index count, bool moments,
                      const Workers& workers) {
  rows_ = count;
  if (scores_.rows() < count) {
    scores_ = Matrix(count, model_.rank() + 1, 1);
    moments_ = Matrix(count, pairs_.cols());
  }
  const Workers alone = workers.alone();
  MatrixView<const double> seen = table.seen;
  seen.cols = model_.features();
  workers.in_tiles(count, (pairs_.rows() + model_.rank()) * pairs_.cols(),
                   [&](Index at, Index size) {
                     infer_tile(table.values.view().slice(first + at, size),
                                seen.slice(first + at, size), at, moments, alone);
                   });
}

/// The covariance is (I + Lᵀ P Ψ⁻¹ L)⁻¹, and the mean that times Lᵀ P Ψ⁻¹ (row - mean).
void Posterior::infer_tile(MatrixView<const double> values, MatrixView<const double> seen,
                           Index first, bool moments, const Workers& alone) {
  const Index rank = model_.rank();
  const Index triangle = portable::packed_size(rank);
  const MatrixView<double> sums = moments_.view().slice(first, values.rows);
  const MatrixView<double> scores = scores_.view().slice(first, values.rows);
  alone.multiply(sums, seen, pairs_);
  alone.multiply(columns_of(scores, 0, rank), values, weighted_);
  for (Index j = 0; j < values.rows; ++j) {
    for (Index k = 0; k < rank; ++k) scores(j, k) -= sums(j, triangle + k);
  }
  alone.solve(columns_of(sums, 0, triangle), 1, columns_of(scores, 0, rank));
  for (Index j = 0; j < values.rows && moments; ++j) {
    double* const packed = &sums(j, 0);
    const auto covariance = [=](Index a, Index b) { return packed[portable::packed_size(a) + b]; };
    portable::second_moment(packed, &scores(j, 0), rank, covariance, true);
  }
}

double Posterior::fit(Index j, Index i) const {
  return dot(row_of(scores_, j, scores_.cols()), row_of(model_.loadings, i, scores_.cols()));
}

double Posterior::posterior_variance(Index j, Index i) const {
  return std::max(quadratic_form(row_of(moments_, j, moments_.cols()),
                                 row_of(model_.loadings, i, model_.rank())),
                  0.0);
}

}  // namespace snipe::tables
