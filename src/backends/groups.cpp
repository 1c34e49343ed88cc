#include "backends/groups.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "methods/methods.hpp"
#include "trials/trial.hpp"

namespace snipe {

namespace {

Index in_whole_lines(Index bytes) { return (bytes + 63) / 64 * 64; }

/// With the scratch of a trial, and of a slice's sums.
Footprint sizes_of(const Options& options, const EntryPoints& kernels, const DataModel* trials,
                   const Slice* slice) {
  const Index rows = portable::Features(options.features, slice).count;
  Footprint sizes = kernels.footprint(options, slice);
  if (slice != nullptr) sizes.scratch += portable::largest_join(options);
  if (trials != nullptr) {
    sizes.scratch += portable::source_scratch(options, *trials, rows, sizes.aside) +
                     portable::drawing_scratch(options, *trials, rows);
  }
  return sizes;
}

}  // namespace

Groups::Groups(const Task& task, const EntryPoints& kernels, Index groups, Index threads,
               const DataModel* trials, const Slice* slice)
    : features_(portable::Features(task.options.features, slice).count),
      lanes_(kernels.lanes),
      precision_(task.precision),
      sizes_(sizes_of(task.whole_options(), kernels, trials, slice)),
      state_bytes_(in_whole_lines(sizes_.state * lanes_ * bytes_of(precision_))),
      window_bytes_(in_whole_lines(sizes_.window * lanes_ * bytes_of(precision_))),
      group_bytes_(state_bytes_ + window_bytes_ +
                   in_whole_lines(4 * (sizes_.window + task.options.window))),
      scratch_bytes_(in_whole_lines(sizes_.scratch * lanes_ * bytes_of(precision_))),
      bytes_(checked_bytes(groups, threads)),
      memory_(groups * group_bytes_),
      tallies_(static_cast<std::size_t>(groups * lanes_)) {
  for (Index k = 0; k < threads; ++k) scratch_.emplace_back(scratch_bytes_);
}

Group Groups::group(Index place, Index thread, Index first, Index end) {
  return {memory_of(place),
          memory_of(place) + state_bytes_,
          features_of(place),
          scratch_[thread].data(),
          &tallies_[place * lanes_],
          first,
          std::min(lanes_, end - first),
          sizes_.scratch};
}

void Groups::clear(const Group& group) const { std::memset(group.state, 0, state_bytes_); }

SparseRows Groups::window(Index tracker, Index rows) const {
  const Index n = features_;
  const Lane lane = lane_at(tracker, state_bytes_);
  SparseRows out;
  for (Index j = 0; j < rows; ++j) {
    const std::int32_t* const header = features_of(tracker / lanes_) + j * (1 + n);
    out.add_row(
        *header, [&](Index k) { return header[1 + k]; }, [&](Index k) { return lane[j * n + k]; });
  }
  return out;
}

void Groups::restore(Index tracker, const Tally& tally, std::span<const double> state,
                     const SparseRows& window) {
  const Index n = features_;
  tallies_[tracker] = tally;
  const Lane kept = lane_at(tracker, 0);
  for (Index i = 0; i < std::ssize(state); ++i) kept.set(i, state[i]);
  const Index own = tracker % lanes_;
  const Lane all{memory_of(tracker / lanes_) + state_bytes_, precision_, 1};
  std::vector<std::int32_t> others;
  std::vector<double> values;
  for (Index j = 0; j < window.size(); ++j) {
    // The row is merged with those of the pack's other trackers.
    std::int32_t* const header = features_of(tracker / lanes_) + j * (1 + n);
    const Index first = j * n * lanes_;
    others.assign(header + 1, header + 1 + (lanes_ > 1 ? *header : 0));
    values.resize(others.size() * lanes_);
    for (Index k = 0; k < std::ssize(values); ++k) values[k] = all[first + k];
    const auto* next = window.features.data() + window.offsets[j];
    const auto* const end = window.features.data() + window.offsets[j + 1];
    *header = static_cast<std::int32_t>(
        std::set_union(others.begin(), others.end(), next, end, header + 1) - (header + 1));
    for (Index k = 0, old = 0; k < *header; ++k) {
      const bool is_old = old < std::ssize(others) && others[old] == header[1 + k];
      for (Index l = 0; l < lanes_; ++l)
        all.set(first + k * lanes_ + l, is_old && l != own ? values[old * lanes_ + l] : NAN);
      old += is_old ? 1 : 0;
      if (next != end && *next == header[1 + k])
        all.set(first + k * lanes_ + own, window.values[next++ - window.features.data()]);
    }
  }
}

double Groups::checked_bytes(Index groups, Index scratches) const {
  const Index tallies = lanes_ * Index{sizeof(Tally)};
  const double bytes = static_cast<double>(groups) * static_cast<double>(group_bytes_ + tallies) +
                       static_cast<double>(scratches) * static_cast<double>(scratch_bytes_);
  require_memory(bytes);
  return bytes;
}

std::byte* Groups::memory_of(Index group) const { return memory_.data() + group * group_bytes_; }

std::int32_t* Groups::features_of(Index group) const {
  return reinterpret_cast<std::int32_t*>(memory_of(group) + state_bytes_ + window_bytes_);
}

Lane Groups::lane_at(Index tracker, Index offset) const {
  return {memory_of(tracker / lanes_) + offset + tracker % lanes_ * bytes_of(precision_),
          precision_, lanes_};
}

}  // namespace snipe
