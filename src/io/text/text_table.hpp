// Delimited text, with a sample in each row.
#pragma once

#include <functional>

#include "io/text/layout.hpp"

namespace snipe::io {

class TextTable final : public Table {
 public:
  TextTable(TextStream text, const ReadOptions& options);

  [[nodiscard]] bool can_rewind() const override { return text_.bytes().can_rewind(); }
  void rewind() override { text_.rewind(); }
  [[nodiscard]] double progress() const override { return text_.bytes().progress(); }
  [[nodiscard]] std::unique_ptr<Rewriter> open_rewriter(const std::string& path) const override;

  /// With their labels and their text.
  Rows read_all();
  /// Visits the labels of each row until that returns false, and uses none up. Of a pipe it has
  /// only the first rows.
  void peek_labels(const std::function<bool(std::span<const std::string>)>& visit);
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const std::string& name() const { return text_.bytes().name(); }

 private:
  bool read_unmarked(Rows& rows, Keep keep) override;
  [[nodiscard]] bool holds_data(const Record& record) const;
  void add(const Record& record, Rows& rows, Keep keep);
  /// Returns the number of features, or the first from `from` on whose cell cannot be read.
  Index read_values(const Record& record, Index from, double* out) const;
  void notice_totals(const Record& record);
  void check_width(const Record& record) const;
  [[noreturn]] void refuse_cells(const Record& first);
  void describe_layout();

  TextStream text_;
  Layout layout_;
  bool has_totals_ = false;
};

}  // namespace snipe::io
