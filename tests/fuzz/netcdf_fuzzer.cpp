// NetCDF files of any format, shape, type and attributes, which may be cut short. What was observed
// must be the same in the filled copy.

#include <netcdf.h>

#include <cstring>

#include "fuzz/choices.hpp"
#include "fuzz/read_table.hpp"

namespace {

using snipe::test::Choices;

const char* any_name(Choices& choose) {
  return choose.among({"a", "b", "time", "lat", "t", "bounds", "a,b"});
}

/// The library refuses what a format cannot hold, and the file goes without it.
void add_variable(Choices& choose, int group, int dimensions) {
  int axes[3];
  for (int& axis : axes) axis = static_cast<int>(choose.below(dimensions));
  const auto any_type = [&] { return static_cast<nc_type>(1 + choose.below(NC_UINT64)); };
  const nc_type type = any_type();
  int id = 0;
  if (nc_def_var(group, any_name(choose), type, choose.among({2, 3, 1, 0}), axes, &id) != NC_NOERR)
    return;
  for (std::size_t count = choose.below(5); count > 0; --count) {
    const char* const name = choose.among(
        {"missing_value", "scale_factor", "add_offset", "valid_range", "valid_min", "valid_max",
         "_FillValue", "_Unsigned", "units", "coordinates", "axis", "actual_range"});
    const double values[] = {choose.number(), choose.number(), choose.number()};
    const char* const text =
        choose.among({"true", "false", "days since 1", "a b", "T", "-9", "0, 9f", ""});
    if (std::strcmp(name, "_FillValue") == 0) {
      nc_put_att_double(group, id, name, type, 1, values);
    } else if (choose.one_in(3)) {
      nc_put_att_text(group, id, name, std::strlen(text), text);
    } else {
      nc_put_att_double(group, id, name, choose.one_in(2) ? any_type() : type,
                        choose.among({1, 2, 3, 0}), values);
    }
  }
}

void write_values(Choices& choose, int group) {
  int variables = 0;
  nc_inq_nvars(group, &variables);
  for (int id = 0; id < variables; ++id) {
    for (std::size_t count = choose.below(12); count > 0; --count) {
      const std::size_t place[] = {choose.below(4), choose.below(3), choose.below(2)};
      const double value = choose.number();
      nc_put_var1_double(group, id, place, &value);
    }
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  Choices choose(data, size);
  const snipe::test::ScratchFile given(".nc");
  const snipe::test::ScratchFile filled("-filled.nc");
  const int format = choose.among({0, NC_64BIT_OFFSET, NC_64BIT_DATA, NC_NETCDF4});
  int root = 0;
  if (nc_create(given.path.c_str(), format, &root) != NC_NOERR) std::abort();
  int dimensions = 0;
  nc_def_dim(root, any_name(choose), choose.below(5), nullptr);
  for (int k = 0; k < 2; ++k) nc_def_dim(root, any_name(choose), 1 + choose.below(4), nullptr);
  nc_inq_ndims(root, &dimensions);
  int group = root;
  if (format == NC_NETCDF4 && choose.one_in(2)) nc_def_grp(root, "g", &group);
  for (std::size_t count = 1 + choose.below(4); count > 0; --count)
    add_variable(choose, group, dimensions);
  nc_enddef(root);
  write_values(choose, group);
  nc_close(root);
  const auto length = std::filesystem::file_size(given.path);
  if (choose.one_in(8))
    std::filesystem::resize_file(given.path, length - std::min(length, choose.below(256)));

  snipe::io::ReadOptions options;
  options.transpose = choose.one_in(4);
  options.variable = choose.among({"", "a", "a,b", "g/a", "/g/a,g/b", "time", "a,"});
  options.sample_axis = choose.among({"", "", "2", "a"});
  const double fill = choose.number();
  const auto before =
      snipe::test::read_file(given.path, options, filled.path, std::isinf(fill) ? 0 : fill);
  const auto after = before ? snipe::test::read_file(filled.path, options) : std::nullopt;
  for (std::size_t k = 0; after && k < before->size(); ++k) {
    if (!std::isnan((*before)[k]) && (*before)[k] != after->at(k)) std::abort();
  }
  return 0;
}
