// Which variables hold the data, and which of their axes is time.

#include <algorithm>
#include <set>
#include <sstream>

#include "io/array.hpp"
#include "io/netcdf/field.hpp"

namespace snipe::io::netcdf {

namespace {

bool is_named_time(const std::string& name) {
  return is_among(lower_case(name), "time times t valid_time time_counter date");
}

std::optional<std::size_t> time_axis(const std::vector<Variable>& all, const Variable& variable) {
  const std::vector<Dimension>& axes = variable.dimensions;
  auto found = std::ranges::find_if(axes, is_named_time, &Dimension::name);
  // A station's date of opening is a time too, so a dimension's own coordinate comes first.
  for (const bool is_own : {true, false}) {
    if (found != axes.end()) break;
    found = std::ranges::find_if(axes, [&](const Dimension& axis) {
      const Variable* const times = time_coordinate(all, axis);
      return times != nullptr && (!is_own || times->name() == axis.name);
    });
  }
  if (found == axes.end()) found = std::ranges::find_if(axes, &Dimension::is_unlimited);
  return found == axes.end() ? std::nullopt : std::optional<std::size_t>(found - axes.begin());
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
           &*std::ranges::find(all, variable.path, &Variable::path) ==
               time_coordinate(all, variable.dimensions[0]);
  });
  // A mask of the land does not change with time.
  const auto is_static = [&](const Variable& variable) { return !time_axis(all, variable); };
  if (!std::ranges::all_of(found, is_static)) std::erase_if(found, is_static);
  return found;
}

std::vector<std::string> paths_of(const std::vector<Variable>& variables) {
  std::vector<std::string> paths;
  for (const Variable& variable : variables) {
    if (variable.is_numeric() && !variable.dimensions.empty()) paths.push_back(variable.path);
  }
  return paths;
}

}  // namespace

const Variable* time_coordinate(const std::vector<Variable>& all, const Dimension& dimension) {
  const Variable* found = nullptr;
  for (const Variable& variable : all) {
    if (!variable.is_numeric() || variable.dimensions.size() != 1 ||
        variable.dimensions[0].id != dimension.id)
      continue;
    const bool is_time = is_named_time(variable.name()) && variable.name().size() > 1;
    const bool is_own = variable.name() == dimension.name;
    if (is_time || variable.text("axis") == "T" || variable.text("standard_name") == "time" ||
        variable.text("units").find(" since ") != std::string::npos) {
      if (found == nullptr || is_own) found = &variable;
    }
  }
  return found;
}

std::vector<Field> choose_fields(const std::vector<Variable>& all, const std::string& asked,
                                 bool first_axis, const std::string& file) {
  const std::vector<std::string> any = paths_of(all);
  std::vector<std::string> offered = asked.empty() ? paths_of(data_variables(all)) : any;
  if (offered.empty()) offered = any;
  std::vector<Field> fields;
  std::istringstream list(asked + ',');
  const char separator = std::ranges::count(any, asked) > 0 ? '\0' : ',';
  for (std::string name; std::getline(list, name, separator);) {
    const std::string path =
        choose_variable(offered, separator == ',' ? name : asked, file, ", or several with commas");
    const Variable& variable = *std::ranges::find(all, path, &Variable::path);
    const Field field(variable, first_axis ? 0 : time_axis(all, variable).value_or(0));
    for (const Field& other : fields) {
      if (other.variable().path == path) variable.refuse("it is named twice");
      if (other.rows().id != field.rows().id)
        variable.refuse("its samples do not lie along " + shown(other.rows().name));
    }
    fields.push_back(field);
  }
  return fields;
}

}  // namespace snipe::io::netcdf
