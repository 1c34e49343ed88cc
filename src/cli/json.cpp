#include "cli/json.hpp"

#include <nlohmann/json.hpp>

namespace snipe::cli {

namespace {

using Json = nlohmann::ordered_json;

struct Converter {
  Json operator()(std::monostate) const { return nullptr; }
  Json operator()(const auto& scalar) const { return scalar; }
  Json operator()(const Report::List& list) const {
    Json out = Json::array();
    for (const Report& item : list) out.push_back(std::visit(*this, item.value));
    return out;
  }
  Json operator()(const Report::Fields& fields) const {
    Json out = Json::object();
    for (const auto& [key, item] : fields) out[key] = std::visit(*this, item.value);
    return out;
  }
};

}  // namespace

std::string to_json(const Report& report) {
  return std::visit(Converter(), report.value).dump(2, ' ', false, Json::error_handler_t::replace) +
         "\n";
}

}  // namespace snipe::cli
