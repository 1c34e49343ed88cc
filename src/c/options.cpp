// Errors and options.

#include <cstring>

#include "backends/arithmetic.hpp"
#include "c/handles.hpp"
#include "snipe/info.hpp"

namespace {

thread_local char last_error[1024];

snipe_status fail(snipe_status status, const char* cause) {
  std::strncpy(last_error, cause, sizeof last_error - 1);
  return status;
}

}  // namespace

snipe_status snipe::c::guarded(FunctionRef<> work) noexcept {
  const OwnArithmetic arithmetic;
  try {
    work();
    return SNIPE_OK;
  } catch (const std::invalid_argument& error) {
    return fail(SNIPE_INVALID_ARGUMENT, error.what());
  } catch (const std::length_error& error) {
    return fail(SNIPE_OUT_OF_MEMORY, error.what());
  } catch (const std::bad_alloc&) {
    return fail(SNIPE_OUT_OF_MEMORY, "out of memory");
  } catch (const std::logic_error& error) {
    return fail(SNIPE_WRONG_STATE, error.what());
  } catch (const std::exception& error) {
    return fail(SNIPE_FAILURE, error.what());
  }
}

using snipe::c::given;
using snipe::c::guarded;

const char* snipe_version() {
  static const std::string text = snipe::version();
  return text.c_str();
}
const char* snipe_last_error() { return last_error; }
void snipe_options_destroy(snipe_options* options) { delete options; }

snipe_status snipe_options_create(snipe_options** options) {
  return guarded([&] {
    snipe_options*& out = *given(options, "options");
    out = new snipe_options;
  });
}

snipe_status snipe_options_set(snipe_options* options, const char* name, const char* text) {
  return guarded([&] {
    snipe::find_tracker_setting(given(name, "name"))
        .set(given(options, "options")->settings, given(text, "text"));
  });
}

snipe_status snipe_options_set_number(snipe_options* options, const char* name, double value) {
  return guarded([&] {
    snipe::find_tracker_setting(given(name, "name"))
        .set(given(options, "options")->settings, snipe::to_text(value));
  });
}

snipe_status snipe_options_set_stream(snipe_options* options, void* cuda_stream) {
  return guarded([&] { given(options, "options")->settings.execution.stream = cuda_stream; });
}
