#include "io/netcdf/packing.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <cstring>
#include <limits>

#include "core/words.hpp"

namespace snipe::io::netcdf {

namespace {

/// Calls `use` with the type's default fill value, which has that type.
template <class Use>
auto with_type(nc_type type, Use use) {
  switch (type) {
    case NC_BYTE: return use(std::int8_t{NC_FILL_BYTE});
    case NC_UBYTE: return use(std::uint8_t{NC_FILL_UBYTE});
    case NC_SHORT: return use(std::int16_t{NC_FILL_SHORT});
    case NC_USHORT: return use(std::uint16_t{NC_FILL_USHORT});
    case NC_INT: return use(std::int32_t{NC_FILL_INT});
    case NC_UINT: return use(std::uint32_t{NC_FILL_UINT});
    case NC_INT64: return use(std::int64_t{NC_FILL_INT64});
    case NC_UINT64: return use(std::uint64_t{NC_FILL_UINT64});
    case NC_FLOAT: return use(NC_FILL_FLOAT);
    default: return use(NC_FILL_DOUBLE);
  }
}

/// Classic files have signed types alone, and say by an attribute which are meant otherwise.
nc_type meant_type(const Variable& variable) {
  constexpr std::pair<nc_type, nc_type> pairs[] = {
      {NC_BYTE, NC_UBYTE}, {NC_SHORT, NC_USHORT}, {NC_INT, NC_UINT}, {NC_INT64, NC_UINT64}};
  const std::string said = lower_case(variable.text("_Unsigned"));
  for (const auto& [with_sign, without] : pairs) {
    if (variable.type == with_sign && said == "true") return without;
    if (variable.type == without && said == "false") return with_sign;
  }
  return variable.type;
}

double finite_number(const Variable& variable, const char* attribute, double otherwise) {
  const std::vector<double> values = variable.numbers(attribute);
  if (variable.type_of(attribute) != NC_NAT && (values.size() != 1 || !std::isfinite(values[0])))
    variable.refuse(std::string("its ") + attribute + " is not one finite number");
  return values.empty() ? otherwise : values[0];
}

}  // namespace

Packing::Packing(const Variable& variable)
    : type_(meant_type(variable)),
      scale_(finite_number(variable, "scale_factor", 1)),
      offset_(finite_number(variable, "add_offset", 0)) {
  if (scale_ == 0) variable.refuse("its scale_factor is 0");
  with_type(type_, [&]<class T>(T /*fill*/) {
    size_ = sizeof(T);
    low_ = static_cast<double>(std::numeric_limits<T>::lowest());
    high_ = static_cast<double>(std::numeric_limits<T>::max());
    if (std::is_integral_v<T> && size_ == 8) high_ = std::nextafter(high_, 0);  // it was rounded up
  });
  markers_ = as_stored(variable, "_FillValue");
  // Cells that were never written hold the default. Bytes have too few values to spare one.
  if (markers_.empty() && size_ > 1 && type_ == variable.type)
    markers_ = {with_type(type_, [](auto fill) { return static_cast<double>(fill); })};
  for (const double marker : as_stored(variable, "missing_value")) markers_.push_back(marker);
  read_range(variable);
}

std::vector<double> Packing::as_stored(const Variable& variable, const char* attribute) const {
  std::vector<double> values = variable.numbers(attribute);
  const double wrap = std::ldexp(1.0, static_cast<int>(8 * size_));
  const bool wraps = type_ != variable.type && variable.type_of(attribute) == variable.type;
  const bool is_signed = with_type(type_, []<class T>(T) { return std::is_signed_v<T>; });
  for (double& value : values) {
    if (wraps && !is_signed && value < 0) value += wrap;
    if (wraps && is_signed && value >= wrap / 2) value -= wrap;
    if (type_ == NC_FLOAT && std::abs(value) < 1.000001 * FLT_MAX)
      value = static_cast<float>(std::clamp<double>(value, -FLT_MAX, FLT_MAX));
  }
  return values;
}

/// The limits are stored numbers. But where packed whole numbers have limits of the scale's own
/// type, those are in the unit of the values, as reanalyses write them.
void Packing::read_range(const Variable& variable) {
  const auto limit = [&](const char* attribute, std::size_t count, std::size_t k, bool is_low) {
    const std::vector<double> values = as_stored(variable, attribute);
    if (values.size() != count) return;
    const nc_type type = variable.type_of(attribute);
    double stored = values[k];
    if (is_whole() && (type == NC_FLOAT || type == NC_DOUBLE) &&
        type == variable.type_of("scale_factor")) {
      stored = std::round((stored - offset_) / scale_);
      is_low = is_low == (scale_ > 0);
    }
    if (is_low) low_ = std::max(low_, is_whole() ? std::ceil(stored) : stored);
    if (!is_low) high_ = std::min(high_, is_whole() ? std::floor(stored) : stored);
  };
  limit("valid_range", 2, 0, true);
  limit("valid_range", 2, 1, false);
  limit("valid_min", 1, 0, true);
  limit("valid_max", 1, 0, false);
  if (low_ > high_) variable.refuse("its valid range is empty");
}

bool Packing::is_marker(double stored) const {
  return std::ranges::find(markers_, stored) != markers_.end();
}

double Packing::unpack(const char* bytes, Index& invalid) const {
  const double stored = with_type(type_, [&](auto number) {
    std::memcpy(&number, bytes, sizeof number);
    return static_cast<double>(number);
  });
  if (is_marker(stored)) return NAN;
  if (!(stored < low_ || stored > high_) || std::isinf(stored)) return stored * scale_ + offset_;
  ++invalid;
  return NAN;
}

double Packing::neighbour(double stored, double towards) const {
  if (stored == towards) return stored;
  if (type_ == NC_FLOAT)
    return std::nextafter(static_cast<float>(stored), static_cast<float>(towards));
  const double next = std::nextafter(stored, towards);
  return !is_whole() ? next : towards > stored ? std::ceil(next) : std::floor(next);
}

bool Packing::pack(double value, char* bytes) const {
  const double exact = (value - offset_) / scale_;
  const double wanted = is_whole() ? std::round(exact) : exact;
  double stored = std::clamp(wanted, low_, high_);
  const bool fits = stored == wanted;
  if (type_ == NC_FLOAT) stored = static_cast<float>(stored);
  double above = stored;
  double below = stored;
  for (std::size_t k = 0; k < markers_.size() && is_marker(stored); ++k) {
    above = neighbour(above, high_);
    below = neighbour(below, low_);
    const bool goes_up = !is_marker(above) && (is_marker(below) || above - exact <= exact - below);
    stored = goes_up ? above : below;
  }
  with_type(type_, [&]<class T>(T /*fill*/) {
    const auto number = static_cast<T>(stored);
    std::memcpy(bytes, &number, sizeof number);
  });
  return fits;
}

}  // namespace snipe::io::netcdf
