#include "tables/row_sample.hpp"

#include <algorithm>

#include "common/random.hpp"
#include "core/input.hpp"

namespace snipe::tables {

namespace {

constexpr Index sample_cells = 400'000;
constexpr Index sample_rows = 1024;
constexpr Index most_sample_cells = 16'000'000;

Index count_observed(std::span<const double> values) {
  return std::count_if(values.begin(), values.end(), [](double x) { return !std::isnan(x); });
}

}  // namespace

RowSample::RowSample(Index features)
    : features_(features),
      capacity_(std::max({sample_cells / features,
                          std::min(sample_rows, most_sample_cells / features), Index{2}})) {}

RowSample::RowSample(Index features, ByteReader& reader) : RowSample(features) {
  length_ = reader.integer();
  bound_ = reader.integer();
  draws_ = reader.array<Index>();
  values_ = reader.array<double>();
  observed_ = count_observed(values_);
  expect(std::ssize(values_) / features == std::ssize(draws_) &&
             std::ssize(values_) % features == 0 && length_ >= std::ssize(draws_) &&
             length_ < Index{1} << 62U && bound_ > 0 && bound_ <= Index{1} << 32U &&
             std::ranges::all_of(draws_, [&](Index draw) { return 0 <= draw && draw < bound_; }),
         "its sample of rows has the wrong size");
  InputChecker(1, features, Precision::float64).check(batch_of_one(rows()));
}

void RowSample::write(ByteWriter& writer, bool with_rows) const {
  writer.integer(length_);
  writer.integer(bound_);
  writer.array(std::span(draws_).first(with_rows ? draws_.size() : 0));
  writer.array(std::span(values_).first(with_rows ? values_.size() : 0));
}

void RowSample::stand_in(const std::function<Matrix(Index)>& draw) {
  const auto kept = static_cast<Index>(static_cast<double>(length_) / thinning());
  const Matrix rows = draw(std::min(kept, std::max(capacity_, most_sample_cells / 2 / features_)));
  values_.assign(rows.data(), rows.data() + rows.rows() * features_);
  for (Index j = 0; j < rows.rows(); ++j) draws_.push_back(j * bound_ / rows.rows());
  observed_ = count_observed(values_);
}

void RowSample::add(MatrixView<const double> rows) {
  for (Index j = 0; j < rows.rows; ++j) {
    std::uint64_t words[4];
    portable::Random<double>{0, 1, portable::Purpose::holdout, length_++}.words(0, words);
    if (static_cast<Index>(words[0]) >= bound_) continue;
    draws_.push_back(static_cast<Index>(words[0]));
    values_.resize(values_.size() + features_);
    const std::span row = std::span(values_).last(features_);
    for (Index i = 0; i < features_; ++i) row[i] = rows(j, i);
    observed_ += count_observed(row);
    while (is_overfull()) thin_to(bound_ * 3 / 4);
  }
}

void RowSample::merge(const RowSample& other) {
  length_ += other.length_;
  draws_.insert(draws_.end(), other.draws_.begin(), other.draws_.end());
  values_.insert(values_.end(), other.values_.begin(), other.values_.end());
  thin_to(std::min(bound_, other.bound_));
  while (is_overfull()) thin_to(bound_ * 3 / 4);
}

/// A sparse table keeps more rows, so that each feature has values enough.
bool RowSample::is_overfull() const {
  constexpr Index depth_wanted = 400;
  return rows().rows > capacity_ &&
         (depth() > depth_wanted || std::ssize(values_) > most_sample_cells / 2);
}

void RowSample::thin_to(Index bound) {
  bound_ = bound;
  Index kept = 0;
  for (Index j = 0; j < std::ssize(draws_); ++j) {
    if (draws_[j] >= bound_) continue;
    if (kept < j) std::copy_n(&values_[j * features_], features_, &values_[kept * features_]);
    draws_[kept++] = draws_[j];
  }
  draws_.resize(kept);
  values_.resize(kept * features_);
  observed_ = count_observed(values_);
}

double RowSample::thinning() const { return 0x1p32 / static_cast<double>(bound_); }

std::vector<double> observed_values(MatrixView<const double> rows, Index column) {
  std::vector<double> values;
  for (Index j = 0; j < rows.rows; ++j) {
    if (!std::isnan(rows(j, column))) values.push_back(rows(j, column));
  }
  return values;
}

}  // namespace snipe::tables
