// The PCA of the whole stream. Complete rows update a root of their covariance. The others wait
// until they have enough entries, and are then fitted by sketch/em.cpp.

#include <numeric>

#include "reference/sketch/rows.hpp"

namespace snipe::reference {

namespace sketch {

namespace {

Index depth(Tracker& t) { return t["open_values"].cols(); }
bool shares_room(const Tracker& t) { return t.options.features < 8192; }

/// A short memory gives its rows more weight, so that the priors do not outweigh them.
double row_weight(const Tracker& t) { return std::max(256 * (1 - t.options.forget), 1.0); }

/// visit(feature, place of its first entry), where entries lie feature by feature.
template <class Visit>
void each_column(Tracker& t, Visit visit) {
  for (Index i = 0, start = 0; i < t.options.features; ++i) {
    visit(i, shares_room(t) ? start : i * depth(t));
    start += static_cast<Index>(t["open_counts"](i));
  }
}

OpenRows read_open(Tracker& t) {
  const auto size = static_cast<std::size_t>(t.scalar("open_rows"));
  OpenRows open{Block(size), std::vector(size, 1.0)};
  for (std::size_t j = 0; t.options.forget < 1 && j < size; ++j)
    open.weights[j] = t["open_weights"].reshaped<Eigen::RowMajor>()(static_cast<Index>(j));
  const auto numbers = t["open_numbers"].reshaped<Eigen::RowMajor>();
  const auto values = t["open_values"].reshaped<Eigen::RowMajor>();
  each_column(t, [&](Index i, Index start) {
    for (Index k = start; k < start + static_cast<Index>(t["open_counts"](i)); ++k) {
      Sample& row = open.rows[static_cast<std::size_t>(numbers(k))];
      row.seen.push_back(i);
      row.values.conservativeResize(row.values.size() + 1);
      row.values.tail(1)(0) = values(k);
    }
  });
  return open;
}

VectorXd entries_of(const Tracker& t, const OpenRows& open) {
  VectorXd counts = VectorXd::Zero(t.options.features);
  for (const Sample& row : open.rows) counts(row.seen).array() += 1;
  return counts;
}

double peak_of(const Block& rows) {
  double peak = 0;
  for (const Sample& row : rows) {
    for (const double y : row.values) peak = std::max(peak, std::abs(y));
  }
  return peak;
}

void write_open(Tracker& t, const OpenRows& open) {
  t.scalar("open_rows") = static_cast<double>(open.rows.size());
  t.scalar("open_peak") = peak_of(open.rows);
  t["open_counts"] = entries_of(t, open);
  auto weights = t["open_weights"].setZero().reshaped<Eigen::RowMajor>();
  auto numbers = t["open_numbers"].setZero().reshaped<Eigen::RowMajor>();
  auto values = t["open_values"].setZero().reshaped<Eigen::RowMajor>();
  std::vector<Index> next(t.options.features);
  each_column(t, [&](Index i, Index start) { next[i] = start; });
  for (Index j = 0; j < std::ssize(open.rows); ++j) {
    if (t.options.forget < 1) weights(j) = open.weights[j];
    for (Index k = 0; k < open.rows[j].values.size(); ++k) {
      const Index place = next[open.rows[j].seen[k]]++;
      numbers(place) = static_cast<double>(j);
      values(place) = open.rows[j].values[k];
    }
  }
}

/// The rows that are sure to fit.
Index room(Tracker& t, const OpenRows& open) {
  const VectorXd counts = entries_of(t, open);
  const double used = shares_room(t) ? std::ceil(counts.sum() / t.n()) : counts.maxCoeff();
  const Index most_rows = t.options.forget < 1 ? t["open_weights"].size() : 1 << 24;
  return std::min(depth(t) - static_cast<Index>(used), most_rows - std::ssize(open.rows));
}

bool complete_rows_are_stale(Tracker& t) {
  return t.scalar("complete_weight") > 0 && t["known"] != t["complete_features"];
}

/// Complete rows are modelled with the others if they lack a feature, or are very few.
void fit_open(Tracker& t, OpenRows& open, bool closes) {
  const double with_holes = std::reduce(open.weights.begin(), open.weights.end(), closed_rows(t));
  const bool are_few = t.scalar("complete_weight") < std::min(16 * row_weight(t), with_holes);
  fit(t, open, are_few || complete_rows_are_stale(t), closes);
  if (closes) open = {};
}

void fade(Tracker& t, OpenRows& open) {
  const double keep = std::pow(t.options.forget, t.samples - t.stepped);
  double& weight = t.scalar("complete_weight");
  weight = t.inverse(keep * weight) > 0 ? keep * weight : 0;
  if (t.options.forget == 1) return;
  for (double& each : open.weights) each *= keep;
  for (const char* name : {"past_grams", "past_rhs", "past_squares", "score_moments"})
    t[name] *= keep;
}

double remembered_size(Tracker& t) {
  const auto s = static_cast<Index>(t.scalar("factors"));
  double square = (t["complete_mean"].cwiseAbs2() + t["complete_variances"]).maxCoeff();
  for (Index i = 0; i < t.options.features; ++i) {
    const double count = t["past_grams"](i, (s + 1) * (s + 2) / 2 - 1);
    square =
        std::max(square, std::pow(t["centres"](i), 2) + t["past_squares"](i) * t.inverse(count));
  }
  return std::sqrt(square);
}

/// The unit stays near the largest magnitude: of the samples, and of what is remembered.
void follow_unit(Tracker& t, double peak) {
  double& unit = t.scalar("unit");
  const double far_below = t.options.forget < 1 ? unit * 0x1p-20 : 0;
  if (peak < far_below) peak = std::max(peak, unit * remembered_size(t));
  if (t.inverse(peak) == 0 || (peak <= 1024 * unit && peak >= far_below)) return;
  const double ratio = std::min(std::exchange(unit, peak) / peak, t.is_single ? 1e18 : 1e150);
  for (const char* name : {"complete_mean", "past_rhs", "centres"}) t[name] *= ratio;
  for (const char* name : {"complete_variances", "past_squares", "noises"})
    t[name] *= ratio * ratio;
  if (t.scalar("complete_weight") > 0) complete_root(t) *= ratio;
}

/// A narrow table keeps a triangular root of the whole covariance, and a wide one its leading axes.
void add_complete(Tracker& t, const Block& rows, const VectorXd& weights) {
  MatrixXd& root = complete_root(t);
  const double former = t.scalar("complete_weight");
  const double weight = former + weights.sum();
  if (t.inverse(weight) == 0) return;
  if (former == 0) {
    t["complete_features"] = t["known"];
    t["complete_mean"].setZero();
    t.scalar("seeded") = 0;
  }
  const VectorXd old_mean = t["complete_mean"];
  const Index k = root.cols();
  MatrixXd x = MatrixXd::Zero(t.options.features, weights.size());
  for (Index j = 0; j < x.cols(); ++j)
    x(rows[j].seen, j) = rows[j].values * t.inverse(t.scalar("unit"));
  const VectorXd mean = old_mean + product(x.colwise() - old_mean, weights / weight);
  MatrixXd columns(x.rows(), k + x.cols() + 1);
  columns << std::sqrt(former / weight) * root, std::sqrt(former / weight) * (old_mean - mean),
      (x.colwise() - mean) * (weights / weight).cwiseSqrt().asDiagonal();
  t["complete_variances"] = former / weight * t["complete_variances"] +
                            columns.rightCols(x.cols() + 1).rowwise().squaredNorm();
  t["complete_mean"] = mean;
  t.scalar("complete_weight") = weight;

  MatrixXd stack = columns.transpose();
  if (t.options.features <= 512) return void(root = thin_qr(stack).transpose());
  for (Index i = 0; t.options.scale && i < x.rows(); ++i) {
    const double offset = t.options.center ? 0 : old_mean(i);
    stack.col(i) *= t.inverse(std::sqrt(t["complete_variances"](i) + offset * offset));
  }
  root = product(columns, right_svd(stack.transpose()).v.leftCols(k));
}

/// Returns the number of rows that have an entry.
Index take_in(Tracker& t, OpenRows& open) {
  Block fresh;
  for (Index number = t.stepped; number < t.samples; ++number) {
    fresh.push_back(t.sample(number));
    t["known"](fresh.back().seen, 0).setOnes();
  }
  OpenRows complete;
  OpenRows others;
  for (Index j = 0; j < std::ssize(fresh); ++j) {
    const auto entries = static_cast<double>(fresh[j].values.size());
    if (entries == 0) continue;
    OpenRows& kind = entries == t["known"].sum() && !complete_rows_are_stale(t) ? complete : others;
    kind.rows.push_back(fresh[j]);
    kind.weights.push_back(row_weight(t) * std::pow(t.options.forget, std::ssize(fresh) - 1 - j));
  }
  const Index count = std::ssize(complete.rows) + std::ssize(others.rows);
  t.scalar("age") += static_cast<double>(count);
  fade(t, open);
  follow_unit(t, std::max(peak_of(fresh), t.scalar("open_peak")));

  const Index usual = std::max<Index>(2 * t["factor"].cols(), 32);
  for (Index first = 0, size = 0; first < std::ssize(complete.rows); first += size) {
    size = t.scalar("complete_weight") > 0
               ? usual
               : std::max(usual, std::min<Index>(t.options.window, 512));
    size = std::min(size, std::ssize(complete.rows) - first);
    add_complete(t, {complete.rows.begin() + first, complete.rows.begin() + first + size},
                 VectorXd::Map(&complete.weights[first], size));
  }
  for (Index first = 0, size = 0; first < std::ssize(others.rows); first += size) {
    size = std::min(room(t, open), std::ssize(others.rows) - first);
    std::copy_n(others.rows.begin() + first, size, std::back_inserter(open.rows));
    std::copy_n(others.weights.begin() + first, size, std::back_inserter(open.weights));
    t.scalar("has_holes") = 1;
    if (8 * room(t, open) <= depth(t)) fit_open(t, open, true);
  }
  t.scalar("awaits_fit") = t.scalar("has_holes");
  if (t.scalar("has_holes") == 0) {
    summarise(t, t.scalar("complete_weight") * t["complete_features"], t["complete_mean"],
              t["complete_variances"], t["complete_mean"]);
  }
  return count;
}

}  // namespace

void summarise(Tracker& t, const VectorXd& count, const VectorXd& average, const VectorXd& variance,
               const VectorXd& mean) {
  if (!t.options.center && !t.options.scale) return;
  t["count"] = count;
  t["average"] = average;
  t["variance"] = variance;
  if (t.options.center) t["mean"] = mean;
  if (t.options.scale)
    t["deviation"] = (variance + (t.options.center ? 0 : 1) * average.cwiseAbs2()).cwiseSqrt();
}

}  // namespace sketch

template <>
Status step<Method::sketch>(Tracker& t) {
  sketch::OpenRows open = sketch::read_open(t);
  Status status = Status::waiting;
  if (t.stepped < t.samples)
    status = sketch::take_in(t, open) > 0 ? Status::updated : Status::degenerate;
  if (t.closes && t.scalar("awaits_fit") > 0) sketch::fit_open(t, open, false);
  sketch::write_open(t, open);
  return status;
}

}  // namespace snipe::reference
