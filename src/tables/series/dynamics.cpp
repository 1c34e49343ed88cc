#include "tables/series/dynamics.hpp"

#include <set>

#include "tables/series/arrays.hpp"
#include "tables/stored.hpp"

namespace snipe::tables {

namespace {

std::vector<Index> lags_within(Index reach, const std::set<Index>& lags) {
  return {lags.lower_bound(1), lags.upper_bound(reach)};
}

Dynamics read_frame(Index features, ByteReader& reader) {
  const Index season = reader.integer();
  expect(season >= 0 && season <= longest_season, "its season is damaged");
  Matrix basis = read_matrix(reader, features, -1);
  expect(basis.cols() <= features, "its dynamics have the wrong size");
  return {season, std::move(basis)};
}

}  // namespace

Law::Law(Index longest_lag, Index season, Index features, Index rank)
    : reach(longest_lag),
      own_lags(lags_within(reach, {1, 2, 3, season - 1, season, season + 1})),
      score_lags(lags_within(reach, {1, 2, season, season + 1})),
      own(std::ssize(own_lags), features),
      mix(std::ssize(score_lags) * rank, features),
      drift(features, 0) {}

MatrixView<const double> Law::mix_of(Index k) const {
  const Index rank = mix.rows() / std::ssize(score_lags);
  return mix.view().slice(k * rank, rank);
}

void Law::subtract_past(MatrixView<const double> table, MatrixView<const double> scores, Run run,
                        MatrixView<double> out, const Workers& workers) const {
  if (reach == 0) array_of(out.data, out.rows * out.cols) = 0;
  for (Index k = 0; k < std::ssize(score_lags); ++k)
    workers.multiply(out, scores.slice(run.first - score_lags[k], run.count), mix_of(k), k > 0);
  for (Index j = 0; j < run.count; ++j) {
    row_of(out, j) = row_of(table, run.first + j) - row_of(out, j);
    for (Index k = 0; k < own.rows(); ++k)
      row_of(out, j) -= row_of(own, k) * row_of(table, run.first + j - own_lags[k]);
  }
}

Dynamics::Dynamics(Index season_rows, Matrix axes) : season(season_rows), basis(std::move(axes)) {
  for (const Index longest_lag : std::set<Index>{0, 1, 3, season + 1})
    laws.emplace_back(longest_lag, season, basis.rows(), basis.cols());
}

const Law& Dynamics::law_at(Index age) const {
  auto law = laws.rbegin();
  while (law->reach > age) ++law;
  return *law;
}

void Dynamics::write(ByteWriter& writer) const {
  writer.integer(season);
  write_matrix(writer, basis);
  for (const Law& law : laws) {
    for (const Matrix* matrix : {&law.own, &law.mix, &law.shocks.loadings()})
      write_matrix(writer, *matrix);
    writer.array(law.drift);
    writer.array(law.shocks.noise());
  }
}

Dynamics::Dynamics(Index features, ByteReader& reader) : Dynamics(read_frame(features, reader)) {
  for (Law& law : laws) {
    law.own = read_matrix(reader, law.own.rows(), features);
    law.mix = read_matrix(reader, law.mix.rows(), features);
    Matrix loadings = read_matrix(reader, -1, features);
    expect(loadings.rows() <= features, "its dynamics have the wrong size");
    law.drift = read_numbers(reader, features, -infinity);
    law.shocks = Shocks(std::move(loadings), read_numbers(reader, features, 1e-100));
  }
}

}  // namespace snipe::tables
