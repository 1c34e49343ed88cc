#include "backends/state_layout.hpp"

#include "common/masked_regression.hpp"
#include "methods/scatter.hpp"

namespace snipe {

StateLayout::StateLayout(const Options& options) {
  const auto shared = [&](Index count) { runs_.push_back({count, false}); };
  const auto by_feature = [&](std::initializer_list<Index> widths) {
    for (const Index width : widths) runs_.push_back({width, true});
  };
  portable::Arena<double> counter;
  const portable::State<double> state(options, counter);
  const Index r = options.rank;
  shared(state.scalars + (state.moment.rows + state.deferred.rows) * r);
  by_feature({state.factor.cols});
  for (const portable::Vector<double>& vector : {state.known, state.origin, state.mean, state.count,
                                                 state.average, state.variance, state.deviation}) {
    if (vector.size > 0) by_feature({1});
  }
  if (options.method == Method::power || options.warmup > 0) {
    by_feature({r, 1});
    shared(2);
  }
  if (portable::is_algorithm_one(options)) shared(1);
  if (options.method == Method::petrels) by_feature({r * r, 1});
  if (options.method == Method::refit) by_feature({portable::packed_size(r + 1), r + 1});
  if (options.method == Method::refit || options.method == Method::snipe_memory) shared(3);
  if (options.method == Method::sketch)
    by_feature({1, portable::keeps_covariance(options) ? options.features : 1, 1});
}

Index StateLayout::size(Index features) const {
  Index total = 0;
  for (const Run& run : runs_) total += run.size(features);
  return total;
}

}  // namespace snipe
