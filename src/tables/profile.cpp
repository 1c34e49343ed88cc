#include "tables/profile.hpp"

#include <algorithm>
#include <tuple>

namespace snipe::tables {

Interval Interval::rounded() const {
  if (!(low < high) || !std::isnormal((high - low) / 64) || high - low > 1e300) return *this;
  const double grid = std::ldexp(1.0, std::ilogb(high - low) - 4);
  return {grid * std::floor(low / grid), grid * std::ceil(high / grid)};
}

Profile::Profile(Index features, ByteReader& reader) : columns_(reader.array<ColumnProfile>()) {
  expect(std::ssize(columns_) == features, "its profile has the wrong size");
  for (const ColumnProfile& column : columns_) {
    expect(column.count == 0 ||
               (column.least <= column.most && std::isfinite(column.most - column.least)),
           "a column's range is damaged");
  }
}

void Profile::write(ByteWriter& writer, bool exact) const {
  std::vector<ColumnProfile> columns = columns_;
  for (auto& [count, least, most, is_binary] : columns) {
    const Interval range = Interval{least, most}.rounded();
    if (!exact) std::tie(least, most) = std::pair(range.low, range.high);
  }
  writer.array(columns);
}

void Profile::add(MatrixView<const double> rows) {
  // Down a few rows at a time, so that a column's numbers stay in registers. NaN fails each test.
  constexpr Index tile = 32;
  for (Index first = 0; first < rows.rows; first += tile) {
    const MatrixView<const double> part = rows.slice(first, std::min(tile, rows.rows - first));
    for (Index i = 0; i < rows.cols; ++i) {
      ColumnProfile column = columns_[i];
      Index count = 0;
      for (Index j = 0; j < part.rows; ++j) {
        const double x = part(j, i);
        count += std::isnan(x) ? 0 : 1;
        column.least = std::min(column.least, x);
        column.most = std::max(column.most, x);
      }
      for (Index j = 0; j < part.rows && column.is_binary > 0; ++j) {
        if (std::abs(part(j, i) * (1 - part(j, i))) > 0) column.is_binary = 0;
      }
      column.count += static_cast<double>(count);
      columns_[i] = column;
    }
  }
}

void Profile::merge(const Profile& other) {
  for (Index i = 0; i < features(); ++i) {
    ColumnProfile& column = columns_[i];
    column = {column.count + other[i].count, std::min(column.least, other[i].least),
              std::max(column.most, other[i].most), std::min(column.is_binary, other[i].is_binary)};
  }
}

bool Profile::is_empty() const {
  return std::ranges::all_of(columns_, [](const ColumnProfile& c) { return c.count == 0; });
}

}  // namespace snipe::tables
