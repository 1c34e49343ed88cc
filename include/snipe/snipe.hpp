// Streaming PCA from incomplete data.
#pragma once

#include "snipe/info.hpp"
#include "snipe/metrics.hpp"
#include "snipe/sweep.hpp"
#include "snipe/tracker.hpp"
#include "snipe/validation.hpp"
