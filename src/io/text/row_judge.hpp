// Tells rows of data from rows of names, units and prose, by the columns that hold numbers further
// down.
#pragma once

#include <span>

#include "io/text/syntax.hpp"

namespace snipe::io {

class RowJudge {
 public:
  RowJudge(const Excerpt& excerpt, const CellReader& cells, Delimiter delimiter);

  /// Of a record's cells in those columns.
  struct Count {
    Index numbers = 0;
    Index texts = 0;
    Index filled = 0;

    [[nodiscard]] bool is_wordy() const { return texts > 0 && texts >= numbers; }
  };

  [[nodiscard]] Count count(const Record& record) const;
  [[nodiscard]] Index columns() const { return columns_; }
  [[nodiscard]] bool is_numeric(Index column) const { return numeric_[column]; }

  /// Whether it has something beyond the table's last column.
  [[nodiscard]] bool is_too_wide(const Record& record) const;
  /// Whether its first label is a date.
  [[nodiscard]] bool is_dated(const Record& record) const;
  /// Whether the rows of data start with a number, or with a date, and this does not.
  [[nodiscard]] bool starts_otherwise(const Record& record) const;
  /// Whether it could be a row of data, with numbers and as many fields.
  [[nodiscard]] bool could_be_data(const Record& record) const;
  /// Whether it has a word among its numbers, or far fewer of those than the data have.
  [[nodiscard]] bool is_unlike_data(const Record& record) const;
  /// Whether it has a word where the data have their date, or their first number.
  [[nodiscard]] bool lacks_time(const Record& record) const;
  [[nodiscard]] bool has_dates() const { return starts_with_dates_; }
  [[nodiscard]] bool is_prose(const Record& record) const;
  /// Whether its words are known units.
  [[nodiscard]] bool has_units(const Record& record) const;
  /// Whether a row under the names says more about the columns, or rules them off.
  [[nodiscard]] bool annotates(const Record& record) const;

 private:
  const CellReader& cells_;
  Delimiter delimiter_;
  Index width_;
  std::vector<bool> numeric_;
  Index columns_ = 0;
  Index usual_numbers_ = 0;
  bool starts_with_digits_ = false;
  bool starts_with_dates_ = false;
  bool has_dashes_ = false;  ///< For holes, in the rows of data.
};

/// Whether a first row of numbers names the columns, as station codes, years or 0, 1, 2 do. Throws
/// std::runtime_error if it could be either.
bool names_by_numbers(const Record& first, std::span<const Record> rest, const RowJudge& judge,
                      Index width, char decimal);

}  // namespace snipe::io
