// An open NetCDF file, and what its header says of its variables.
#pragma once

#include <netcdf.h>

#include <optional>
#include <string>
#include <vector>

#include "core/files.hpp"

namespace snipe::io::netcdf {

class Dataset {
 public:
  /// The file must outlive it. `mode` is NC_NOWRITE or NC_WRITE.
  Dataset(const File& file, int mode);
  Dataset(const Dataset&) = delete;
  Dataset& operator=(const Dataset&) = delete;
  ~Dataset();

  /// Throws std::runtime_error unless a call has succeeded.
  void check(int status) const;
  /// Only this reports a failure to write.
  void close();
  [[nodiscard]] int root() const { return root_; }
  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  std::string name_;
  int mode_;
  int root_ = -1;
};

struct Dimension {
  int id;
  std::string name;
  Index length;
  bool is_unlimited;
};

/// A variable, or with NC_GLOBAL a group.
struct Variable {
  const Dataset* file;
  int group;
  int id;
  std::string path = {};  ///< With its groups, as in forecast/sst.
  nc_type type = NC_NAT;
  std::vector<Dimension> dimensions = {};

  [[nodiscard]] std::string name() const { return path.substr(path.rfind('/') + 1); }
  [[nodiscard]] bool is_numeric() const {
    return type >= NC_BYTE && type <= NC_UINT64 && type != NC_CHAR;
  }
  /// NC_NAT if there is no such attribute.
  [[nodiscard]] nc_type type_of(const char* attribute) const;
  /// Empty if there is none, or if it is not text.
  [[nodiscard]] std::string text(const char* attribute) const;
  /// Empty if there is none. Throws std::runtime_error if it holds something else.
  [[nodiscard]] std::vector<double> numbers(const char* attribute) const;
  [[noreturn]] void refuse(const std::string& why) const;
};

/// Of all groups.
std::vector<Variable> variables_of(const Dataset& file);

/// Throws std::runtime_error for a classic file that is cut short. The library would read zeros.
void check_classic_length(const Dataset& dataset, const File& file);

}  // namespace snipe::io::netcdf
