// Writes a model a few megabytes at a time, so that no process holds the whole of a split tracker.

#include "backends/state_layout.hpp"
#include "core/atomic_file.hpp"
#include "core/bytes.hpp"
#include "core/ensemble.hpp"
#include "core/model_format.hpp"
#include "core/settings.hpp"

namespace snipe {

class ModelWriter {
 public:
  ModelWriter(const Ensemble& model, FunctionRef<std::string_view> sink)
      : model_(model),
        processes_(model.processes()),
        layout_(model.task_.whole_options()),
        sink_(sink) {}

  /// Collective. Only the first process's sink gets anything.
  void write(std::string_view table) {
    const std::string description = describe();
    out_.bytes = model_format::magic;
    out_.integer(model_format::version);
    out_.integer(model_format::head_bytes + std::ssize(description) + size_of_trackers() + 16 +
                 std::ssize(table) + model_format::checksum_bytes);
    out_.elements(description);
    for (Index k = 0; k < model_.task_.count; ++k) write_tracker(k);
    out_.integer(model_.repeats_);
    out_.array(table);
    drain();
    out_.integer(checksum_);
    drain();
  }

 private:
  static void write_clock(ByteWriter& out, const Clock& clock) {
    out.elements(std::array{clock.samples, clock.stepped, clock.steps, clock.retired});
  }

  [[nodiscard]] std::string describe() const {
    const Task& task = model_.task_;
    ByteWriter out;
    const Settings settings{task.whole_options(), {}, 0, {}, task.precision};
    out.integer(std::ranges::count_if(all_settings(), shapes_tracker));
    for (const Setting& setting : all_settings()) {
      if (!shapes_tracker(setting)) continue;
      out.array(setting.name);
      out.array(setting.text(settings));
    }
    out.integer(std::ssize(layout_.fields()));
    for (const auto& [name, width, by_feature, flag] : layout_.fields()) {
      out.array(name);
      out.elements(std::array<Index, 2>{width, by_feature ? 1 : 0});
    }
    out.integer(std::ssize(model_.feature_names_));
    for (const std::string& name : model_.feature_names_) out.array(name);
    write_clock(out, task.is_ragged ? Clock{model_format::out_of_step, 0, 0, 0} : model_.clock(0));
    out.integer(task.count);
    return std::move(out.bytes);
  }

  [[nodiscard]] Index size_of_trackers() const {
    const Task& task = model_.task_;
    // A clock, five counts, and the sizes of four arrays.
    const Index integers = (task.is_ragged ? 4 : 0) + 5 + 4;
    Index size = task.count * 8 * integers;
    for (Index k = 0; k < task.count; ++k) {
      size += 8 * layout_.in_use(model_.state(k), task.options.features)
                      .size(task.whole_options().features);
      if (task.options.history) size += size_of_history(model_.histories_[k]);
      const SparseRows window = model_.window(k);
      size += 8 * std::ssize(window.offsets) + 12 * processes_.place(window.offsets.back()).second;
    }
    return size;
  }

  void write_tracker(Index k) {
    if (model_.task_.is_ragged) write_clock(out_, model_.clock(k));
    const Tally t = model_.engine_->tally(k);
    out_.elements(std::array{t.observed, t.blocks[1], t.blocks[2], t.blocks[3], t.status});
    write_state(model_.engine_->state(k));
    write_window(model_.window(k));
    if (model_.options().history) write_history(model_.histories_[k].saved());
  }

  [[nodiscard]] Index size_of_history(const History& history) const {
    const History::Saved saved = history.saved();
    return 8 * (3 + std::ssize(saved.common) + saved.width * model_.task_.whole_options().features);
  }

  void write_history(const History::Saved& saved) {
    out_.array(saved.common);
    out_.integer(saved.width);
    out_.integer(saved.width * model_.task_.whole_options().features);
    write_all<double>(saved.by_feature);
  }

  void write_state(std::span<const double> state) {
    const StateLayout used = layout_.in_use(state, model_.options().features);
    out_.integer(used.size(model_.task_.whole_options().features));
    for (const StateLayout::Field& field : used.fields()) {
      const std::span own = state.first(field.size(model_.options().features));
      field.by_feature ? write_all<double>(own) : out_.elements(own);
      state = state.subspan(own.size());
    }
  }

  void write_window(const SparseRows& window) {
    std::vector<double> offsets(window.offsets.begin(), window.offsets.end());
    processes_.add_exactly(offsets);
    out_.array(std::vector<Index>(offsets.begin(), offsets.end()));
    const auto row = [&](const auto& values, Index j) {
      return std::span(values).subspan(window.offsets[j],
                                       window.offsets[j + 1] - window.offsets[j]);
    };
    out_.integer(static_cast<Index>(offsets.back()));
    const Index first = model_.task_.own_features().first;
    std::vector<double> features;
    for (Index j = 0; j < window.size(); ++j) {
      features.clear();
      for (const Index i : row(window.features, j))
        features.push_back(static_cast<double>(first + i));
      write_all<std::int32_t>(features);
    }
    out_.integer(static_cast<Index>(offsets.back()));
    for (Index j = 0; j < window.size(); ++j) write_all<double>(row(window.values, j));
  }

  /// The values of all processes, in the order of rank.
  template <class Stored>
  void write_all(std::span<const double> own) {
    processes_.stream(own, [&](std::span<const double> piece) {
      out_.elements(std::vector<Stored>(piece.begin(), piece.end()));
      if (out_.bytes.size() > 1U << 20U) drain();
    });
  }

  void drain() {
    if (processes_.rank() == 0) {
      checksum_ = crc32_of(out_.bytes, checksum_);
      sink_(out_.bytes);
    }
    out_.bytes.clear();
  }

  const Ensemble& model_;
  const Collective& processes_;
  StateLayout layout_;
  FunctionRef<std::string_view> sink_;
  ByteWriter out_;
  std::uint32_t checksum_ = 0;
};

std::string Ensemble::to_bytes(std::string_view table) const {
  std::string bytes;
  ModelWriter(*this, [&](std::string_view more) { bytes += more; }).write(table);
  return bytes;
}

void Ensemble::save(const std::string& path, std::string_view table, Readers readers) const {
  std::optional<AtomicFile> file;
  processes().agree(
      [&] {
        if (processes().rank() == 0) file.emplace(path, readers);
      },
      [] { return "a call to save"; });
  std::exception_ptr failure;  // waits, because the others are still sending
  ModelWriter(*this, [&](std::string_view more) {
    try {
      if (!failure) file->write(more);
    } catch (const std::runtime_error&) {
      failure = std::current_exception();
    }
  }).write(table);
  processes().agree([&] {
    if (failure) std::rethrow_exception(failure);
    if (file) file->commit();
  });
}

}  // namespace snipe
