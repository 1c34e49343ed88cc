#include "backends/cuda/chunk.hpp"

#include "backends/host_memory.hpp"
#include "cuda/deeds.hpp"
#include "methods/methods.hpp"

namespace snipe::cuda {

Chunk::Chunk(const Task& task, Index reserved, Index more_bytes)
    : task_(task),
      queue_(task.execution),
      sizes_(portable::footprint<portable::Block<double, false>>(task.options)),
      reserved_(reserved) {
  constexpr double most_trackers = 1 << 17;  // several for each thread that a GPU can hold
  const bool pipelined = task.execution.backend == Backend::cuda;
  const Index scratch = (sizes_.scratch + reserved) * bytes_of(task.precision);
  const Index kept =
      (sizes_.state + sizes_.window) * bytes_of(task.precision) + Index{sizeof(Tally)};
  const double each = static_cast<double>(scratch + kept + more_bytes) +
                      (pipelined ? pipeline_bytes_per_tracker(task) : 0);
  const double free = queue_.free_bytes();
  if (each > free) {
    throw std::length_error("one tracker needs about " + gigabytes(each) + " on the GPU, and " +
                            gigabytes(free) + " are free");
  }
  capacity_ =
      std::min(static_cast<Index>(std::clamp(free / 2 / each, 1.0, most_trackers)), task.count);
  if (task.execution.chunk > 0) capacity_ = std::min(capacity_, task.execution.chunk);

  const Selection selection = queue_.select();
  scratch_ = Buffer(capacity_ * scratch);
  queue_.fill(scratch_.data(), 0, scratch_.size());
  if (pipelined) pipeline_ = make_pipeline(task, queue_, capacity_);
}

Index Chunk::bytes() const {
  const Index values = (sizes_.state + sizes_.window) * capacity_;
  return capacity_ * Index{sizeof(Tally)} + (values * bytes_of(task_.precision) + 7) / 8 * 8;
}

Group Chunk::group(std::byte* memory, Index first, Index count) const {
  std::byte* const state = memory + capacity_ * sizeof(Tally);
  std::byte* const window = state + sizes_.state * capacity_ * bytes_of(task_.precision);
  return {state,     window, nullptr, scratch_.data(), reinterpret_cast<Tally*>(memory),
          capacity_, first,  count};
}

Clock Chunk::feed(const Group& group, Clock clock, const Samples* samples) {
  Work work{};
  work.deed = {.kind = samples != nullptr ? Deed::feed : Deed::flush, .clock = clock};
  if (samples != nullptr) work.samples = *samples;
  return run(group, work);
}

void Chunk::run_trials(const Group& group, const Trials& trials, double* records) {
  Work work{};
  work.deed.kind = Deed::trial;
  work.trials = trials;
  work.records = records;
  run(group, work);
}

Clock Chunk::run(const Group& group, Work& work) {
  work.options = task_.options;
  work.group = group;
  work.reserved = reserved_;
  const void* const kernel = deed_kernel(task_.precision);
  if (!pipeline_) {
    queue_.launch(kernel, group.active, work);
    if (work.deed.kind == Deed::trial) return {};
    return portable::take_apart(work, [](const Deed&) {});  // only to keep the threads' clock
  }
  return portable::take_apart(work, [&](const Deed& deed) {
    Work part = work;
    part.deed = deed;
    const bool is_block =
        deed.kind == Deed::step && !portable::in_power_phase(task_.options, deed.clock);
    is_block ? pipeline_->step(part) : queue_.launch(kernel, group.active, part);
  });
}

}  // namespace snipe::cuda
