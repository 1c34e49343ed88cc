// HDF5 files with groups, records, a user block and the attributes of other programs, which may be
// cut short.

#include <hdf5.h>

#include "fuzz/choices.hpp"
#include "fuzz/read_table.hpp"

namespace {

/// Closes an identifier when the run ends.
struct Held {
  ~Held() { H5Idec_ref(id); }
  hid_t id;
};

void add_data_set(snipe::test::Choices& choose, hid_t group, const char* name) {
  const hsize_t lengths[] = {choose.below(4), 1 + choose.below(3), 2};
  const Held space{H5Screate_simple(choose.among({2, 3, 1, 0}), lengths, nullptr)};
  const Held record{H5Tcreate(H5T_COMPOUND, 8)};
  H5Tinsert(record.id, "index", 0, H5T_NATIVE_DOUBLE);
  const hid_t type = choose.among(
      {H5T_IEEE_F64LE, H5T_IEEE_F32BE, H5T_STD_I16LE, H5T_STD_U64BE, H5T_C_S1, record.id});
  const Held creation{H5Pcreate(H5P_DATASET_CREATE)};
  const hsize_t chunk[] = {1, 1, 2};
  const double fill = choose.number();
  if (choose.one_in(2)) H5Pset_chunk(creation.id, H5Sget_simple_extent_ndims(space.id), chunk);
  if (choose.one_in(3)) H5Pset_fill_value(creation.id, H5T_NATIVE_DOUBLE, &fill);
  const Held set{H5Dcreate2(group, name, type, space.id, H5P_DEFAULT, creation.id, H5P_DEFAULT)};
  double values[18];
  for (double& value : values) value = choose.number();
  if (!choose.one_in(4)) H5Dwrite(set.id, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values);
  if (!choose.one_in(4)) return;
  const Held one{H5Screate(H5S_SCALAR)};
  const Held attribute{
      H5Acreate2(set.id, choose.among({"pandas_type", "missing_value", "scale_factor", "units"}),
                 H5T_IEEE_F64LE, one.id, H5P_DEFAULT, H5P_DEFAULT)};
  H5Awrite(attribute.id, H5T_NATIVE_DOUBLE, values);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  snipe::test::Choices choose(data, size);
  const snipe::test::ScratchFile given(".h5");
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  {
    const Held creation{H5Pcreate(H5P_FILE_CREATE)};
    H5Pset_userblock(creation.id, choose.among({0, 512, 4096}));
    const Held file{H5Fcreate(given.path.c_str(), H5F_ACC_TRUNC, creation.id, H5P_DEFAULT)};
    const Held group{H5Gcreate2(file.id, "g", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)};
    for (const char* name : {"a", "b"})
      add_data_set(choose, choose.one_in(2) ? group.id : file.id, name);
  }
  const auto length = std::filesystem::file_size(given.path);
  if (choose.one_in(8)) std::filesystem::resize_file(given.path, length * choose.below(256) / 256);

  snipe::io::ReadOptions options;
  options.transpose = choose.one_in(4);
  options.variable = choose.among({"", "a", "/g/a", "g/b", "a,b"});
  options.sample_axis = choose.among({"", "1", "2", "3"});
  snipe::test::read_file(given.path, options);
  return 0;
}
