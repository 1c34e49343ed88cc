#include "io/netcdf/dataset.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <sstream>
#include <stdexcept>
#include <utility>

#include "io/array.hpp"
#include "io/text/cell.hpp"

namespace snipe::io::netcdf {

namespace {

/// HDF5 wants a file with a name, so one that has none is copied.
int open_by_name(const File& file, int mode, int& root) {
  struct stat facts {};
  if (fstat(file.descriptor(), &facts) != 0 || facts.st_nlink > 0)
    return nc_open(path_of(file).c_str(), mode, &root);
  std::string path;
  const std::unique_ptr<File> copy = temporary_file(file.name(), &path);
  const std::unique_ptr<const char, int (*)(const char*)> removal(path.c_str(), unlink);
  copy->write(file);
  return nc_open(path.c_str(), mode, &root);
}

/// From a call that gives a count, and then the list.
std::vector<int> listed(const Dataset& file, int (*ask)(int, int*, int*), int group) {
  int count = 0;
  file.check(ask(group, &count, nullptr));
  std::vector<int> ids(count);
  file.check(ask(group, &count, ids.data()));
  return ids;
}

void add_variables(const Dataset& file, int group, const std::string& prefix,
                   std::vector<int> unlimited, std::vector<Variable>& found) {
  char name[NC_MAX_NAME + 1];
  for (const int id : listed(file, nc_inq_unlimdims, group)) unlimited.push_back(id);
  for (const int id : listed(file, nc_inq_varids, group)) {
    Variable variable{&file, group, id};
    int axes = 0;
    file.check(nc_inq_var(group, id, name, &variable.type, &axes, nullptr, nullptr));
    variable.path = prefix + name;
    std::vector<int> dimensions(axes);
    file.check(nc_inq_vardimid(group, id, dimensions.data()));
    for (const int dimension : dimensions) {
      std::size_t length = 0;
      file.check(nc_inq_dim(group, dimension, name, &length));
      variable.dimensions.push_back({dimension, name, static_cast<Index>(length),
                                     std::ranges::count(unlimited, dimension) > 0});
    }
    found.push_back(std::move(variable));
  }
  for (const int child : listed(file, nc_inq_grps, group)) {
    file.check(nc_inq_grpname(child, name));
    add_variables(file, child, prefix + name + "/", unlimited, found);
  }
}

}  // namespace

Dataset::Dataset(const File& file, int mode) : name_(file.name()), mode_(mode) {
  check(open_by_name(file, mode, root_));
}

Dataset::~Dataset() {
  if (root_ >= 0) nc_close(root_);
}

void Dataset::check(int status) const {
  if (status == NC_NOERR) return;
  throw std::runtime_error(fmt::format("cannot {} {} as NetCDF: {}",
                                       mode_ == NC_WRITE ? "write" : "read", name_,
                                       nc_strerror(status)));
}

void Dataset::close() { check(nc_close(std::exchange(root_, -1))); }

nc_type Variable::type_of(const char* attribute) const {
  nc_type found = NC_NAT;
  return nc_inq_atttype(group, id, attribute, &found) == NC_NOERR ? found : NC_NAT;
}

std::string Variable::text(const char* attribute) const {
  std::size_t length = 0;
  if (nc_inq_attlen(group, id, attribute, &length) != NC_NOERR || length == 0) return {};
  std::string found;
  if (type_of(attribute) == NC_CHAR) {
    found.resize(length);
    file->check(nc_get_att_text(group, id, attribute, found.data()));
  } else if (type_of(attribute) == NC_STRING) {
    std::vector<char*> parts(length);
    file->check(nc_get_att_string(group, id, attribute, parts.data()));
    for (const char* part : parts) (found += part != nullptr ? part : "") += ' ';
    nc_free_string(length, parts.data());
  }
  return std::string(trimmed(found.c_str()));
}

std::vector<double> Variable::numbers(const char* attribute) const {
  const nc_type stored = type_of(attribute);
  if (stored == NC_NAT) return {};
  if (stored == NC_CHAR || stored == NC_STRING) {
    std::string written = text(attribute);
    std::ranges::replace_if(
        written, [](char c) { return c == ',' || c == '[' || c == ']'; }, ' ');
    std::vector<double> values;
    std::istringstream words(written);
    for (std::string word; words >> word;) {
      // CDL marks a number's type by a letter after it.
      const std::string_view digits =
          std::string_view(word).substr(0, word.find_last_not_of("fFdDsSlLbB") + 1);
      if (const std::optional<double> value = parse_number(digits, '.')) values.push_back(*value);
    }
    return values;
  }
  std::size_t length = 0;
  file->check(nc_inq_attlen(group, id, attribute, &length));
  std::vector<double> values(length);
  file->check(nc_get_att_double(group, id, attribute, values.data()));
  return values;
}

void Variable::refuse(const std::string& why) const {
  throw std::runtime_error(fmt::format("{}, variable {}: {}", file->name(), excerpt(path), why));
}

std::vector<Variable> variables_of(const Dataset& file) {
  std::vector<Variable> found;
  add_variables(file, file.root(), "", {}, found);
  return found;
}

}  // namespace snipe::io::netcdf
