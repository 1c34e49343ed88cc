#include "backends/cuda/teams.hpp"

#include <cstdio>
#include <cstdlib>
#include <limits>

#include "backends/cuda/shared_memory.hpp"
#include "backends/host_memory.hpp"
#include "methods/methods.hpp"
#include "trials/trial.hpp"

namespace snipe::cuda {

namespace {

using portable::Methods;

/// Each tracker starts on a line of 128 bytes.
Index padded(Index values) { return (values + 31) / 32 * 32; }

Kernel kernel_of(const Task& task) {
  return task.precision == Precision::float32 ? fused_kernel<float>(task.options.method)
                                              : fused_kernel<double>(task.options.method);
}

/// A warp spends the fewest instructions. But a tracker that fills much shared memory leaves room
/// for few others, so its own team must keep the multiprocessor busy.
int usual_threads(const Task& task) {
  const Options& o = task.options;
  const portable::Needs needs = Methods::needs(o, o.features);
  const Index work = o.features * o.rank * needs.samples * bytes_of(task.precision);
  const Index members = portable::purifying_members(needs.block - o.window + o.block, 3);
  const bool may_purify =
      Methods::facts(o).has_block_svd && task.execution.backend != Backend::cuda;
  const Index purifying = may_purify && members <= largest_block ? members : 0;
  int threads = warp_size;
  for (Index most = 50'000; threads < largest_block && (work > most || purifying > threads);
       most *= 5)
    threads *= 2;
  // Where the registers hold one and a half of the largest teams, two smaller ones use them all.
  const int half = kernel_of(task).threads / 2;
  return half > largest_block / 2 && half >= purifying ? std::min(threads, half) : threads;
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

TeamShape team_shape(const Task& task, const Queue& queue) {
  if (task.team.blocks > 0) return task.team;
  const Options& o = task.options;
  const bool pipelined = task.execution.backend == Backend::cuda;
  // Two blocks fit on each multiprocessor, which a cooperative launch needs of all its blocks.
  const int most_blocks = 2 * queue.attribute(cudaDevAttrMultiProcessorCount);
  TeamShape team{1, usual_threads(task)};
  const Index blocks = std::min<Index>(o.features / 1024, most_blocks);
  if (pipelined && blocks >= 8 * task.count && queue.attribute(cudaDevAttrCooperativeLaunch) != 0)
    team = {static_cast<int>(blocks), largest_block};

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
  kernel_ = blocks_ > 1 ? grid_kernel(task.options.method, task.precision) : kernel_of(task);
  place_in_global_memory(task, data);
  placement_.shared = blocks_ > 1 ? views_only(kernel_, threads_)
                                  : place_in_shared_memory(task, data, kernel_, threads_, queue);
  // Room to save the shared scratch between two launches.
  placement_.scratch += padded(placement_.shared.scratch.size);
  if (std::max(placement_.state, placement_.scratch) > std::numeric_limits<std::int32_t>::max()) {
    throw std::length_error(
        "one tracker needs more than 2^31 values, which is beyond a GPU's indices; use simd");
  }
  queue.allow_shared_memory(kernel_);
  if (blocks_ > 1) exchange_ = queue.allocate(blocks_ * exchange_bytes(threads_));
}

void Teams::place_in_global_memory(const Task& task, const DataModel* data) {
  const Options& o = task.options;
  const Footprint sizes = portable::team_footprint(o);
  const Index side = portable::factor_columns(o) + 2;
  // Beyond what a lone thread needs: whole copies of a tall matrix, all Gram matrices of a block,
  // and each member's own small matrices.
  const portable::Needs needs = Methods::needs(o, o.features);
  const Index more =
      2 * o.features * side + (needs.block + 1) * side * side + threads_ * needs.each_member;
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

void Teams::launch(Work work) const { launch(kernel_, work, placement_.shared); }

void Teams::launch_in_place(const Kernel& kernel, Work work) const {
  launch(kernel, work, views_only(kernel, threads_));
}

void Teams::launch(const Kernel& kernel, Work work, const SharedMemory& shared) const {
  work.placement = placement_;
  work.placement.shared = shared;
  work.exchange = exchange_.data<double>();
  const Index trackers = work.group.active;
  const Index together = blocks_ > 1 ? 1 : trackers;
  for (work.tracker = 0; work.tracker < trackers; work.tracker += together)
    queue_.launch(kernel, {together, threads_, blocks_, shared.bytes, blocks_ > 1}, work);
}

}  // namespace snipe::cuda
