// Fitting a filler, and its place in the model file.

#include "tables/filler.hpp"

#include "tables/factor_fit.hpp"
#include "tables/patterns.hpp"
#include "tables/stored.hpp"

namespace snipe::tables {

namespace {

std::vector<Index> read_columns(ByteReader& reader, Index features) {
  std::vector<Index> columns = reader.array<Index>();
  for (const Index i : columns) expect(0 <= i && i < features, "a link has a wrong index");
  return columns;
}

}  // namespace

Filler::Filler(MatrixView<const double> rows, const Profile& profile, const Workers& workers)
    : scales_(measure_scales(rows, profile)),
      separations_(find_separations(rows, workers)),
      widening_(rows.cols, 1) {}

bool Filler::can_fit(Index features, Index rank) {
  return features <= most_paired_features && rank <= 128 && features * rank * rank <= 64'000'000;
}

Matrix Filler::standardised(MatrixView<const double> rows, bool keeps_far) const {
  Matrix out(rows.rows, rows.cols);
  for (Index j = 0; j < rows.rows; ++j) {
    for (Index i = 0; i < rows.cols; ++i) {
      const bool used = keeps_far || !scales_[i].is_far(rows(j, i));
      out(j, i) = used ? scales_[i].standardised(rows(j, i)) : hole;
    }
  }
  return out;
}

void Filler::fit(MatrixView<const double> rows, Index rank, const Workers& workers) {
  rank = std::max<Index>(std::min({rank, rows.rows - 1, rows.cols - 1}), 1);
  model_ = fit_factors(MaskedTable(standardised(rows, false)), rank, workers);
}

void Filler::refine(const Source& source, const Workers& workers) {
  EmStep step(model_, workers);
  source([&](MatrixView<const double> rows) { step.add(MaskedTable(standardised(rows, false))); });
  model_ = step.finish();
}

void Filler::write(ByteWriter& writer) const {
  writer.array(scales_);
  writer.integer(std::ssize(separations_));
  for (const Separation& separation : separations_) {
    writer.array(separation.columns);
    writer.array(separation.strangers);
  }
  writer.integer(model_.rank());
  writer.array(std::span(model_.loadings.data(), model_.features() * model_.loadings.cols()));
  for (const auto* values :
       {&model_.noise, &model_.count, &model_.average, &model_.variance, &widening_})
    writer.array(*values);
}

Filler::Filler(Index features, ByteReader& reader) : scales_(read_scales(reader, features)) {
  for (Index count = reader.integer(); count > 0; --count)
    separations_.push_back({read_columns(reader, features), read_columns(reader, features)});
  const Index rank = reader.integer();
  expect(rank >= 1 && can_fit(features, rank), "its filler has the wrong size");
  const std::vector<double> loadings = read_numbers(reader, features * (rank + 1), -infinity);
  model_ = {Matrix(features, rank + 1), read_numbers(reader, features, 1e-100),
            read_numbers(reader, features, 0), read_numbers(reader, features, -infinity),
            read_numbers(reader, features, 0)};
  std::ranges::copy(loadings, model_.loadings.data());
  widening_ = read_numbers(reader, features, 0);
}

}  // namespace snipe::tables
