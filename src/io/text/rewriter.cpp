#include "io/text/rewriter.hpp"

#include <algorithm>
#include <cmath>

#include "core/message.hpp"
#include "core/settings.hpp"
#include "io/output.hpp"

namespace snipe::io {

namespace {

class TextRewriter final : public Rewriter {
 public:
  TextRewriter(const std::string& path, const Layout& layout, const Encoding& encoding,
               std::optional<char> new_delimiter)
      : output_(path, encoding),
        layout_(layout),
        new_delimiter_(new_delimiter),
        label_holes_(layout.columns.count) {
    for (Index c = 0; new_delimiter && layout.has_names() && c < layout.columns.count; ++c)
      write_field(as_field(layout.name_of(c), *new_delimiter), c);
  }

  void write(const Rows& rows, const std::vector<double>& filled) override {
    const std::string_view text = rows.text;
    const std::vector<Index>& numeric = layout_.columns.values;
    const Index columns = layout_.columns.count;
    Index copied = 0;
    std::size_t value = 0;
    for (Index k = 0; k < std::ssize(rows.cells); ++k) {
      const Index column = k % columns;
      const bool is_value = numeric[value % numeric.size()] == column &&
                            value / numeric.size() == std::size_t(k / columns);
      const bool is_fill = is_value && std::isnan(rows.values[value]) && !std::isnan(filled[value]);
      if (!is_value && layout_.cells.missing.matches(content(rows.cell(k)))) ++label_holes_[column];
      if (new_delimiter_) {
        write_field(
            is_fill ? field_of(filled[value]) : as_field(text_of(rows.cell(k)), *new_delimiter_),
            column);
      } else if (is_fill) {
        output_.write(text.substr(copied, rows.cells[k].start - copied));
        output_.write(field_of(filled[value]));
        copied = rows.cells[k].start + rows.cells[k].size;
      }
      value += is_value ? 1 : 0;
    }
    if (!new_delimiter_) output_.write(text.substr(copied));
  }

  void flush() override { output_.flush(); }

  void commit() override {
    output_.commit();
    std::vector<std::string> names(layout_.columns.count);
    for (const Index c : layout_.columns.labels) names[c] = layout_.name_of(c);
    doubt = count_in_features(label_holes_, "hole", "stayed, since labels are not filled", names);
  }

 private:
  void write_field(const std::string& field, Index column) {
    output_.write(field + (column + 1 < layout_.columns.count ? *new_delimiter_ : '\n'));
  }

  [[nodiscard]] std::string field_of(double fill) const {
    const char decimal = layout_.cells.decimal;
    std::string text = to_text(fill);
    std::replace(text.begin(), text.end(), '.', decimal);
    const bool clashes = new_delimiter_.value_or(layout_.delimiter.character) == decimal;
    return clashes ? '"' + text + '"' : text;
  }

  Output output_;
  Layout layout_;
  std::optional<char> new_delimiter_;
  std::vector<Index> label_holes_;
};

}  // namespace

std::unique_ptr<Rewriter> open_text_rewriter(const std::string& path, const Layout& layout,
                                             const Encoding& encoding,
                                             std::optional<char> new_delimiter) {
  return std::make_unique<TextRewriter>(path, layout, encoding, new_delimiter);
}

}  // namespace snipe::io
