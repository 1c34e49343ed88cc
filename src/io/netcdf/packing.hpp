// How a variable stores its values, by the CF conventions: value = stored · scale + offset, unless
// the stored number is a marker or outside the valid range.
#pragma once

#include "io/netcdf/dataset.hpp"

namespace snipe::io::netcdf {

class Packing {
 public:
  explicit Packing(const Variable& variable);

  /// Of a stored number, in bytes.
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool is_packed() const { return scale_ != 1 || offset_ != 0; }
  [[nodiscard]] bool is_float() const { return type_ == NC_FLOAT && !is_packed(); }

  /// NaN if it is missing. Counts those that are only because of the valid range.
  double unpack(const char* bytes, Index& invalid) const;
  /// As the nearest number that reads back as a value. Returns false if it was beyond the range.
  bool pack(double value, char* bytes) const;

 private:
  [[nodiscard]] bool is_whole() const { return type_ != NC_FLOAT && type_ != NC_DOUBLE; }
  [[nodiscard]] bool is_marker(double stored) const;
  /// An attribute's numbers, as stored numbers compare with them.
  [[nodiscard]] std::vector<double> as_stored(const Variable& variable,
                                              const char* attribute) const;
  void read_range(const Variable& variable);
  [[nodiscard]] double neighbour(double stored, double towards) const;

  nc_type type_;  ///< With _Unsigned applied.
  Index size_ = 0;
  double scale_ = 1;
  double offset_ = 0;
  std::vector<double> markers_;
  double low_ = 0;
  double high_ = 0;
};

}  // namespace snipe::io::netcdf
