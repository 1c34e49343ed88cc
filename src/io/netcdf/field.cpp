#include "io/netcdf/field.hpp"

#include <cmath>

#include "core/options.hpp"

namespace snipe::io::netcdf {

Field::Field(Variable variable, std::size_t row_axis)
    : variable_(std::move(variable)), row_axis_(row_axis), packing_(variable_) {
  for (std::size_t k = 0; k < variable_.dimensions.size(); ++k) {
    const Index length = k == row_axis ? 1 : variable_.dimensions[k].length;
    if (length < 0 || (length > 0 && cols() > most_features / length))
      variable_.refuse("it has more than the limit of " + std::to_string(most_features) +
                       " features");
    (k < row_axis ? outer_ : inner_) *= length;
  }
  widen_chunk_cache();
}

/// All the chunks that one row touches must fit, or each would be unpacked again for each slab.
void Field::widen_chunk_cache() const {
  constexpr double most_bytes = 1 << 30;
  constexpr std::size_t slots = 100'003;
  std::vector<std::size_t> chunk(variable_.dimensions.size());
  int storage = NC_CONTIGUOUS;
  nc_inq_var_chunking(variable_.group, variable_.id, &storage, chunk.data());
  if (storage != NC_CHUNKED) return;
  auto bytes = static_cast<double>(2 * packing_.size());
  for (std::size_t k = 0; k < chunk.size(); ++k) {
    const auto side = static_cast<double>(chunk[k]);
    const auto length = static_cast<double>(variable_.dimensions[k].length);
    bytes *= k == row_axis_ ? side : side * std::ceil(length / side);
  }
  if (bytes < 1 << 22) return;
  variable_.file->check(
      nc_set_var_chunk_cache(variable_.group, variable_.id,
                             static_cast<std::size_t>(std::min(most_bytes, bytes)), slots, 0.75F));
}

Field::Slab Field::read_slab(Index first, Index count) const {
  Slab slab{std::vector<std::size_t>(variable_.dimensions.size()),
            {},
            std::vector<char>(count * cols() * packing_.size())};
  for (const Dimension& dimension : variable_.dimensions) slab.count.push_back(dimension.length);
  slab.start[row_axis_] = first;
  slab.count[row_axis_] = count;
  variable_.file->check(nc_get_vara(variable_.group, variable_.id, slab.start.data(),
                                    slab.count.data(), slab.bytes.data()));
  return slab;
}

template <class Visit>
void Field::each_cell(Slab& slab, Visit visit) const {
  char* bytes = slab.bytes.data();
  for (Index outer = 0; outer < outer_; ++outer) {
    for (Index j = 0; j < static_cast<Index>(slab.count[row_axis_]); ++j) {
      for (Index inner = 0; inner < inner_; ++inner, bytes += packing_.size())
        visit(j, outer * inner_ + inner, bytes);
    }
  }
}

Index Field::read(Index first, MatrixView<double> out) const {
  Slab slab = read_slab(first, out.rows);
  Index invalid = 0;
  each_cell(slab,
            [&](Index j, Index i, char* bytes) { out(j, i) = packing_.unpack(bytes, invalid); });
  return invalid;
}

Index Field::write(Index first, MatrixView<const double> values) const {
  Slab slab = read_slab(first, values.rows);
  Index limited = 0;
  each_cell(slab, [&](Index j, Index i, char* bytes) {
    if (!std::isnan(values(j, i)) && !packing_.pack(values(j, i), bytes)) ++limited;
  });
  variable_.file->check(nc_put_vara(variable_.group, variable_.id, slab.start.data(),
                                    slab.count.data(), slab.bytes.data()));
  return limited;
}

}  // namespace snipe::io::netcdf
