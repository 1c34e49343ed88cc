#include "tables/message.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>

namespace snipe {

std::string rounded(double value, int digits) {
  char text[32];
  return {text,
          std::to_chars(text, text + sizeof text, value, std::chars_format::general, digits).ptr};
}

std::string list_features(const std::vector<Index>& features,
                          const std::vector<std::string>& names) {
  constexpr std::size_t most_listed = 8;
  std::string text;
  for (std::size_t k = 0; k < std::min(features.size(), most_listed); ++k) {
    text += k == 0 ? "" : ", ";
    text +=
        names.empty() ? "feature " + std::to_string(features[k] + 1) : excerpt(names[features[k]]);
  }
  if (features.size() > most_listed)
    text += " and " + std::to_string(features.size() - most_listed) + " more";
  return names.empty() ? text + " (from 1)" : text;
}

std::string count_in_features(const std::vector<Index>& counts, const std::string& noun,
                              const std::string& what, const std::vector<std::string>& names) {
  Index total = 0;
  std::vector<Index> features;
  for (Index i = 0; i < std::ssize(counts); ++i) {
    total += counts[i];
    if (counts[i] > 0) features.push_back(i);
  }
  if (total == 0) return {};
  return std::to_string(total) + " " + noun + (total > 1 ? "s " : " ") + what + ": in " +
         list_features(features, names);
}

std::vector<Index> features_named(std::string_view name, const std::vector<std::string>& names,
                                  Index features) {
  std::vector<Index> found;
  for (Index i = 0; i < std::ssize(names); ++i) {
    if (names[i] == name) found.push_back(i);
  }
  Index number = 0;
  const bool is_number = std::from_chars(name.begin(), name.end(), number).ptr == name.end();
  if (found.empty() && is_number && number >= 1 && number <= features) found.push_back(number - 1);
  return found;
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("+-_=.,:/").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return std::string(text);
  std::string word = "'";
  for (const char c : printable(text)) word += c == '\'' ? "'\\''" : std::string(1, c);
  return word + "'";
}

std::string flag_of(std::string_view setting) {
  std::string flag = "--" + std::string(setting);
  std::replace(flag.begin(), flag.end(), '_', '-');
  return flag;
}

}  // namespace snipe
