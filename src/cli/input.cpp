#include "cli/input.hpp"

#include <utility>

#include "cli/console.hpp"

namespace snipe::cli {

Input::Input(const Request& request, const io::KnownFeatures& known)
    : name_(request.input == "-" ? "standard input" : request.input) {
  io::ReadOptions options = request.reading;
  options.known = known;
  table_ = io::open_table(request.input, options);
  for (const std::string& line : schema().description) note(name_ + ": " + line);
}

void Input::pass(const std::string& job, io::Keep keep,
                 const std::function<void(io::Rows&)>& visit) {
  Progress progress(job);
  if (was_read_) table_->rewind();
  for (io::Rows rows; table_->read(rows, keep);) {
    visit(rows);
    progress.show(table_->progress());
  }
  if (std::exchange(was_read_, true)) return;
  for (const std::string& doubt : table_->doubts) warn(doubt);
}

}  // namespace snipe::cli
