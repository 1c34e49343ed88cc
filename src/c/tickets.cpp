// Fortran's assignment copies a handle without telling us. So its objects hold tickets, which are
// never issued twice: a copy that outlives its object finds null, and not freed memory.

#include <cstdint>
#include <mutex>
#include <shared_mutex>
#include <unordered_map>

#include "snipe/options.hpp"

namespace {

struct Tickets {
  std::shared_mutex mutex;
  std::unordered_map<std::int64_t, void*> handles;
  std::int64_t issued = 0;
};

Tickets& tickets() {
  static Tickets all;
  return all;
}

}  // namespace

extern "C" {

SNIPE_API std::int64_t snipe_ticket_issue(void* handle) noexcept {
  const std::unique_lock lock(tickets().mutex);
  return tickets().handles.emplace(++tickets().issued, handle).first->first;
}

SNIPE_API void* snipe_ticket_handle(std::int64_t ticket) noexcept {
  const std::shared_lock lock(tickets().mutex);
  const auto found = tickets().handles.find(ticket);
  return found == tickets().handles.end() ? nullptr : found->second;
}

/// Returns the handle, for the caller to destroy.
SNIPE_API void* snipe_ticket_cancel(std::int64_t ticket) noexcept {
  const std::unique_lock lock(tickets().mutex);
  const auto entry = tickets().handles.extract(ticket);
  return entry.empty() ? nullptr : entry.mapped();
}
}
