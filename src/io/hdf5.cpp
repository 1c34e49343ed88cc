// HDF5 data sets, through libhdf5. A matrix is read in parts, and a tensor whole.

#include <stdexcept>

#include "io/array.hpp"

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

std::vector<std::string> numeric_data_sets(hid_t file) {
  std::vector<std::string> names;
  const auto note = [](hid_t group, const char* name, const H5L_info_t* link,
                       void* found) -> herr_t {
    if (link->type != H5L_TYPE_HARD) return 0;
    const Handle set(H5Dopen2(group, name, H5P_DEFAULT));
    const H5T_class_t kind = H5Tget_class(Handle(H5Dget_type(set)));
    if ((kind == H5T_FLOAT || kind == H5T_INTEGER) && !shape_of(set).empty()) {
      static_cast<std::vector<std::string>*>(found)->emplace_back(name);
    }
    return 0;
  };
  H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, note, &names);
  return names;
}

class Hdf5 final : public Array {
 public:
  Hdf5(std::unique_ptr<File> file, const std::string& variable)
      : file_(std::move(file)), root_(open()), set_(choose(variable)) {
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
  void expect(bool holds) const {
    if (!holds)
      throw std::runtime_error(
          file_->name() + ": the HDF5 file is damaged, or uses a filter that is not installed");
  }

  [[nodiscard]] hid_t open() const {
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
    // The stdio driver, because the default one resolves the path, and a temporary file has none.
    const Handle access(H5Pcreate(H5P_FILE_ACCESS));
    H5Pset_fapl_stdio(access);
    const hid_t root = H5Fopen(path_of(*file_).c_str(), H5F_ACC_RDONLY, access);
    expect(root >= 0);
    return root;
  }

  hid_t choose(const std::string& variable) {
    const std::string name = choose_variable(numeric_data_sets(root_), variable, file_->name());
    format = "HDF5 data set " + shown(name);
    return H5Dopen2(root_, name.c_str(), H5P_DEFAULT);
  }

  std::unique_ptr<File> file_;
  Handle root_;
  Handle set_;
  HeldArray held_;
};

}  // namespace

std::unique_ptr<Array> open_hdf5(std::unique_ptr<File> file, const std::string& variable) {
  return std::make_unique<Hdf5>(std::move(file), variable);
}

#else

std::unique_ptr<Array> open_hdf5(std::unique_ptr<File> file, const std::string& /*variable*/) {
  throw std::runtime_error(file->name() +
                           ": this build cannot read HDF5 files; build it with libhdf5");
}

#endif

}  // namespace snipe::io
