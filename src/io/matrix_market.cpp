// Matrix Market files. An absent entry is missing. Entries come in any order, so all are held.

#include <fmt/format.h>

#include <stdexcept>

#include "io/array.hpp"
#include "io/text/cell.hpp"

namespace snipe::io {

namespace {

class MatrixMarket final : public Array {
 public:
  explicit MatrixMarket(TextStream& text) : text_(text) {
    description = "Matrix Market";
    while ((record_ = text.next(blanks))->is_blank()) {
    }
    const auto word = [&](Index k) {
      k += record_->fields[0].back() != '%' ? 0 : 1;
      return k < record_->size() ? lower_case(record_->fields[k]) : "";
    };
    const bool listed = word(2) == "coordinate";
    const bool is_real = is_among(word(3), "real double integer unsigned-integer");
    const bool mirrored = is_among(word(4), "symmetric hermitian skew-symmetric");
    if (word(1) != "matrix" || (!listed && word(2) != "array") || !is_real ||
        (!mirrored && word(4) != "general")) {
      refuse("only matrices of real or whole numbers are read, not " + excerpt(word(3)) + " " +
             excerpt(word(4)));
    }
    if (mirrored) mirror_ = word(4) == "skew-symmetric" ? -1 : 1;
    if (!next_line(listed ? 3 : 2)) refuse("the sizes are missing");
    rows_ = whole(0, 1, most);
    cols_ = whole(1, 1, most);
    if (mirrored && rows_ != cols_) refuse("a symmetric matrix must be square");
    listed ? read_coordinates() : read_array();
    if (next_line(listed ? 3 : 1))
      refuse(fmt::format("there are more than the {} entries promised", promised_));
    constexpr Index entry_bytes = 16;
    set_shape({rows_, cols_}, text.bytes().name(), entry_bytes * taken_);
    prepare(0);
    const auto twice = std::ranges::adjacent_find(entries_, {}, &Entry::place);
    if (twice != entries_.end())
      refuse(fmt::format("line {} has this entry too", twice->line), twice[1].line);
  }

  void prepare(std::size_t axis) override {
    std::ranges::stable_sort(
        entries_, {}, [&](const Entry& e) { return std::pair(e.place[axis], e.place[1 - axis]); });
    first_axis_fastest = axis == 1;
  }

  void read(const Slab& slab, std::span<double> out) override {
    std::ranges::fill(out, NAN);
    const auto line_of = [&](const Entry& entry) { return entry.place[slab.axis] - slab.first; };
    for (auto entry = std::ranges::lower_bound(entries_, 0, {}, line_of);
         entry != entries_.end() && line_of(*entry) < slab.count; ++entry)
      out[line_of(*entry) * shape[1 - slab.axis] + entry->place[1 - slab.axis]] = entry->value;
  }

 private:
  static constexpr Delimiter blanks{' ', true};
  static constexpr Index most = Index{1} << 31U;

  struct Entry {
    std::array<Index, 2> place;
    double value;
    Index line;
  };

  [[noreturn]] void refuse(const std::string& why, Index line = 0) const {
    throw std::runtime_error(
        fmt::format("{}, line {}: {}", text_.bytes().name(), line > 0 ? line : record_->line, why));
  }

  bool next_line(Index fields) {
    for (const Record* next = nullptr; (next = text_.next(blanks)) != nullptr;) {
      if (next->is_blank() || next->is_comment) continue;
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
    for (promised_ = whole(2, 0, rows_ * cols_); taken_ < promised_;) {
      next_entry(3);
      add(whole(0, 1, rows_) - 1, whole(1, 1, cols_) - 1, number(2));
    }
  }

  /// By columns. A symmetric matrix has its lower triangle, and a skew one not even the diagonal.
  void read_array() {
    promised_ = mirror_ == 0 ? rows_ * cols_ : rows_ * (rows_ + mirror_) / 2;
    for (Index j = 0; j < cols_; ++j) {
      if (mirror_ < 0) add(j, j, 0);
      for (Index i = mirror_ == 0 ? 0 : mirror_ > 0 ? j : j + 1; i < rows_; ++i) {
        next_entry(1);
        add(i, j, number(0));
      }
    }
  }

  [[nodiscard]] double number(Index k) const {
    const std::optional<double> value = cells_.read(record_->fields[k]);
    if (!value || record_->fields[k].find(',') != std::string_view::npos) {
      refuse(excerpt(record_->fields[k]) + " is not a number");
    }
    return *value;
  }

  [[nodiscard]] Index whole(Index k, Index least, Index largest) const {
    const double value = number(k);
    if (!(value >= static_cast<double>(least) && value <= static_cast<double>(largest)) ||
        value != std::floor(value)) {
      refuse(fmt::format("{} is not a whole number from {} to {}", excerpt(record_->fields[k]),
                         least, largest));
    }
    return static_cast<Index>(value);
  }

  void add(Index i, Index j, double value) {
    entries_.push_back({{i, j}, value, record_->line});
    if (mirror_ != 0 && i != j) entries_.push_back({{j, i}, mirror_ * value, record_->line});
  }

  TextStream& text_;  ///< Only while it is constructed.
  const Record* record_ = nullptr;
  CellReader cells_;
  Index rows_ = 0;
  Index cols_ = 0;
  int mirror_ = 0;  ///< Entry (j, i) is this times entry (i, j), unless it is 0.
  Index promised_ = 0;
  Index taken_ = 0;
  std::vector<Entry> entries_;
};

}  // namespace

Arrays open_matrix_market(TextStream& text) { return only(std::make_unique<MatrixMarket>(text)); }

}  // namespace snipe::io
