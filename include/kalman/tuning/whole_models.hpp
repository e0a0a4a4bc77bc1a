// The blind directions of a model of small whole numbers, where even double rounds too much.
//
// Modulo a prime nothing is rounded, and the rank can only come out too low. The null space found
// there is read back as fractions and checked, which shows that it did not.
#pragma once

#include <kalman/core/numbers.hpp>
#include <kalman/models/design_matrix.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Such numbers were not rounded, in whichever type they came.
template <class Square>
bool is_whole(const Square& A) {
  for (Eigen::Index i = 0; i < A.size(); ++i) {
    if (A(i) != std::floor(A(i)) || magnitude(A(i)) > 4096) return false;
  }
  return true;
}

inline constexpr std::int64_t prime = 2147483647;

// Euclid's algorithm on the prime and a residue, until the remainder r is at most `most`.
// Then r = t residue, modulo the prime, and the answer is r and t.
inline std::pair<std::int64_t, std::int64_t> as_fraction(std::int64_t residue, std::int64_t most) {
  std::pair<std::int64_t, std::int64_t> last{prime, 0};
  std::pair<std::int64_t, std::int64_t> now{(residue + prime) % prime, 1};
  while (now.first > most) {
    const std::int64_t times = last.first / now.first;
    last = std::exchange(now, {last.first - times * now.first, last.second - times * now.second});
  }
  return now;
}

// The rows of H F^k in reduced echelon form, modulo the prime. Row j leads at column j, or is zero.
// A double holds each residue exactly, and its product with a row of F too.
template <class Square>
Square reduced_rows(const Square& F, const Square& H) {
  const Eigen::Index n = F.rows();
  const auto whole = [](double a) { return static_cast<std::int64_t>(a) % prime; };
  // Adds `times` a row to row i of A.
  const auto add = [&](Square& A, Eigen::Index i, std::int64_t times, const Square& row) {
    for (Eigen::Index j = 0; j < n; ++j)
      A(i, j) = static_cast<double>((whole(A(i, j)) + times * whole(row(j))) % prime);
  };
  Square reduced = Square::Zero(n, n);
  for (Eigen::Index reading = 0; reading < H.rows(); ++reading) {
    for (Square row = H.row(reading);;) {
      for (Eigen::Index j = 0; j < n; ++j) add(row, 0, -whole(row(j)), reduced.row(j));
      Eigen::Index lead = 0;
      while (lead < n && row(lead) == 0) ++lead;
      if (lead == n) break;
      add(reduced, lead, as_fraction(whole(row(lead)), 1).second, row);
      row = reduced.row(lead);
      for (Eigen::Index i = 0; i < n; ++i) {
        if (i != lead) add(reduced, i, -whole(reduced(i, lead)), row);
      }
      row = row * F;
    }
  }
  return reduced;
}

// Columns that span the blind directions. None if their fractions have too many digits.
template <class Square>
std::optional<Square> exact_blind_directions(const Square& F, const Square& H) {
  const Eigen::Index n = F.rows();
  const Square reduced = reduced_rows(F, H);
  // With a column for every state, this is the projection onto them: N N = N.
  Square N = Square::Identity(n, n);
  for (Eigen::Index i = 0; i < N.size(); ++i) {
    const auto [above, below] = as_fraction(static_cast<std::int64_t>(reduced(i)), 32767);
    N(i) -= static_cast<double>(above) / static_cast<double>(below);
  }
  // No reading sees them, and F keeps them among themselves.
  const auto misses = [&](const Square& rows, const Square& sizes) {
    const Square seen = rows * N;
    const Square bound = sizes * Square(N.cwiseAbs());
    for (Eigen::Index i = 0; i < seen.size(); ++i) {
      if (magnitude(seen(i)) > static_cast<double>(2 * n) * epsilon<double> * bound(i))
        return false;
    }
    return true;
  };
  const Square rest = Square::Identity(n, n) - N;
  if (!misses(H, H.cwiseAbs()) || !misses(rest * F, Square(rest.cwiseAbs()) * Square(F.cwiseAbs())))
    return std::nullopt;

  Eigen::Index count = 0;
  for (Eigen::Index j = 0; j < n; ++j) {
    if (reduced(j, j) == 0) N.col(count++) = N.col(j);
  }
  return Square(N.leftCols(count));
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
