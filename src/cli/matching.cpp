#include "cli/matching.hpp"

#include <fmt/format.h>

#include <map>
#include <numeric>

#include "cli/console.hpp"
#include "tables/message.hpp"

namespace snipe::cli {

namespace {

std::map<std::string, Index> positions(const std::vector<std::string>& names,
                                       const std::string& file) {
  std::map<std::string, Index> found;
  for (Index k = 0; k < std::ssize(names); ++k) {
    if (found.emplace(names[k], k).second) continue;
    throw std::runtime_error(fmt::format(
        "{}: its columns differ from the model's, and cannot be matched because {} names two", file,
        excerpt(names[k])));
  }
  return found;
}

/// Those of the names that are not among the others.
std::vector<Index> lacking(const std::vector<std::string>& names,
                           const std::map<std::string, Index>& others) {
  std::vector<Index> found;
  for (Index k = 0; k < std::ssize(names); ++k) {
    if (!others.contains(names[k])) found.push_back(k);
  }
  return found;
}

}  // namespace

Matching::Matching(const std::vector<std::string>& known, Index features,
                   const std::vector<std::string>& given, const std::vector<Index>& columns,
                   const std::string& file)
    : columns_(features) {
  std::iota(columns_.begin(), columns_.end(), Index{0});
  if (known.empty() || given.empty() || known == given) {
    if (std::ssize(columns) != features) {
      throw std::runtime_error(fmt::format("{}: it has {} features, but the model has {}", file,
                                           columns.size(), features));
    }
    if (known != given)
      note("the table or the model has no names, so columns are matched by position");
    columns_ = columns;
    return;
  }
  is_in_order_ = false;
  const auto in_table = positions(given, file);
  for (Index& column : columns_) {
    const auto found = in_table.find(known[column]);
    column = found == in_table.end() ? -1 : found->second;
  }
  const std::vector<Index> absent = lacking(known, in_table);
  const std::vector<Index> unknown = lacking(given, positions(known, file));
  if (absent.size() == known.size()) {
    throw std::runtime_error(
        file + ": it has none of the model's columns: " + list_features(absent, known));
  }
  const auto has_accent = [](const std::vector<Index>& chosen,
                             const std::vector<std::string>& names) {
    return std::ranges::any_of(chosen, [&](Index k) {
      return std::ranges::any_of(names[k], [](char c) { return (c & 0x80) != 0; });
    });
  };
  if (has_accent(absent, known) && has_accent(unknown, given)) {
    throw std::runtime_error(
        file + ": it has " + list_features(unknown, given) + " where the model has " +
        list_features(absent, known) +
        "; if they differ by their encoding, give --encoding, such as windows-1252");
  }
  if (!absent.empty())
    warn("absent from the table, and taken as missing: " + list_features(absent, known));
  if (!unknown.empty())
    warn("unknown to the model, and left as they are: " + list_features(unknown, given));
}

MatrixView<double> Matching::to_model(MatrixView<double> rows) {
  if (is_in_order_ && rows.cols == std::ssize(columns_)) return rows;
  copy_.clear();
  for (Index j = 0; j < rows.rows; ++j) {
    for (const Index column : columns_)
      copy_.push_back(column < 0 ? std::nan("") : rows(j, column));
  }
  return {copy_.data(), rows.rows, std::ssize(columns_)};
}

void Matching::to_table(MatrixView<const double> in_model_order, MatrixView<double> rows) const {
  for (Index j = 0; j < rows.rows && in_model_order.data != rows.data; ++j) {
    for (Index i = 0; i < std::ssize(columns_); ++i) {
      if (columns_[i] >= 0) rows(j, columns_[i]) = in_model_order(j, i);
    }
  }
}

}  // namespace snipe::cli
