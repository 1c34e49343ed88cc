// The length that a classic file's header promises. The library does not tell where a variable's
// data begin, but that offset is the last field of its entry, and the sizes of the rest are known.

#include <fmt/format.h>

#include <cmath>
#include <cstring>
#include <stdexcept>

#include "io/netcdf/dataset.hpp"

namespace snipe::io::netcdf {

namespace {

double padded(double bytes) { return 4 * std::ceil(bytes / 4); }

class HeaderWalk {
 public:
  HeaderWalk(const Dataset& dataset, const File& file, int format)
      : dataset_(dataset),
        file_(file),
        word_(format == NC_FORMAT_CDF5 ? 8 : 4),
        offset_size_(format == NC_FORMAT_CLASSIC ? 4 : 8),
        at_(4 + word_) {
    int dimensions = 0;
    dataset.check(nc_inq_ndims(dataset.root(), &dimensions));
    skip_tag_and_count();
    for (int k = 0; k < dimensions; ++k) {
      dataset.check(nc_inq_dimname(dataset.root(), k, name_));
      skip_bytes(std::strlen(name_));
      at_ += word_;
    }
    skip_attributes(NC_GLOBAL);
    skip_tag_and_count();
  }

  /// For each variable in turn.
  double begin_of(const Variable& variable) {
    skip_bytes(variable.path.size());
    at_ += word_ * (1 + std::ssize(variable.dimensions));
    skip_attributes(variable.id);
    at_ += 4 + word_ + offset_size_;
    double begin = 0;
    for (const unsigned char byte : file_.read_at(at_ - offset_size_, offset_size_))
      begin = 256 * begin + byte;
    return begin;
  }

  [[nodiscard]] std::size_t size_of(nc_type type) const {
    std::size_t size = 0;
    dataset_.check(nc_inq_type(dataset_.root(), type, nullptr, &size));
    return size;
  }

 private:
  void skip_tag_and_count() { at_ += 4 + word_; }
  void skip_bytes(std::size_t count) { at_ += word_ + static_cast<Index>((count + 3) / 4 * 4); }

  void skip_attributes(int variable) {
    int count = 0;
    dataset_.check(nc_inq_varnatts(dataset_.root(), variable, &count));
    skip_tag_and_count();
    for (int k = 0; k < count; ++k) {
      nc_type type = NC_NAT;
      std::size_t length = 0;
      dataset_.check(nc_inq_attname(dataset_.root(), variable, k, name_));
      dataset_.check(nc_inq_att(dataset_.root(), variable, name_, &type, &length));
      skip_bytes(std::strlen(name_));
      at_ += 4;
      skip_bytes(length * size_of(type));
    }
  }

  const Dataset& dataset_;
  const File& file_;
  Index word_;  ///< The bytes of a count.
  Index offset_size_;
  Index at_;
  char name_[NC_MAX_NAME + 1] = {};
};

}  // namespace

void check_classic_length(const Dataset& dataset, const File& file) {
  int format = 0;
  dataset.check(nc_inq_format(dataset.root(), &format));
  if (format == NC_FORMAT_NETCDF4 || format == NC_FORMAT_NETCDF4_CLASSIC) return;
  HeaderWalk walk(dataset, file, format);
  double end = 0;
  double end_of_first_record = 0;
  double records = 0;
  std::vector<double> record_parts;
  for (const Variable& variable : variables_of(dataset)) {
    auto bytes = static_cast<double>(walk.size_of(variable.type));
    bool has_records = false;
    for (const Dimension& dimension : variable.dimensions) {
      if (dimension.is_unlimited) records = static_cast<double>(dimension.length);
      if (!dimension.is_unlimited) bytes *= static_cast<double>(dimension.length);
      has_records = has_records || dimension.is_unlimited;
    }
    if (has_records) record_parts.push_back(bytes);
    double& last = has_records ? end_of_first_record : end;
    last = std::max(last, walk.begin_of(variable) + bytes);
  }
  double record = 0;
  for (const double bytes : record_parts) record += record_parts.size() > 1 ? padded(bytes) : bytes;
  if (records > 0) end = std::max(end, end_of_first_record + (records - 1) * record);
  if (static_cast<double>(file.size()) < end) {
    throw std::runtime_error(
        fmt::format("{}: it is cut short: it has {} bytes, and its header promises {}", file.name(),
                    file.size(), end));
  }
}

}  // namespace snipe::io::netcdf
