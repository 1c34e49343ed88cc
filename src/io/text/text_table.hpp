// Delimited text, with a sample in each row.
#pragma once

#include "io/text/line_kind.hpp"

namespace snipe::io {

class TextTable final : public Table {
 public:
  TextTable(TextStream text, const ReadOptions& options);

  [[nodiscard]] bool can_rewind() const override { return text_.bytes().can_rewind(); }
  /// A pipe allows it after one read.
  void rewind() override;
  [[nodiscard]] double progress() const override { return text_.bytes().progress(); }
  [[nodiscard]] std::unique_ptr<Rewriter> open_rewriter(const std::string& path,
                                                        bool in_place) const override;

  /// With their labels and their text.
  Rows read_all();
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const std::string& name() const { return text_.bytes().name(); }

 private:
  bool read_unmarked(Rows& rows, Keep keep) override;
  void take(const Record& record, Rows& rows, Keep keep);
  /// Returns false, and adds nothing, if the line is not a whole row of numbers.
  bool add(const Record& record, Rows& rows, Keep keep) const;
  void release(Rows& rows, Keep keep, bool as_data);
  void set_aside(const Record& record, Line kind);
  /// Returns the number of features, or the first from `from` on whose cell cannot be read.
  Index read_values(const Record& record, Index from, double* out) const;
  [[noreturn]] void refuse(const Record& first);
  void describe_layout();

  TextStream text_;
  Layout layout_;
  std::string undecided_;  ///< Lines that are data only if data follow them, and any after those.
  Index undecided_line_ = 0;
  std::map<Line, std::pair<Index, Index>> aside_;  ///< The first line of each kind, and the count.
};

}  // namespace snipe::io
