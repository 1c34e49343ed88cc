#include "io/table_writer.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <stdexcept>

#include "core/settings.hpp"
#include "io/formats.hpp"
#include "io/output.hpp"
#include "io/text/cell.hpp"
#include "tables/workers.hpp"

namespace snipe::io {

namespace {

class TextWriter final : public TableWriter {
 public:
  TextWriter(const std::string& path, const Heading& heading)
      : output_(path),
        heading_(heading),
        delimiter_(format_named(path) == Format::tsv ? '\t' : ',') {
    if (heading.names.empty() || heading.transpose) return;
    for (const auto* names : {&heading.labels, &heading.names}) {
      for (const std::string& name : *names) add(inert_field(name, delimiter_));
    }
    end_line();
  }

  void write(MatrixView<const double> rows, std::span<const std::string> labels) override {
    heading_.transpose ? tables::append_rows(held_, rows)
                       : write_lines(rows, labels, heading_.labels.size());
  }

  void flush() override { output_.flush(); }

  void commit() override {
    const MatrixView<const double> held{held_.data(), std::ssize(held_) / heading_.columns,
                                        heading_.columns};
    if (!held_.empty()) write_lines(held.transposed(), {}, 0);
    output_.commit();
  }

 private:
  void write_lines(MatrixView<const double> rows, std::span<const std::string> labels,
                   std::size_t each) {
    for (Index j = 0; j < rows.rows; ++j) {
      for (const std::string& label : labels.subspan(j * each, each))
        add(inert_field(label, delimiter_));
      // Spelt out, because a line of delimiters alone would be read as blank at the end.
      for (Index i = 0; i < rows.cols; ++i)
        add(std::isnan(rows(j, i)) ? "NaN" : to_text(rows(j, i)));
      end_line();
    }
  }

  void add(std::string_view field) { (line_ += field) += delimiter_; }

  void end_line() {
    line_.back() = '\n';
    output_.write(line_);
    line_.clear();
  }

  Output output_;
  Heading heading_;
  char delimiter_;
  std::string line_;
  std::vector<double> held_;
};

/// The header states the number of rows, so it is written again at the end.
class NpyWriter final : public TableWriter {
 public:
  NpyWriter(const std::string& path, const Heading& heading) : file_(path), heading_(heading) {
    if (file_.is_direct())
      throw std::runtime_error("cannot write " + path + ": a .npy must be a regular file");
    file_.write(header());
  }

  void write(MatrixView<const double> rows, std::span<const std::string> /*labels*/) override {
    tables::append_rows(held_, rows);
    rows_ += rows.rows;
    if (held_.size() >= 1 << 13) send();
  }

  void commit() override {
    send();
    if (lseek(file_.file().descriptor(), 0, SEEK_SET) != 0)
      fail_on_file("write", file_.file().name());
    file_.write(header());
    io::commit(file_);
  }

 private:
  void send() {
    file_.write({reinterpret_cast<const char*>(held_.data()), held_.size() * sizeof(double)});
    held_.clear();
  }

  [[nodiscard]] std::string header() const {
    const bool turned = heading_.transpose;
    std::vector<Index> shape =
        heading_.shape.empty() ? std::vector{heading_.columns} : heading_.shape;
    shape.insert(turned ? shape.end() : shape.begin(), rows_);
    const std::string dictionary =
        fmt::format("{{'descr': '<f8', 'fortran_order': {}, 'shape': ({}), }}",
                    turned ? "True" : "False", fmt::join(shape, ", "));
    const std::size_t length = 118 + 64 * (shape.size() / 3);
    return std::string("\x93NUMPY\x01\x00", 8) + static_cast<char>(length) +
           static_cast<char>(length >> 8U) + fmt::format("{:<{}}\n", dictionary, length - 1);
  }

  AtomicFile file_;
  Heading heading_;
  Index rows_ = 0;
  std::vector<double> held_;
};

}  // namespace

std::unique_ptr<TableWriter> open_writer(const std::string& path, const Heading& heading) {
  if (heading.shape.empty()) check_table_name(path);
  if (format_named(path) == Format::npy || !heading.shape.empty())
    return std::make_unique<NpyWriter>(path, heading);
  return std::make_unique<TextWriter>(path, heading);
}

std::string inert_field(std::string_view text, char delimiter) {
  const std::string_view start = trimmed(text).substr(0, 1);
  const bool is_active = start.find_first_of("=+-@\r\n") == 0 || text.starts_with('\t');
  const std::optional<double> number = is_active ? parse_number(text, '.') : std::nullopt;
  const bool is_safe = !is_active || (number && std::isfinite(*number));
  return as_field((is_safe ? "" : "'") + std::string(text), delimiter);
}

}  // namespace snipe::io
