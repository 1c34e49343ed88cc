#include "tables/series/blend.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numbers>
#include <utility>

#include "tables/scales.hpp"
#include "tables/stored.hpp"

namespace snipe::tables {

namespace {

// The knots are at the depths 1, 4, 16, 64 and 256: first in rows with values, then in empty ones.
constexpr Index depths = 5;
constexpr Index knots = 2 * depths;

/// The two knots around a place, with their weights.
std::array<std::pair<Index, double>, 2> knots_around(const Place& place) {
  const double position = std::clamp(std::log2(place.depth) / 2, 0.0, depths - 1.0);
  const Index below = std::min(static_cast<Index>(position), depths - 2);
  const Index knot = below + (place.in_empty_row ? depths : 0);
  const double above = position - static_cast<double>(below);
  return {{{knot, 1 - above}, {knot + 1, above}}};
}

/// The errors in a gap go together, so a deep cell is less evidence than a single hole.
double evidence_of(const Place& place) { return 1 / place.depth; }

struct ErrorMoments {
  Eigen::Matrix4d gram = Eigen::Matrix4d::Zero();
  double evidence = 0;
};

/// Minimises the squared error, in units of the best candidate's and times the evidence, plus a
/// pull to the prior. Every set of candidates is tried as the one whose shares are not 0.
Eigen::Vector4d best_shares(const ErrorMoments& moments, const Eigen::Vector4d& prior, double pull,
                            unsigned allowed) {
  const double unit = moments.gram.diagonal().minCoeff() + 1e-12 * moments.gram.trace();
  if (!(unit > 0)) return prior;
  // As the shares sum to 1, w - prior = (I - prior 1ᵀ) w.
  const Eigen::Matrix4d offset = Eigen::Matrix4d::Identity() - prior.replicate<1, 4>();
  const Eigen::Matrix4d cost =
      moments.evidence / unit * moments.gram + pull * offset.transpose().lazyProduct(offset);
  Eigen::Vector4d best = prior;
  for (unsigned set = allowed; set != 0; set = (set - 1) & allowed) {
    const Eigen::Vector4d in = Eigen::Vector4d::NullaryExpr(
        [&](Index k) { return static_cast<double>((set >> static_cast<unsigned>(k)) & 1U); });
    Eigen::Matrix4d system = in.asDiagonal() * cost * in.asDiagonal();
    system.diagonal().array() += 1 - in.array() + 1e-9;
    Eigen::Vector4d shares = system.ldlt().solve(in);
    shares /= shares.sum();
    if (shares.minCoeff() >= 0 && shares.dot(cost * shares) < best.dot(cost * best)) best = shares;
  }
  return best;
}

/// Interpolation needs two ends, and is not to be trusted deeper than it was tried.
template <class Shares>
void leave_interpolation(Shares& shares) {
  shares[with_time] += std::exchange(shares[interpolation], 0);
}

}  // namespace

Blend::Blend(std::span<const Probe> probes, Index features,
             const std::vector<Candidate>& candidates)
    : shares_(features * knots, 4), column_widening_(features, 1), knot_widening_(knots, 1) {
  std::vector<double> weights(probes.size(), 1);
  fit(probes, weights, candidates);
  // Reweighting turns the squares of large errors into their sizes, as in Huber's loss.
  for (int round = 0; round < 2; ++round) {
    std::vector<double> sums(features, 0);
    std::vector<double> counts(features, 0);
    for (std::size_t k = 0; k < probes.size(); ++k) {
      weights[k] = std::abs(mixed(probes[k].place, probes[k].errors));
      sums[probes[k].place.column] += weights[k];
      ++counts[probes[k].place.column];
    }
    for (std::size_t k = 0; k < probes.size(); ++k) {
      const double usual = sums[probes[k].place.column] / counts[probes[k].place.column];
      weights[k] = weights[k] > usual ? usual / weights[k] : 1;
    }
    fit(probes, weights, candidates);
  }
}

void Blend::fit(std::span<const Probe> probes, std::span<const double> weights,
                const std::vector<Candidate>& candidates) {
  std::vector<ErrorMoments> own(shares_.rows());
  std::vector<ErrorMoments> pooled(knots);
  for (std::size_t k = 0; k < probes.size(); ++k) {
    const Place& place = probes[k].place;
    Eigen::Vector4d error(probes[k].errors.data());
    if (place.is_open) error[interpolation] = error[with_time];
    for (const auto& [knot, weight] : knots_around(place)) {
      for (ErrorMoments* moments : {&own[place.column * knots + knot], &pooled[knot]}) {
        moments->gram += weights[k] * weight * error * error.transpose();
        moments->evidence += weight * evidence_of(place);
      }
    }
  }
  unsigned allowed = 0;
  for (const Candidate candidate : candidates) allowed |= 1U << candidate;
  // Each depth starts from the one before it, and each column from all together.
  constexpr double depth_pull = 30;
  constexpr double column_pull = 150;
  Eigen::Vector4d common;
  for (Index knot = 0; knot < knots; ++knot) {
    if (knot % depths == 0) common = Eigen::Vector4d::Unit(static_cast<Index>(candidates.back()));
    leave_interpolation(common);
    common = best_shares(pooled[knot], common, depth_pull, allowed);
    for (Index row = knot; row < shares_.rows(); row += knots)
      Eigen::Vector4d::Map(&shares_(row, 0)) = best_shares(own[row], common, column_pull, allowed);
  }
}

ByCandidate Blend::shares(const Place& place) const {
  ByCandidate shares{};
  for (const auto& [knot, weight] : knots_around(place)) {
    for (Index k = 0; k < shares_.cols(); ++k)
      shares[k] += weight * shares_(place.column * knots + knot, k);
  }
  if (place.is_open) leave_interpolation(shares);
  return shares;
}

double Blend::mixed(const Place& place, const ByCandidate& values) const {
  const ByCandidate weights = shares(place);
  double excess = 0;  // over one of them, so that equal values mix to that value exactly
  for (std::size_t k = 0; k < weights.size(); ++k) {
    if (weights[k] > 0) excess += weights[k] * (values[k] - values[with_time]);
  }
  return values[with_time] + excess;
}

double Blend::widening(const Place& place) const {
  double factor = 0;
  for (const auto& [knot, weight] : knots_around(place)) factor += weight * knot_widening_[knot];
  return factor * column_widening_[place.column];
}

void Blend::calibrate(std::span<const Probe> probes, std::span<const double> errors) {
  constexpr double enough = 20;  // the evidence that counts as much as the prior
  constexpr double most_z_score = 10;
  const double normal_mean_size = std::sqrt(2 / std::numbers::pi);
  const auto z_score = [&](std::size_t k) { return std::abs(errors[k]) / probes[k].deviation; };
  std::vector<std::size_t> usable;
  for (std::size_t k = 0; k < probes.size(); ++k) {
    if (probes[k].deviation > 0) usable.push_back(k);
  }
  // The mean z-score of each column, drawn towards that of all.
  const auto count = static_cast<double>(usable.size());
  double usual = normal_mean_size / (count + 1);
  for (const std::size_t k : usable) usual += z_score(k) / (count + 1);
  const auto features = std::ssize(column_widening_);
  Matrix sums(2, features);
  Matrix counts(2, features);
  for (const std::size_t k : usable) {
    const Place& place = probes[k].place;
    const Index half = probes[k].in_odd_half ? 1 : 0;
    sums(half, place.column) += evidence_of(place) * std::min(z_score(k), most_z_score * usual);
    counts(half, place.column) += evidence_of(place);
  }
  const auto widening_from = [&](double sum, double evidence) {
    return (sum + enough * usual) / (evidence + enough) / normal_mean_size;
  };
  for (Index i = 0; i < features; ++i)
    column_widening_[i] = widening_from(sums(0, i) + sums(1, i), counts(0, i) + counts(1, i));

  // Then a quantile at each knot, drawn towards that of all. It is a point below 95%, because the
  // probes were filled from a tenth fewer values than the holes will be.
  std::vector<std::vector<double>> z_scores(knots + 1);
  std::vector<double> evidence(knots + 1, 0);
  for (const std::size_t k : usable) {
    const Place& place = probes[k].place;
    const Index other = probes[k].in_odd_half ? 0 : 1;
    const double widened = widening_from(sums(other, place.column), counts(other, place.column));
    const auto [below, above] = knots_around(place);
    for (const Index knot : {below.second > above.second ? below.first : above.first, knots}) {
      z_scores[knot].push_back(z_score(k) / widened);
      evidence[knot] += evidence_of(place);
    }
  }
  const auto drawn_to = [&](double prior, Index knot) {
    if (z_scores[knot].empty()) return prior;
    return (evidence[knot] * quantile(z_scores[knot], 0.94) / 1.96 + enough * prior) /
           (evidence[knot] + enough);
  };
  const double common = drawn_to(1, knots);
  for (Index knot = 0; knot < knots; ++knot) knot_widening_[knot] = drawn_to(common, knot);
}

void Blend::write(ByteWriter& writer) const {
  write_matrix(writer, shares_);
  writer.array(column_widening_);
  writer.array(knot_widening_);
}

Blend::Blend(Index features, ByteReader& reader)
    : shares_(read_matrix(reader, features * knots, 4)),
      column_widening_(read_numbers(reader, features, 0)),
      knot_widening_(read_numbers(reader, knots, 0)) {}

}  // namespace snipe::tables
