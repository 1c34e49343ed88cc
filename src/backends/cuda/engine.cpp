// A batch on the GPU. Its trackers are kept twice: a call works on a copy, and takes it for the
// truth only once all has been enqueued, so a call that cannot enqueue its work changes nothing.

#include "backends/cuda/engine.hpp"

#include "backends/cuda/chunk.hpp"
#include "backends/cuda/upload.hpp"
#include "backends/host_memory.hpp"
#include "methods/methods.hpp"

namespace snipe::cuda {

namespace {

class CudaEngine final : public Engine {
 public:
  explicit CudaEngine(const Task& task)
      : task_(task),
        chunk_(task, nullptr, task.options.features * Index{sizeof(double)}),
        queue_(chunk_.queue()),
        size_(bytes_of(task.precision)),
        upload_(queue_, task),
        bad_value_(queue_.allocate(sizeof(unsigned long long))) {
    const Index chunks = (task.count + chunk_.capacity() - 1) / chunk_.capacity();
    const double both = 2 * static_cast<double>(chunks) * static_cast<double>(chunk_.bytes());
    if (both < 0.8 * Queue::free_bytes()) {
      device_ = queue_.allocate(2 * chunks * chunk_.bytes());
      queue_.fill(device_.data(), 0, device_.size);
    } else {  // the trackers live on the host, and visit the device a chunk at a time
      require_memory(both);
      auto* const memory = new HostMemory(2 * chunks * chunk_.bytes());
      host_ = owned(queue_.device(), memory, std::default_delete<HostMemory>());
      device_ = queue_.allocate(chunk_.bytes());
    }
    current_ = host_ ? host_->data() : device_.data();
    next_ = current_ + chunks * chunk_.bytes();
  }

  /// It waits, since an infinity must be refused before anything changes.
  void check_on_device(const Samples& samples, Index first, Index count) const override {
    if (samples.count == 0) return;
    const Selection selection = queue_.select();
    queue_.require_on_device(samples.values, "the samples");
    const Index n = task_.options.features;
    Work work{};
    work.options = task_.options;
    work.group.active = count;
    work.samples = samples;
    work.largest = largest_value(task_.precision);
    work.bad_value = bad_value_.data<unsigned long long>();
    queue_.fill(work.bad_value, 0xff, bad_value_.size);
    const Index blocks = std::min<Index>(count * samples.count * n / largest_block + 1,
                                         16 * chunk_.teams().multiprocessors());
    queue_.launch(find_bad_value_kernel(samples.precision), {blocks, largest_block}, work);
    Index bad = 0;
    queue_.copy(&bad, work.bad_value, sizeof bad);
    queue_.wait();
    if (bad < 0) return;
    throw std::invalid_argument("tracker " + std::to_string(first + bad / n / samples.count) +
                                ", sample " + std::to_string(bad / n % samples.count) +
                                ", feature " + std::to_string(bad % n) +
                                " is infinite or too large; mark a missing entry with NaN");
  }

  [[nodiscard]] bool checks_values() const override { return true; }

  Clock feed(const Clock& clock, const Samples* samples, bool on_device) override {
    const Selection selection = queue_.select();
    Clock after = clock;
    each_copy([&](const Group& group) { after = feed_group(group, clock, samples, on_device); });
    std::swap(current_, next_);
    return after;
  }

  /// A launch follows one schedule, so the trackers take turns.
  void feed_ragged(std::span<Clock> clocks, std::span<const Samples> streams,
                   bool on_device) override {
    const Selection selection = queue_.select();
    std::vector<Clock> after(clocks.begin(), clocks.end());
    each_in_step(clocks, [&](const Group& one, const Clock& clock) {
      const Samples* const stream = streams.empty() ? nullptr : &streams[one.first];
      if (stream == nullptr || stream->count > 0)
        after[one.first] = feed_group(one, clock, stream, on_device);
    });
    std::swap(current_, next_);
    std::ranges::copy(after, clocks.begin());
  }

  void write_on_device(std::span<const Clock> clocks, const Results& results) override {
    const Selection selection = queue_.select();
    for (const void* place : {results.bases, results.means, static_cast<void*>(results.statuses)}) {
      if (place != nullptr) queue_.require_on_device(place, "the places for the results");
    }
    each_in_step(clocks, [&](const Group& group, const Clock& clock) {
      const bool as_if_flushed = portable::Methods::facts(task_.options).is_whole_stream;
      Work work{};
      work.options = task_.options;
      work.group = group;
      work.progress.clock = clock;
      work.results = {nullptr, nullptr, results.statuses};
      if (as_if_flushed) {
        chunk_.teams().launch_in_place(results_kernel(task_.precision), work);
        work.progress.clock = chunk_.feed(group, clock, nullptr);
      }
      work.results = {results.bases, results.means, as_if_flushed ? nullptr : results.statuses};
      chunk_.teams().launch_in_place(results_kernel(task_.precision), work);
    });
  }

  void wait() const override {
    const Selection selection = queue_.select();
    queue_.wait();
  }

  [[nodiscard]] Tally tally(Index tracker) const override {
    return download<Tally>(place_of(tracker).tallies, 1)[0];
  }

  [[nodiscard]] std::vector<double> state(Index tracker) const override {
    return download_values(place_of(tracker).state, chunk_.teams().state_size());
  }

  [[nodiscard]] SparseRows window(Index tracker, Index rows) const override {
    const Index n = task_.options.features;
    const Group place = place_of(tracker);
    const std::vector<double> values = download_values(place.window, rows * n);
    const auto features = download<std::int32_t>(place.features, task_.options.window * (n + 1));
    SparseRows out;
    for (Index j = 0; j < rows; ++j) {
      out.add_row(
          features[task_.options.window * n + j], [&](Index k) { return features[j * n + k]; },
          [&](Index k) { return values[j * n + k]; });
    }
    return out;
  }

  void restore(Index tracker, const Tally& tally, std::span<const double> state,
               const SparseRows& window) override {
    const Index n = task_.options.features;
    std::vector<double> values(window.size() * n);
    std::vector<std::int32_t> features(task_.options.window * (n + 1));
    for (Index j = 0; j < window.size(); ++j) {
      const Index size = window.offsets[j + 1] - window.offsets[j];
      features[task_.options.window * n + j] = static_cast<std::int32_t>(size);
      std::copy_n(window.features.begin() + window.offsets[j], size, features.begin() + j * n);
      std::copy_n(window.values.begin() + window.offsets[j], size, values.begin() + j * n);
    }
    const Selection selection = queue_.select();
    const Group place = place_of(tracker);
    queue_.copy(place.tallies, &tally, sizeof tally);
    queue_.copy(place.features, features.data(), std::ssize(features) * 4);
    upload_values(place.window, values);
    upload_values(place.state, state);
  }

 private:
  /// Calls work(group) on a copy of each chunk, which ends up in `next_`.
  template <class Body>
  void each_copy(Body body) {
    for (Index first = 0; first < task_.count; first += chunk_.capacity()) {
      const Index offset = first / chunk_.capacity() * chunk_.bytes();
      std::byte* const memory = host_ ? device_.data() : next_ + offset;
      queue_.copy(memory, current_ + offset, chunk_.bytes());
      body(chunk_.group(memory, first, std::min(chunk_.capacity(), task_.count - first)));
      if (host_) queue_.copy(next_ + offset, memory, chunk_.bytes());
    }
    if (host_) queue_.wait();
  }

  /// The same with body(group, clock), for each tracker alone if each has its own clock.
  template <class Body>
  void each_in_step(std::span<const Clock> clocks, Body body) {
    each_copy([&](const Group& group) {
      if (clocks.size() == 1) return body(group, clocks[0]);
      for (Index k = 0; k < group.active; ++k)
        body(chunk_.teams().from(group, k, 1), clocks[group.first + k]);
    });
  }

  Clock feed_group(const Group& group, const Clock& clock, const Samples* samples, bool on_device) {
    if (samples == nullptr || on_device) return chunk_.feed(group, clock, samples);
    Clock before = clock;
    Clock after = clock;
    upload_.send(*samples, group.first, group.active, [&](const Piece& piece, const Samples& sent) {
      if (piece.first_tracker == group.first) before = after;
      Group some = chunk_.teams().from(group, piece.first_tracker - group.first, piece.trackers);
      some.first = 0;
      after = chunk_.feed(some, before, &sent);
    });
    return after;
  }

  [[nodiscard]] Group place_of(Index tracker) const {
    std::byte* const memory = current_ + tracker / chunk_.capacity() * chunk_.bytes();
    return chunk_.teams().from(chunk_.group(memory, 0, 0), tracker % chunk_.capacity(), 1);
  }

  template <class T>
  [[nodiscard]] std::vector<T> download(const void* first, Index count) const {
    const Selection selection = queue_.select();
    std::vector<T> values(count);
    queue_.copy(values.data(), first, count * Index{sizeof(T)});
    queue_.wait();
    return values;
  }

  [[nodiscard]] std::vector<double> download_values(const void* first, Index count) const {
    if (task_.precision == Precision::float64) return download<double>(first, count);
    const std::vector<float> values = download<float>(first, count);
    return {values.begin(), values.end()};
  }

  void upload_values(void* first, std::span<const double> values) const {
    const bool rounds = task_.precision == Precision::float32;
    const std::vector<float> rounded(values.begin(), rounds ? values.end() : values.begin());
    queue_.copy(first, rounds ? static_cast<const void*>(rounded.data()) : values.data(),
                std::ssize(values) * size_);
    queue_.wait();
  }

  Task task_;
  Chunk chunk_;
  const Queue& queue_;
  Index size_;  ///< Of a value, in bytes.
  Upload upload_;
  Buffer bad_value_;
  std::shared_ptr<HostMemory> host_;
  Buffer device_;
  std::byte* current_ = nullptr;
  std::byte* next_ = nullptr;
};

}  // namespace

std::unique_ptr<Engine> make_engine(const Task& task) { return std::make_unique<CudaEngine>(task); }

}  // namespace snipe::cuda
