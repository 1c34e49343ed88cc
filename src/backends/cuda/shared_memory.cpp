#include "backends/cuda/shared_memory.hpp"

#include "backends/host_memory.hpp"
#include "methods/methods.hpp"
#include "trials/trial.hpp"

namespace snipe::cuda {

namespace {

/// How the teams on a multiprocessor divide its shared memory.
struct Shares {
  static constexpr Index unit = 128;
  Index most;  ///< For one team.
  Index all;
  Index reserved;  ///< By the driver, for each team.
  Index most_teams;

  [[nodiscard]] Index teams_of(Index bytes) const {
    return std::clamp<Index>(all / (bytes + reserved + unit - 1), 1, most_teams);
  }

  /// What may be added to `bytes` is worth a quarter of the teams at most.
  [[nodiscard]] Index fewest_teams(Index bytes) const { return (3 * teams_of(bytes) + 3) / 4; }

  /// The most bytes that leave room for this many.
  [[nodiscard]] Index each_of(Index teams) const {
    return std::min(all / teams / unit * unit - reserved, most);
  }
};

/// Entries of a sample that nearly all have room for.
Index usual_entries(const Options& options, const DataModel& data) {
  const double mean = data.observed * static_cast<double>(options.features);
  return std::min(static_cast<Index>(mean + 3 * std::sqrt(mean * (1 - data.observed))) + 1,
                  options.features);
}

/// Adds to `shared` what is read most often first. A tall matrix is there whole or not at all.
SharedMemory with_tracker(SharedMemory shared, const Task& task, const DataModel* data,
                          const Shares& shares, Index scratch) {
  const Options& o = task.options;
  const Index size = bytes_of(task.precision);
  // Value number `aligned` starts on 16 bytes.
  const auto take = [&](Index values, Index aligned = 0) {
    const Index first = (shared.bytes + aligned * size + 15) / 16 * 16 - aligned * size;
    if (first + values * size > shares.most) return Stretch{};
    shared.bytes = static_cast<int>(first + values * size);
    return Stretch{static_cast<int>(first), static_cast<int>(values)};
  };
  shared.scratch = take(std::min(scratch, (shares.most - shared.bytes) * 2 / 3 / size));

  const Facts facts = portable::Methods::facts(o);
  const Index before_factor =
      portable::State<double>::scalars + (facts.has_loadings ? 0 : o.rank * o.rank);
  const Index through_factor = before_factor + o.features * portable::factor_columns(o);
  const Index whole = portable::footprint<portable::Block<double>>(o).state;
  const Index source = data != nullptr ? o.features * portable::true_rank(o, *data) : 0;
  // The fields after the factor stay behind if the steps seldom read them, or if they cost too many
  // teams.
  const bool reads_all = data == nullptr || o.center || o.scale || !facts.has_block_svd;
  if (reads_all && shares.teams_of(shared.bytes + (whole + source) * size) >=
                       shares.fewest_teams(shared.bytes + (through_factor + source) * size))
    shared.state = take(whole, before_factor);
  if (shared.state.size == 0) shared.state = take(through_factor, before_factor);
  shared.source = take(source);

  // The window may cost teams too, to hold the `least` entries. A long one, of which a step works
  // on little at a time, is there with those or not at all.
  const Index usual = data != nullptr ? usual_entries(o, *data) : o.features;
  const Index least = data != nullptr ? usual * 3 / 4 : usual / 4;
  const Index start = (shared.bytes + size - 1) / size * size;
  const Index fixed = start + o.window * Index{sizeof(std::int32_t)};
  const Index each = o.window * (2 * size + Index{sizeof(std::uint16_t)});
  const Index teams = std::max(shares.teams_of(fixed + least * each), shares.fewest_teams(start));
  const Index entries = std::min((shares.each_of(teams) - fixed) / each, usual);
  const Index fewest = o.window > 64 ? std::max<Index>(least, 1) : std::min<Index>(usual, 4);
  if (entries < fewest || o.features > 65'536) return shared;
  shared.window = {static_cast<int>(start), static_cast<int>(entries)};
  shared.bytes = static_cast<int>(fixed + entries * each);
  return shared;
}

}  // namespace

SharedMemory views_only(const Kernel& kernel, int threads) {
  return {kernel.views, {}, {}, {}, {}, kernel.views + exchange_bytes(threads)};
}

SharedMemory place_in_shared_memory(const Task& task, const DataModel* data, const Kernel& kernel,
                                    int threads, const Queue& queue) {
  constexpr int addressable = 255 * 1024;  // by a kernel's cursors
  const Shares shares{
      std::min(queue.attribute(cudaDevAttrMaxSharedMemoryPerBlockOptin), addressable),
      queue.attribute(cudaDevAttrMaxSharedMemoryPerMultiprocessor),
      queue.attribute(cudaDevAttrReservedSharedMemoryPerBlock), kernel.threads / threads};
  const portable::Needs needs =
      portable::Methods::needs(task.options, task.options.features, threads);
  const SharedMemory views = views_only(kernel, threads);
  const SharedMemory plain = with_tracker(views, task, data, shares, needs.fast);
  // More scratch is taken where it costs nothing.
  const SharedMemory roomy =
      with_tracker(views, task, data, shares, std::max(needs.fast, needs.faster));
  const bool is_free = roomy.bytes <= shares.each_of(shares.teams_of(plain.bytes)) &&
                       roomy.window.size == plain.window.size &&
                       roomy.state.size == plain.state.size &&
                       roomy.source.size == plain.source.size;
  return is_free ? roomy : plain;
}

}  // namespace snipe::cuda
