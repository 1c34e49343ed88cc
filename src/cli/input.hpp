// The table that a command reads, with its progress and the warnings that it earns.
#pragma once

#include <deque>
#include <functional>

#include "cli/commands.hpp"
#include "cli/digest.hpp"

namespace snipe::cli {

class Input {
 public:
  explicit Input(const Request& request);

  /// Visits all rows, from the top. A pipe allows one pass.
  void pass(const std::string& job, io::Keep keep, const std::function<void(io::Rows&)>& visit);
  /// Fills the digest ahead of a pass: from the whole of a file, or the first rows of a pipe.
  void look_ahead(Index rows_of_a_pipe);

  [[nodiscard]] const io::Schema& schema() const { return table_->schema; }
  [[nodiscard]] const Digest& digest() const { return digest_; }
  [[nodiscard]] bool can_rewind() const { return table_->can_rewind(); }
  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  void finish_digest();

  std::string name_;
  std::unique_ptr<io::Table> table_;
  Digest digest_;
  bool is_digested_ = false;
  std::deque<io::Rows> held_;
};

/// For a message: the first few, by name if there are names.
std::string list_features(const std::vector<Index>& features,
                          const std::vector<std::string>& names);

}  // namespace snipe::cli
