#include "backends/cuda/teams.hpp"

#include <cstdio>
#include <cstdlib>
#include <limits>

#include "backends/host_memory.hpp"
#include "methods/methods.hpp"
#include "trials/trial.hpp"

namespace snipe::cuda {

namespace {

using portable::Methods;

/// Each tracker starts on a line of 128 bytes.
Index padded(Index values) { return (values + 31) / 32 * 32; }

/// The scratch that an ordinary step has in use at its peak. The pipeline also gathers its filled
/// block there, if that is small.
Index usual_scratch(const Task& task, Index members) {
  const Options& o = task.options;
  const portable::Needs needs = Methods::needs(o, o.features, members);
  const bool gathers = task.execution.backend == Backend::cuda && o.features <= 256;
  return std::max(needs.fast, gathers ? needs.lasting + (o.features + 8) * needs.block : 0);
}

/// Entries of a sample that nearly all have room for.
Index usual_entries(const Options& options, const DataModel* data) {
  if (data == nullptr) return options.features;
  const double mean = data->observed * static_cast<double>(options.features);
  return std::min(static_cast<Index>(mean + 3 * std::sqrt(mean * (1 - data->observed))) + 1,
                  options.features);
}

/// By a step's entries, were all seen, times the rank. A team that fills much shared memory with
/// one tracker must also be large enough to keep the multiprocessor busy.
int usual_threads(const Options& o) {
  const Index work = o.features * o.rank * Methods::needs(o, o.features).samples;
  return work <= 10'000 ? warp_size : work <= 40'000 ? 4 * warp_size : largest_block;
}

TeamShape parse_team(const char* text, int most_blocks) {
  TeamShape team;
  char rest = 0;
  const bool read = std::sscanf(text, "%4dx%4d%c", &team.blocks, &team.threads, &rest) == 2;
  if (read && team.blocks >= 1 && team.blocks <= most_blocks && team.threads >= warp_size &&
      team.threads <= largest_block && team.threads % warp_size == 0)
    return team;
  throw std::invalid_argument(
      std::string("SNIPE_GPU_TEAM is '") + text +
      "', but must be blocks x threads, such as 1x32 or 4x64, with whole warps of at most 256 "
      "threads, and at most two blocks for each multiprocessor");
}

}  // namespace

Kernel fused_kernel(Method method, Precision precision) {
  return precision == Precision::float32 ? fused_kernel<float>(method)
                                         : fused_kernel<double>(method);
}

TeamShape team_shape(const Task& task, const Queue& queue) {
  if (task.team.blocks > 0) return task.team;
  const Options& o = task.options;
  const bool pipelined = task.execution.backend == Backend::cuda;
  // Two blocks fit on each multiprocessor, which a cooperative launch needs of all its blocks.
  const int most_blocks = 2 * queue.attribute(cudaDevAttrMultiProcessorCount);
  TeamShape team{1, usual_threads(o)};
  const Index blocks = std::min<Index>(o.features / 1024, most_blocks);
  if (pipelined && blocks >= 8 * task.count && queue.attribute(cudaDevAttrCooperativeLaunch) != 0)
    team.blocks = static_cast<int>(blocks);

  const char* const forced = std::getenv("SNIPE_GPU_TEAM");  // NOLINT(concurrency-mt-unsafe)
  if (forced != nullptr && *forced != 0) team = parse_team(forced, most_blocks);
  if (!pipelined) team.blocks = 1;
  // The kernels take a block of one warp for a whole team.
  if (team.blocks > 1) team.threads = std::max(team.threads, 2 * warp_size);
  return team;
}

Teams::Teams(const Task& task, const DataModel* data, const Queue& queue)
    : queue_(queue),
      value_bytes_(bytes_of(task.precision)),
      multiprocessors_(queue.attribute(cudaDevAttrMultiProcessorCount)) {
  const TeamShape team = team_shape(task, queue);
  blocks_ = team.blocks;
  threads_ = team.threads;
  place_in_global_memory(task, data);
  place_in_shared_memory(task, data);
  if (blocks_ > 1) exchange_ = queue.allocate(blocks_ * exchange_bytes(threads_));
}

void Teams::place_in_global_memory(const Task& task, const DataModel* data) {
  const Options& o = task.options;
  const Footprint sizes = portable::footprint<portable::Block<double, false>>(o);
  const Index side = portable::factor_columns(o) + 2;
  // Beyond what a lone thread needs: whole copies of a tall matrix, all Gram matrices of a block,
  // and each member's own small matrices.
  const portable::Needs needs = Methods::needs(o, o.features);
  const Index more = 2 * o.features * side + (needs.block + 1) * side * side +
                     threads_ * needs.each_member + 48 * 1024 / value_bytes_;
  state_size_ = sizes.state;
  placement_.state = padded(sizes.state);
  placement_.window = padded(sizes.window);
  placement_.features = padded(sizes.window + o.window);
  placement_.source =
      data != nullptr ? padded(portable::source_scratch(o, *data, o.features, sizes.aside)) : 0;
  const Index drawing = data != nullptr ? portable::drawing_scratch(o, *data, o.features) +
                                              o.features * data->true_rank
                                        : 0;
  placement_.scratch = padded(placement_.source + sizes.scratch + more + drawing);
  if (std::max(placement_.state, placement_.scratch) > std::numeric_limits<std::int32_t>::max()) {
    throw std::length_error(
        "one tracker needs more than 2^31 values, which is beyond a GPU's indices; use simd");
  }
}

/// What is read most often comes first. A tall matrix is there whole or not at all.
void Teams::place_in_shared_memory(const Task& task, const DataModel* data) {
  const Options& o = task.options;
  placement_.views = fused_kernel(o.method, task.precision).views;
  const Index fixed = placement_.views + exchange_bytes(threads_);
  // Two thread blocks of any size fit in a multiprocessor's 96 kB.
  const Index most = std::min(queue_.attribute(cudaDevAttrMaxSharedMemoryPerBlock), 48 * 1024);
  Index room = blocks_ > 1 ? 0 : most - fixed - size_bytes(1);
  const auto take = [&](Index values) {
    if (values * value_bytes_ > room) return 0;
    room -= values * value_bytes_;
    return static_cast<int>(values);
  };
  const Facts facts = Methods::facts(o);
  const Index through_factor = portable::State<double>::scalars +
                               (facts.has_loadings ? 0 : o.rank * o.rank) +
                               o.features * portable::factor_columns(o);

  placement_.shared_scratch =
      take(std::min(usual_scratch(task, threads_), room * 2 / 3 / value_bytes_));
  placement_.shared_state = take(through_factor);

  const Index row_bytes = o.window * (2 * value_bytes_ + index_bytes(o.features));
  const Index sizes = size_bytes(static_cast<int>(o.window));
  const Index entries =
      o.features > 65'536 ? 0 : std::min(usual_entries(o, data), (room - sizes) / row_bytes);
  placement_.shared_entries =
      static_cast<int>(entries < std::min<Index>(o.features, 4) ? 0 : entries);
  if (placement_.shared_entries > 0) room -= sizes + entries * row_bytes;

  if (data != nullptr) placement_.shared_source = take(o.features * portable::true_rank(o, *data));
  // On plain trials, a method with a block SVD reads nothing else of its state for each feature.
  const bool needs_rest = data == nullptr || o.center || o.scale || !facts.has_block_svd;
  if (placement_.shared_state > 0 && needs_rest)
    placement_.shared_state += take(state_size_ - through_factor);

  const Index values =
      placement_.shared_state + placement_.shared_source + placement_.shared_scratch;
  const auto bytes_with = [&](Index count) {
    return fixed + values * value_bytes_ + (count > 0 ? sizes + count * row_bytes : 0);
  };
  // A few entries more than a round size would cost a multiprocessor a whole tracker.
  for (const Index round : {8 * 1024, 16 * 1024}) {
    const Index fewer = placement_.shared_entries -
                        (bytes_with(placement_.shared_entries) - round + row_bytes - 1) / row_bytes;
    if (fewer < placement_.shared_entries && 4 * fewer >= 3 * placement_.shared_entries - 3)
      placement_.shared_entries = static_cast<int>(fewer);
  }
  placement_.shared_bytes = static_cast<int>(bytes_with(placement_.shared_entries));
}

Group Teams::from(Group group, Index first, Index count) const {
  group.state = static_cast<std::byte*>(group.state) + first * placement_.state * value_bytes_;
  group.window = static_cast<std::byte*>(group.window) + first * placement_.window * value_bytes_;
  group.features += first * placement_.features;
  group.scratch =
      static_cast<std::byte*>(group.scratch) + first * placement_.scratch * value_bytes_;
  group.tallies += first;
  group.first += first;
  group.active = count;
  return group;
}

void Teams::launch(const Kernel& kernel, Work work) const { launch(kernel, work, placement_); }

void Teams::launch_in_place(const Kernel& kernel, Work work) const {
  const Placement& p = placement_;
  launch(kernel, work,
         {p.state, p.window, p.features, p.source, p.scratch, kernel.views, 0, 0, 0, 0,
          kernel.views + exchange_bytes(threads_)});
}

void Teams::launch(const Kernel& kernel, Work work, const Placement& placement) const {
  if (kernel.views > placement.views)
    throw std::logic_error("a kernel's views have too little room");
  work.placement = placement;
  work.exchange = exchange_.data<double>();
  const Index trackers = work.group.active;
  const Index together = blocks_ > 1 ? 1 : trackers;
  for (work.tracker = 0; work.tracker < trackers; work.tracker += together)
    queue_.launch(kernel, {together, threads_, blocks_, placement.shared_bytes, blocks_ > 1}, work);
}

}  // namespace snipe::cuda
