#include "backends/state_layout.hpp"

#include "methods/methods.hpp"

namespace snipe {

StateLayout::StateLayout(const Options& options) {
  FieldList list;
  portable::footprint<portable::Block<double>>(options, nullptr, &list);
  for (const auto& [name, width, by_feature, flag] : std::span(list.fields, list.size))
    fields_.push_back({name, width, by_feature, flag != nullptr ? flag : ""});
}

Index StateLayout::start_of(std::string_view name, Index features) const {
  Index start = 0;
  for (auto field = fields_.begin(); field != fields_.end() && field->name != name; ++field)
    start += field->size(features);
  return start;
}

portable::State<double> common_fields(const Options& options, Index features,
                                      std::span<double> state) {
  portable::Fields<double> kept{{state.data(), std::ssize(state)}, features};
  return {options, portable::Methods::facts(options), portable::Features(features), kept};
}

}  // namespace snipe
