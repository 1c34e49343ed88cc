#include "io/text/rewriter.hpp"

#include <algorithm>
#include <cmath>

#include "core/settings.hpp"
#include "io/output.hpp"
#include "io/table_writer.hpp"

namespace snipe::io {

namespace {

class TextRewriter final : public Rewriter {
 public:
  TextRewriter(const std::string& path, const Dialect& dialect, std::optional<char> new_delimiter)
      : output_(path, dialect.encoding), dialect_(dialect), new_delimiter_(new_delimiter) {
    for (std::size_t c = 0; new_delimiter && c < dialect.header.size(); ++c) {
      output_.write(as_field(dialect.header[c], *new_delimiter) +
                    (c + 1 < dialect.header.size() ? *new_delimiter : '\n'));
    }
  }

  void write(const Rows& rows, const std::vector<double>& filled) override {
    const std::string_view text = rows.text;
    const std::vector<Index>& numeric = dialect_.value_columns;
    Index copied = 0;
    std::size_t value = 0;
    for (Index k = 0; k < std::ssize(rows.cells); ++k) {
      const Index column = k % dialect_.columns;
      const auto [start, size] = rows.cells[k];
      const bool is_value = numeric[value % numeric.size()] == column &&
                            value / numeric.size() == std::size_t(k / dialect_.columns);
      const bool is_fill = is_value && std::isnan(rows.values[value]) && !std::isnan(filled[value]);
      if (new_delimiter_) {
        output_.write(is_fill ? field_of(filled[value])
                              : as_field(text_of(text.substr(start, size)), *new_delimiter_));
        output_.write(std::string(1, column + 1 < dialect_.columns ? *new_delimiter_ : '\n'));
      } else if (is_fill) {
        output_.write(text.substr(copied, start - copied));
        output_.write(field_of(filled[value]));
        copied = start + size;
      }
      value += is_value ? 1 : 0;
    }
    if (!new_delimiter_) output_.write(text.substr(copied));
  }

  void flush() override { output_.flush(); }
  void commit() override { output_.commit(); }

 private:
  [[nodiscard]] std::string field_of(double fill) const {
    std::string text = to_text(fill);
    std::replace(text.begin(), text.end(), '.', dialect_.decimal);
    const bool clashes = new_delimiter_.value_or(dialect_.delimiter.character) == dialect_.decimal;
    return clashes ? '"' + text + '"' : text;
  }

  Output output_;
  Dialect dialect_;
  std::optional<char> new_delimiter_;
};

class ArrayRewriter final : public Rewriter {
 public:
  ArrayRewriter(const std::string& path, Index features, bool transposed)
      : writer_(open_writer(path, {{}, {}, features, transposed})) {}

  void write(const Rows& rows, const std::vector<double>& filled) override {
    writer_->write(rows.view(filled.data()), {});
  }
  void flush() override { writer_->flush(); }
  void commit() override { writer_->commit(); }

 private:
  std::unique_ptr<TableWriter> writer_;
};

}  // namespace

std::unique_ptr<Rewriter> open_rewriter(const std::string& path, const std::string& input_path,
                                        const Schema& schema, bool transposed) {
  check_writable_format(path);
  const std::string extension = extension_of(path);
  if (!schema.dialect || extension == ".npy") {
    return std::make_unique<ArrayRewriter>(path, schema.features, transposed);
  }
  // Any delimiter is at home in a .csv, so only a .tsv is changed to become one.
  const bool has_tabs = schema.dialect->delimiter.character == '\t';
  std::optional<char> new_delimiter;
  if (extension == ".tsv" && !has_tabs) new_delimiter = '\t';
  if (extension == ".csv" && has_tabs && extension_of(input_path) == ".tsv") new_delimiter = ',';
  return std::make_unique<TextRewriter>(path, *schema.dialect, new_delimiter);
}

}  // namespace snipe::io
