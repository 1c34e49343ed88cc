#include "io/text/transposed_table.hpp"

#include <utility>

namespace snipe::io {

namespace {

class TransposedTable final : public Table {
 public:
  explicit TransposedTable(std::unique_ptr<TextTable> source)
      : source_(std::move(source)), whole_(source_->read_all()) {
    const Schema& as_written = source_->schema;
    for (std::size_t k = 0; k < whole_.labels.size(); k += as_written.label_names.size())
      schema.feature_names.push_back(whole_.labels[k]);
    whole_.features = std::exchange(whole_.count, as_written.features);
    whole_.by_columns = true;
    whole_.labels = as_written.feature_names;
    if (!whole_.labels.empty()) schema.label_names = {"sample"};
    schema.features = whole_.features;
    schema.is_transposed = true;
    schema.description = as_written.description;
    schema.description[0] += ", each a sample";
    notes = source_->notes;
  }

  void rewind() override { given_ = false; }
  [[nodiscard]] double progress() const override { return given_ ? 1 : 0; }
  [[nodiscard]] std::unique_ptr<Rewriter> open_rewriter(const std::string& path,
                                                        bool in_place) const override {
    return format_named(path) == Format::npy && !in_place ? Table::open_rewriter(path, false)
                                                          : source_->open_rewriter(path, in_place);
  }

 private:
  bool read_unmarked(Rows& rows, Keep /*keep*/) override {
    if (!given_) rows = whole_;
    return !std::exchange(given_, true);
  }

  std::unique_ptr<TextTable> source_;
  Rows whole_;
  bool given_ = false;
};

}  // namespace

std::unique_ptr<Table> transposed(std::unique_ptr<TextTable> source) {
  return std::make_unique<TransposedTable>(std::move(source));
}

}  // namespace snipe::io
