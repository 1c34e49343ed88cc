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
  /// Empty if there is none. Of text, the numbers that stand in it.
  [[nodiscard]] std::vector<double> numbers(const char* attribute) const;
  [[noreturn]] void refuse(const std::string& why) const;
};

/// Of all groups.
std::vector<Variable> variables_of(const Dataset& file);

/// Those that were asked for, with commas between them, or the only one that holds data.
std::vector<Variable> chosen_variables(const std::vector<Variable>& all, const std::string& asked,
                                       const std::string& file);
/// The axes that are likeliest to be time. There may be none.
std::vector<std::size_t> time_axes(const std::vector<Variable>& all, const Variable& variable);
/// The variable that gives the times along a dimension, if any does.
const Variable* time_coordinate(const std::vector<Variable>& all, const Dimension& dimension);

/// Throws std::runtime_error for a classic file that is cut short. The library would read zeros.
void check_classic_length(const Dataset& dataset, const File& file);

}  // namespace snipe::io::netcdf
