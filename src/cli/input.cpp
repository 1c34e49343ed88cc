#include "cli/input.hpp"

#include <fmt/core.h>

#include "cli/console.hpp"

namespace snipe::cli {

Input::Input(const Request& request)
    : name_(request.input == "-" ? "standard input" : request.input),
      table_(io::open_table(request.input, request.reading)),
      digest_(table_->schema.features) {
  note(name_ + ": " + schema().description);
}

void Input::pass(const std::string& job, io::Keep keep,
                 const std::function<void(io::Rows&)>& visit) {
  Progress progress(job);
  for (; !held_.empty(); held_.pop_front()) visit(held_.front());
  if (is_digested_) table_->rewind();
  for (io::Rows rows; table_->read(rows, keep);) {
    if (!is_digested_) digest_.add(rows.samples());
    visit(rows);
    progress.show(table_->progress());
  }
  if (!is_digested_) finish_digest();
}

void Input::look_ahead(Index rows_of_a_pipe) {
  if (can_rewind()) return pass("reading", {}, [](io::Rows&) {});
  for (io::Rows rows; digest_.samples < rows_of_a_pipe && table_->read(rows, {true, true});) {
    digest_.add(rows.samples());
    held_.push_back(rows);
  }
}

void Input::finish_digest() {
  constexpr std::size_t most_warnings = 3;
  is_digested_ = true;
  if (!table_->doubt.empty()) warn(table_->doubt);
  std::vector<double> suspects = digest_.suspected_sentinels();
  suspects.resize(std::min(suspects.size(), most_warnings));
  for (const double value : suspects) {
    warn(fmt::format(
        "the value {0} stands apart from the rest; if it marks a missing cell, give --missing={0}",
        value));
  }
}

std::string list_features(const std::vector<Index>& features,
                          const std::vector<std::string>& names) {
  constexpr std::size_t most_listed = 8;
  std::string text;
  for (std::size_t k = 0; k < std::min(features.size(), most_listed); ++k) {
    text += k == 0 ? "" : ", ";
    text +=
        names.empty() ? fmt::format("feature {}", features[k] + 1) : io::shown(names[features[k]]);
  }
  return features.size() > most_listed
             ? fmt::format("{} and {} more", text, features.size() - most_listed)
             : text;
}

}  // namespace snipe::cli
