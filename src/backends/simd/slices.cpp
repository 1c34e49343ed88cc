#include "backends/simd/slices.hpp"

#include "backends/threads.hpp"
#include "methods/methods.hpp"

namespace snipe {

namespace {

/// A tile's rows of the basis stay in a core's cache, and its entries outweigh the cost of starting
/// on it. The sampler needs a multiple of 16.
Index tile_size(const Options& options) {
  constexpr Index fewest_features = 2048;
  constexpr Index fewest_values = 20'480;
  constexpr Index most_tiles = 128;
  return std::max(
             {fewest_features, fewest_values / options.rank, options.features / most_tiles + 16}) /
         16 * 16;
}

Index largest_sum(const Options& options, const DataModel* trials) {
  const Index rank = std::max(options.rank, trials != nullptr ? trials->true_rank : 0);
  return std::max(portable::largest_join(options), rank * rank);
}

}  // namespace

bool is_wide(const Options& options) {
  return options.features >= 8192 && options.features * options.rank >= 200'000;
}

Slices::Slices(const Task& task, const EntryPoints& kernels, Index threads, const DataModel* trials)
    : offered_(threads) {
  const Options whole = task.whole_options();
  const Index n = task.options.features;
  const Index tile = tile_size(task.options);
  const Index tiles = (n + tile - 1) / tile;
  const Index cuts = is_wide(task.options) ? std::min(threads, tiles) : 1;
  const Index parts = cuts > task.count ? cuts : 1;
  const Index thread_groups = parts > 1 ? 1 : std::min(threads, task.count);
  const Index most = largest_sum(whole, trials);

  double bytes = 8 * static_cast<double>(thread_groups * (tiles + 1)) * static_cast<double>(most);
  require_memory(bytes);
  for (Index thread_group = 0; thread_group < thread_groups; ++thread_group)
    exchanges_.emplace_back(tiles, parts, most, task.processes());
  for (Index k = 0; k < parts; ++k) {
    const Index first_tile = tiles * k / parts;
    const Index first = first_tile * tile;
    const Index count = std::min(tiles * (k + 1) / parts * tile, n) - first;
    const Slice slice{count, task.own_features().first + first, first, tile};
    parts_.push_back({{first, std::max<Index>(count, 1)},
                      Groups(task, kernels, trials != nullptr ? thread_groups : task.count,
                             thread_groups, trials, &slice)});
    require_memory(bytes += parts_.back().groups.bytes());
    for (Exchange& exchange : exchanges_) {
      workers_.push_back(
          {{exchange, k, first_tile}, std::vector<std::int32_t>(2 * whole.window), slice});
      Worker& worker = workers_.back();
      worker.slice.bounds = worker.bounds.data();
      worker.slice.sums = &worker.seat;
    }
  }
}

bool Slices::run(Index items, FunctionRef<Part&, const Slice&, Index, Index> work) {
  if (parts_.size() == 1) {
    share_out(items, threads(), [&](Index item, Index thread) {
      work(parts_[0], workers_[thread].slice, item, thread);
    });
    return true;
  }
  bool complete = false;
  on_threads(threads(), [&](Index thread, Index size) {
    if (size != threads()) return;
    for (Index item = 0; item < items; ++item)
      work(parts_[thread], workers_[thread].slice, item, 0);
    if (thread == 0) complete = true;
  });
  return complete;
}

}  // namespace snipe
