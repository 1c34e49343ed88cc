#include "cli/commands.hpp"

int main(int count, char** arguments) { return snipe::cli::run(count, arguments, {}); }
