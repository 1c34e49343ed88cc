#include <cstdlib>

#include "cli/commands.hpp"

int main(int count, char** arguments) {
  const int status = snipe::cli::run(count, arguments, {});
  // After a write has failed, the exit handler of HDF5 crashes.
  if (status != 0) std::_Exit(status);
}
