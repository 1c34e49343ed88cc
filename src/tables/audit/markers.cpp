#include "tables/audit/markers.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "core/settings.hpp"
#include "core/words.hpp"
#include "tables/message.hpp"

namespace snipe::tables {

namespace {

bool is_whole(double x) { return x == std::floor(x); }

/// 99, 999.9, -9.99, -6999, 8888, -999.25, the limit of a type, or a huge round number.
bool is_usual_marker(double value) {
  const double size = std::abs(value);
  if (size < (value < 0 ? 9.89 : 99)) return false;
  std::string digits = rounded(size, size < 1e10 ? 10 : 6);
  if (size < 1e7) digits = rounded(size, 7);  // as a float holds it
  std::erase(digits, '.');
  digits = digits.substr(0, digits.find('e'));
  if (digits.find_first_not_of('9') == digits.npos) return true;
  if (size >= 1e19) return is_among(digits, "1 996921 340282 179769 170141");
  return is_among(digits, "32766 32767 32768 65535 2147483647 2147483648 4294967295 7777 8888") ||
         (value < 0 && (digits.ends_with("999") || is_among(digits, "99925 777 888")));
}

/// The options that mark a value in these columns alone.
std::string flags_for(double value, const std::vector<Index>& columns,
                      const std::vector<std::string>& names) {
  constexpr std::size_t most_flags = 8;
  if (columns.size() > most_flags) return " --missing=" + to_text(value);
  std::string text;
  for (const Index i : columns) {
    const bool has_own_name = !names.empty() && !names[i].empty() && !names[i].starts_with('-') &&
                              std::ranges::count(names, names[i]) == 1 &&
                              printable(names[i]) == names[i];
    text += " --missing " +
            shell_word((has_own_name ? names[i] : std::to_string(i + 1)) + "=" + to_text(value));
  }
  return text;
}

constexpr const char* keeps = R"(--no-audit (in Python, options={"audit": False}))";

}  // namespace

void Markers::add(Index column, Tally tally) {
  auto& [tallies, size, round] = ends_[column];
  auto* at =
      std::ranges::lower_bound(std::span(tallies).first(size), tally.value, {}, &Tally::value)
          .base();
  if (at < tallies.data() + size && at->value == tally.value) {
    at->count = std::min(at->count + tally.count, 1000);
    return;
  }
  // A new value pushes the innermost of its end out.
  Tally* const middle = tallies.data() + 4;
  if (size == 8 && at == middle) return;
  if (size == 8 && at > middle) {
    std::copy(middle + 1, at--, middle);
  } else {
    Tally* const last = size == 8 ? middle - 1 : tallies.data() + size++;
    std::copy_backward(at, last, last + 1);
  }
  *at = tally;
  if (size == 8) middles_[column] = {tallies[3].value, tallies[4].value};
}

void Markers::note_use(Ends& ends) const {
  if (std::exchange(ends.round, round_) == round_) return;
  for (Tally& tally : ends.tallies)
    tally.was_used = tally.verdict == data && tally.count > 0 ? 1 : 0;
}

void Markers::see(MatrixView<const double> rows) {
  std::vector<char> is_touched(ends_.size());
  for (Index j = 0; j < rows.rows; ++j) {
    for (Index i = 0; i < std::ssize(ends_); ++i) {
      const double x = rows(j, i);
      if (!(x <= middles_[i].low || x >= middles_[i].high)) [[likely]]
        continue;
      note_use(ends_[i]);
      add(i, {x, 1});
      is_touched[i] = 1;
    }
  }
  const std::size_t known = known_.size();
  for (std::size_t i = 0; i < ends_.size(); ++i) {
    if (is_touched[i] != 0) judge(ends_[i]);
  }
  if (known_.size() > known) std::ranges::for_each(ends_, [&](Ends& ends) { judge(ends); });
  if (std::exchange(has_changed_, false)) list_markers();
}

/// At each end, up to three values may stand apart from the rest.
void Markers::judge(Ends& ends) {
  note_use(ends);
  const auto is_ordinary = [](const Tally& t) {
    return t.count <= 1 && t.value > -99 && t.value < 999;
  };
  if (known_.empty() && std::ranges::all_of(ends.tallies, is_ordinary)) return;
  const Index size = ends.size;
  std::array<Verdict, 8> verdicts{};
  if (size == 1 && ends.tallies[0].value < 0)
    verdicts[0] = verdict_on(ends.tallies[0], {0, 0}, 0, 0);
  for (const bool is_low : {true, false}) {
    const auto place = [&](Index k) { return is_low ? k : size - 1 - k; };
    const auto from_end = [&](Index k) -> const Tally& { return ends.tallies[place(k)]; };
    // The other end may have its own markers and outliers.
    Index last = size - 1;
    while (last > size / 2 && last > 1 &&
           ((size == 8 && from_end(last).count == 1) || is_usual_marker(from_end(last).value)))
      --last;
    for (Index k = std::min<Index>(2, last - 1); k >= 0; --k) {
      const auto [low, high] = std::minmax(from_end(k + 1).value, from_end(last).value);
      const double value = from_end(k).value;
      const bool is_apart =
          2 * std::max(low - value, value - high) > high - low || (value < 0 && low >= 0);
      if (!is_apart && !(value <= -999 && from_end(k).count > 1)) continue;
      const double spacing =
          std::abs(from_end(std::min(k + 2, last)).value - from_end(k + 1).value);
      for (Index m = 0; m <= k; ++m) {
        if (verdicts[place(m)] == data)
          verdicts[place(m)] = verdict_on(from_end(m), {low, high}, size - k - 1, spacing);
      }
    }
  }
  for (Index k = 0; k < size; ++k) {
    Tally& tally = ends.tallies[k];
    has_changed_ |= std::exchange(tally.verdict, verdicts[k]) != verdicts[k];
    if (tally.verdict == marker) known_.insert(tally.value);
  }
}

Markers::Verdict Markers::verdict_on(const Tally& tally, Interval rest, Index distinct,
                                     double spacing) const {
  const double value = tally.value;
  const double gap = std::max(rest.low - value, value - rest.high);
  const bool is_only_negative = value < 0 && rest.low >= 0;
  // A few values say little of their column's range, and a price may well be 99 or 999.
  const bool are_few = distinct < 5;
  const double spread =
      are_few ? std::max({rest.high - rest.low, -rest.low, rest.high, 10.0}) * (value < 0 ? 1 : 5)
              : rest.high - rest.low;
  const bool is_far = is_only_negative || gap > spread * (value < 0 ? 0.5 : 1);
  const bool is_remote = gap > 3 * spread;
  if (known_.contains(value) && is_far && (distinct > 0 || value <= -99)) return marker;
  const bool is_measured = !is_whole(rest.low) || !is_whole(rest.high);
  const Verdict unclear = is_frozen_ ? data : doubtful;
  const bool is_plain_code = value <= -999 && is_measured;
  const bool is_enough = tally.count > 1 ? is_far || is_plain_code
                         : std::abs(value) >= 999
                             ? is_remote || is_only_negative || (is_plain_code && gap > spread)
                             : value <= -99 && is_remote && !are_few;
  if (is_usual_marker(value) && is_enough && (distinct > 1 || value < 0 || value >= 999)) {
    const bool may_be_price = value < 999 && gap < 10 * (rest.high - rest.low) && tally.count > 2 &&
                              !(is_whole(value) && is_measured);
    const bool may_be_mask = distinct == 1 && rest.high == 0 && tally.count > 1;
    return value > 0 && (may_be_price || may_be_mask) ? unclear : marker;
  }
  if (is_frozen_ || value == 0 || tally.count < (value < 0 && is_remote && !are_few ? 2 : 3))
    return data;
  if (value > 0 || !is_whole(value) || are_few)
    return is_remote && (value < 0 || !are_few) ? doubtful : data;
  // Alone below 0, it must also be out of step with its neighbours.
  const bool stands_out = is_only_negative && (value <= -9 || is_measured) && gap > 4 * spacing;
  const bool is_plain =
      gap > spread || ((value == -1 || value == -9) && !is_whole(spacing) && gap > 10 * spacing);
  return is_remote || (stands_out && is_plain) ? marker : stands_out ? doubtful : data;
}

/// A marker such as -999 that one column shows is no measurement in another, even within its range.
void Markers::list_markers() {
  suspects_.clear();
  std::set<double> plain;
  // Among pixels or counts, a value that many columns reach is real where it is rare, too.
  std::vector<double> lows;
  std::vector<double> highs;
  for (const Ends& ends : ends_) {
    const auto high = std::ranges::find(ends.tallies.rend() - ends.size, ends.tallies.rend(), data,
                                        &Tally::verdict);
    if (high == ends.tallies.rend()) continue;
    lows.push_back(ends.tallies[0].value);
    highs.push_back(high->value);
  }
  std::ranges::sort(lows);
  std::ranges::sort(highs);
  const auto is_real = [&](double value) {
    constexpr Index many = 8;
    const Index start_below = std::ranges::lower_bound(lows, value) - lows.begin();
    const Index end_below = std::ranges::lower_bound(highs, 0.95 * value) - highs.begin();
    return value > 0 && start_below - end_below >= many;
  };
  for (Index i = 0; i < std::ssize(ends_); ++i) {
    for (const Tally& tally : ends_[i].tallies) {
      if (tally.verdict != data && !is_real(tally.value)) suspects_.push_back({i, tally});
      if (tally.verdict == marker && tally.value <= -999 && is_usual_marker(tally.value))
        plain.insert(tally.value);
    }
  }
  found_.clear();
  for (const auto& [i, tally] : suspects_) {
    if (tally.verdict == marker) found_.emplace_back(i, tally.value);
  }
  for (Index i = 0; i < std::ssize(ends_); ++i) {
    const auto has = [&](auto test) { return std::ranges::any_of(ends_[i].tallies, test); };
    for (const double value : plain) {
      if (ends_[i].tallies[0].value <= value &&
          has([](const Tally& t) { return !is_whole(t.value); }) &&
          !has([&](const Tally& t) { return t.value == value && t.verdict == marker; }))
        found_.emplace_back(i, value);
    }
  }
}

void Markers::apply(MatrixView<double> rows) const {
  for (Index j = 0; j < rows.rows; ++j) {
    for (const auto& [i, value] : found_) rows(j, i) = rows(j, i) == value ? hole : rows(j, i);
  }
}

void Markers::check(const std::vector<std::string>& names) {
  std::vector<Index> columns;
  const Tally* first = nullptr;
  for (const auto& [i, tally] : suspects_) {
    const bool is_open = tally.verdict == doubtful || tally.was_used != 0;
    if (is_open && first == nullptr) first = &tally;
    if (is_open && tally.value == first->value) columns.push_back(i);
  }
  if (first != nullptr) {
    throw std::invalid_argument(
        "the value " + to_text(first->value) + " repeats, far from the rest of " +
        list_features(columns, names) +
        (first->verdict == marker ? ", and its first cells were already taken as data" : "") +
        "; if it marks a missing cell, give" + flags_for(first->value, columns, names) +
        " (in Python, NaN in its place), and if it is real, " + keeps);
  }
  ++round_;
}

std::vector<std::string> Markers::advise(const Found& earlier,
                                         const std::vector<std::string>& names) const {
  std::map<double, std::vector<Index>> columns_of;
  for (const auto& [i, value] : found_) columns_of[value].push_back(i);
  for (const auto& entry : earlier) columns_of.erase(entry.second);
  std::vector<std::string> advice;
  advice.reserve(columns_of.size());
  for (const auto& [value, columns] : columns_of) {
    advice.push_back("the value " + to_text(value) + " was taken to mark a missing cell in " +
                     list_features(columns, names) + "; if it is real, give " + keeps);
  }
  return advice;
}

std::string Markers::write(bool values) const {
  ByteWriter writer;
  for (Index i = 0; i < std::ssize(ends_); ++i) {
    for (const Tally& tally : std::span(ends_[i].tallies).first(ends_[i].size)) {
      if (values || tally.verdict == marker) writer.elements(std::array{Entry{i, tally}});
    }
  }
  return std::move(writer.bytes);
}

Markers::Markers(const Profile& profile, std::string_view stored) : Markers(profile.features()) {
  const StoredArray<Entry> entries{stored};
  std::vector<bool> has_data(ends_.size());
  for (Index k = 0; k < entries.size(); ++k) {
    const auto [i, tally] = entries[k];
    expect(0 <= i && i < profile.features() && std::isfinite(tally.value) && tally.count >= 0 &&
               tally.count <= 1000,
           "its markers are damaged");
    add(i, tally);
    if (tally.verdict == marker) known_.insert(tally.value);
    if (tally.verdict != marker) has_data[i] = true;
  }
  for (Index i = 0; i < profile.features(); ++i) {
    if (has_data[i] || profile[i].count == 0) continue;
    add(i, {profile[i].least});
    add(i, {profile[i].most});
  }
  list_markers();
}

}  // namespace snipe::tables
