// A NetCDF variable as an array, through libnetcdf.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "io/array.hpp"
#include "io/netcdf/packing.hpp"

namespace snipe::io {

namespace netcdf {

namespace {

class Field final : public Array {
 public:
  Field(std::shared_ptr<Dataset> dataset, Variable variable, Index bytes)
      : dataset_(std::move(dataset)), variable_(std::move(variable)), packing_(variable_) {
    std::vector<Index> lengths;
    for (const Dimension& axis : variable_.dimensions) {
      lengths.push_back(axis.length);
      axis_names.push_back(axis.name);
    }
    set_shape(lengths, dataset_->name(), bytes_ = bytes);
    is_float = packing_.is_float();
    description = fmt::format("NetCDF variable {} ({})", excerpt(variable_.path),
                              fmt::join(axis_names, ", "));
  }

  void prepare(std::size_t axis) override {
    const std::vector<Variable> all = variables_of(*dataset_);
    if (const Variable* coordinate = time_coordinate(all, variable_.dimensions[axis])) {
      times = std::make_unique<Field>(dataset_, *coordinate, bytes_);
      times->description = coordinate->name();
    }
    grid.clear();
    for (const Dimension& other : variable_.dimensions) {
      if (&other == &variable_.dimensions[axis]) continue;
      std::vector<double> places(other.length);
      std::iota(places.begin(), places.end(), 0);
      for (const Variable& v : all) {
        if (v.name() == other.name && v.dimensions.size() == 1 && v.dimensions[0].id == other.id &&
            v.is_numeric())
          Field(dataset_, v, bytes_).read({0, 0, other.length}, places);
      }
      grid +=
          fmt::format("{}{}: {:.6g}", grid.empty() ? "" : "; ", other.name, fmt::join(places, " "));
    }
    constexpr std::size_t slots = 100'003;
    std::vector<std::size_t> chunk(shape.size());
    int storage = NC_CONTIGUOUS;
    nc_inq_var_chunking(variable_.group, variable_.id, &storage, chunk.data());
    if (storage != NC_CHUNKED) return;
    dataset_->check(nc_set_var_chunk_cache(variable_.group, variable_.id,
                                           cache_for(chunk, axis, packing_.size()), slots, 0.75F));
  }

  void read(const Slab& slab, std::span<double> out) override {
    const std::vector<char> bytes = get(slab, out.size());
    for (std::size_t k = 0; k < out.size(); ++k)
      out[k] = packing_.unpack(&bytes[k * packing_.size()], invalid);
  }

  Index write(const Slab& slab, std::span<const double> values) override {
    std::vector<char> bytes = get(slab, values.size());
    Index limited = 0;
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (std::isnan(values[k])) continue;
      char* const cell = &bytes[k * packing_.size()];
      limited += packing_.pack(values[k], cell) ? 0 : 1;
      const double written = packing_.unpack(cell, invalid);
      range_ = {std::min(range_[0], written), std::max(range_[1], written)};
    }
    transfer(nc_put_vara, slab, bytes.data());
    // libnetcdf 4.9.0 swaps the bytes of a big-endian variable in a file that was opened again.
    int order = NC_ENDIAN_NATIVE;
    nc_inq_var_endian(variable_.group, variable_.id, &order);
    if (order == NC_ENDIAN_BIG && get(slab, values.size()) != bytes) {
      for (auto at = bytes.begin(); at != bytes.end(); at += packing_.size())
        std::reverse(at, at + packing_.size());
      transfer(nc_put_vara, slab, bytes.data());
    }
    return limited;
  }

  /// `actual_range` must take in the fills. One of whole numbers on a packed variable is in other
  /// units.
  void finish(bool is_last) override {
    const nc_type type = variable_.type_of("actual_range");
    std::vector<double> range = variable_.numbers("actual_range");
    const bool is_in_units =
        type == NC_FLOAT || type == NC_DOUBLE || (type == variable_.type && !packing_.is_packed());
    if (range.size() == 2 && is_in_units && (range_[0] < range[0] || range_[1] > range[1])) {
      range = {std::min(range[0], range_[0]), std::max(range[1], range_[1])};
      dataset_->check(nc_redef(dataset_->root()));
      dataset_->check(
          nc_put_att_double(variable_.group, variable_.id, "actual_range", type, 2, range.data()));
      dataset_->check(nc_enddef(dataset_->root()));
    }
    if (is_last) dataset_->close();
  }

 private:
  template <class Call>
  void transfer(Call call, const Slab& slab, char* bytes) const {
    std::vector<std::size_t> start(shape.size());
    std::vector<std::size_t> count(shape.begin(), shape.end());
    start[slab.axis] = slab.first;
    count[slab.axis] = slab.count;
    dataset_->check(call(variable_.group, variable_.id, start.data(), count.data(), bytes));
  }

  [[nodiscard]] std::vector<char> get(const Slab& slab, std::size_t cells) const {
    std::vector<char> bytes(cells * packing_.size());
    transfer(nc_get_vara, slab, bytes.data());
    return bytes;
  }

  std::shared_ptr<Dataset> dataset_;
  Variable variable_;
  Packing packing_;
  Index bytes_ = 0;
  std::array<double, 2> range_{HUGE_VAL, -HUGE_VAL};  ///< Of what has been written.
};

/// A new variable of the same shape, packed like the old one, which names it as an ancillary.
Variable add_deviation(const Dataset& file, const Variable& old) {
  Variable added = old;
  added.path += "_deviation";
  added.type = old.type == NC_DOUBLE ? NC_DOUBLE : NC_FLOAT;
  std::vector<int> axes(old.dimensions.size());
  std::ranges::transform(old.dimensions, axes.begin(), &Dimension::id);
  file.check(nc_redef(file.root()));
  file.check(nc_def_var(old.group, added.name().c_str(), added.type, static_cast<int>(axes.size()),
                        axes.data(), &added.id));
  int shuffle = 0;
  int deflate = 0;
  int level = 0;
  nc_inq_var_deflate(old.group, old.id, &shuffle, &deflate, &level);
  if (deflate != 0) file.check(nc_def_var_deflate(old.group, added.id, shuffle, deflate, level));
  const double hole = NAN;
  file.check(nc_put_att_double(old.group, added.id, "_FillValue", added.type, 1, &hole));
  for (const char* attribute : {"units", "coordinates", "grid_mapping"}) {
    if (old.type_of(attribute) != NC_NAT)
      file.check(nc_copy_att(old.group, old.id, attribute, old.group, added.id));
  }
  const std::string names(trimmed(old.text("ancillary_variables") + " " + added.name()));
  file.check(nc_put_att_text(old.group, old.id, "ancillary_variables", names.size(), names.data()));
  file.check(nc_enddef(file.root()));
  return added;
}

}  // namespace

}  // namespace netcdf

Arrays open_netcdf(const File& file, const ReadOptions& options, Access access) {
  using namespace netcdf;
  const auto dataset =
      std::make_shared<Dataset>(file, access == Access::read ? NC_NOWRITE : NC_WRITE);
  check_classic_length(*dataset, file);
  const std::vector<Variable> all = variables_of(*dataset);
  Arrays arrays;
  for (const Variable& variable : chosen_variables(all, options.variable, file.name())) {
    arrays.push_back(std::make_unique<Field>(
        dataset, access == Access::add_deviations ? add_deviation(*dataset, variable) : variable,
        file.size()));
    arrays.back()->time_axes = time_axes(all, variable);
  }
  return arrays;
}

}  // namespace snipe::io
