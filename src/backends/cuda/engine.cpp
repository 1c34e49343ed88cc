// A batch on the GPU. Its trackers are kept twice: a call works on a copy, and takes it for the
// truth only once all has been enqueued, so a call that throws changes nothing.

#include "backends/cuda/engine.hpp"

#include <optional>

#include "backends/cuda/chunk.hpp"
#include "backends/cuda/upload.hpp"
#include "backends/dense_window.hpp"

namespace snipe::cuda {

namespace {

class CudaEngine final : public Engine {
 public:
  explicit CudaEngine(const Task& task)
      : task_(task),
        chunk_(task, 0, task.options.features * Index{sizeof(double)}),
        queue_(chunk_.queue()),
        size_(bytes_of(task.precision)) {
    const Selection selection = queue_.select();
    upload_.emplace(queue_, chunk_.capacity(), task.options.features);
    bad_value_ = Buffer(sizeof(unsigned long long));
    const Index chunks = (task.count + chunk_.capacity() - 1) / chunk_.capacity();
    const double both = 2 * static_cast<double>(chunks) * static_cast<double>(chunk_.bytes());
    if (both < 0.8 * queue_.free_bytes()) {
      device_ = Buffer(2 * chunks * chunk_.bytes());
      queue_.fill(device_.data(), 0, device_.size());
    } else {  // the trackers live on the host, and visit the device a chunk at a time
      require_memory(both);
      host_.emplace(2 * chunks * chunk_.bytes());
      device_ = Buffer(chunk_.bytes());
    }
    current_ = host_ ? host_->data() : device_.data();
    next_ = current_ + chunks * chunk_.bytes();
  }

  Clock feed(const Clock& clock, const Samples* samples, bool on_device) override {
    const Selection selection = queue_.select();
    if (on_device) check_on_device(*samples);
    Clock after = clock;
    for (Index first = 0; first < task_.count; first += chunk_.capacity()) {
      const Index offset = first / chunk_.capacity() * chunk_.bytes();
      const Index count = std::min(chunk_.capacity(), task_.count - first);
      std::byte* const memory = host_ ? device_.data() : next_ + offset;
      queue_.copy(memory, current_ + offset, chunk_.bytes());
      if (samples == nullptr || on_device) {
        after = chunk_.feed(chunk_.group(memory, first, count), clock, samples);
      } else {
        for (after = clock; after.samples < clock.samples + samples->count;) {
          const Samples piece =
              upload_->send(*samples, after.samples - clock.samples, first, count);
          after = chunk_.feed(chunk_.group(memory, 0, count), after, &piece);
        }
      }
      if (host_) queue_.copy(next_ + offset, memory, chunk_.bytes());
    }
    if (host_) queue_.wait();
    std::swap(current_, next_);
    return after;
  }

  [[nodiscard]] Tally tally(Index tracker) const override {
    const Selection selection = queue_.select();
    Tally tally{};
    queue_.copy(&tally, place_of(tracker).tallies, sizeof tally);
    queue_.wait();
    return tally;
  }

  [[nodiscard]] std::vector<double> state(Index tracker) const override {
    return download(place_of(tracker).state, chunk_.sizes().state);
  }

  [[nodiscard]] SparseRows window(Index tracker, Index rows) const override {
    std::vector<double> values = download(place_of(tracker).window, rows * task_.options.features);
    return compress({values.data(), Precision::float64, 1}, rows, task_.options.features);
  }

  void restore(Index tracker, const Tally& tally, std::span<const double> state,
               const SparseRows& window) override {
    const Selection selection = queue_.select();
    const Group place = place_of(tracker);
    const Index cells = window.size() * task_.options.features;
    const HostMemory values((std::ssize(state) + cells) * size_);
    std::byte* const rows = values.data() + std::ssize(state) * size_;
    for (Index i = 0; i < std::ssize(state); ++i)
      Lane{values.data(), task_.precision, 1}.set(i, state[i]);
    expand({rows, task_.precision, 1}, window, task_.options.features);
    queue_.copy(place.tallies, &tally, sizeof tally);
    queue_.copy_strided(place.window, place.step, rows, 1, size_, cells);
    queue_.copy_strided(place.state, place.step, values.data(), 1, size_, std::ssize(state));
    queue_.wait();
  }

 private:
  [[nodiscard]] Group place_of(Index tracker) const {
    Group group = chunk_.group(current_ + tracker / chunk_.capacity() * chunk_.bytes(), tracker, 1);
    const Index lane = tracker % chunk_.capacity();
    group.tallies += lane;
    for (void** values : {&group.state, &group.window})
      *values = static_cast<std::byte*>(*values) + lane * size_;
    return group;
  }

  [[nodiscard]] std::vector<double> download(const void* first, Index count) const {
    const Selection selection = queue_.select();
    const HostMemory stored(count * size_);
    queue_.copy_strided(stored.data(), 1, first, chunk_.capacity(), size_, count);
    queue_.wait();
    std::vector<double> values(count);
    for (Index i = 0; i < count; ++i) values[i] = Lane{stored.data(), task_.precision, 1}[i];
    return values;
  }

  /// The one wait of a call: an infinity must be refused before anything changes.
  void check_on_device(const Samples& samples) const {
    constexpr Index most_threads = 1 << 20;
    queue_.require_on_device(samples.values);
    const Index n = task_.options.features;
    Work work{};
    work.options = task_.options;
    work.samples = samples;
    work.deed.count = task_.count * samples.count * n;
    work.largest = largest_value(task_.precision);
    work.bad_value = bad_value_.data<unsigned long long>();
    queue_.fill(work.bad_value, 0xff, bad_value_.size());
    queue_.launch(find_bad_value_kernel(samples.precision), std::min(work.deed.count, most_threads),
                  work);
    Index bad = 0;
    queue_.copy(&bad, work.bad_value, sizeof bad);
    queue_.wait();
    if (bad < 0) return;
    throw std::invalid_argument("tracker " + std::to_string(bad / n / samples.count) + ", sample " +
                                std::to_string(bad / n % samples.count) + ", feature " +
                                std::to_string(bad % n) +
                                " is infinite or too large; mark a missing entry with NaN");
  }

  Task task_;
  Chunk chunk_;
  const Queue& queue_;
  Index size_;  ///< Of a value, in bytes.
  std::optional<HostMemory> host_;
  Buffer device_;
  Buffer bad_value_;
  std::optional<Upload> upload_;
  std::byte* current_ = nullptr;
  std::byte* next_ = nullptr;
};

}  // namespace

std::unique_ptr<Engine> make_engine(const Task& task) { return std::make_unique<CudaEngine>(task); }

}  // namespace snipe::cuda
