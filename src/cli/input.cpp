#include "cli/input.hpp"

#include <utility>

#include "cli/console.hpp"

namespace snipe::cli {

Input::Input(const Request& request)
    : name_(request.input == "-" ? "standard input" : request.input),
      table_(io::open_table(request.input, request.reading)) {
  note(name_ + ": " + schema().description);
}

void Input::pass(const std::string& job, io::Keep keep,
                 const std::function<void(io::Rows&)>& visit) {
  Progress progress(job);
  if (was_read_) table_->rewind();
  for (io::Rows rows; table_->read(rows, keep);) {
    visit(rows);
    progress.show(table_->progress());
  }
  if (!std::exchange(was_read_, true) && !table_->doubt.empty()) warn(table_->doubt);
}

}  // namespace snipe::cli
