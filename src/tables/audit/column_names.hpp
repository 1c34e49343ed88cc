// What a column's name says it is.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace snipe::tables {

/// In lower case, less any unit in brackets: "PassengerId" gives passenger and id.
std::vector<std::string> words_of(std::string_view name);

enum class CalendarPart { year, month, day, hour, minute, second, other, none };

/// A short name such as mm counts only if the table has the part before it.
std::vector<CalendarPart> calendar_parts(std::span<const std::string> names);

}  // namespace snipe::tables
