#include "backends/cuda/upload.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

#include "backends/host_memory.hpp"
#include "backends/within_limit.hpp"

namespace snipe::cuda {

namespace {

struct Axis {
  Index count;
  Index step;          ///< In the caller's memory.
  Index* packed_step;  ///< Gets that in the copy.
};

/// Calls visit(first) for each run, along three axes whose steps count bytes.
template <class Visit>
void each_run(const std::byte* from, const std::array<Axis, 3>& axes, Visit visit) {
  for (Index c = 0; c < axes[2].count; ++c) {
    for (Index b = 0; b < axes[1].count; ++b) {
      const std::byte* const row = from + c * axes[2].step + b * axes[1].step;
      for (Index a = 0; a < axes[0].count; ++a) visit(row + a * axes[0].step);
    }
  }
}

/// Checks runs of `bytes`, and copies them one after another unless `to` is null.
template <class T>
void gather(T* to, const std::byte* from, Index bytes, const std::array<Axis, 3>& axes,
            double largest) {
  const Index length = bytes / Index{sizeof(T)};
  bool within = true;
  each_run(from, axes, [&](const std::byte* first) {
    const auto* const run = reinterpret_cast<const T*>(first);
    if (to == nullptr) {
      within = within && are_within(run, length, largest);
      return;
    }
    const auto to_a_line =
        static_cast<Index>(-reinterpret_cast<std::uintptr_t>(to) % 64 / sizeof(T));
    const Index head = bytes < 256 ? length : to_a_line;
    for (Index i = 0; i < head; ++i) within &= !(std::abs(to[i] = run[i]) > largest);
    if (head < length) within &= are_within<true>(run + head, length - head, largest, to + head);
    to += length;
  });
  end_copies();
  if (!within) throw std::domain_error("a value is infinite or too large");
}

}  // namespace

Upload::Upload(const Queue& queue, const Task& task)
    : queue_(queue),
      copies_(queue.beside()),
      features_(task.options.features),
      block_(task.options.block),
      largest_(largest_value(task.precision)),
      most_bytes_(static_cast<Index>(std::min(32e6, Queue::free_bytes() / 16))) {
  for (Slot& slot : slots_) slot = {{}, {}, queue.event(), queue.event()};
}

void Upload::send(const Samples& samples, Index first_tracker, Index count, const Use& use) {
  // A piece has all trackers if it can, so that they fill the GPU; but at least a few blocks of
  // each, since a launch must fetch their states.
  const bool is_dense = samples.offsets == nullptr;
  const Index end = first_tracker + count;
  Index all = 0;
  for (Index t = first_tracker; t < end; ++t)
    all += bytes_of_tracker(samples, t, {first_tracker, count, 0, samples.count});
  const Index longest =
      most_bytes_ / (features_ * (is_dense ? bytes_of(samples.precision) : 16) + 16);
  const Index fitting = most_bytes_ / (all / samples.count + 1);
  const Index length = std::max<Index>(std::min(std::max(fitting, 2 * block_), longest), 1);

  try {
    for (Index first = 0; first < samples.count; first += length) {
      for (Piece piece{first_tracker, 0, first, std::min(length, samples.count - first)};
           piece.first_tracker < end; piece.first_tracker += piece.trackers) {
        Index bytes = 0;
        for (piece.trackers = 0; piece.first_tracker + piece.trackers < end; ++piece.trackers) {
          const Index more = bytes_of_tracker(samples, piece.first_tracker + piece.trackers, piece);
          if (piece.trackers > 0 && bytes + more > most_bytes_) break;
          bytes += more;
        }
        std::swap(slots_[0], slots_[1]);
        Slot& slot = slots_[0];
        Queue::wait(slot.copied);
        if (slot.device.size < bytes) {
          const Index size = std::max(std::min(2 * bytes, most_bytes_), bytes);
          slot.device = slot.pinned = {};
          slot.device = queue_.allocate(size);
        }
        copies_.after(slot.used);
        const Samples sent = is_dense ? copy_dense(samples, piece, bytes, slot)
                                      : copy_sparse(samples, piece, bytes, slot);
        copies_.record(slot.copied);
        queue_.after(slot.copied);
        use(piece, sent);
        queue_.record(slot.used);
      }
    }
    if (reads_callers_memory_) copies_.wait();
    reads_callers_memory_ = false;
  } catch (...) {
    // Waits, so that nothing still reads the buffers or the caller's memory.
    release_on(queue_.device(), [] {});
    throw;
  }
}

Index Upload::bytes_of_tracker(const Samples& samples, Index tracker, const Piece& piece) const {
  const Index size = bytes_of(samples.precision);
  if (samples.offsets == nullptr)
    return samples.tracker_step == 0 && tracker > piece.first_tracker
               ? 0
               : piece.samples * features_ * size;
  const Index* const row = samples.offsets + tracker * samples.tracker_step + piece.first_sample;
  return (piece.samples + 1) * Index{sizeof(Index)} +
         (row[piece.samples] - row[0]) * (Index{sizeof(Index)} + size);
}

std::byte* Upload::staging(Slot& slot) const {
  if (slot.pinned.size == 0) slot.pinned = queue_.allocate_pinned(slot.device.size);
  return slot.pinned.data();
}

/// The copy keeps the caller's order of axes, so that its runs are as long as they can be.
Samples Upload::copy_dense(const Samples& samples, const Piece& piece, Index bytes, Slot& slot) {
  const Index size = bytes_of(samples.precision);
  Samples sent{slot.device.data(), samples.precision, piece.samples, 0, 0, 0, nullptr, nullptr};
  std::array<Axis, 3> axes{{{features_, samples.feature_step * size, &sent.feature_step},
                            {piece.samples, samples.sample_step * size, &sent.sample_step},
                            {samples.tracker_step == 0 ? 1 : piece.trackers,
                             samples.tracker_step * size, &sent.tracker_step}}};
  const auto* const from = static_cast<const std::byte*>(samples.values) +
                           piece.first_tracker * axes[2].step + piece.first_sample * axes[1].step;
  const auto by_step = [](const Axis& a, const Axis& b) {
    return std::pair(a.count == 1, std::abs(a.step)) < std::pair(b.count == 1, std::abs(b.step));
  };
  std::stable_sort(axes.begin(), axes.end(), by_step);
  Index run = size;
  Index packed = 1;
  for (Axis& axis : axes) {
    *axis.packed_step = axis.count == 1 ? 0 : packed;
    const bool continues = run == packed * size && axis.step == run;
    packed *= axis.count;
    if (continues) run *= std::exchange(axis.count, 1);
  }
  std::stable_sort(axes.begin(), axes.end(), by_step);

  const Axis& outer = axes[0];
  const bool is_plane =
      axes[1].count == 1 && (outer.count == 1 || (run >= 64 && outer.step >= run &&
                                                  outer.step <= std::numeric_limits<int>::max()));
  const bool in_place = is_plane && Queue::is_pinned(from) &&
                        Queue::is_pinned(from + (outer.count - 1) * outer.step + run - 1);
  void* const to = in_place ? nullptr : staging(slot);
  size == 4 ? gather(static_cast<float*>(to), from, run, axes, largest_)
            : gather(static_cast<double*>(to), from, run, axes, largest_);
  if (in_place) {
    reads_callers_memory_ = true;
    copies_.copy_runs(slot.device.data(), run, from, outer.step, run, outer.count);
  } else {
    copies_.copy(slot.device.data(), to, bytes);
  }
  return sent;
}

/// The copy has each tracker's offsets, then all indices, then all values.
Samples Upload::copy_sparse(const Samples& samples, const Piece& piece, Index bytes, Slot& slot) {
  const Index size = bytes_of(samples.precision);
  const Index rows = piece.trackers * (piece.samples + 1);
  const Index entries = (bytes - rows * Index{sizeof(Index)}) / (Index{sizeof(Index)} + size);
  auto* const offsets = reinterpret_cast<Index*>(staging(slot));
  auto* const values = reinterpret_cast<std::byte*>(offsets + rows + entries);
  for (Index t = 0, done = 0; t < piece.trackers; ++t) {
    const Index* const row =
        samples.offsets + (piece.first_tracker + t) * samples.tracker_step + piece.first_sample;
    const Index count = row[piece.samples] - row[0];
    for (Index j = 0; j <= piece.samples; ++j)
      offsets[t * (piece.samples + 1) + j] = done + row[j] - row[0];
    std::copy_n(samples.indices + row[0], count, offsets + rows + done);
    std::copy_n(static_cast<const std::byte*>(samples.values) + row[0] * size, count * size,
                values + done * size);
    done += count;
  }
  copies_.copy(slot.device.data(), offsets, bytes);
  const Index* const sent = slot.device.data<Index>();
  return {sent + rows + entries,
          samples.precision,
          piece.samples,
          piece.samples + 1,
          1,
          0,
          sent,
          sent + rows};
}

}  // namespace snipe::cuda
