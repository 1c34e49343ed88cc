// A variable as a matrix: one axis gives the rows, and the others, with the last varying fastest,
// the columns.
#pragma once

#include "io/netcdf/packing.hpp"
#include "snipe/views.hpp"

namespace snipe::io::netcdf {

class Field {
 public:
  Field(Variable variable, std::size_t row_axis);

  [[nodiscard]] const Variable& variable() const { return variable_; }
  [[nodiscard]] std::size_t row_axis() const { return row_axis_; }
  [[nodiscard]] const Dimension& rows() const { return variable_.dimensions[row_axis_]; }
  [[nodiscard]] Index cols() const { return outer_ * inner_; }
  [[nodiscard]] bool is_float() const { return packing_.is_float(); }

  /// Whole rows. Returns the number of values that were outside the valid range.
  Index read(Index first, MatrixView<double> out) const;
  /// Where a value is NaN, the file stays as it is. Returns the number that it could not hold.
  [[nodiscard]] Index write(Index first, MatrixView<const double> values) const;

 private:
  struct Slab {
    std::vector<std::size_t> start;
    std::vector<std::size_t> count;
    std::vector<char> bytes;
  };

  [[nodiscard]] Slab read_slab(Index first, Index count) const;
  template <class Visit>
  void each_cell(Slab& slab, Visit visit) const;
  void widen_chunk_cache() const;

  Variable variable_;
  std::size_t row_axis_;
  Packing packing_;
  Index outer_ = 1;  ///< The cells of the axes before the rows',
  Index inner_ = 1;  ///< and after it.
};

/// The variables that were asked for, with commas between them, or the only one that holds data.
/// Time gives their rows, unless there is none or the `first_axis` is to.
std::vector<Field> choose_fields(const std::vector<Variable>& all, const std::string& asked,
                                 bool first_axis, const std::string& file);

/// The variable that gives the times along a dimension, if any does.
const Variable* time_coordinate(const std::vector<Variable>& all, const Dimension& dimension);

}  // namespace snipe::io::netcdf
