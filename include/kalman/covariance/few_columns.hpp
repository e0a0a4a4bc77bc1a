// P = (I - K H) P for a short reading of a large state. The equations are those of `correct`, but
// they need only the columns of P that H reads, and the change is of low rank. So it is checked on
// the variances, which bound all else, and then made in place.
#pragma once

#include <kalman/covariance/equations.hpp>
#include <kalman/kernels/narrow.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The factors of the change stay in registers. For a longer reading, whole products are faster.
template <class Observation>
inline constexpr bool changes_in_place = is_narrow<Observation>&& Observation::rows <=
                                         (KALMAN_SIMD_BYTES >= 32 ? 6 : 3);

// P - K C', and then, in Joseph's form, plus E K'. In the standard form V and U stand for K and C.
template <class T, int N, int M, bool InJoseph>
struct LowRankChange {
  using Thin = Block<T, N, M>;
  using Column = Block<T, N, 1>;
  std::conditional_t<InJoseph, Thin, const Thin&> K;
  const Thin& C;
  std::conditional_t<InJoseph, Thin, Absent> E;
  bool exact;

  bool replace(Block<T, N, N>& P, T state_sum) const {
    using Vec = typename Column::Vec;
    Vec sum{};
    Mask<Vec> steep{};
    Column::down([&](int i) KALMAN_LAMBDA {
      const Vec before = diagonal_pack<Column>(P, i);
      Vec after = before;
      repeat<M>([&](int k) KALMAN_LAMBDA { after -= K.pack(i, k) * C.pack(i, k); });
      if constexpr (InJoseph) {
        steep |= collapsed(after, before);
        repeat<M>([&](int k) KALMAN_LAMBDA { after += E.pack(i, k) * K.pack(i, k); });
      }
      steep |= collapsed(after, before);
      sum += before + after;
    });

    // A term of the change can exceed the variances by the condition number of S.
    const Vec bound = sum * (1 / epsilon<T> / epsilon<T>);
    if (KALMAN_RARELY(exact || set_lanes(steep) != 0 || !all_lanes_finite(bound + state_sum)))
      return is_finite(state_sum) && replace_with_care(P);
    apply(P);
    return true;
  }

  void apply(Block<T, N, N>& P) const {
    if constexpr (InJoseph) {
      change_in_place(P, K, C, E, K);
    } else {
      change_in_place(P, K, C);
    }
  }

  KALMAN_COLD bool replace_with_care(Block<T, N, N>& P) const {
    const Column before = diagonal<Column>(P);
    Block<T, N, N> next = P;
    apply(next);
    if constexpr (InJoseph) {
      Block<T, N, N> B;
      for (int j = 0; j < N; ++j) {
        read_column(B, j, P, j);
        subtract_in_column(B, B, j, K, C);
      }
      choose_better_side(next, B, E, K, before);
    }
    for (int j = 0; j < N; ++j) {
      for (int i = j; i < N; ++i) {
        if (!is_finite(next(i, j))) return false;
      }
    }
    repair_rounding(next, before, exact);
    P = next;
    return true;
  }
};

// The change of either form, which is worked out as it replaces P.
template <class Form, class AnyInnovation, class Observation, class Noise>
struct FewColumns {
  static constexpr int m = Observation::rows;
  const AnyInnovation& innovation;
  const Observation& H;
  const Noise& R;

  template <class T, int N>
  bool replace(Block<T, N, N>& P, T state_sum) const {
    if constexpr (std::is_same_v<Form, Joseph>) {
      if (!is_weak_reading(innovation, R)) {
        const auto K = innovation.gain();
        // B = P - K C'
        const auto B = columns_less(innovation.P, K, innovation.C, H);
        const LowRankChange<T, N, m, true> change{
            K, innovation.C, joseph_term<Arithmetic<T>>(B, K, H, R), is_exact(R)};
        return change.replace(P, state_sum);
      }
    }
    const LowRankChange<T, N, m, false> change{innovation.V, innovation.U, {}, is_exact(R)};
    return change.replace(P, state_sum);
  }
};

template <class Form, class AnyInnovation, class Observation, class Noise>
FewColumns<Form, AnyInnovation, Observation, Noise> few_columns(const AnyInnovation& innovation,
                                                                const Observation& H,
                                                                const Noise& R) {
  return {innovation, H, R};
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
