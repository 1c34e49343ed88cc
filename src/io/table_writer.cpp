#include "io/table_writer.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <stdexcept>

#include "core/settings.hpp"
#include "io/output.hpp"
#include "io/text/cell.hpp"
#include "io/text/records.hpp"

namespace snipe::io {

namespace {

void append(std::vector<double>& values, MatrixView<const double> rows) {
  for (Index j = 0; j < rows.rows; ++j) {
    for (Index i = 0; i < rows.cols; ++i) values.push_back(rows(j, i));
  }
}

class TextWriter final : public TableWriter {
 public:
  TextWriter(const std::string& path, const Heading& heading)
      : output_(path), heading_(heading), delimiter_(extension_of(path) == ".tsv" ? '\t' : ',') {
    if (heading.names.empty() || heading.transpose) return;
    for (const auto* names : {&heading.labels, &heading.names}) {
      for (const std::string& name : *names) add(inert_field(name, delimiter_));
    }
    end_line();
  }

  void write(MatrixView<const double> rows, std::span<const std::string> labels) override {
    heading_.transpose ? append(held_, rows) : write_lines(rows, labels, heading_.labels.size());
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
      // Spelt out, because a line of delimiters alone would be read as blank.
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
    append(held_, rows);
    rows_ += rows.rows;
    if (held_.size() >= 1 << 13) send();
  }

  void commit() override {
    send();
    if (lseek(file_.file().descriptor(), 0, SEEK_SET) != 0)
      fail_on_file("write", file_.file().name());
    file_.write(header());
    file_.commit();
  }

 private:
  void send() {
    file_.write({reinterpret_cast<const char*>(held_.data()), held_.size() * sizeof(double)});
    held_.clear();
  }

  [[nodiscard]] std::string header() const {
    const bool turned = heading_.transpose;
    const std::string dictionary = fmt::format(
        "{{'descr': '<f8', 'fortran_order': {}, 'shape': ({}, {}), }}", turned ? "True" : "False",
        turned ? heading_.columns : rows_, turned ? rows_ : heading_.columns);
    return std::string("\x93NUMPY\x01\x00\x76\x00", 10) + fmt::format("{:<117}\n", dictionary);
  }

  AtomicFile file_;
  Heading heading_;
  Index rows_ = 0;
  std::vector<double> held_;
};

}  // namespace

bool names_netcdf(const std::string& path) {
  return is_among(extension_of(path), ".nc .nc4 .cdf") && !lower_case(path).ends_with(".gz");
}

void check_writable_format(const std::string& path) {
  if (names_netcdf(path)) {
    throw std::invalid_argument(
        "cannot write " + path +
        ": only impute writes NetCDF, and only from NetCDF; use .csv, .tsv or .npy");
  }
  const bool foreign =
      lower_case(path).ends_with(".npy.gz") ||
      is_among(extension_of(path), ".mat .h5 .hdf5 .mtx .npz .xls .xlsx .parquet .nc .nc4 .cdf");
  if (foreign) throw std::invalid_argument("cannot write " + path + ": use .csv, .tsv or .npy");
}

std::unique_ptr<TableWriter> open_writer(const std::string& path, const Heading& heading) {
  check_writable_format(path);
  if (extension_of(path) == ".npy") return std::make_unique<NpyWriter>(path, heading);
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
