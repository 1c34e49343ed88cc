// Threads that stand in for processes, so that teams are tested without MPI and under sanitizers.
#pragma once

#include <barrier>
#include <cstring>
#include <thread>
#include <vector>

#include "snipe/team.hpp"

namespace snipe::test {

/// Calls work(team) for each of `size` processes. Their teams have no `all_reduce` of their own.
template <class Work>
void on_processes(int size, Work work) {
  std::barrier meet(size);
  std::vector<const void*> posted(size);
  std::vector<std::jthread> threads;
  for (int rank = 0; rank < size; ++rank) {
    const auto exchange = [&, rank](const void* mine, auto read) {
      posted[rank] = mine;
      meet.arrive_and_wait();
      read();
      meet.arrive_and_wait();
    };
    Team team{.rank = rank, .size = size, .rank_on_node = rank};
    team.all_gather = [&, exchange](const void* mine, void* all, std::size_t bytes) {
      exchange(mine, [&] {
        for (int k = 0; k < size && bytes > 0; ++k)
          std::memcpy(static_cast<char*>(all) + k * bytes, posted[k], bytes);
      });
    };
    team.pass = [&, exchange](const void* sent, std::size_t, int, void* received, std::size_t bytes,
                              int from) {
      exchange(sent, [&] {
        if (from >= 0) std::memcpy(received, posted[from], bytes);
      });
    };
    threads.emplace_back(work, team);
  }
}

}  // namespace snipe::test
