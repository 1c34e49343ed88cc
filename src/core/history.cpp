#include "core/history.hpp"

#include <limits>

#include "backends/dense_rows.hpp"
#include "backends/simd/exchange.hpp"
#include "common/leading_turn.hpp"
#include "core/bytes.hpp"

namespace snipe {

namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double hole = std::numeric_limits<double>::quiet_NaN();

Matrix product(MatrixView<const double> a, MatrixView<const double> b) {
  Matrix out(a.rows, b.cols);
  best_dense_algebra().multiply(out, a, b, false);
  return out;
}

Matrix identity(Index rows, Index cols) {
  Matrix out(rows, cols);
  for (Index k = 0; k < std::min(rows, cols); ++k) out(k, k) = 1;
  return out;
}

}  // namespace

/// A fill is the better the later it is made, so a few megabytes of rows wait.
History::History(const Task& task)
    : split_(task.split),
      features_(task.options.features),
      capacity_(std::max(task.options.window, 4'000'000 / task.whole_options().features)),
      scales_(task.options.scale),
      axes_(task.options.rank + task.options.spare + 1, features_),
      counts_(features_),
      least_(features_, infinity),
      most_(features_, -infinity) {}

void History::add(const Samples& samples) {
  waiting_.resize((waiting_rows_ + samples.count) * features_, hole);
  for (Index j = 0; j < samples.count; ++j) {
    double* const row = waiting_.data() + waiting_rows_++ * features_;
    read_row(samples, j, {row, static_cast<std::size_t>(features_)});
    for (Index i = 0; i < features_; ++i) {
      least_[i] = std::min(least_[i], row[i]);  // which skips a hole
      most_[i] = std::max(most_[i], row[i]);
      counts_[i] += std::isnan(row[i]) ? 0 : 1;
    }
  }
}

void History::compress(const std::function<std::optional<Estimate>()>& estimate) {
  if (waiting_rows_ == 0) return;
  const MatrixView<double> rows{waiting_.data(), waiting_rows_, features_};
  const std::vector<bool> known = well_known();
  // The holes that need a fill, and whether the mask has changed.
  std::array<double, 2> found{0, masks_.empty() || masks_.back() != known ? 1.0 : 0.0};
  for (Index j = 0; j < rows.rows; ++j) {
    for (Index i = 0; i < features_; ++i)
      found[0] += std::isnan(rows(j, i)) && counts_[i] > 0 ? 1 : 0;
  }
  processes_of(split_.get()).reduce(found);
  if (const auto model = found[0] > 0 ? estimate() : std::nullopt) model->impute(rows);
  if (found[1] > 0) masks_.push_back(known);
  std::ranges::replace_if(
      waiting_, [](double x) { return std::isnan(x); }, 0);
  for (Index first = 0, size = 2 * axes_.rows(); first < rows.rows; first += size) {
    steps_.push_back(
        {reduce(rows.slice(first, std::min(size, rows.rows - first))), std::ssize(masks_) - 1});
  }
  waiting_.clear();
  waiting_rows_ = 0;
}

/// The fills of a feature that has far fewer values than the others would spoil the scores.
std::vector<bool> History::well_known() const {
  std::array<double, 2> sums{};  // of the counts, and of the features that have one
  for (const double count : counts_) sums = {sums[0] + count, sums[1] + std::min(count, 1.0)};
  processes_of(split_.get()).reduce(sums);
  std::vector<bool> known(features_);
  for (Index i = 0; i < features_; ++i) known[i] = 8 * counts_[i] * sums[1] > sums[0];
  return known;
}

/// What makes the values about 1 at most: all alike, or with `scale` each feature by its range.
std::vector<double> History::gains() const {
  std::vector<double> sizes(features_);
  double peak = 0;
  for (Index i = 0; i < features_; ++i) {
    const double largest = std::max({most_[i], -least_[i], 0.0});
    sizes[i] = most_[i] > least_[i] ? most_[i] - least_[i] : largest;
    peak = std::max(peak, largest);
  }
  processes_of(split_.get()).reduce({&peak, 1}, Joining::largest);
  for (double& size : sizes) size = portable::inverse_or_zero(scales_ ? size : peak);
  return sizes;
}

Matrix History::reduce(MatrixView<const double> rows) {
  const Index k = axes_.rows();
  const Index m = k + rows.rows;
  Exchange exchange(features_ > 0 ? 1 : 0, 1, m * m, processes_of(split_.get()));
  Exchange::Seat seat(exchange, 0, 0);
  const Slice slice{.features = features_, .sums = &seat};
  std::vector<double> scratch(m + portable::turn_scratch(128, m));
  Matrix turn(m, k);
  const DenseAlgebra algebra = best_dense_algebra();
  algebra.leading_turn(turn, axes_, rows, gains().data(), slice, scratch.data());
  Matrix axes = product(turn.view().slice(0, k).transposed(), axes_);
  algebra.multiply(axes, turn.view().slice(k, rows.rows).transposed(), rows, true);
  axes_ = std::move(axes);
  return turn;
}

void History::each_step(const std::function<void(Index, const Matrix&)>& visit) const {
  const Index k = axes_.rows();
  Matrix to_present = identity(k, k);
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
    const MatrixView<const double> turn = step->turn.view();
    visit(step->mask, product(turn.slice(k, turn.rows - k), to_present));
    to_present = product(turn.slice(0, k), to_present);
  }
}

/// The later axes are reduced as rows. Steps that leave the axes as they are then bring their own
/// rows.
void History::append(const History& later) {
  const Index k = axes_.rows();
  for (Index i = 0; i < features_; ++i) {
    least_[i] = std::min(least_[i], later.least_[i]);
    most_[i] = std::max(most_[i], later.most_[i]);
    counts_[i] += later.counts_[i];
  }
  const Matrix turn = reduce(later.axes_);
  std::vector<Step> steps;
  later.each_step([&](Index mask, const Matrix& coordinates) {
    Matrix own = identity(k + coordinates.rows(), k);
    best_dense_algebra().multiply(own.view().slice(k, coordinates.rows()), coordinates,
                                  turn.view().slice(k, k), false);
    steps.push_back({std::move(own), std::ssize(masks_) + mask});
  });
  if (steps.empty()) steps.push_back({Matrix(k, k), std::ssize(masks_) - 1});
  std::copy_n(turn.data(), k * k, steps.back().turn.data());
  if (!steps_.empty() || !later.steps_.empty())
    steps_.insert(steps_.end(), steps.rbegin(), steps.rend());
  masks_.insert(masks_.end(), later.masks_.begin(), later.masks_.end());
}

/// Scores are affine in a sample, so those of the axes and of a row of zeros give those of all
/// rows.
Matrix History::scores(const Estimate& estimate) const {
  const Index k = axes_.rows();
  const Index r = estimate.basis().cols();
  Index end = 0;
  for (const Step& step : steps_) end += step.turn.rows() - k;
  Matrix out(end + waiting_rows_, r);
  estimate.transform(waiting(), {.scores = out.view().slice(end, waiting_rows_)});

  Matrix of_axes(k + 1, r);
  Index last_mask = -1;
  each_step([&](Index mask, const Matrix& coordinates) {
    if (std::exchange(last_mask, mask) != mask) {
      std::vector<double> row(features_);
      for (Index a = k; a >= 0; --a) {
        for (Index i = 0; i < features_; ++i)
          row[i] = !masks_[mask][i] ? hole : a < k ? axes_(a, i) : 0;
        estimate.transform(MatrixView<const double>{row.data(), 1, features_},
                           {.scores = of_axes.view().slice(a, 1)});
        for (Index c = 0; a < k && c < r; ++c) of_axes(a, c) -= of_axes(k, c);
      }
    }
    const MatrixView<double> own = out.view().slice(end -= coordinates.rows(), coordinates.rows());
    for (Index j = 0; j < own.rows; ++j) std::copy_n(&of_axes(k, 0), r, &own(j, 0));
    best_dense_algebra().multiply(own, coordinates, of_axes.view().slice(0, k), true);
  });
  return out;
}

History::Saved History::saved() const {
  const Index k = axes_.rows();
  Saved out{{static_cast<double>(waiting_rows_)}, 3 + k + waiting_rows_ + std::ssize(masks_), {}};
  for (const auto& [turn, mask] : steps_) {
    out.common.insert(out.common.end(),
                      {static_cast<double>(turn.rows() - k), static_cast<double>(mask)});
    out.common.insert(out.common.end(), turn.data(), turn.data() + turn.rows() * k);
  }
  for (Index i = 0; i < features_; ++i) {
    out.by_feature.insert(out.by_feature.end(), {counts_[i], least_[i], most_[i]});
    for (Index a = 0; a < k; ++a) out.by_feature.push_back(axes_(a, i));
    for (Index j = 0; j < waiting_rows_; ++j) out.by_feature.push_back(waiting()(j, i));
    for (const std::vector<bool>& mask : masks_) out.by_feature.push_back(mask[i] ? 1 : 0);
  }
  return out;
}

void History::restore(const Saved& saved, Index most_rows) {
  const Index k = axes_.rows();
  std::span<const double> rest = saved.common;
  const auto next_count = [&](Index most) {
    expect(!rest.empty() && rest[0] >= 0 && rest[0] <= static_cast<double>(most),
           "its history is damaged");
    return static_cast<Index>(std::exchange(rest, rest.subspan(1))[0]);
  };
  waiting_rows_ = next_count(std::min({capacity_ - 1, most_rows, saved.width - 3 - k}));
  masks_.assign(saved.width - 3 - k - waiting_rows_, std::vector<bool>(features_));
  while (!rest.empty()) {
    const Index rows = k + next_count(std::ssize(rest) / k - k);
    const Index mask = next_count(std::ssize(masks_) - 1);
    expect(rows * k <= std::ssize(rest), "its history is damaged");
    steps_.push_back({Matrix(rows, k), mask});
    std::copy_n(rest.begin(), rows * k, steps_.back().turn.data());
    rest = rest.subspan(rows * k);
  }
  waiting_.resize(waiting_rows_ * features_);
  auto value = saved.by_feature.begin();
  for (Index i = 0; i < features_; ++i) {
    counts_[i] = *value++;
    least_[i] = *value++;
    most_[i] = *value++;
    for (Index a = 0; a < k; ++a) axes_(a, i) = *value++;
    for (Index j = 0; j < waiting_rows_; ++j) waiting_[j * features_ + i] = *value++;
    for (std::vector<bool>& mask : masks_) mask[i] = *value++ != 0;
  }
}

}  // namespace snipe
