#include "core/message.hpp"

#include <algorithm>
#include <charconv>

namespace snipe {

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::size_t size = std::min(text.size(), longest);
  while (size > 0 && size < text.size() && (text[size] & 0xc0) == 0x80) --size;
  std::string out(text.substr(0, size));
  std::replace_if(
      out.begin(), out.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, '?');
  return "'" + out + (size < text.size() ? "...'" : "'");
}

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

std::string flag_of(std::string_view setting) {
  std::string flag = "--" + std::string(setting);
  std::replace(flag.begin(), flag.end(), '_', '-');
  return flag;
}

}  // namespace snipe
