#include <algorithm>
#include <stdexcept>

#include "core/estimate_access.hpp"

namespace snipe {

namespace {

constexpr double estimate_version = 1;

void expect_of_state(bool holds, const std::string& name) {
  if (!holds) throw std::invalid_argument("the saved estimate is damaged, in its " + name);
}

}  // namespace

template <class AnyEstimate, class Visit>
void EstimateAccess::each_member(AnyEstimate& estimate, Visit visit) {
  visit("observed", estimate.observed_);
  visit("constant", estimate.constant_);
  visit("seen_once", estimate.seen_once_);
  visit("mean", estimate.mean_);
  visit("scale", estimate.scale_);
  visit("unit", estimate.unit_);
  visit("signal", estimate.signal_);
  visit("explained", estimate.explained_);
  visit("noise", estimate.noise_);
  visit("noise_floor", estimate.noise_floor_);
  visit("ridge", estimate.ridge_);
  visit("shrinks", estimate.shrinks_);
  visit("projects", estimate.projects_);
  visit("freedom", estimate.freedom_);
  visit("varying", estimate.varying_);
}

EstimateAccess::State EstimateAccess::state_of(const Estimate& estimate) {
  const Matrix& basis = estimate.basis_;
  State state{{"version", {estimate_version}}};
  state["basis"].assign(basis.data(), basis.data() + basis.rows() * basis.cols());
  const Matrix& history = estimate.history_;
  if (history.rows() > 0)
    state["history"].assign(history.data(), history.data() + history.rows() * history.cols());
  each_member(estimate, [&]<class T>(const char* name, const T& member) {
    if constexpr (std::is_arithmetic_v<T>) {
      state[name].assign(1, member);
    } else {
      state[name].assign(member.begin(), member.end());
    }
  });
  return state;
}

Estimate EstimateAccess::from_state(const State& state) {
  const auto numbers = [&](const char* name) -> const std::vector<double>& {
    expect_of_state(state.contains(name), name);
    return state.at(name);
  };
  if (numbers("version") != std::vector{estimate_version})
    throw std::invalid_argument("the estimate was saved by a later version of snipe");
  Estimate estimate;
  each_member(estimate, [&]<class T>(const char* name, T& member) {
    const std::vector<double>& values = numbers(name);
    if constexpr (std::is_arithmetic_v<T>) {
      expect_of_state(values.size() == 1, name);
      member = static_cast<T>(values[0]);
    } else {
      member.assign(values.begin(), values.end());
    }
  });
  const std::size_t n = estimate.observed_.size();
  const std::size_t r = estimate.signal_.size();
  expect_of_state(
      r >= 1 && r <= n && numbers("basis").size() == n * r && estimate.explained_.size() == r,
      "rank");
  expect_of_state(estimate.constant_.size() == n && estimate.seen_once_.size() == n &&
                      (estimate.mean_.empty() || estimate.mean_.size() == n) &&
                      (estimate.scale_.empty() || estimate.scale_.size() == n),
                  "features");
  estimate.basis_ = Matrix(static_cast<Index>(n), static_cast<Index>(r));
  std::ranges::copy(numbers("basis"), estimate.basis_.data());
  if (state.contains("history")) {
    const std::vector<double>& scores = state.at("history");
    expect_of_state(scores.size() % r == 0, "history");
    estimate.history_ = Matrix(static_cast<Index>(scores.size() / r), static_cast<Index>(r));
    std::ranges::copy(scores, estimate.history_.data());
  }
  return estimate;
}

}  // namespace snipe
