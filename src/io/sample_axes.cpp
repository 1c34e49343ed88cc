#include "io/sample_axes.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>
#include <stdexcept>
#include <utility>

#include "core/options.hpp"

namespace snipe::io {

namespace {

Index cells_of(const Array& array) {
  return std::reduce(array.shape.begin(), array.shape.end(), Index{1}, std::multiplies());
}

std::size_t axis_of(const Array& array, const ReadOptions& options, const std::string& file) {
  const std::vector<Index>& shape = array.shape;
  const auto refuse = [&](const std::string& why) {
    throw std::runtime_error(
        fmt::format("{}: {} is {}, and {}", file, array.description, fmt::join(shape, " x "), why));
  };
  if (options.transpose && shape.size() == 1) refuse("has no second axis for --transpose");
  if (options.transpose) return 1;
  if (!options.sample_axis.empty()) {
    const std::vector<Index> found =
        features_named(options.sample_axis, array.axis_names, std::ssize(shape));
    if (found.empty()) refuse("has no axis " + excerpt(options.sample_axis));
    return found[0];
  }
  const std::size_t axis = array.time_axes.empty() ? 0 : array.time_axes[0];
  const auto longest = std::ranges::max_element(shape);
  const Index few = array.time_axes.empty() && shape.size() > 2 ? 4 : 1;
  const bool is_short =
      shape[axis] <= few && *longest > 8 * (shape[axis] - 1) + 1 &&
      cells_of(array) / shape[axis] != options.known.count + (options.known.clock < 0 ? 0 : 1);
  if (is_short || array.time_axes.size() > 1) {
    refuse(
        fmt::format("its samples could lie along axis {} or axis {}; say which with --sample-axis",
                    axis + 1, 1 + (is_short ? longest - shape.begin() : array.time_axes[1])));
  }
  return axis;
}

}  // namespace

SampleAxes::SampleAxes(const Arrays& arrays, const ReadOptions& options, const std::string& file)
    : arrays_(arrays), is_transposed_(options.transpose), places_(arrays.size()) {
  bool is_scattered = false;
  for (const auto& array : arrays) {
    const std::size_t axis = axes.emplace_back(axis_of(*array, options, file));
    const Index own = is_transposed_ ? cells_of(*array) / array->shape[0] : array->shape[axis];
    const std::vector<std::string>& names = arrays[0]->axis_names;
    if (features > 0 && (own != samples || own / array->shape[axis] != samples_a_step_ ||
                         (!names.empty() && array->axis_names[axis] != names[axes[0]]))) {
      throw std::runtime_error(fmt::format(
          "{}: the samples of {} do not lie along {}", file, array->description,
          names.empty() ? "those of " + arrays[0]->description : excerpt(names[axes[0]])));
    }
    samples = own;
    samples_a_step_ = own / array->shape[axis];
    first_features_.push_back(std::exchange(features, features + cells_of(*array) / own));
    is_scattered |= axis != (array->first_axis_fastest ? array->shape.size() - 1 : 0);
  }
  if (features > most_features) {
    throw std::length_error(
        fmt::format("{}: it has {} features, and the limit is {}", file, features, most_features));
  }
  // A sample that is stored in many pieces is worth reading only together with others.
  batch = std::max(rows_at_a_time(features),
                   is_scattered ? std::min<Index>(64, (1 << 23) / features) : 1);
  batch = std::max<Index>(batch / samples_a_step_, 1) * samples_a_step_;
}

void SampleAxes::prepare(const Arrays& arrays) const {
  for (std::size_t k = 0; k < arrays.size(); ++k) arrays[k]->prepare(axes.at(k));
}

Slab SampleAxes::slab(std::size_t k, Index first) const {
  return {axes[k], first / samples_a_step_, std::min(batch, samples - first) / samples_a_step_};
}

const std::vector<Index>& SampleAxes::places(std::size_t k, Index first) {
  auto& [count, places] = places_[k];
  if (std::exchange(count, slab(k, first).count) == slab(k, first).count) return places;
  std::vector<Index> shape = arrays_[k]->shape;
  shape[axes[k]] = count;
  std::vector<Index> steps(shape.size());
  Index next[] = {1, features};  // the step of a further axis of features, and of samples
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    Index& step = next[(is_transposed_ ? axis > 0 : axis == axes[k]) ? 1 : 0];
    steps[axis] = std::exchange(step, step * shape[axis]);
  }
  places = {first_features_[k]};
  for (std::size_t level = 0; level < shape.size(); ++level) {
    const std::size_t axis = arrays_[k]->first_axis_fastest ? level : shape.size() - 1 - level;
    const Index inner = std::ssize(places);
    for (Index at = inner; at < inner * shape[axis]; ++at)
      places.push_back(places[at - inner] + steps[axis]);
  }
  return places;
}

}  // namespace snipe::io
