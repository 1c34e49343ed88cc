// The table that a command reads, with its progress.
#pragma once

#include <functional>

#include "cli/commands.hpp"

namespace snipe::cli {

class Input {
 public:
  Input(const Request& request, const io::KnownFeatures& known);

  /// Visits all rows, from the top. A pipe allows one pass.
  void pass(const std::string& job, io::Keep keep, const std::function<void(io::Rows&)>& visit);

  [[nodiscard]] const io::Table& table() const { return *table_; }
  [[nodiscard]] const io::Schema& schema() const { return table_->schema; }
  [[nodiscard]] bool can_rewind() const { return table_->can_rewind(); }
  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  std::string name_;
  std::unique_ptr<io::Table> table_;
  bool was_read_ = false;
};

}  // namespace snipe::cli
