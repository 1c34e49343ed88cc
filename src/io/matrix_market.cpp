// Matrix Market files. An absent entry is missing. Entries come in any order, so all are held.

#include <fmt/core.h>

#include <stdexcept>

#include "io/array.hpp"
#include "io/text/cell.hpp"

namespace snipe::io {

namespace {

class MatrixMarket final : public Array {
 public:
  MatrixMarket(TextStream& text, bool by_columns) : text_(text), by_columns_(by_columns) {
    format = "Matrix Market";
    record_ = text.next(blanks);
    const auto word = [&](Index k) {
      return k < record_->size() ? lower_case(record_->fields[k]) : "";
    };
    const bool listed = word(2) == "coordinate";
    const bool is_real = is_among(word(3), "real double integer unsigned-integer");
    const bool mirrored = is_among(word(4), "symmetric hermitian skew-symmetric");
    if (word(1) != "matrix" || (!listed && word(2) != "array") || !is_real ||
        (!mirrored && word(4) != "general")) {
      refuse("only matrices of real or whole numbers are read, not " + shown(word(3)) + " " +
             shown(word(4)));
    }
    if (mirrored) mirror_ = word(4) == "skew-symmetric" ? -1 : 1;
    if (!next_line(listed ? 3 : 2)) refuse("the sizes are missing");
    set_shape({whole(0, 1, most), whole(1, 1, most)}, text.bytes().name());
    if (static_cast<double>(rows * cols) > 1e11) {  // each row is written out in full
      refuse("its shape is beyond the limit of 1e11 cells; the library takes sparse samples");
    }
    if (mirrored && rows != cols) refuse("a symmetric matrix must be square");
    listed ? read_coordinates() : read_array();
    if (next_line(listed ? 3 : 1))
      refuse(fmt::format("there are more than the {} entries promised", promised_));
    sort();
  }

  void read(Index row, Index col, MatrixView<double> out) const override {
    const Index first = by_columns_ ? col : row;
    if (by_columns_) out = out.transposed();
    for (Index j = 0; j < out.rows; ++j) {
      for (Index i = 0; i < out.cols; ++i) out(j, i) = NAN;
    }
    auto entry = std::partition_point(entries_.begin(), entries_.end(),
                                      [&](const Entry& e) { return e.place.first < first; });
    for (; entry != entries_.end() && entry->place.first < first + out.rows; ++entry) {
      out(entry->place.first - first, entry->place.second) = entry->value;
    }
  }

 private:
  static constexpr Delimiter blanks{' ', true};
  static constexpr Index most = Index{1} << 40U;

  struct Entry {
    std::pair<Index, Index> place;  ///< Sample, feature.
    double value;
    Index line;
  };

  [[noreturn]] void refuse(const std::string& why, Index line = 0) const {
    throw std::runtime_error(
        fmt::format("{}, line {}: {}", text_.bytes().name(), line > 0 ? line : record_->line, why));
  }

  bool next_line(Index fields) {
    for (const Record* next = nullptr; (next = text_.next(blanks)) != nullptr;) {
      if (next->is_blank() || next->has_comment_mark()) continue;
      if (next->size() != fields)
        refuse(fmt::format("it has {} fields, not {}", next->size(), fields));
      return true;
    }
    return false;
  }

  void next_entry(Index fields) {
    if (!next_line(fields))
      refuse(fmt::format("it ends after {} of {} entries", taken_, promised_));
    ++taken_;
  }

  void read_coordinates() {
    for (promised_ = whole(2, 0, rows * cols); taken_ < promised_;) {
      next_entry(3);
      add(whole(0, 1, rows) - 1, whole(1, 1, cols) - 1, number(2));
    }
  }

  /// By columns. A symmetric matrix has its lower triangle, and a skew one not even the diagonal.
  void read_array() {
    promised_ = mirror_ == 0 ? rows * cols : rows * (rows + mirror_) / 2;
    for (Index j = 0; j < cols; ++j) {
      if (mirror_ < 0) add(j, j, 0);
      for (Index i = mirror_ == 0 ? 0 : mirror_ > 0 ? j : j + 1; i < rows; ++i) {
        next_entry(1);
        add(i, j, number(0));
      }
    }
  }

  [[nodiscard]] double number(Index k) const {
    const std::optional<double> value = cells_.read(record_->fields[k]);
    if (!value || record_->fields[k].find(',') != std::string_view::npos) {
      refuse(shown(record_->fields[k]) + " is not a number");
    }
    return *value;
  }

  [[nodiscard]] Index whole(Index k, Index least, Index largest) const {
    const double value = number(k);
    if (!(value >= static_cast<double>(least) && value <= static_cast<double>(largest)) ||
        value != std::floor(value)) {
      refuse(fmt::format("{} is not a whole number from {} to {}", shown(record_->fields[k]), least,
                         largest));
    }
    return static_cast<Index>(value);
  }

  void add(Index i, Index j, double value) {
    if (by_columns_) std::swap(i, j);
    entries_.push_back({{i, j}, value, record_->line});
    if (mirror_ != 0 && i != j) entries_.push_back({{j, i}, mirror_ * value, record_->line});
  }

  void sort() {
    std::stable_sort(entries_.begin(), entries_.end(),
                     [](const Entry& a, const Entry& b) { return a.place < b.place; });
    const auto twice =
        std::adjacent_find(entries_.begin(), entries_.end(),
                           [](const Entry& a, const Entry& b) { return a.place == b.place; });
    if (twice != entries_.end())
      refuse(fmt::format("line {} has this entry too", twice->line), twice[1].line);
  }

  TextStream& text_;  ///< Only while it is constructed.
  const Record* record_ = nullptr;
  CellReader cells_;
  bool by_columns_;
  int mirror_ = 0;  ///< Entry (j, i) is this times entry (i, j), unless it is 0.
  Index promised_ = 0;
  Index taken_ = 0;
  std::vector<Entry> entries_;
};

}  // namespace

std::unique_ptr<Array> open_matrix_market(TextStream& text, bool by_columns) {
  return std::make_unique<MatrixMarket>(text, by_columns);
}

}  // namespace snipe::io
