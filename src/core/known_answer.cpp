#include "core/known_answer.hpp"

#include <cfloat>
#include <map>
#include <mutex>
#include <stdexcept>
#include <tuple>

#include "core/choose.hpp"
#include "core/ensemble.hpp"
#include "core/options.hpp"
#include "core/settings.hpp"
#include "methods/methods.hpp"

namespace snipe {

namespace {

/// The sizes of the small problem.
struct Small {
  static constexpr Index trackers = 2;
  static constexpr Index rank = 2;
  static constexpr Index samples = 48;
};

/// A few steps through the same code as the task's.
Task small_task(const Task& task) {
  const Options& asked = task.options;
  const bool standardises = asked.center || asked.scale;
  const bool has_long_blocks = !portable::Methods::facts(asked).has_block_svd;
  // The pipeline has another SVD for a wide block.
  const bool is_pipeline = task.execution.backend == Backend::cuda;
  const bool is_wide = is_pipeline && portable::Methods::needs(asked, 1).block > widest_batched_svd;
  Task small{resolve({.features = 16,
                      .rank = Small::rank,
                      .method = asked.method,
                      .block = is_wide           ? widest_batched_svd + 1
                               : has_long_blocks ? 24
                                                 : 12,
                      .stride = 8,
                      .center = standardises,
                      .scale = standardises,
                      .warmup = asked.warmup > 0 ? 32 : 0,
                      .window = 24}),
             task.precision, Small::trackers, task.execution};
  small.execution.chunk = 0;
  small.is_settled = true;
  small.team = cuda_provider().team_for(task);
  small.team.blocks = std::min(small.team.blocks, 2);
  return small;
}

/// A rank that may have kernels of its own gets a sweep of its own, with the default block. It is
/// short, since the first steps from a random start magnify rounding.
Task task_of_rank(Task small, Index rank) {
  small.options =
      resolve({.features = 4 * rank + 12, .rank = rank, .method = small.options.method});
  return small;
}

/// Each trial's errors, midway and at the end, and its coherence.
std::vector<double> answers_of_sweep(Task task, Index samples, double decay) {
  Trials trials{};
  trials.data = {.observed = 0.9, .noise = 0.02, .decay = decay};
  trials.samples = samples;
  trials.curve_step = samples * 5 / 6;
  trials.curve_points = 2;
  trials.record_size = record_reach + trials.curve_points;
  std::vector<double> records(task.count * trials.record_size);
  choose_backend(task).runner(task, trials)->run(0, task.count, records.data());
  return records;
}

/// Two waves and a little noise, with a tenth of the entries missing. Tracker after tracker.
template <class T>
std::vector<T> waves(Index features, Index first, Index count) {
  std::vector<T> values;
  for (Index k = 0; k < Small::trackers * count * features; ++k) {
    const Index i = 1 + k % features;
    const Index t = first + k / features % count + Small::samples * (k / features / count);
    const auto wave = [](Index step, double rate) {
      return std::sin(rate * static_cast<double>(step));
    };
    const double value = (2 + wave(i, 1)) * wave(t + 1, 1) + 2 * wave(i, 2.3) * wave(t + 1, 1.7) +
                         0.05 * wave(i * t, 1);
    values.push_back((3 * t + 7 * i) % 11 == 0 ? NAN : static_cast<float>(value));
  }
  return values;
}

/// Calls use(the values' address), on the task's device if it has one.
template <class T, class Work>
void where_the_task_is(const Task& task, std::vector<T>& values, Work use) {
  if (!is_gpu(task.execution.backend)) return use(values.data(), false);
  cuda_provider().on_device(task.execution, std::as_writable_bytes(std::span(values)),
                            [&](void* copy) { use(static_cast<T*>(copy), true); });
}

/// The bases and means, read on the host and on the device, after samples from both. Their signs
/// are left out, since rounding can decide that of a column.
template <class T>
std::vector<double> answers_of_batch(const Task& task) {
  constexpr Index half = Small::samples / 2;
  const Index n = task.options.features;
  const Index bases = Small::trackers * n * Small::rank;
  const Index all = bases + Small::trackers * n;
  Ensemble batch(task);
  const std::vector<double> early = waves<double>(n, 0, half);
  batch.update(BatchView<double>{early.data(), Small::trackers, half, n});
  std::vector<T> late = waves<T>(n, half, half);
  where_the_task_is(task, late, [&](const T* values, bool on_device) {
    BatchView<T> view{values, Small::trackers, half, n};
    view.on_device = on_device;
    batch.update(view);
  });
  batch.flush();
  std::vector<T> results(2 * all);
  where_the_task_is(task, results, [&](T* place, bool on_device) {
    batch.read({place, place + bases, nullptr}, on_device);
  });
  batch.read({&results[all], &results[all + bases], nullptr}, false);
  for (T& value : results) value = std::abs(value);
  return {results.begin(), results.end()};
}

/// `rank` is that of the job, or 0 if it has no kernels of its own.
std::vector<double> answers_of(const Task& task, bool for_sweep, Index rank) {
  std::vector<double> answers = for_sweep ? answers_of_sweep(task, Small::samples, 0.7)
                                : task.precision == Precision::float32
                                    ? answers_of_batch<float>(task)
                                    : answers_of_batch<double>(task);
  if (rank > 0)
    std::ranges::copy(answers_of_sweep(task_of_rank(task, rank), 4 * rank, 1),
                      std::back_inserter(answers));
  return answers;
}

/// What the GPU got wrong; or nothing.
std::string mismatch(const Task& task, bool for_sweep, Index rank) {
  if (!cuda_provider().agrees_on_sizes(task.execution))
    return "a struct has another size there than on the host";
  const std::vector<double> known = answers_of(
      {task.options, task.precision, task.count, {.backend = Backend::simd, .threads = 1}},
      for_sweep, rank);
  const std::vector<double> found = answers_of(task, for_sweep, rank);
  // The answers are at most a few units, so this allows the loss of half their digits.
  const double tolerance =
      std::sqrt(task.precision == Precision::float32 ? FLT_EPSILON : DBL_EPSILON);
  for (std::size_t k = 0; k < known.size(); ++k) {
    if (!(std::abs(found[k] - known[k]) <= tolerance))
      return "it gave " + to_text(found[k]) + " where the CPU gives " + to_text(known[k]);
  }
  return "";
}

std::string verdict_on(const Task& task, bool for_sweep, Index rank) {
  const std::string gpu = cuda_provider().describe(task.execution.device);
  const std::string fault = mismatch(task, for_sweep, rank);
  if (fault.empty()) return "";
  return name_of(task.execution.backend) + " failed the known-answer check on " + gpu + ", for a " +
         (for_sweep ? "sweep" : "batch") + " of " + name_of(task.options.method) + " in " +
         name_of(task.precision) + ": " + fault + "; use the simd back end";
}

}  // namespace

void check_known_answer(const Task& task, bool for_sweep) {
  const Task small = small_task(task);
  const Options& options = small.options;
  const Index rank =
      portable::CompiledSizes::has(static_cast<int>(task.options.rank)) ? task.options.rank : 0;
  const std::tuple key{small.execution.device,
                       small.execution.backend,
                       small.precision,
                       small.team.blocks,
                       small.team.threads,
                       options.method,
                       rank,
                       options.block,
                       options.center,
                       options.warmup,
                       for_sweep};
  static std::mutex mutex;
  static std::map<std::remove_const_t<decltype(key)>, std::string> verdicts;
  const std::scoped_lock lock(mutex);
  if (!verdicts.contains(key)) verdicts.emplace(key, verdict_on(small, for_sweep, rank));
  if (!verdicts[key].empty()) throw std::runtime_error(verdicts[key]);
}

}  // namespace snipe
