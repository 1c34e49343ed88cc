#include "io/text/rewriter.hpp"

#include <algorithm>
#include <cmath>

#include "core/settings.hpp"
#include "io/output.hpp"
#include "tables/message.hpp"

namespace snipe::io {

namespace {

class TextRewriter final : public Rewriter {
 public:
  TextRewriter(const std::string& path, const Layout& layout, const Encoding& encoding,
               std::optional<char> new_delimiter)
      : output_(path, encoding),
        layout_(layout),
        new_delimiter_(new_delimiter),
        label_holes_(layout.columns.count) {}

  void write(const Rows& rows, const std::vector<double>& filled) override {
    const std::string_view text = rows.text;
    const std::vector<Index>& numeric = layout_.columns.values;
    const Index columns = layout_.columns.count;
    std::string out;
    Index copied = 0;
    std::size_t value = 0;
    for (Index k = 0; k < std::ssize(rows.cells); ++k) {
      const Index column = k % columns;
      const bool is_value = numeric[value % numeric.size()] == column &&
                            value / numeric.size() == std::size_t(k / columns);
      const bool is_fill = is_value && std::isnan(rows.values[value]) && !std::isnan(filled[value]);
      if (!is_value && layout_.cells.missing.matches(content(rows.cell(k)))) ++label_holes_[column];
      if (is_fill) {
        (out += text.substr(copied, rows.cells[k].start - copied)) += field_of(filled[value]);
        copied = rows.cells[k].start + rows.cells[k].size;
      }
      value += is_value ? 1 : 0;
    }
    out += text.substr(copied);
    new_delimiter_ ? convert(out, *new_delimiter_) : output_.write(out);
  }

  void flush() override { output_.flush(); }

  void commit() override {
    output_.commit();
    std::vector<std::string> names(layout_.columns.count);
    for (const Index c : layout_.columns.labels) names[c] = layout_.name_of(c);
    doubt = count_in_features(label_holes_, "hole", "stayed, since labels are not filled", names);
  }

 private:
  /// Prose stays as it is, and names that stood apart get a row of their own.
  void convert(std::string_view text, char delimiter) {
    const Start& start = layout_.start;
    const auto join = [&](const auto& fields, auto text_in) {
      for (const auto& field : fields) {
        if (&field != fields.data()) output_.write({&delimiter, 1});
        output_.write(as_field(text_in(field), delimiter));
      }
    };
    for (; next_record(text, true, layout_.delimiter, record_);
         text.remove_prefix(record_.text.size())) {
      const bool is_above = record_.line < start.line;
      if (record_.line == start.line && start.names_stand_apart) {
        join(start.names, std::identity());
        output_.write("\n");
      }
      if (record_.line >= start.header_line &&
          record_.size() + 1 >= std::max<Index>(layout_.columns.count, 3) &&
          !(is_above && record_.is_comment)) {
        join(record_.fields, text_of);
        output_.write(record_.text.substr(record_.text.find_last_not_of("\r\n") + 1));
      } else if (!lower_case(record_.text.substr(0, 5)).starts_with("sep=")) {
        output_.write(is_above && layout_.delimiter.apostrophes ? "# " : "");
        output_.write(record_.text);
      }
    }
  }

  [[nodiscard]] std::string field_of(double fill) const {
    const char decimal = layout_.cells.decimal;
    std::string text = to_text(fill);
    std::replace(text.begin(), text.end(), '.', decimal);
    const bool clashes = layout_.delimiter.character == decimal;
    return clashes ? '"' + text + '"' : text;
  }

  Output output_;
  Record record_;  ///< The last that was converted.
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
