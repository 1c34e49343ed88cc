// HDF5 data sets, through libhdf5.

#include <filesystem>
#include <map>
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

struct Contents {
  std::vector<Offer> numeric_data_sets;
  bool has_frame = false;  ///< Of pandas, or a data set of records.
  bool is_netcdf = false;
};

herr_t note_object(hid_t group, const char* name, const H5L_info_t* link, void* found) {
  if (link->type != H5L_TYPE_HARD) return 0;
  Contents& contents = *static_cast<Contents*>(found);
  const auto has = [&](const char* attribute) {
    return H5Aexists_by_name(group, name, attribute, H5P_DEFAULT) > 0;
  };
  const Handle set(H5Dopen2(group, name, H5P_DEFAULT));
  const H5T_class_t kind = H5Tget_class(Handle(H5Dget_type(set)));
  contents.has_frame |= kind == H5T_COMPOUND || has("pandas_type");
  if ((kind != H5T_FLOAT && kind != H5T_INTEGER) || shape_of(set).empty()) return 0;
  contents.numeric_data_sets.push_back({name, shape_of(set)});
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
  Hdf5(const File& file, std::string name)
      : file_(file), name_(std::move(name)), root_(open_root(file)) {
    const Handle set(H5Dopen2(root_, name_.c_str(), H5P_DEFAULT));
    const Handle creation(H5Dget_create_plist(set));
    description = "HDF5 data set " + excerpt(name_);
    set_shape(shape_of(set), file.name(), file.size() + source_bytes(creation));
    const Handle type(H5Dget_type(set));
    cell_bytes_ = H5Tget_size(type);
    is_float = H5Tget_class(type) == H5T_FLOAT && cell_bytes_ == sizeof(float);
    hsize_t sides[H5S_MAX_RANK];
    if (H5Pget_layout(creation) == H5D_CHUNKED)
      chunk_.assign(sides, sides + std::max(H5Pget_chunk(creation, H5S_MAX_RANK, sides), 0));
    H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &fill_);
    if (H5Pget_layout(creation) != H5D_VIRTUAL) H5Dget_space_status(set, &status_);
  }

  void prepare(std::size_t axis) override {
    const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
    H5Pset_chunk_cache(access, 100'003, cache_for(chunk_, axis, cell_bytes_), 0.75);
    set_.emplace(H5Dopen2(root_, name_.c_str(), access));
  }

  /// A cell that was never written has the fill value. Where that is 0, real cells have it too.
  void read(const Slab& slab, std::span<double> out) override {
    std::vector<hsize_t> first(shape.size());
    std::vector<hsize_t> count(shape.begin(), shape.end());
    first[slab.axis] = slab.first;
    count[slab.axis] = slab.count;
    const Handle source(H5Dget_space(set_.value()));
    const Handle target(H5Screate_simple(static_cast<int>(count.size()), count.data(), nullptr));
    expect_sound(
        H5Sselect_hyperslab(source, H5S_SELECT_SET, first.data(), nullptr, count.data(), nullptr) >=
                0 &&
            H5Dread(set_.value(), H5T_NATIVE_DOUBLE, target, source, H5P_DEFAULT, out.data()) >= 0,
        file_);
    std::vector<hsize_t> corner(chunk_.size());
    for (std::size_t at = 0; at < out.size(); ++at) {
      if (out[at] != fill_ || (fill_ == 0 && status_ == H5D_SPACE_STATUS_ALLOCATED)) continue;
      for (std::size_t k = chunk_.size(), rest = at; k-- > 0; rest /= count[k])
        corner[k] = (first[k] + rest % count[k]) / chunk_[k] * chunk_[k];
      if (fill_ != 0 || chunk_.empty() || !is_stored(corner)) out[at] = NAN;
    }
  }

 private:
  /// Only reading a chunk tells that without a search through all of them.
  bool is_stored(const std::vector<hsize_t>& corner) {
    const auto [known, is_new] = stored_.try_emplace(corner);
    hsize_t size = 0;
    if (is_new && H5Dget_chunk_storage_size(set_.value(), corner.data(), &size) >= 0 && size > 0) {
      std::uint32_t filters = 0;
      std::vector<char> bytes(size);
      known->second =
          H5Dread_chunk(set_.value(), H5P_DEFAULT, corner.data(), &filters, bytes.data()) >= 0;
    }
    return known->second;
  }

  /// Of the files behind a virtual data set. HDF5 would read one that is absent as zeros.
  [[nodiscard]] Index source_bytes(hid_t creation) const {
    namespace fs = std::filesystem;
    std::size_t sources = 0;
    if (H5Pget_layout(creation) == H5D_VIRTUAL) H5Pget_virtual_count(creation, &sources);
    Index bytes = 0;
    for (std::size_t k = 0; k < sources; ++k) {
      char name[4096] = {};
      H5Pget_virtual_filename(creation, k, name, sizeof name - 1);
      if (std::string_view(name) == "." ||
          std::string_view(name).find('%') != std::string_view::npos)
        continue;
      const fs::path folder = fs::path(path_of(file_)).parent_path();
      const fs::path places[] = {folder / name, name, folder / fs::path(name).filename()};
      const auto* const found =
          std::ranges::find_if(places, [](const fs::path& p) { return fs::is_regular_file(p); });
      if (found == std::end(places))
        throw std::runtime_error(file_.name() + ": its data are in " + excerpt(name) +
                                 ", which is not beside it");
      bytes += static_cast<Index>(fs::file_size(*found));
    }
    return bytes;
  }

  const File& file_;
  std::string name_;
  Handle root_;
  std::optional<Handle> set_;
  std::vector<std::size_t> chunk_;
  std::size_t cell_bytes_ = 0;
  double fill_ = 0;
  H5D_space_status_t status_ = H5D_SPACE_STATUS_ALLOCATED;
  std::map<std::vector<hsize_t>, bool> stored_;  ///< Of the chunks that have zeros.
};

}  // namespace

bool is_netcdf_4(const File& file) { return contents_of(file).is_netcdf; }

Arrays open_hdf5(const File& file, const ReadOptions& options, Access /*access*/) {
  const Contents contents = contents_of(file);
  const std::vector<Offer>& offers = contents.numeric_data_sets;
  if (contents.has_frame && (options.variable.empty() || offers.empty())) {
    refuse_foreign(file.name(),
                   std::string("a table of records or a store of pandas, in HDF5") +
                       (offers.empty() ? "" : ", unless --variable names an array in it"));
  }
  Arrays arrays;
  for (const std::size_t k : choose_variables(offers, options.variable, file.name()))
    arrays.push_back(std::make_unique<Hdf5>(file, offers[k].name));
  return arrays;
}

#else

bool is_netcdf_4(const File& /*file*/) { return true; }

Arrays open_hdf5(const File& file, const ReadOptions& options, Access access) {
  return open_netcdf(file, options, access);
}

#endif

}  // namespace snipe::io
