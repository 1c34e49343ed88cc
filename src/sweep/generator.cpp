#include "sweep/generator.hpp"

#include "backends/arithmetic.hpp"
#include "backends/host_memory.hpp"
#include "core/options.hpp"
#include "sweep/experiment.hpp"
#include "trials/trial.hpp"

namespace snipe {

Generator::Generator(const Experiment& experiment, Index trial)
    : options_(resolve(experiment).options), data_(experiment.data), trial_(trial) {
  require(trial >= 0 && trial < (Index{1} << 32U), "trial", "from 0 to 2^32 - 1",
          static_cast<double>(trial));
  const Index n = options_.features;
  const Index size = portable::source_scratch(options_, data_, n, 0) +
                     portable::drawing_scratch(options_, data_, n) + n;
  require_memory(8 * static_cast<double>(size));
  memory_.resize(size);
  features_.resize(options_.features + 1);
}

void Generator::next(MatrixView<double> rows) {
  using Block = portable::Block<double>;
  portable::Arena<double> arena(memory_.data(), std::ssize(memory_));
  const portable::Source<Block> source(options_, data_, trial_,
                                       portable::Features(options_.features), arena);
  const portable::Matrix<double> values = arena.matrix(1, options_.features);
  const Block window{values, features_.data(), values, 0, 1};
  for (Index j = 0; j < rows.rows; ++j) {
    source.draw(window, position_++, 1, source.truth, arena);
    for (Index i = 0; i < rows.cols; ++i) rows(j, i) = std::nan("");
    each_entry(window, [&](auto entry) { rows(j, entry.feature) = entry.raw; });
  }
}

Matrix Generator::truth() const {
  Matrix truth(options_.features, portable::true_rank(options_, data_));
  std::copy_n(memory_.begin(), truth.rows() * truth.cols(), truth.data());
  return truth;
}

Generated generate(const Experiment& experiment, Index trial) {
  return generate(experiment, trial, {});
}

Generated generate(const Experiment& experiment, Index trial, const Poll& poll) {
  const OwnArithmetic arithmetic;
  Generator generator(experiment, trial);
  require_memory(8 * static_cast<double>(experiment.samples) *
                 static_cast<double>(experiment.options.features));
  Matrix samples(experiment.samples, experiment.options.features);
  in_slices(samples.rows(), samples.cols(), poll,
            [&](Index first, Index count) { generator.next(samples.view().slice(first, count)); });
  return {std::move(samples), generator.truth()};
}

}  // namespace snipe
