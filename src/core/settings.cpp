#include "core/settings.hpp"

#include <charconv>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "core/words.hpp"
#include "methods/methods.hpp"

namespace snipe {

namespace {

using Names = std::vector<std::string>;

/// The methods that read an option; or all, if none is given.
Names methods_with(std::string_view option = {}) {
  Names found;
  for (int k = 0; k < portable::Methods::size; ++k) {
    portable::Methods::with({.method = static_cast<Method>(k)}, [&](auto method) {
      if (option.empty() || is_among(option, method.own_options)) found.emplace_back(method.name);
    });
  }
  return found;
}

std::string listed(const Names& names) {
  std::string text;
  for (const std::string& name : names) text += (text.empty() ? "" : ", ") + name;
  return text;
}

// In the order of the enumerators.
Names names(Method) { return methods_with(); }
Names names(StepRule) { return {"greedy", "constant", "diminishing"}; }
Names names(Backend) { return {"auto", "simd", "eigen", "cuda", "cuda-fused"}; }
Names names(Precision) { return {"double", "float"}; }
Names names(Status) { return {"waiting", "updated", "rejected", "degenerate"}; }
Names names(Subspace) { return {"generic", "coherent"}; }
Names names(Sampling) { return {"uniform", "fixed", "leverage"}; }

template <class Enum>
std::string name_in_table(Enum value) {
  return names(value).at(static_cast<std::size_t>(value));
}

[[noreturn]] void refuse(std::string_view name, std::string_view text, const std::string& wanted) {
  throw std::invalid_argument(std::string(name) + " must be " + wanted + ", not '" +
                              std::string(text) + "'");
}

std::size_t choose(std::string_view name, std::string_view text, const Names& choices) {
  const auto found = std::ranges::find(choices, text);
  if (found == choices.end()) refuse(name, text, "one of " + listed(choices));
  return found - choices.begin();
}

template <class Number>
bool parse_whole(std::string_view text, Number& out) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), out);
  return error == std::errc() && end == text.data() + text.size();
}

template <class T>
T parse(std::string_view name, std::string_view text) {
  T value{};
  double real = 0;
  if constexpr (std::is_enum_v<T>) {
    value = static_cast<T>(choose(name, text, names(value)));
  } else if constexpr (std::is_same_v<T, bool>) {
    value = choose(name, text, {"false", "true", "0", "1"}) % 2 == 1;
  } else if constexpr (std::is_floating_point_v<T>) {
    if (!parse_whole(text, value) || !std::isfinite(value)) refuse(name, text, "a finite number");
  } else if (!parse_whole(text, value)) {
    // Counts are often written like 1e6.
    const bool whole = parse_whole(text, real) && real == std::floor(real) && real >= 0 &&
                       real < static_cast<double>(std::numeric_limits<T>::max());
    if (!whole) refuse(name, text, "a whole number");
    value = static_cast<T>(real);
  }
  return value;
}

template <class T>
SettingValue to_value(T value) {
  if constexpr (std::is_enum_v<T>) {
    return name_in_table(value);
  } else if constexpr (std::is_same_v<T, int>) {
    return Index{value};
  } else {
    return value;
  }
}

/// `Path` leads from the settings to one member.
template <auto... Path>
Setting setting(std::string_view name, Topic topic, std::string_view help) {
  return {name,
          topic,
          std::string(help),
          [](Settings& settings, std::string_view key, std::string_view text) {
            auto& member = (settings.*....*Path);
            member = parse<std::remove_reference_t<decltype(member)>>(key, text);
          },
          [](Settings& to, const Settings& from) { (to.*....*Path) = (from.*....*Path); },
          [](const Settings& settings) { return to_value((settings.*....*Path)); }};
}

/// The help of an option that only some methods read ends with their names.
template <auto Member>
Setting method(std::string_view name, std::string help) {
  if (const Names readers = methods_with(name); !readers.empty())
    help += "; for " + listed(readers);
  return setting<&Settings::options, Member>(name, Topic::method, help);
}

template <auto Member>
Setting data(std::string_view name, std::string_view help) {
  return setting<&Settings::data, Member>(name, Topic::data, help);
}

template <auto Member>
Setting execution(std::string_view name, std::string_view help) {
  return setting<&Settings::execution, Member>(name, Topic::execution, help);
}

}  // namespace

const std::vector<Setting>& all_settings() {
  static const std::vector<Setting> table{
      method<&Options::method>("method", listed(methods_with())),
      method<&Options::features>("features", "Numbers in each sample, n"),
      method<&Options::rank>("rank", "Dimension of the subspace, r"),
      method<&Options::block>("block", "Samples to an update [2r, or the method's own]"),
      method<&Options::stride>("stride", "Samples between updates [1]"),
      method<&Options::ridge>("ridge", "Added to each Gram matrix [0]"),
      method<&Options::sigma_min>("sigma_min", "Reject a block if sigma_r is below this [0]"),
      method<&Options::tau>("tau", "Reject a block if sigma_r <= (1 + tau) sigma_r+1 [0]"),
      method<&Options::center>("center", "Subtract each feature's mean"),
      method<&Options::scale>("scale", "Divide each feature by its standard deviation"),
      method<&Options::forget>("forget", "Multiplies the past's weight with each sample [1]"),
      method<&Options::first_block>("first_block", "Samples in the first block [block]"),
      method<&Options::warmup>("warmup", "Samples spent on a warm-up, as the first phase [0]"),
      method<&Options::window>("window", "Samples that are fitted together [the method's own]"),
      method<&Options::step_rule>("step_rule", "greedy, constant or diminishing [greedy]"),
      method<&Options::step>("step", "Size of constant and diminishing steps [0.1]"),
      method<&Options::discount>("discount", "Discount with each sample [0.98]"),
      method<&Options::seed>("seed", "For random starts and made-up data [0]"),
      method<&Options::spare>("spare", "Components kept beyond the rank [r + 4]"),
      method<&Options::history>("history", "Keep each sample's scores, which fit --json prints"),
      setting<&Settings::samples>("samples", Topic::data, "Samples in each stream, T"),
      data<&DataModel::observed>("observed", "Share of the entries that are seen, p [1]"),
      data<&DataModel::noise>("noise", "Standard deviation added to each entry [0]"),
      data<&DataModel::subspace>("subspace", "generic or coherent [generic]"),
      data<&DataModel::sampling>("sampling", "uniform, fixed or leverage [uniform]"),
      data<&DataModel::decay>("decay", "Coefficient k has standard deviation decay^k [1]"),
      data<&DataModel::drift>("drift", "Radians by which the subspace turns with each sample [0]"),
      data<&DataModel::jump>("jump", "Samples after which a new subspace is drawn [never]"),
      data<&DataModel::true_rank>("true_rank", "Dimension of the data's own subspace [the rank]"),
      execution<&Execution::backend>("backend", "auto, simd, eigen, cuda or cuda-fused [auto]"),
      setting<&Settings::precision>("precision", Topic::execution, "double or float [double]"),
      execution<&Execution::threads>("threads", "At most this many [all]"),
      execution<&Execution::device>("device",
                                    "The CUDA device [the one in use, or the MPI rank's]"),
      execution<&Execution::chunk>("chunk", "GPU: most trackers to a launch [as many as fit]"),
  };
  return table;
}

const Setting& find_setting(std::string_view name) {
  for (const Setting& candidate : all_settings()) {
    if (candidate.name == name) return candidate;
  }
  throw std::invalid_argument("there is no option named '" + std::string(name) + "'");
}

const Setting& find_tracker_setting(std::string_view name) {
  const Setting& found = find_setting(name);
  if (found.topic != Topic::data) return found;
  throw std::invalid_argument(std::string(name) + " describes made-up data, not a tracker");
}

bool shapes_experiment(const Setting& setting) {
  return setting.topic == Topic::execution ? setting.name == "precision"
                                           : setting.name != "history";
}

bool describes_made_up_data(const Setting& setting) {
  return setting.topic == Topic::data && setting.name != "samples";
}

bool shapes_tracker(const Setting& setting) {
  return setting.topic == Topic::method || setting.name == "precision";
}

std::string Setting::text(const Settings& settings) const {
  const SettingValue held = value(settings);
  if (const auto* flag = std::get_if<bool>(&held)) return *flag ? "true" : "false";
  if (const auto* count = std::get_if<Index>(&held)) return std::to_string(*count);
  if (const auto* seed = std::get_if<std::uint64_t>(&held)) return std::to_string(*seed);
  if (const auto* number = std::get_if<double>(&held)) return to_text(*number);
  return std::get<std::string>(held);
}

Index parse_count(std::string_view name, std::string_view text) { return parse<Index>(name, text); }
double parse_number(std::string_view name, std::string_view text) {
  return parse<double>(name, text);
}
bool parse_flag(std::string_view name, std::string_view text) { return parse<bool>(name, text); }

std::string to_text(double value) {
  char text[32];
  return {text, std::to_chars(text, text + sizeof text, value).ptr};
}

std::string name_of(Method value) { return name_in_table(value); }
std::string name_of(Backend value) { return name_in_table(value); }
std::string name_of(Precision value) { return name_in_table(value); }
std::string name_of(Status value) { return name_in_table(value); }

}  // namespace snipe
