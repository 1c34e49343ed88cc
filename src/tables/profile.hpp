// What all rows of a table say of each column.
#pragma once

#include <cmath>
#include <limits>
#include <stdexcept>
#include <vector>

#include "core/bytes.hpp"
#include "snipe/views.hpp"

namespace snipe::tables {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double hole = std::numeric_limits<double>::quiet_NaN();

struct Interval {
  double low = -infinity;
  double high = infinity;
  bool operator==(const Interval&) const = default;

  /// Outwards, by up to a sixteenth of its length, so that its ends tell no cell of the table.
  [[nodiscard]] Interval rounded() const;
};

struct ColumnProfile {
  double count = 0;
  double least = infinity;
  double most = -infinity;
  double is_binary = 1;  ///< 1 while all values are 0 or 1.
};

class Profile {
 public:
  explicit Profile(Index features) : columns_(features) {}
  Profile(Index features, ByteReader& reader);
  /// Unless it is `exact`, each range is rounded outwards, since its ends are cells of the table.
  void write(ByteWriter& writer, bool exact) const;

  void add(MatrixView<const double> rows);
  void merge(const Profile& other);

  const ColumnProfile& operator[](Index i) const { return columns_[i]; }
  [[nodiscard]] Index features() const { return std::ssize(columns_); }
  [[nodiscard]] bool is_empty() const;
  void require_values() const {
    if (is_empty()) throw std::invalid_argument("every cell is missing");
  }

 private:
  std::vector<ColumnProfile> columns_;
};

}  // namespace snipe::tables
