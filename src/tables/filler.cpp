// Fitting a filler, and its place in the model file.

#include "tables/filler.hpp"

#include <numeric>
#include <utility>

#include "common/random.hpp"
#include "tables/factor_fit.hpp"
#include "tables/stored.hpp"

namespace snipe::tables {

namespace {

std::vector<Index> read_columns(ByteReader& reader, Index features) {
  std::vector<Index> columns = reader.array<Index>();
  for (const Index i : columns) expect(0 <= i && i < features, "a link has a wrong index");
  return columns;
}

}  // namespace

Filler::Filler(MatrixView<const double> rows, const Profile& profile)
    : scales_(measure_scales(rows, profile)), widening_(rows.cols, 1) {}

bool Filler::can_fit(Index features, Index rank) {
  return rank <= most_filled_rank && features * rank * rank <= 64'000'000;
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
  const Matrix within_fences = standardised(rows, false);
  Links links = find_links(within_fences, rank, workers);
  separations_ = std::move(links.separations);
  MaskedTable table(within_fences);
  model_ = fit_factors(table, first_guess(table, rank, workers), workers);
  if (links.is_chained) {
    FactorModel other = fit_factors(table, tracked_guess(within_fences, rank, workers), workers);
    if (noise_change(other, model_, true) < 0) model_ = std::move(other);
  }
  // Wild cells bend the model that is to show them, so the two take turns.
  constexpr int most_rounds = 3;
  for (int round = 0; round < most_rounds; ++round) {
    MaskedTable next(trusted(rows, workers));
    const Index cells = next.seen.rows() * next.seen.cols();
    if (std::equal(next.seen.data(), next.seen.data() + cells, table.seen.data())) break;
    table = std::move(next);
    const FactorModel before = std::exchange(model_, fit_factors(table, model_, workers));
    if (noise_change(model_, before, false) < 0.05) break;
  }
}

void Filler::inherit(std::span<const Past> pasts, MatrixView<const double> rows, double thinning,
                     const Workers& workers) {
  std::vector<ModelledRows> modelled;
  auto all_rows = static_cast<double>(rows.rows);
  for (const auto& [filler, profile, sample] : pasts) {
    FactorModel model = filler->model_;
    for (Index i = 0; i < model.features(); ++i) {
      const Scale& old = filler->scales_[i];
      const double shift = scales_[i].standardised(old.centre);
      const bool is_known = !std::isnan(shift);
      const double ratio = is_known ? old.spread / scales_[i].spread : 0;
      for (Index k = 0; k <= model.rank(); ++k) model.loadings(i, k) *= ratio;
      model.loadings(i, model.rank()) += is_known ? shift : 0;
      model.noise[i] = std::max(model.noise[i] * ratio * ratio, least_noise);
      model.count[i] = is_known ? profile[i].count / thinning : 0;
    }
    modelled.push_back({std::move(model), static_cast<double>(sample.length()) / thinning});
    all_rows += modelled.back().rows;
  }
  // EM stops near where it starts, so a past that has most of the rows is the start.
  const ModelledRows& largest = *std::ranges::max_element(modelled, {}, &ModelledRows::rows);
  FactorModel start = model_;
  if (2 * largest.rows > all_rows && largest.model.rank() == model_.rank()) {
    start = largest.model;
    for (Index i = 0; i < start.features(); ++i) {
      if (start.count[i] == 0 || start.noise[i] == least_noise) start.noise[i] = model_.noise[i];
    }
  }
  model_ = fit_factors(MaskedTable(trusted(rows, workers)), start, workers, modelled);
}

void Filler::refine(const Source& source, const Workers& workers) {
  EmStep step(model_, workers);
  source([&](MatrixView<const double> rows) { step.add(MaskedTable(trusted(rows, workers))); });
  model_ = step.finish();
}

bool Filler::is_novel(MatrixView<const double> row) const {
  Index balance = 0;
  for (Index i = 0; i < row.cols; ++i) {
    const Scale& scale = scales_[i];
    if (std::isnan(row(0, i) - scale.centre)) continue;
    balance += scale.is_far(row(0, i)) || (scale.spread == 0 && row(0, i) != scale.centre) ? 3 : -1;
  }
  return balance > 0;
}

Matrix Filler::draw(Index rows, const Profile& profile, Index length) const {
  const Index features = model_.features();
  const Index rank = model_.rank();
  // The seed comes from the model, so that shards that are merged have unlike draws.
  const std::uint64_t seed =
      crc32_of({reinterpret_cast<const char*>(model_.noise.data()), 8 * model_.noise.size()});
  Matrix out(rows, features);
  for (Index j = 0; j < rows; ++j) {
    portable::Normals<double> normals{{seed, 0, portable::Purpose::start, j}};
    std::vector<double> scores(rank + 1, 1);
    for (Index k = 0; k < rank; ++k) scores[k] = normals[k];
    for (Index i = 0; i < features; ++i) {
      const double noise = normals[rank + 2 * i];
      const double z = widening_[i] > 0 ? std::inner_product(scores.begin(), scores.end(),
                                                             &model_.loadings.view()(i, 0),
                                                             noise * std::sqrt(model_.noise[i]))
                                        : model_.average[i] + noise * std::sqrt(model_.variance[i]);
      const double uniform = std::erfc(normals[rank + 2 * i + 1] / std::sqrt(2.0)) / 2;
      const bool is_seen = profile[i].count > std::max(uniform * static_cast<double>(length), 1.0);
      out(j, i) = is_seen ? scales_[i].centre + scales_[i].spread * z : hole;
    }
    // Strangers must not meet, so each separation comes first in its turn.
    for (std::size_t k = 0; k < separations_.size(); ++k) {
      const auto& [columns, strangers] = separations_[(j + k) % separations_.size()];
      if (std::ranges::all_of(columns, [&](Index i) { return std::isnan(out(j, i)); })) continue;
      for (const Index i : strangers) out(j, i) = hole;
    }
  }
  return out;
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
