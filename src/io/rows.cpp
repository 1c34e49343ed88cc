#include "io/rows.hpp"

#include <cmath>

namespace snipe::io {

std::vector<double> Rows::fills_alone(std::vector<double> filled) const {
  for (std::size_t k = 0; k < filled.size(); ++k) {
    if (!std::isnan(values[k])) filled[k] = NAN;
  }
  return filled;
}

Rows Rows::take_front(Index taken) {
  const auto split = [&](auto& all) {
    return io::take_front(all, std::ssize(all) / count * taken);
  };
  Rows front{taken, features, false, split(values), split(labels), split(times), {}, split(cells)};
  count -= taken;
  if (cells.empty()) return front;
  front.text = text.substr(0, text.find_last_of("\r\n", cells[0].start - 1) + 1);
  text.erase(0, front.text.size());
  for (Span& span : cells) span.start -= std::ssize(front.text);
  return front;
}

void Rows::append(const Rows& more) {
  const auto extend = [](auto& all, const auto& rest) {
    all.insert(all.end(), rest.begin(), rest.end());
  };
  count += more.count;
  features = more.features;
  extend(values, more.values);
  extend(labels, more.labels);
  extend(times, more.times);
  for (const Span span : more.cells) cells.push_back({span.start + std::ssize(text), span.size});
  text += more.text;
}

void Rows::clear() {
  count = 0;
  values.clear();
  labels.clear();
  times.clear();
  text.clear();
  cells.clear();
}

}  // namespace snipe::io
