// Which variables hold the data, and which of their axes is time.

#include <algorithm>
#include <set>
#include <sstream>

#include "io/array.hpp"
#include "io/netcdf/dataset.hpp"

namespace snipe::io::netcdf {

namespace {

bool is_named_time(const std::string& name) {
  return is_among(lower_case(name), "time times t valid_time time_counter date");
}

/// 2 if it says that it is the time, 1 if it is some time, such as the start of a forecast, else 0.
int timeliness(const Variable& variable) {
  if (!variable.is_numeric()) return 0;
  const std::string meaning = variable.text("standard_name");
  if (variable.text("axis") == "T" || meaning == "time") return 2;
  if (is_named_time(variable.name()) && variable.name().size() > 1) return meaning.empty() ? 2 : 1;
  return variable.text("units").find(" since ") != std::string::npos ? 1 : 0;
}

/// Of a time for each station and observation, the axis along which it moves on.
const Dimension& advancing_axis(const Variable& times) {
  double corner[3] = {};
  constexpr std::size_t places[3][2] = {{0, 0}, {1, 0}, {0, 1}};
  for (int k = 0; k < 3; ++k) nc_get_var1_double(times.group, times.id, places[k], &corner[k]);
  const bool is_first = times.dimensions[0].length > 1 && corner[1] != corner[0] &&
                        (times.dimensions[1].length == 1 || corner[2] == corner[0] ||
                         times.dimensions[0].is_unlimited);
  return times.dimensions[is_first ? 0 : 1];
}

/// Less coordinates, bounds, flags, and whatever else only describes another variable.
std::vector<Variable> data_variables(const std::vector<Variable>& all) {
  std::set<std::string> describing;
  for (const Variable& variable : all) {
    for (const Dimension& dimension : variable.dimensions) describing.insert(dimension.name);
    for (const Variable& holder : {variable, Variable{variable.file, variable.group, NC_GLOBAL}}) {
      for (const char* attribute : {"coordinates", "bounds", "climatology", "ancillary_variables",
                                    "cell_measures", "formula_terms", "grid_mapping"}) {
        std::istringstream words(holder.text(attribute));
        for (std::string word; words >> word;) describing.insert(word);
      }
    }
  }
  std::vector<Variable> found = all;
  std::erase_if(found, [&](const Variable& variable) {
    return !variable.is_numeric() || variable.dimensions.empty() ||
           describing.contains(variable.name()) || variable.type_of("flag_meanings") != NC_NAT ||
           (variable.dimensions.size() == 2 && timeliness(variable) == 2) ||
           &*std::ranges::find(all, variable.path, &Variable::path) ==
               time_coordinate(all, variable.dimensions[0]);
  });
  // A mask of the land does not change with time.
  const auto is_static = [&](const Variable& variable) { return time_axes(all, variable).empty(); };
  if (!std::ranges::all_of(found, is_static)) std::erase_if(found, is_static);
  return found;
}

}  // namespace

const Variable* time_coordinate(const std::vector<Variable>& all, const Dimension& dimension) {
  const Variable* found = nullptr;
  for (const Variable& variable : all) {
    if (variable.dimensions.size() != 1 || variable.dimensions[0].id != dimension.id ||
        timeliness(variable) == 0)
      continue;
    if (found == nullptr || variable.name() == dimension.name) found = &variable;
  }
  return found;
}

std::vector<std::size_t> time_axes(const std::vector<Variable>& all, const Variable& variable) {
  std::vector<int> scores;
  for (const Dimension& axis : variable.dimensions) {
    // A station's date of opening is a time too, so a dimension's own coordinate counts for more.
    const Variable* const times = time_coordinate(all, axis);
    int score = times == nullptr ? 0 : timeliness(*times) + (times->name() == axis.name ? 3 : 1);
    if (is_named_time(axis.name))
      score = std::max(score, times == nullptr || axis.name.size() == 1 ? 5 : 0);
    for (const Variable& other : all) {
      if (other.path != variable.path && other.dimensions.size() == 2 && timeliness(other) == 2 &&
          advancing_axis(other).id == axis.id)
        score = std::max(score, 3);
    }
    score = std::max(score, axis.is_unlimited ? 1 : 0);
    scores.push_back(score > 0 && axis.length > 1 ? score + 10 : score);
  }
  std::vector<std::size_t> best;
  for (std::size_t k = 0; k < scores.size(); ++k) {
    if (scores[k] > 0 && scores[k] == std::ranges::max(scores)) best.push_back(k);
  }
  return best;
}

std::vector<Variable> chosen_variables(const std::vector<Variable>& all, const std::string& asked,
                                       const std::string& file) {
  std::vector<Variable> offered = asked.empty() ? data_variables(all) : std::vector<Variable>();
  if (offered.empty()) {
    std::ranges::copy_if(all, std::back_inserter(offered),
                         [](const Variable& v) { return v.is_numeric() && !v.dimensions.empty(); });
  }
  std::vector<Offer> offers(offered.size());
  std::ranges::transform(offered, offers.begin(), [](const Variable& v) {
    return Offer{v.path, {}};
  });
  std::vector<Variable> chosen;
  for (const std::size_t k : choose_variables(offers, asked, file)) chosen.push_back(offered[k]);
  return chosen;
}

}  // namespace snipe::io::netcdf
