#include "backends/cuda/chunk.hpp"

#include "backends/host_memory.hpp"
#include "methods/methods.hpp"

namespace snipe::cuda {

namespace {

using portable::Methods;

/// Roughly the multiply-adds of one tracker's operation, were all entries seen.
double effort(const Options& options, const Progress& at) {
  if (at.operation == Operation::supply)
    return static_cast<double>(at.count * options.features * portable::factor_columns(options));
  const portable::Needs needs = Methods::with(
      options, at.clock, [&](auto due) { return due.needs(options, options.features, 1); });
  return portable::is_step(at.operation) ? needs.step_work : needs.measuring_work;
}

}  // namespace

Chunk::Chunk(const Task& task, const Trials* trials, Index more_bytes)
    : task_(task),
      queue_(task.execution),
      teams_(task, trials != nullptr ? &trials->data : nullptr, queue_) {
  const double most_trackers = std::min(64 * teams_.multiprocessors(), 16'384);  // several waves
  const bool pipelined = task.execution.backend == Backend::cuda;
  const Index scratch = teams_.placement().scratch * bytes_of(task.precision);
  capacity_ = 1;
  const double each = static_cast<double>(scratch + bytes() + more_bytes) +
                      (pipelined ? pipeline_bytes_per_tracker(task) : 0);
  const double free = Queue::free_bytes();
  if (each > free) {
    throw std::length_error("one tracker needs about " + gigabytes(each) + " on the GPU, and " +
                            gigabytes(free) + " are free");
  }
  capacity_ =
      std::min(static_cast<Index>(std::clamp(free / 2 / each, 1.0, most_trackers)), task.count);
  if (task.execution.chunk > 0) capacity_ = std::min(capacity_, task.execution.chunk);

  scratch_ = queue_.allocate(capacity_ * scratch);
  for (Event& event : launched_) event = trials != nullptr ? queue_.event() : nullptr;
  if (pipelined) pipeline_ = make_pipeline(task, queue_, teams_, capacity_);
}

Index Chunk::bytes() const {
  const Placement& place = teams_.placement();
  const Index tallies = (capacity_ * Index{sizeof(Tally)} + 127) / 128 * 128;
  return capacity_ *
             ((place.state + place.window) * bytes_of(task_.precision) + place.features * 4) +
         tallies;
}

Group Chunk::group(std::byte* memory, Index first, Index count) const {
  const Placement& place = teams_.placement();
  std::byte* const window = memory + capacity_ * place.state * bytes_of(task_.precision);
  auto* const features = reinterpret_cast<std::int32_t*>(window + capacity_ * place.window *
                                                                      bytes_of(task_.precision));
  return {memory,
          window,
          features,
          scratch_.data(),
          reinterpret_cast<Tally*>(features + capacity_ * place.features),
          first,
          count};
}

Clock Chunk::feed(const Group& group, Clock clock, const Samples* samples) {
  Work work{};
  work.group = group;
  work.progress = portable::call_of(clock, samples);
  if (samples != nullptr) work.samples = *samples;
  return run(work);
}

void Chunk::run_trials(const Group& group, const Trials& trials, double* records) {
  Work work{};
  work.group = group;
  work.progress = portable::call_of(trials);
  work.is_trial = true;
  work.trials = trials;
  work.records = records;
  run(work);
}

/// The host follows the schedule too, and gives each launch as many operations as it can afford.
Clock Chunk::run(Work work) {
  // For one multiprocessor. A tracker that has it alone is as slow as eight that share it.
  constexpr double most_effort = 1 << 28;
  const Index sharing = (work.group.active - 1) / teams_.multiprocessors() + 1;
  const double budget = most_effort / static_cast<double>(std::max<Index>(sharing, 8));
  const Options& options = work.options = task_.options;
  const Trials* const trials = work.is_trial ? &work.trials : nullptr;
  const auto is_block = [&](const Progress& at) {
    return pipeline_ && at.operation == Operation::step &&
           Methods::facts(options, at.clock).has_block_svd;
  };

  if (pipeline_) work.buffers = pipeline_->buffers();
  Progress at = work.progress;
  double spent = 0;
  for (bool more = portable::advance<Methods>(options, trials, at); more;) {
    work.progress = at;
    work.operations = 0;
    // A launch may end the block that the libraries have worked on, and begin the next.
    for (bool is_open = work.before == Library::svd;
         more && spent < budget && (is_open || !is_block(at)); is_open = false) {
      spent += effort(options, at);
      ++work.operations;
      more = portable::advance<Methods>(options, trials, at);
    }
    work.after = more && is_block(at) ? Library::solve : Library::nothing;
    teams_.launch(work);
    work.before = Library::nothing;
    if (work.after == Library::solve) {
      work.progress = at;
      pipeline_->solve_and_decompose(work);
      work.before = Library::svd;
    }
    if (spent < budget) continue;
    spent = 0;
    if (trials != nullptr && is_stopped(*trials)) break;
  }
  return at.clock;
}

/// The host stays only one launch ahead, so that the device always has work and a stop takes hold.
bool Chunk::is_stopped(const Trials& trials) {
  queue_.record(launched_[0]);
  std::swap(launched_[0], launched_[1]);
  Queue::wait(launched_[0]);
  return trials.stop != nullptr && trials.stop->load(std::memory_order_relaxed);
}

}  // namespace snipe::cuda
