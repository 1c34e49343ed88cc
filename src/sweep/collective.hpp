// Keeps the processes of a team in step, in failure too.
#pragma once

#include <cstring>
#include <exception>
#include <stdexcept>

#include "snipe/sweep.hpp"

namespace snipe {

/// Calls that all processes of a team make together.
class Collective {
 public:
  explicit Collective(const Team& team) : team_(team) {}

  /// Runs `work` here, and joins what it returns on each process. If it throws on any, all throw.
  template <class Work>
  std::vector<double> join(Work work) const {
    if (team_.size == 1) return work();
    struct Message {
      Index count;  ///< -1 after a failure, -2 after one that was the caller's fault.
      char cause[504];
    };
    Message mine{};
    std::vector<double> values;
    std::exception_ptr failure;
    try {
      values = work();
      mine.count = std::ssize(values);
    } catch (const std::exception& error) {
      failure = std::current_exception();
      mine.count = dynamic_cast<const std::invalid_argument*>(&error) != nullptr ? -2 : -1;
      std::strncpy(mine.cause, error.what(), sizeof mine.cause - 1);
    }
    std::vector<Message> messages(team_.size);
    team_.all_gather(&mine, messages.data(), sizeof mine);
    Index longest = 0;
    for (int rank = 0; rank < team_.size; ++rank) {
      const Message& sent = messages[rank];
      if (sent.count < 0 && rank == team_.rank) std::rethrow_exception(failure);
      if (sent.count == -2) throw std::invalid_argument(sent.cause);
      if (sent.count == -1) throw std::runtime_error(sent.cause);
      longest = std::max(longest, sent.count);
    }
    if (longest == 0) return {};
    values.resize(longest);
    std::vector<double> padded(longest * team_.size);
    team_.all_gather(values.data(), padded.data(), values.size() * sizeof(double));
    values.clear();
    for (int rank = 0; rank < team_.size; ++rank) {
      const auto first = padded.begin() + rank * longest;
      values.insert(values.end(), first, first + messages[rank].count);
    }
    return values;
  }

  /// The same for work that returns nothing.
  template <class Work>
  void agree(Work work) const {
    join([&] {
      work();
      return std::vector<double>();
    });
  }

 private:
  const Team& team_;
};

}  // namespace snipe
