// The update by `linearised(H, R)` and a residual: they are read into a WideReading, and that goes
// to the step in the way that suits the form.
#pragma once

#include <kalman/filters/calls/in_stages.hpp>
#include <kalman/filters/options/weight.hpp>
#include <kalman/filters/wide/in_runs.hpp>
#include <kalman/models/linearised.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// An estimate has one, and a cloud of particles does not.
template <class AnyEstimate>
using CovarianceOf = typename AnyEstimate::Covariance;

// A number is a matrix of one entry.
template <class T, class Given>
decltype(auto) matrix_for(const Given& given) {
  static_assert(is_numeric<Given>, "kalman: this argument must be an Eigen expression or a number");
  if constexpr (std::is_arithmetic_v<Given>) {
    return Matrix<T, 1>(static_cast<T>(given));
  } else {
    static_assert(check_scalar<T, typename Given::Scalar>());
    return given;
  }
}

// Copies an Eigen expression that fits to the top left of a block. It is evaluated in that place.
template <class Out, class Given>
void read_corner(Out& out, const Given& given) {
  using T = typename Out::Element;
  if constexpr ((int{Given::Flags} & Eigen::DirectAccessBit) != 0) {
    const int rows = lesser(static_cast<int>(given.rows()), Out::rows);
    for (int j = 0; j < given.cols(); ++j) {
      for (int i = 0; i < rows; ++i) out(i, j) = given.coeff(i, j);
    }
  } else {
    Eigen::Map<Matrix<T, Eigen::Dynamic>, 0, Eigen::OuterStride<Out::rows>> corner(
        &out(0, 0), given.rows(), given.cols());
    if constexpr (std::is_base_of_v<Eigen::MatrixBase<Given>, Given>) {
      corner.noalias() = given;
    } else {
      corner = given;
    }
  }
}

// Drops the columns of H that are zero, and returns whether H and y are finite.
template <class T, int M, int N>
bool keep_used_columns(WideReading<T, M, N>& linear) {
  auto& H = linear.jacobian;
  using Vec = typename decltype(H.kept)::Vec;
  unsigned finite = all_lanes<Vec>;
  H.count = 0;
  for (int j = 0; j < N; ++j) {
    Vec any{};
    for (int i = 0; i < rounded_up(linear.count, tile_rows<T>); i += H.kept.width) {
      const Vec entries = H.kept.pack(i, j);
      finite &= finite_lanes(entries);
      any = bit_or(any, entries);
      H.kept.set_pack(i, H.count, entries);
    }
    H.index[H.count] = j;
    H.count += int{nonzero_lanes(any) != 0};
  }
  return finite == all_lanes<Vec> && is_finite_block(linear.residual);
}

template <class T, int M, int N, class Jacobian, class Covariance, class Residual>
Status read_rows(WideReading<T, M, N>& out, const Jacobian& H, const Covariance& R,
                 const Residual& y) {
  static_assert(check_size<Role::matrix, may_be(Jacobian::ColsAtCompileTime, N)>());
  constexpr bool lying = Residual::RowsAtCompileTime == 1;
  const Eigen::Index m = H.rows();
  const bool empty = m == 0 && R.size() == 0 && y.size() == 0;
  const bool fit = m <= M && H.cols() == N && R.rows() == m && R.cols() == m && y.size() == m &&
                   (lying || y.cols() == 1);
  if (!empty && !fit) return Status::invalid_argument;

  Presence<M> present;
  for (int i = 0; i < M; ++i) present[i] = i < m;
  out.choose(present);
  if (empty) return Status::ok;
  read_corner(out.jacobian.kept, H);
  read_corner(out.noise, R);
  if constexpr (lying) {
    read_corner(out.residual, y.transpose());
  } else {
    read_corner(out.residual, y);
  }
  return keep_used_columns(out) ? out.validate_noise() : Status::not_finite;
}

// A WideReading as in_stages.hpp takes it.
template <class AnyReading, class AnyGate>
struct WideLinearised {
  const AnyReading& linear;
  const AnyGate& gate;

  template <class AnySolution>
  void solve(AnySolution& solution) const {
    if constexpr (is_full<decltype(solution.error.P)>) {
      solution.result = solution.template absorb<typename AnySolution::Result>(linear, gate);
    } else {
      solution.result = absorb_in_runs(solution, linear, gate);
    }
  }
};

template <class T, int N, int Axes, class Form>
FullCovariance<T, N, Form> whole_of(const AxesCovariance<T, N, Axes, Form>& P) {
  FullCovariance<T, N, Form> whole;
  for (int j = 0; j < N; ++j) {
    for (int i = j; i < N; i += Axes) whole.set(i, j, P(i, j));
  }
  return whole;
}
template <class Covariance>
using WholeOf = decltype(whole_of(std::declval<const Covariance&>()));

template <class Covariance>
inline constexpr bool is_per_axis = has<WholeOf, Covariance>;

template <class Result, class AnyEstimate, class T, int M, int N, class AnyGate, class... Options>
Result update_wide(AnyEstimate& estimate, const WideReading<T, M, N>& linear, const AnyGate& gate,
                   const Options&... options) {
  using Covariance = typename AnyEstimate::Covariance;
  if constexpr (is_per_axis<Covariance>) {
    // The axes are put together for the step, which leaves them uncoupled.
    using Whole = Estimate<typename AnyEstimate::In, WholeOf<Covariance>>;
    std::conditional_t<std::is_const_v<AnyEstimate>, const Whole, Whole> whole{
        whole_of(estimate.P), estimate.x, Status::ok};
    Result result = update_wide<Result>(whole, linear, gate, options...);
    if constexpr (!std::is_const_v<AnyEstimate>) {
      for (int j = 0; j < N && result; ++j) {
        for (int i = j; i < N; i += AnyEstimate::axes) estimate.P.set(i, j, whole.P(i, j));
      }
      estimate.x = whole.x;
    }
    return result;
  } else if constexpr (is_full<Covariance> && !any_acts_at<At::correction, Options...>) {
    return fused([&] { return update<Result>(estimate, linear, gate); });
  } else {
    const SolutionFor<AnyEstimate, Covariance, Result, rounded_up(M, panel), Options...> prior(
        estimate);
    const WideLinearised<WideReading<T, M, N>, AnyGate> one{linear, gate};
    return update_in_stages<false>(
        estimate, prior, [&](const auto&) { return one; }, options...);
  }
}

// All that update_weighted needs to know of such a reading.
template <class Scalar, int Rows>
struct ReadingSize {
  using T = Scalar;
  static constexpr int m = Rows;
};

template <class AnyEstimate, int M, class Jacobian, class Covariance, class Residual,
          class... Options, class T = typename AnyEstimate::In::Scalar>
KALMAN_NOINLINE UpdateResult<T, M> update_by_rows(AnyEstimate& estimate,
                                                  const GivenRows<M, Jacobian, Covariance>& given,
                                                  const Residual& y, const Options&... options) {
  using Result = UpdateResult<T, M>;
  static_assert(all_act_at<At::gate | At::weight | At::correction, Options...>,
                "kalman: the options of an update by linearised(H, R) are a Gate, hold and huber, "
                "each once; leave missing rows out, and to iterate, give a sensor");
  WideReading<T, M, AnyEstimate::In::dof> linear;
  linear.status = first_failure(estimate.status, check_options(estimate, options...),
                                read_rows(linear, matrix_for<T>(given.H),
                                          matrix_for<T>(untrusted(given.R)), matrix_for<T>(y)));
  if (const Status verdict = linear.status; verdict != Status::ok) return Result(verdict);
  if (linear.count == 0)
    return wide_statistics<Result>(Status::ok, linear, linear.noise, linear.residual, T(0));
  if (const Status verdict = check<AnyEstimate::axes>(linear); verdict != Status::ok)
    return Result(verdict);

  const Gate gate = option_or(Gate(), options...);
  if constexpr (any_acts_at<At::weight, Options...>) {
    const auto step = [&](const auto& weighted, const auto& its_gate) {
      for (int j = 0; j < linear.count; ++j) {
        for (int i = 0; i < linear.count; ++i) linear.noise(i, j) *= weighted.factor;
      }
      return update_wide<Result>(estimate, linear, its_gate, options...);
    };
    return update_weighted(ReadingSize<T, M>(), gate, step, options...);
  } else {
    return update_wide<Result>(estimate, linear, gate, options...);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
