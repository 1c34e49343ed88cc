#include "tables/audit/column_names.hpp"

#include <algorithm>
#include <cctype>
#include <numeric>

#include "core/words.hpp"

namespace snipe::tables {

std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words;
  unsigned char previous = ' ';
  const auto is_letter = [](unsigned char c) { return std::isalnum(c) != 0 || c >= 0x80; };
  for (const unsigned char c : name.substr(0, name.find_first_of("(["))) {
    const bool is_hump = std::islower(previous) != 0 && std::isupper(c) != 0;
    if (is_letter(c) && (!is_letter(previous) || is_hump)) words.emplace_back();
    if (is_letter(c)) words.back() += static_cast<char>(std::tolower(c));
    previous = c;
  }
  return words;
}

std::vector<CalendarPart> calendar_parts(std::span<const std::string> names) {
  struct Spelling {
    std::string_view full;
    std::string_view brief;
  };
  constexpr Spelling spellings[] = {{"year yr yyyy yy jahr annee année año anno", ""},
                                    {"month mnth monat mois mes", "mo mon mm mth"},
                                    {"day dayofmonth", "dy dd da tag jour dia día"},
                                    {"hour stunde heure hora hourofday", "hr hh"},
                                    {"minute", "mm mn mi min"},
                                    {"", "second sec ss"},
                                    {"week weekday weekofyear dayofweek dow quarter", ""}};
  constexpr std::string_view days_of_year = "doy dayofyear yday jday julianday";
  std::vector<std::string> keys;
  for (const std::string& name : names) {
    const std::vector<std::string> words = words_of(name);
    keys.push_back(std::accumulate(words.begin(), words.end(), std::string()));
  }
  if (std::ranges::count(keys, "max") > 0) std::ranges::replace(keys, "min", "minimum");
  if (std::ranges::count(keys, "xx") > 0) std::ranges::replace(keys, "yy", "component");

  std::vector<CalendarPart> parts(names.size(), CalendarPart::none);
  bool has_coarser = false;
  for (std::size_t p = 0; p < std::size(spellings); ++p) {
    bool found = false;
    for (std::size_t c = 0; c < keys.size(); ++c) {
      const bool is_brief = has_coarser && !found && is_among(keys[c], spellings[p].brief);
      if (parts[c] != CalendarPart::none || !(is_brief || is_among(keys[c], spellings[p].full)))
        continue;
      parts[c] = static_cast<CalendarPart>(p);
      found = true;
    }
    has_coarser = found;
  }
  const bool has_month = std::ranges::count(parts, CalendarPart::month) > 0;
  for (std::size_t c = 0; c < keys.size(); ++c) {
    if (is_among(keys[c], days_of_year))
      parts[c] = has_month ? CalendarPart::other : CalendarPart::day;
  }
  return parts;
}

}  // namespace snipe::tables
