#include "tables/series/time_filler.hpp"

#include <algorithm>
#include <utility>

namespace snipe::tables {

namespace {

/// The solver takes settled fills as known, and so misses the doubt of a gap that began among them.
/// That is added as for a random walk, up to the column's spread.
double with_earlier_doubt(double deviation, Gap gap, Index row, Index settled, double spread) {
  if (gap.first >= settled) return deviation;
  const double depth = gap.depth(row);
  gap = {gap.column, settled, gap.end, 0, true, gap.has_after};
  return std::max(deviation, std::min(deviation * std::sqrt(depth / gap.depth(row)), spread));
}

/// The column's first value below row j, or NaN.
double value_after(const Matrix& values, Index j, Index i) {
  while (++j < values.rows()) {
    if (!std::isnan(values(j, i))) return values(j, i);
  }
  return hole;
}

}  // namespace

Series without_wild_cells(Series series, const std::vector<Scale>& scales, const Filler* filler,
                          const Workers& workers) {
  constexpr double near = 0.25;  // of the fences' distance
  const Matrix explained = filler ? filler->screened(series.values, workers) : series.values;
  std::vector<double> before(scales.size(), hole);
  for (Index j = 0; j < series.rows(); ++j) {
    for (Index i = 0; i < std::ssize(scales); ++i) {
      double& x = series.values(j, i);
      if (std::isnan(x)) continue;
      const Scale& scale = scales[i];
      const double rise = x - std::exchange(before[i], x);
      const bool is_level =
          rise != 0 && std::abs(rise) < near * (scale.fences.high - scale.fences.low);
      const bool is_spike =
          std::isnan(explained(j, i)) && std::abs(rise) > scale.spread &&
          !((x - value_after(series.values, j, i)) * std::copysign(1, rise) <= scale.spread);
      if (std::abs(scale.standardised(x)) > absurd_spreads ||
          (scale.is_far(x) ? !is_level : is_spike))
        x = hole;
    }
  }
  return series;
}

FirstFills::FirstFills(const Series& series, std::span<const Index> earlier_holes,
                       Matrix without_time, const std::vector<Scale>& scales)
    : gaps(series, earlier_holes),
      interpolated(gaps.interpolated(series.values, scales)),
      independent(std::move(without_time)),
      guess(interpolated) {
  constexpr double deep = 3;
  for (const Gap& gap : gaps.all()) {
    const Index i = gap.column;
    for (Index j = gap.first; j < gap.end; ++j) {
      const Place place = gaps.place(gap, j);
      if (std::isnan(independent(j, i)) || scales[i].is_far(independent(j, i))) {
        independent(j, i) = scales[i].centre;
      } else if (!place.in_empty_row && scales[i].spread > 0) {
        guess(j, i) = std::lerp(interpolated(j, i), independent(j, i),
                                std::clamp((place.depth - 2) / deep, 0.0, 1.0));
      }
    }
  }
}

TimeFiller::TimeFiller(std::vector<Scale> scales, TimeModel model, Blend blend)
    : scales_(std::move(scales)), model_(std::move(model)), blend_(std::move(blend)) {}

void TimeFiller::fill(Window& window, const Filler* filler, Matrix& filled, Matrix& deviations,
                      Run counted, Findings& findings, const Workers& workers) const {
  const Matrix& given = window.given.values;
  Series series = without_wild_cells(window.given, scales_, filler, workers);
  FirstFills first(series, window.earlier_holes, filled, scales_);
  const bool wants_deviations = deviations.rows() > 0;
  Matrix& timed = first.guess;
  for (const Gap& gap : first.gaps.all()) {
    const Index i = gap.column;
    for (Index j = gap.first; j < gap.end; ++j) {
      if (!std::isnan(window.latest(j, i)) && scales_[i].spread > 0)
        timed(j, i) = window.latest(j, i);
      if (j < window.settled) series.values(j, i) = timed(j, i);
      if (wants_deviations) deviations(j, i) = scales_[i].spread;
      if (!std::isnan(given(j, i)) && j >= counted.first && j < counted.first + counted.count)
        ++findings.wild[i];
    }
  }
  model_.fill(series, timed, deviations, full_care, workers);

  for (const Gap& gap : first.gaps.all()) {
    const Index i = gap.column;
    const Scale& scale = scales_[i];
    for (Index j = std::max(gap.first, window.settled); j < gap.end; ++j) {
      const Place place = first.gaps.place(gap, j);
      window.latest(j, i) = timed(j, i);
      filled(j, i) = scale.spread == 0
                         ? timed(j, i)
                         : blend_.mixed(place, {scale.centre, first.interpolated(j, i),
                                                first.independent(j, i), timed(j, i)});
      if (wants_deviations) {
        deviations(j, i) = with_earlier_doubt(deviations(j, i) * blend_.widening(place), gap, j,
                                              window.settled, scale.spread);
      }
    }
    for (Index j = gap.first; wants_deviations && j < std::min(gap.end, window.settled); ++j)
      deviations(j, i) = 0;
  }
  if (wants_deviations) first.gaps.grow_with_depth(deviations);
}

void TimeFiller::write(ByteWriter& writer) const {
  writer.array(scales_);
  model_.write(writer);
  blend_.write(writer);
}

TimeFiller::TimeFiller(Index features, ByteReader& reader)
    : scales_(read_scales(reader, features)), model_(features, reader), blend_(features, reader) {}

}  // namespace snipe::tables
