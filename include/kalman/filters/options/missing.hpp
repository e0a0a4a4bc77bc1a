// skip_missing. It takes components out of a linearisation without changing its size: each becomes
// a reading of nothing (H = 0, y = 0) with unit noise of its own, which moves nothing and adds 0 to
// the NIS and to log det S.
#pragma once

#include <kalman/core/options.hpp>
#include <kalman/covariance/factored.hpp>
#include <kalman/filters/linearise/linearisation.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnyReading>
KALMAN_INLINE void amend_reading([[maybe_unused]] AnyReading& reading, SkipMissing) {
  if constexpr (AnyReading::Out::flat) {
    repeat<AnyReading::m>([&](int j) {
      reading.present[j] = !is_nan(reading.z[j]);
      if (!reading.present[j]) reading.z[j] = 0;
    });
  }
}

// A pattern whose ones may have become zeros.
template <class Known>
struct Loosened {
  static constexpr Entry at(int i, int j) {
    return Known::at(i, j) == Entry::zero ? Entry::zero : Entry::value;
  }
};

// Sets the first `count` columns of `out` to a's, with zeros in the missing rows.
template <class Out, int M, class Jacobian>
KALMAN_INLINE void copy_present_rows(Out& out, const Presence<M>& present, const Jacobian& a,
                                     int count = Out::cols) {
  using T = typename Out::Element;
  const auto kept = copy_as<Block<T, M, 1>>(view<M, 1>([&](int i, int) { return T(present[i]); }));
  Out::each([&](int i, int j) {
    if (j < count)
      out.set_pack(i, j, kept.pack(i, 0) != 0 ? load<Out>(a, i, j) : typename Out::Vec{});
  });
}

template <class T, int M, class Jacobian>
KALMAN_INLINE auto present_rows(const Presence<M>& present, const Jacobian& H) {
  using Known = std::conditional_t<is_dense<Jacobian>, Dense, Loosened<typename Jacobian::Pattern>>;
  std::conditional_t<is_along_factor<Jacobian>, Jacobian,
                     Block<T, M, Jacobian::cols, widest<T>, Known>>
      out;
  copy_present_rows(out, present, H);
  if constexpr (is_along_factor<Jacobian>) out.resolution = H.resolution;
  return out;
}

template <class T, int M, int N, int Room>
KALMAN_INLINE Narrow<T, M, N, Room> present_rows(const Presence<M>& present,
                                                 const Narrow<T, M, N, Room>& H) {
  Narrow<T, M, N, Room> out;
  out.count = H.count;
  for (int u = 0; u < H.count; ++u) out.index[u] = H.index[u];
  copy_present_rows(out.kept, present, H.kept, H.count);
  return out;
}

template <class T, int M>
Block<T, M, M> present_noise(const Presence<M>& present, const Block<T, M, M>& R) {
  return copy_as<Block<T, M, M>>(
      view<M, M>([&](int i, int j) { return present[i] && present[j] ? R(i, j) : T(i == j); }));
}

template <class T, int M>
Factor<T, M> present_noise(const Presence<M>& present, const Factor<T, M>& R) {
  const auto missing = diagonal_factor<T>(view<M, M>([&](int i, int) { return T(!present[i]); }));
  Factor<T, M> out = add_columns(missing, present_rows<T>(present, R.L), R.d);
  if (KALMAN_RARELY(is_exact(R))) keep_exact(out);
  return out;
}

template <class T, class Observation, class Covariance, int M>
KALMAN_INLINE auto without_missing(const LinearisedSensor<T, Observation, Covariance>& linear,
                                   const Presence<M>& present) {
  const auto y = view<1, M>([&](int, int j) { return present[j] ? linear.residual(0, j) : T(0); });
  return LinearisedSensor<T, decltype(present_rows<T>(present, linear.jacobian)),
                          decltype(present_noise(present, linear.noise))>{
      copy_as<Scalars<T, 1, M>>(y), present_rows<T>(present, linear.jacobian),
      present_noise(present, linear.noise), linear.status, present};
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
