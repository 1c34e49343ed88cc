// The warnings that a table and its model earn, in the same words for every front end.
#pragma once

#include "tables/model.hpp"

namespace snipe::tables {

using Advice = std::vector<std::string>;

/// Of a model that has just learnt a table, with what has been measured of it.
Advice advise_on_learning(Model& model);
/// Features that the model cannot fill.
Advice advise_on_unseen(Model& model);
Advice advise_on_unseen(const Profile& profile, const std::vector<std::string>& names);
Advice advise_on_findings(const Findings& findings, const std::vector<std::string>& names);

}  // namespace snipe::tables
