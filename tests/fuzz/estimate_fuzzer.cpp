// The state of a pickled estimate, with members of any length and value.

#include <stdexcept>

#include "core/estimate_access.hpp"
#include "fuzz/choices.hpp"
#include "snipe/tracker.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace snipe;
  Matrix samples(8, 4);
  for (Index k = 0; k < 32; ++k) samples.data()[k] = k % 5 == 0 ? std::nan("") : std::sin(k * k);
  static const EstimateAccess::State sound = [&] {
    Tracker<double> tracker({.features = 4, .rank = 2, .center = true, .scale = true});
    tracker.update(samples);
    return EstimateAccess::state_of(tracker.estimate());
  }();
  test::Choices choose(data, size);
  EstimateAccess::State state = sound;
  for (std::size_t count = choose.below(24); count > 0; --count) {
    const auto member = std::next(state.begin(), static_cast<Index>(choose.below(state.size())));
    std::vector<double>& values = member->second;
    if (choose.one_in(4)) values.resize(choose.below(13));
    if (!values.empty())
      values[choose.below(values.size())] = choose.one_in(3) ? 0 : choose.number();
  }
  try {
    const Estimate estimate = EstimateAccess::from_state(state);
    (void)estimate.explained_variance_ratio();
    (void)estimate.mean();
    (void)EstimateAccess::log_likelihoods(estimate, samples);
    Matrix deviations(8, 4);
    estimate.impute(samples.view(), deviations.view());
  } catch (const std::invalid_argument&) {
  }
  return 0;
}
