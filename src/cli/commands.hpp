// The commands, and what the arguments ask of them.
#pragma once

#include <optional>

#include "io/table.hpp"
#include "sweep/experiment.hpp"
#include "tables/message.hpp"

namespace snipe::cli {

struct Request {
  std::vector<Axis> settings;  ///< Those that were given, as text.
  io::ReadOptions reading;
  std::string input;
  std::string output;
  std::string model;  ///< --model, --resume, or the argument of info.
  std::string save;
  std::vector<std::string> shards;
  std::string components;
  std::string deviations;
  std::string truth;
  std::string curves;
  std::string each_trial;
  std::string checkpoint;
  std::vector<std::string> bounds;
  std::optional<bool> validate;
  std::optional<bool> time;
  std::optional<Index> season;
  std::optional<Index> delay;
  std::optional<Index> max_gap;
  bool json = false;
  bool needs_times = false;
  Index passes = 1;
  Index checkpoint_every = 0;
  Index skip_samples = 0;
  Index trial = 0;
  Index trials = 100;
  Index curve_points = 100;
  std::vector<double> reach;
  Team team;

  [[nodiscard]] bool has(std::string_view name) const;
  /// `base` with the settings that were given. A rank of "auto" is 0.
  [[nodiscard]] Settings applied_to(Settings base) const;
};

void fit(const Request& request);
void impute(const Request& request);
void transform(const Request& request);
void merge(const Request& request);
void generate(const Request& request);
void sweep(const Request& request);
void info(const Request& request);

/// Parses the arguments and runs the command. Returns the exit status.
int run(int count, char** arguments, const Team& team);

/// Whether a regular file that is read is the one that is written. "-" is a standard stream.
bool is_same_file(const std::string& read, const std::string& written);

/// Throws, before any work is done, if an output cannot be written, or would replace an input or
/// another output. Only the table that is `filled` may replace its input.
void check_outputs(const Request& request, std::initializer_list<std::string> paths,
                   const std::string& filled = "");

}  // namespace snipe::cli
