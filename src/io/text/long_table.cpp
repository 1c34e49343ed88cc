#include "io/text/long_table.hpp"

#include <fmt/format.h>

namespace snipe::io {

namespace {

class LongTable final : public Table {
 public:
  LongTable(std::unique_ptr<TextTable> source, const LongKeys& keys)
      : source_(std::move(source)), keys_(keys), pivot_(*source_, keys) {
    const Schema& as_written = source_->schema;
    const std::vector<Index>& values = source_->layout().columns.values;
    for (const std::string& sensor : pivot_.sensors) {
      for (const Index c : values) {
        schema.feature_names.push_back(
            values.size() == 1 ? sensor : sensor + " " + source_->layout().name_of(c));
      }
    }
    schema.features = std::ssize(schema.feature_names);
    for (const Index k : keys.time) schema.label_names.push_back(as_written.label_names[k]);
    schema.description = as_written.description;
    schema.description.push_back(describe_grid());
    notes = source_->notes;
    doubts = pivot_.doubts;
  }

  void rewind() override { done_ = 0; }
  [[nodiscard]] double progress() const override {
    return static_cast<double>(done_) / static_cast<double>(pivot_.times);
  }
  [[nodiscard]] std::unique_ptr<Rewriter> open_rewriter(const std::string& path,
                                                        bool in_place) const override {
    if (format_named(path) == Format::npy && !in_place) return Table::open_rewriter(path, false);
    return open_long_rewriter(source_->open_rewriter(path, in_place), pivot_, source_->layout(),
                              keys_);
  }

 private:
  bool read_unmarked(Rows& rows, Keep keep) override {
    if (stop_signal != 0) throw Interrupted();
    rows.clear();
    rows.features = schema.features;
    rows.count = std::min(rows_at_a_time(schema.features), pivot_.times - done_);
    const Index each = pivot_.source.features;
    const Index sensors = std::ssize(pivot_.sensors);
    for (const Index row : std::span(pivot_.grid).subspan(done_ * sensors, rows.count * sensors)) {
      for (Index i = 0; i < each; ++i)
        rows.values.push_back(row < 0 ? NAN : pivot_.source.values[row * each + i]);
    }
    const Index width = std::ssize(keys_.time);
    const auto labels = pivot_.time_labels.begin() + done_ * width;
    if (keep.labels) rows.labels.assign(labels, labels + rows.count * width);
    done_ += rows.count;
    return rows.count > 0;
  }

  [[nodiscard]] std::string describe_grid() const {
    const std::vector<std::string>& names = source_->schema.label_names;
    std::string text = fmt::format("a long table, of {} times in {} and {} sensors in {}",
                                   pivot_.times, excerpt(key_of(names, keys_.time)),
                                   pivot_.sensors.size(), excerpt(key_of(names, keys_.sensor)));
    if (const Index absent = std::ranges::count(pivot_.grid, -1))
      text += fmt::format("; {} pairs have no row, and are holes too", absent);
    return text + " (see --long and --no-long)";
  }

  std::unique_ptr<TextTable> source_;
  LongKeys keys_;
  Pivot pivot_;
  Index done_ = 0;
};

}  // namespace

std::unique_ptr<Table> pivoted(std::unique_ptr<TextTable> source, const LongKeys& keys) {
  return std::make_unique<LongTable>(std::move(source), keys);
}

}  // namespace snipe::io
