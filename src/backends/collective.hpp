// Keeps the processes of a team in step, in failure too.
#pragma once

#include <exception>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "backends/function_ref.hpp"
#include "common/slice.hpp"
#include "snipe/team.hpp"

namespace snipe {

/// Calls that all processes of a team make together. In a team of one they cost nothing.
class Collective {
 public:
  explicit Collective(Team team = {});

  [[nodiscard]] int rank() const { return team_.rank; }
  [[nodiscard]] int size() const { return team_.size; }

  /// Runs `work` here. If it throws on any process, all throw the same. They also throw if
  /// `describe` gives them different texts, since they would then go different ways.
  template <class Work, class Describe>
  void agree(const Work& work, const Describe& describe) const {
    if (size() == 1) return work();
    std::exception_ptr failure;
    std::string description;
    try {
      work();
      description = describe();
    } catch (...) {
      failure = std::current_exception();
    }
    settle(failure, description);
  }
  template <class Work>
  void agree(const Work& work) const {
    agree(work, [] { return "another call"; });
  }
  /// Throws unless all give the same text.
  void match(std::string_view text) const {
    agree([] {}, [=] { return text; });
  }

  /// `agree`, and then what `work` has returned on each process, in the order of rank.
  template <class Work>
  std::vector<double> join(const Work& work) const {
    std::vector<double> own;
    agree([&] { own = work(); });
    return concatenated(own);
  }

  /// All processes get the same bits.
  void reduce(std::span<double> values, Joining joining = Joining::sum) const;
  /// A sum that cannot round, such as one of counts or of parts that are padded with zeros.
  void add_exactly(std::span<double> values) const { all_reduce(values, false); }
  /// The processes on the fullest node.
  [[nodiscard]] int most_on_a_node() const;
  [[nodiscard]] double sum(double own) const;
  /// Where this process's `count` items begin among those of all, and how many those are.
  [[nodiscard]] std::pair<Index, Index> place(Index count) const;
  /// Shows all processes' values in the order of rank, a few megabytes at a time.
  void stream(std::span<const double> own, FunctionRef<std::span<const double>> use) const;
  [[nodiscard]] std::vector<double> concatenated(std::span<const double> own) const;
  /// Sends to one process, and returns what one has sent; -1 is none.
  [[nodiscard]] std::string pass(std::string_view sent, int to, int from) const;

 private:
  void settle(const std::exception_ptr& failure, const std::string& description) const;
  void all_reduce(std::span<double> values, bool largest) const;
  [[nodiscard]] std::vector<Index> counts_of_all(Index own) const;

  Team team_;
};

}  // namespace snipe
