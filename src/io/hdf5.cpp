// HDF5 data sets, through libhdf5. A matrix is read in parts, and a tensor whole.

#include <stdexcept>

#include "io/array.hpp"
#include "io/foreign.hpp"

#ifdef SNIPE_HAS_HDF5
#include <hdf5.h>
#endif

namespace snipe::io {

#ifdef SNIPE_HAS_HDF5

namespace {

/// Owns an identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { H5Idec_ref(id_); }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

std::vector<Index> shape_of(hid_t set) {
  hsize_t lengths[H5S_MAX_RANK];
  const int axes = H5Sget_simple_extent_dims(Handle(H5Dget_space(set)), lengths, nullptr);
  return {lengths, lengths + std::max(axes, 0)};
}

struct Contents {
  std::vector<std::string> numeric_data_sets;
  std::string pandas_key;  ///< Of the first frame that pandas has stored.
  std::string records;     ///< The first data set of them.
  bool is_netcdf = false;  ///< Or has attributes of NetCDF's that change what its numbers mean.
};

herr_t note_object(hid_t group, const char* name, const H5L_info_t* link, void* found) {
  if (link->type != H5L_TYPE_HARD) return 0;
  Contents& contents = *static_cast<Contents*>(found);
  const auto has = [&](const char* attribute) {
    return H5Aexists_by_name(group, name, attribute, H5P_DEFAULT) > 0;
  };
  if (contents.pandas_key.empty() && has("pandas_type")) contents.pandas_key = name;
  const Handle set(H5Dopen2(group, name, H5P_DEFAULT));
  const H5T_class_t kind = H5Tget_class(Handle(H5Dget_type(set)));
  if (kind == H5T_COMPOUND && contents.records.empty()) contents.records = name;
  if ((kind != H5T_FLOAT && kind != H5T_INTEGER) || shape_of(set).empty()) return 0;
  contents.numeric_data_sets.emplace_back(name);
  for (const char* attribute :
       {"_Netcdf4Dimid", "_Netcdf4Coordinates", "_FillValue", "missing_value", "valid_range",
        "valid_min", "valid_max", "scale_factor", "add_offset"})
    contents.is_netcdf = contents.is_netcdf || has(attribute);
  return 0;
}

void expect_sound(bool holds, const File& file) {
  if (holds) return;
  throw std::runtime_error(file.name() +
                           ": the HDF5 file is damaged, or uses a filter that is not installed");
}

hid_t open_root(const File& file) {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  // The stdio driver, because the default one resolves the path, and a temporary file has none.
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_fapl_stdio(access);
  const hid_t root = H5Fopen(path_of(file).c_str(), H5F_ACC_RDONLY, access);
  expect_sound(root >= 0, file);
  return root;
}

Contents contents_of(const File& file) {
  const Handle root(open_root(file));
  Contents contents;
  contents.is_netcdf = H5Aexists(root, "_NCProperties") > 0;
  H5Lvisit(root, H5_INDEX_NAME, H5_ITER_INC, note_object, &contents);
  return contents;
}

class Hdf5 final : public Array {
 public:
  Hdf5(std::unique_ptr<File> file, const std::string& name)
      : file_(std::move(file)),
        root_(open_root(*file_)),
        set_(H5Dopen2(root_, name.c_str(), H5P_DEFAULT)) {
    format = "HDF5 data set " + shown(name);
    set_shape(shape_of(set_), file_->name());
    const Handle type(H5Dget_type(set_));
    is_float = H5Tget_class(type) == H5T_FLOAT && H5Tget_size(type) == sizeof(float);
    if (shape.size() == 2) return;
    held_.set_shape(shape, file_->name());
    held_.allocate(false);
    expect(H5Dread(set_, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, held_.values.data()) >=
           0);
  }

  void read(Index row, Index col, MatrixView<double> out) const override {
    if (shape.size() != 2) return held_.read(row, col, out);
    const hsize_t first[] = {static_cast<hsize_t>(row), static_cast<hsize_t>(col)};
    const hsize_t count[] = {static_cast<hsize_t>(out.rows), static_cast<hsize_t>(out.cols)};
    const Handle source(H5Dget_space(set_));
    const Handle target(H5Screate_simple(2, count, nullptr));
    Matrix part(out.rows, out.cols);
    expect(H5Sselect_hyperslab(source, H5S_SELECT_SET, first, nullptr, count, nullptr) >= 0 &&
           H5Dread(set_, H5T_NATIVE_DOUBLE, target, source, H5P_DEFAULT, part.data()) >= 0);
    for (Index i = 0; i < out.rows; ++i) {
      for (Index j = 0; j < out.cols; ++j) out(i, j) = part(i, j);
    }
  }

 private:
  void expect(bool holds) const { expect_sound(holds, *file_); }

  std::unique_ptr<File> file_;
  Handle root_;
  Handle set_;
  HeldArray held_;
};

}  // namespace

std::unique_ptr<Array> open_hdf5(std::unique_ptr<File> file, const ReadOptions& options) {
  const Contents contents = contents_of(*file);
  if (contents.is_netcdf) return open_netcdf(std::move(file), options);
  const std::vector<std::string>& names = contents.numeric_data_sets;
  const bool is_named = std::ranges::any_of(names, [&](const std::string& name) {
    return name == options.variable || "/" + name == options.variable;
  });
  if (!contents.pandas_key.empty() && !is_named)
    refuse_pandas_store(file->name(), contents.pandas_key);
  if (!contents.records.empty() && (names.empty() || options.variable == contents.records))
    refuse_records(file->name(), contents.records);
  const std::string name = choose_variable(names, options.variable, file->name());
  return std::make_unique<Hdf5>(std::move(file), name);
}

#else

std::unique_ptr<Array> open_hdf5(std::unique_ptr<File> file,
                                 [[maybe_unused]] const ReadOptions& options) {
#ifdef SNIPE_HAS_NETCDF
  return open_netcdf(std::move(file), options);
#else
  throw std::runtime_error(
      file->name() +
      ": this build cannot read HDF5 or NetCDF-4; build it with libhdf5 and libnetcdf");
#endif
}

#endif

}  // namespace snipe::io
