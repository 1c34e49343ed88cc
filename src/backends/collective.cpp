#include "backends/collective.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <stdexcept>
#include <typeinfo>

namespace snipe {

namespace {

/// What became of a process's work: the kind and cause of its failure, or else its description.
struct Ending {
  enum class Kind { success, invalid_argument, length_error, logic_error, runtime_error };

  Kind kind = Kind::success;
  char text[1020] = {};

  void set(Kind new_kind, const char* new_text) {
    kind = new_kind;
    std::strncpy(text, new_text, sizeof text - 1);
  }

  /// Returns whether `raise` gives back the exception's own type.
  bool set(const std::exception_ptr& failure) {
    try {
      std::rethrow_exception(failure);
    } catch (const std::invalid_argument& error) {
      set(Kind::invalid_argument, error.what());
      return typeid(error) == typeid(std::invalid_argument);
    } catch (const std::length_error& error) {
      set(Kind::length_error, error.what());
      return typeid(error) == typeid(std::length_error);
    } catch (const std::bad_alloc&) {
      set(Kind::length_error, "out of memory");
      return true;
    } catch (const std::logic_error& error) {
      set(Kind::logic_error, error.what());
      return typeid(error) == typeid(std::logic_error);
    } catch (const std::exception& error) {
      set(Kind::runtime_error, error.what());
      return typeid(error) == typeid(std::runtime_error);
    } catch (...) {
      set(Kind::runtime_error, "a callback has thrown");
      return false;
    }
  }

  [[noreturn]] void raise(const std::string& prefix) const {
    if (kind == Kind::invalid_argument) throw std::invalid_argument(prefix + text);
    if (kind == Kind::length_error) throw std::length_error(prefix + text);
    if (kind == Kind::logic_error) throw std::logic_error(prefix + text);
    throw std::runtime_error(prefix + text);
  }

  bool operator==(const Ending&) const = default;
};

}  // namespace

Collective::Collective(Team team) : team_(std::move(team)) {
  if (team_.rank < 0 || team_.rank >= team_.size)
    throw std::invalid_argument("a team's rank must be from 0 to below its size");
  if (team_.size > 1 && !team_.all_gather)
    throw std::invalid_argument("a team of several processes needs all_gather");
}

/// Unless something is wrong, three numbers go round.
void Collective::settle(const std::exception_ptr& failure, const std::string& description) const {
  const auto hash = static_cast<double>(std::hash<std::string>()(description) >> 12U);
  double largest[] = {failure ? 1.0 : 0.0, hash, -hash};
  reduce(largest, Joining::largest);
  if (largest[0] == 0 && largest[1] == -largest[2]) return;

  Ending mine;
  mine.set(Ending::Kind::success, description.c_str());
  const bool is_callers = failure && !mine.set(failure);
  std::vector<Ending> all(size());
  team_.all_gather(&mine, all.data(), sizeof mine);
  if (is_callers) std::rethrow_exception(failure);
  const auto named = [&](auto ending) { return "process " + std::to_string(ending - all.begin()); };
  const auto other = std::ranges::find_if(all, [&](const Ending& e) { return e != all[0]; });
  const auto failed =
      std::ranges::find_if(all, [](const Ending& e) { return e.kind != Ending::Kind::success; });
  if (failed != all.end()) failed->raise(other == all.end() ? "" : named(failed) + ": ");
  const auto differing = std::min(other, all.end() - 1);
  throw std::invalid_argument(std::string("the processes disagree: process 0 has ") + all[0].text +
                              ", but " + named(differing) + " has " + differing->text);
}

/// MPI may round a sum differently on each process, and their copies of the small matrices would
/// then drift apart. So all go on with the largest of those sums.
void Collective::reduce(std::span<double> values, Joining joining) const {
  all_reduce(values, joining == Joining::largest);
  if (joining == Joining::sum && team_.all_reduce) all_reduce(values, true);
}

int Collective::most_on_a_node() const {
  double count = std::max(team_.rank_on_node, 0) + 1;
  reduce({&count, 1}, Joining::largest);
  return static_cast<int>(count);
}

void Collective::all_reduce(std::span<double> values, bool largest) const {
  if (size() == 1) return;
  if (team_.all_reduce) return team_.all_reduce(values.data(), values.size(), largest);
  std::vector<double> all(values.size() * size());
  team_.all_gather(values.data(), all.data(), values.size_bytes());
  for (std::size_t k = 0; k < all.size(); ++k) {
    double& value = values[k % values.size()];
    value = k < values.size() ? all[k] : largest ? std::max(value, all[k]) : value + all[k];
  }
}

double Collective::sum(double own) const {
  reduce({&own, 1});
  return own;
}

std::vector<Index> Collective::counts_of_all(Index own) const {
  std::vector<Index> counts(size());
  team_.all_gather(&own, counts.data(), sizeof own);
  return counts;
}

std::pair<Index, Index> Collective::place(Index count) const {
  if (size() == 1) return {0, count};
  const std::vector<Index> counts = counts_of_all(count);
  return {std::reduce(counts.begin(), counts.begin() + rank()),
          std::reduce(counts.begin(), counts.end())};
}

/// An all-gather of each piece, by an all-reduce of parts that are padded with -0.
void Collective::stream(std::span<const double> own,
                        FunctionRef<std::span<const double>> use) const {
  if (size() == 1) return use(own);
  constexpr Index longest = 1 << 18;
  const auto [first, total] = place(std::ssize(own));
  std::vector<double> piece;
  for (Index start = 0; start < total; start += longest) {
    piece.assign(std::min(longest, total - start), -0.0);
    const Index end = std::min(start + std::ssize(piece), first + std::ssize(own));
    for (Index k = std::max(start, first); k < end; ++k) piece[k - start] = own[k - first];
    add_exactly(piece);
    use(piece);
  }
}

std::vector<double> Collective::concatenated(std::span<const double> own) const {
  std::vector<double> values(own.begin(), own.end());
  if (size() == 1) return values;
  const std::vector<Index> counts = counts_of_all(std::ssize(own));
  values.resize(std::ranges::max(counts));
  if (values.empty()) return values;
  std::vector<double> padded(values.size() * size());
  team_.all_gather(values.data(), padded.data(), values.size() * sizeof(double));
  std::vector<double> all;
  for (int k = 0; k < size(); ++k) {
    const auto first = padded.begin() + k * std::ssize(values);
    all.insert(all.end(), first, first + counts[k]);
  }
  return all;
}

std::string Collective::pass(std::string_view sent, int to, int from) const {
  if (!team_.pass) throw std::invalid_argument("this team cannot pass messages");
  const std::size_t sent_size = sent.size();
  std::size_t size = 0;
  team_.pass(&sent_size, to < 0 ? 0 : sizeof size, to, &size, from < 0 ? 0 : sizeof size, from);
  std::string received;
  agree([&] { received.resize(size); });
  team_.pass(sent.data(), to < 0 ? 0 : sent_size, to, received.data(), size, from);
  return received;
}

}  // namespace snipe
