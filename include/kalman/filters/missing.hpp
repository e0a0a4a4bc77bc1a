// Takes the missing components out of a reading without changing its size. Each becomes a reading
// of nothing (H = 0, y = 0) with unit noise of its own, which moves nothing and adds 0 to the NIS
// and to log det S.
#pragma once

#include <kalman/core/update_result.hpp>
#include <kalman/covariance/factored.hpp>

namespace kalman::detail {

template <class T, int M, class Slope>
KALMAN_INLINE auto present_rows(const Presence<M>& present, const Slope& a) {
  using Plain = Block<T, M, Slope::cols>;
  const auto kept =
      copy_as<Block<T, M, 1>>(view<M, 1>([&](int i, int) KALMAN_LAMBDA { return T(present[i]); }));
  std::conditional_t<std::is_same_v<Slope, AlongFactor<T, M, Slope::cols>>, Slope, Plain> out;
  Plain::each([&](int i, int j) KALMAN_LAMBDA {
    out.set_pack(i, j, kept.pack(i, 0) != 0 ? load<Plain>(a, i, j) : typename Plain::Vec{});
  });
  return out;
}

template <class T, int M>
KALMAN_INLINE Block<T, M, M> present_noise(const Presence<M>& present, const Block<T, M, M>& R) {
  return copy_as<Block<T, M, M>>(view<M, M>(
      [&](int i, int j) KALMAN_LAMBDA { return present[i] && present[j] ? R(i, j) : T(i == j); }));
}

template <class T, int M>
Factor<T, M> present_noise(const Presence<M>& present, const Factor<T, M>& R) {
  Factor<T, M> unit{};
  for (int i = 0; i < M; ++i) {
    unit.L(i, i) = 1;
    unit.d(i) = T(!present[i]);
  }
  return add_columns(unit, present_rows<T>(present, R.L), R.d);
}

}  // namespace kalman::detail
