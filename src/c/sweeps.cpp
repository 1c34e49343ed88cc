#include <sstream>

#include "c/handles.hpp"
#include "sweep/experiment.hpp"
#include "sweep/report.hpp"

using namespace snipe::c;
using snipe::Index;
using snipe::Report;

struct snipe_sweep {
  snipe::Experiment base{.trials = 100};
  std::vector<snipe::Axis> axes;
  std::string checkpoint;
  std::vector<Report> outcomes;
  std::vector<double> values;  ///< The latest that were asked for.
};

namespace {

std::vector<std::string> items_of(const std::string& list) {
  std::vector<std::string> items;
  std::istringstream text(list);
  for (std::string item; std::getline(text >> std::ws, item, ',');)
    items.push_back(item.substr(0, item.find_last_not_of(' ') + 1));
  return items;
}

void set_axis(snipe_sweep& sweep, const snipe::Axis& axis) {
  snipe::Execution unused;
  snipe::make_grid({}, {axis}, unused);  // refuses a wrong name or value now
  std::erase_if(sweep.axes, [&](const snipe::Axis& other) { return other.name == axis.name; });
  sweep.axes.push_back(axis);
}

/// Calls visit(leaf) for all that a name with dots leads to, through any lists on the way.
void visit_named(const Report& report, std::string_view name, std::string_view rest,
                 snipe::FunctionRef<const Report&> visit) {
  if (const auto* list = std::get_if<Report::List>(&report.value)) {
    for (const Report& item : *list) visit_named(item, name, rest, visit);
    return;
  }
  const auto* fields = std::get_if<Report::Fields>(&report.value);
  if (fields == nullptr && rest.empty()) return visit(report);
  const std::string_view key = rest.substr(0, rest.find('.'));
  for (std::size_t k = 0; fields != nullptr && k < fields->size(); ++k) {
    if ((*fields)[k].first == key)
      return visit_named((*fields)[k].second, name,
                         rest.substr(std::min(key.size() + 1, rest.size())), visit);
  }
  throw std::invalid_argument("the sweep has no result named '" + std::string(name) + "'");
}

void visit_result(const snipe_sweep* sweep, Index point, const char* name,
                  snipe::FunctionRef<const Report&> visit) {
  if (given(sweep, "sweep")->outcomes.empty()) throw std::logic_error("the sweep has not run");
  snipe::require_count("point", point, 0, std::ssize(sweep->outcomes) - 1);
  given(name, "name");
  visit_named(sweep->outcomes[point], name, name, visit);
}

}  // namespace

snipe_status snipe_sweep_create(snipe_sweep** sweep) {
  return guarded([&] {
    snipe_sweep*& out = *given(sweep, "sweep");
    out = new snipe_sweep;
  });
}

void snipe_sweep_destroy(snipe_sweep* sweep) { delete sweep; }

snipe_status snipe_sweep_set(snipe_sweep* sweep, const char* name, const char* text) {
  return guarded([&] {
    snipe::Experiment& base = given(sweep, "sweep")->base;
    const std::string key = given(name, "name");
    const std::string value = given(text, "text");
    if (key == "trials") {
      base.trials = snipe::parse_count(key, value);
    } else if (key == "curve_points") {
      base.curve_points = snipe::parse_count(key, value);
    } else if (key == "each_trial") {
      base.each_trial = snipe::parse_flag(key, value);
    } else if (key == "checkpoint") {
      sweep->checkpoint = value;
    } else if (key == "reach") {
      std::vector<double> reach;
      for (const std::string& item : items_of(value))
        reach.push_back(snipe::parse_number(key, item));
      base.reach = reach;
    } else {
      set_axis(*sweep, {key, items_of(value)});
    }
  });
}

snipe_status snipe_sweep_run(snipe_sweep* sweep, const snipe_team* team, int64_t* points) {
  return guarded([&] {
    snipe::SweepControl control{.team = team != nullptr ? snipe::team_of(*team) : snipe::Team()};
    const auto grid = ahead_of(snipe::Collective(control.team), [&] {
      control.checkpoint = given(sweep, "sweep")->checkpoint;
      return snipe::make_grid(sweep->base, sweep->axes, control.execution);
    });
    std::vector<Report> outcomes;
    for (const snipe::Outcome& outcome : snipe::sweep(grid, control))
      outcomes.push_back(report_of(outcome));
    sweep->outcomes = std::move(outcomes);
    if (points != nullptr) *points = std::ssize(grid);
  });
}

int64_t snipe_sweep_points(const snipe_sweep* sweep) {
  return sweep != nullptr ? std::ssize(sweep->outcomes) : 0;
}

snipe_status snipe_sweep_values(snipe_sweep* sweep, int64_t point, const char* name,
                                const double** values, int64_t* size) {
  return guarded([&] {
    std::vector<double> found;
    const auto add = [&](const auto& value) {
      if constexpr (std::is_arithmetic_v<std::decay_t<decltype(value)>>) {
        found.push_back(static_cast<double>(value));
      } else {
        throw std::invalid_argument(std::string(name) + " is not a number");
      }
    };
    visit_result(sweep, point, name, [&](const Report& leaf) { std::visit(add, leaf.value); });
    given(size, "size");
    sweep->values = std::move(found);
    *given(values, "values") = sweep->values.data();
    *size = std::ssize(sweep->values);
  });
}

snipe_status snipe_sweep_text(snipe_sweep* sweep, int64_t point, const char* name,
                              const char** text) {
  return guarded([&] {
    visit_result(sweep, point, name, [&](const Report& leaf) {
      const auto* word = std::get_if<std::string>(&leaf.value);
      if (word == nullptr) throw std::invalid_argument(std::string(name) + " is not a text");
      *given(text, "text") = word->c_str();
    });
  });
}
