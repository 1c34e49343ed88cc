#include "io/array.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <sstream>
#include <stdexcept>

namespace snipe::io {

void Array::set_shape(const std::vector<Index>& axes, const std::string& file, Index bytes) {
  double cells = axes.empty() ? 0 : 1;
  for (const Index length : axes) cells *= static_cast<double>(std::max<Index>(length, 0));
  if (!(cells >= 1)) throw std::runtime_error(file + ": it has no rows of data");
  // Deflate packs at most 1032 bytes into one, so such a file is nearly all holes.
  if (cells > std::max(1e9, 2000 * static_cast<double>(bytes))) {
    throw std::length_error(fmt::format(
        "{}: it declares {:.3g} cells, beyond the limit of 1e9, or 2000 for each of its bytes; the "
        "library takes sparse samples",
        file, cells));
  }
  shape = axes;
}

void Array::each_stretch(const Slab& slab, const std::function<void(Index, Index)>& visit) const {
  Index outer = 1;
  Index inner = 1;
  for (std::size_t k = 0; k < shape.size(); ++k) {
    if (k != slab.axis) ((k < slab.axis) != first_axis_fastest ? outer : inner) *= shape[k];
  }
  if (slab.count == shape[slab.axis]) return visit(0, outer * slab.count * inner);
  for (Index k = 0; k < outer; ++k)
    visit((k * shape[slab.axis] + slab.first) * inner, slab.count * inner);
}

std::size_t Array::cache_for(const std::vector<std::size_t>& chunk, std::size_t axis,
                             std::size_t cell_bytes) const {
  auto bytes = static_cast<double>(2 * cell_bytes);
  for (std::size_t k = 0; k < chunk.size(); ++k) {
    const auto side = static_cast<double>(chunk[k]);
    bytes *= k == axis ? side : side * std::ceil(static_cast<double>(shape[k]) / side);
  }
  return static_cast<std::size_t>(std::clamp(bytes, 0x1p22, 0x1p30));
}

std::vector<std::size_t> choose_variables(const std::vector<Offer>& offers,
                                          const std::string& asked, const std::string& file) {
  if (offers.empty()) throw std::runtime_error(file + ": it has no array of real numbers");
  const auto find = [&](const std::string& name) -> std::size_t {
    const auto is_it = [&](const Offer& o) { return o.name == name || "/" + o.name == name; };
    return std::ranges::find_if(offers, is_it) - offers.begin();
  };
  const auto long_axes = [](Offer offer) {
    std::erase(offer.shape, 1);
    return offer.shape;
  };
  const auto only_describes = [&](const Offer& offer) {
    const std::vector<Index> own = long_axes(offer);
    return !offer.shape.empty() && own.size() < 2 &&
           std::ranges::any_of(offers, [&](const Offer& other) {
             return long_axes(other).size() > own.size() &&
                    (own.empty() || std::ranges::count(other.shape, own[0]) > 0);
           });
  };
  std::vector<std::size_t> chosen;
  std::string problem = "it has several arrays";
  for (std::size_t k = 0; asked.empty() && k < offers.size() && chosen.size() < 2; ++k) {
    if (!only_describes(offers[k])) chosen.push_back(k);
  }
  if (find(asked) < offers.size()) return {find(asked)};
  if (chosen.size() == 1) return chosen;
  std::istringstream list(asked);
  for (std::string name; std::getline(list, name, ',');) {
    if (find(name) == offers.size() || std::ranges::count(chosen, find(name)) > 0) {
      problem = (find(name) == offers.size() ? "it has no array " : "--variable repeats ") +
                excerpt(name);
      break;
    }
    chosen.push_back(find(name));
    if (list.peek() == EOF) return chosen;
  }
  constexpr std::size_t most_listed = 40;
  std::string listed;
  for (std::size_t k = 0; k < std::min(offers.size(), most_listed + 1); ++k)
    listed += k == most_listed ? " and more" : (k > 0 ? ", " : "") + excerpt(offers[k].name);
  throw std::runtime_error(fmt::format(
      "{}: {}; choose with --variable among {}, or several with commas", file, problem, listed));
}

std::string path_of(const File& file) {
  const std::string by_descriptor = fmt::format("/dev/fd/{}", file.descriptor());
  std::error_code has_none;
  const std::string own = std::filesystem::canonical(by_descriptor, has_none);
  return has_none ? by_descriptor : own;
}

}  // namespace snipe::io
