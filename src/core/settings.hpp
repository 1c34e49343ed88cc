// Every option by name. The command line, C, Fortran, Python, JSON and the model file all use these
// tables, so their names cannot drift apart.
#pragma once

#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "snipe/data_model.hpp"
#include "snipe/options.hpp"

namespace snipe {

std::string name_of(Method value);
std::string name_of(Backend value);
std::string name_of(Precision value);
std::string name_of(Status value);

/// The shortest text that reads back as the same number.
std::string to_text(double value);

/// Also takes 1e6. Throws std::invalid_argument, which names `name`, for anything else.
Index parse_count(std::string_view name, std::string_view text);
double parse_number(std::string_view name, std::string_view text);
bool parse_flag(std::string_view name, std::string_view text);

/// Everything that can be set by name.
struct Settings {
  Options options;
  DataModel data;
  Index samples = 0;
  Execution execution;
  Precision precision = Precision::float64;
};

enum class Topic { method, data, execution };

using SettingValue = std::variant<bool, Index, std::uint64_t, double, std::string>;

struct Setting {
  std::string_view name;
  Topic topic;
  std::string help;
  /// Throws std::invalid_argument for text that is not a value of the setting's type.
  void (*parse)(Settings&, std::string_view name, std::string_view text);
  void (*copy)(Settings& to, const Settings& from);
  SettingValue (*value)(const Settings&);

  void set(Settings& settings, std::string_view text) const { parse(settings, name, text); }
  [[nodiscard]] std::string text(const Settings& settings) const;
};

const std::vector<Setting>& all_settings();

/// Throws std::invalid_argument for a name that does not exist.
const Setting& find_setting(std::string_view name);
/// The same, but not for the settings of made-up data.
const Setting& find_tracker_setting(std::string_view name);

/// Whether a setting can differ between the points of a sweep's grid.
bool shapes_experiment(const Setting& setting);
/// Whether a caller's source replaces it.
bool describes_made_up_data(const Setting& setting);
/// Whether it belongs to a model.
bool shapes_tracker(const Setting& setting);

}  // namespace snipe
