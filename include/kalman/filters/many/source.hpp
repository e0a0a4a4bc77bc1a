// The readings of one call of `update_many`: how they are walked, linearised and judged.
#pragma once

#include <kalman/filters/many/reading.hpp>
#include <kalman/filters/options/gauss_newton.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A Gate that remembers its verdicts, so that few of many readings need the chi-square sum.
template <class T, int M>
class RememberingGate {
 public:
  explicit RememberingGate(const Gate& gate) : gate_(gate) {
    for (T& nis : least_refused_) nis = largest<T>;
  }

  bool is_shut() const { return !is_open(gate_); }

  bool admits(T nis, int dof) {
    if (nis <= most_admitted_[dof]) return true;
    if (nis >= least_refused_[dof]) return !is_shut();
    const bool admitted = gate_.admits(nis, dof);
    (admitted ? most_admitted_ : least_refused_)[dof] = nis;
    return admitted;
  }

 private:
  Gate gate_;
  T most_admitted_[std::size_t{M + 1}] = {};
  T least_refused_[std::size_t{M + 1}];
};

// S = H P H' + R, as a factor that keeps its digits however vague P is.
template <class Linearisation, class T, int N>
auto residual_covariance(const Linearisation& linear, const Factor<T, N>& P) {
  return add_columns(factor_of<T>(linear.noise), along(linear.jacobian, P), P.d);
}

// The error of a linearisation by sigma points: N + 1 columns of a square root, which all readings
// share, and the reading's R with whatever those cannot hold.
template <class T, int M, int N>
struct SigmaError {
  Matrix<T, M, N + 1> shared;
  Factor<T, M> unshared;
};

// The Method of sigma points, which here also tells that error.
template <class Method, class Error>
struct TellingErrors {
  static constexpr bool needs_factor = true;
  const Method& method;
  Error& error;

  template <class In, class... Args>
  auto linearise_sensor(const Args&... args) const {
    return method.template linearise_sensor<In>(args..., error.shared.data(), &error.unshared);
  }
};

// The places of up to `Room` readings that are left out.
template <int Room>
class LeftOut {
 public:
  int count() const { return count_; }
  void add(std::int64_t place) { places_[count_++] = place; }
  void remove_last() { --count_; }

  bool has(std::int64_t place) const {
    for (int k = 0; k < count_ && Room > 0; ++k) {
      if (places_[k] == place) return true;
    }
    return false;
  }

 private:
  std::int64_t places_[std::size_t{greater(Room, 1)}] = {};
  int count_ = 0;
};

using std::begin;

template <class Range>
using ItemOf = std::remove_reference_t<decltype(*begin(std::declval<Range&>()))>;

template <class Range, class ToReading>
using ReadingIn =
    std::decay_t<decltype(std::declval<const ToReading&>()(std::declval<ItemOf<Range>&>()))>;

template <class AnyEstimate, class AnyMethod, class Range, class ToReading, int RoomLeftOut>
class Source {
 public:
  using Prediction = AnyEstimate;
  using In = typename AnyEstimate::In;
  using T = typename In::Scalar;
  using Method = AnyMethod;
  using One = ReadingIn<Range, ToReading>;
  using Terms = typename One::Terms;
  using AnyReading = decltype(std::declval<const One&>().template checked<In>());
  using Out = typename AnyReading::Out;
  static_assert(check_fit<In, Method, Terms>());
  static constexpr int n = In::dof;
  static constexpr int m = Out::dof;
  static constexpr int axes = AnyEstimate::axes;
  // Sigma points give their Jacobians along the factor of P. The errors of their linearisations are
  // shared by all readings. So those are unknowns too, in the first columns.
  static constexpr bool along_factor = Method::needs_factor && !Terms::linear;
  static constexpr int errors = along_factor ? n + 1 : 0;
  using Error = std::conditional_t<along_factor, SigmaError<T, m, n>, Absent>;

  const AnyEstimate& prediction;
  FactoredCovariance<T, n> P;  // the prediction's
  LeftOut<RoomLeftOut> left_out;
  bool weighs = true;  // whether the options that weigh a reading count

  Source(const AnyEstimate& estimate, const Factor<T, n>& factor, const Method& method,
         Range& range, const ToReading& to_reading, const Gate& gate)
      : prediction(estimate), method_(method), range_(range), to_reading_(to_reading), gate_(gate) {
    P.assign(factor);
  }

  // How many readings there are, once they have been walked.
  std::int64_t count() const { return count_.value_or(0); }

  // Calls body(item, reading, place) for each, until one answers other than `ok`. A range that can
  // be walked only once is found out at the second walk.
  template <class Body>
  Status each(const Body& body) {
    std::int64_t place = 0;
    for (auto&& item : range_) {
      const Status status = body(item, to_reading_(item), place++);
      if (KALMAN_RARELY(status != Status::ok)) return status;
    }
    if (!count_) count_ = place;
    return require(place == count_, Status::invalid_argument);
  }

  Status check(const One& one, const AnyReading& reading) const {
    const auto on_options = [&](const auto&... own) { return check_options(prediction, own...); };
    return first_failure(verdict_on<In>(terms_of(one.sensor), !reading.with_own_noise),
                         std::apply(on_options, one.options), reading.status);
  }

  // A reading's linearisation at x. That of sigma points has its error in its noise, and in
  // `error`.
  auto linearise(const Terms& sensor, const AnyReading& reading, const typename In::Point& x,
                 [[maybe_unused]] bool moved, [[maybe_unused]] Error& error) const {
    return fused([&] {
      if constexpr (along_factor) {
        return linearise_sensor<In>(TellingErrors<Method, Error>{method_, error}, sensor, x, P,
                                    reading);
      } else {
        return linearise_exactly<In>(method_, sensor, x, P, reading, moved);
      }
    });
  }

  // That linearisation in all the unknowns, with only the noise that it shares with no other.
  template <class Linearisation>
  static decltype(auto) in_all_unknowns(const Linearisation& linear,
                                        [[maybe_unused]] const Error& error) {
    if constexpr (along_factor) {
      const auto H = view<m, errors + n>([&](int i, int j) {
        return j < errors ? error.shared(i, j) : linear.jacobian(i, j - errors);
      });
      return LinearisedSensor<T, Block<T, m, errors + n>, Factor<T, m>>{
          linear.residual, copy_as<Block<T, m, errors + n>>(H),
          present_noise(linear.present, error.unshared), Status::ok, linear.present};
    } else {
      return linear;
    }
  }

  // The prior variance of what column j of a Jacobian multiplies.
  T variance(int j) const { return along_factor ? P.factor().d(j) : P(j, j); }

  // Whether a reading's NIS against the prediction is needed at all.
  bool judges() const { return (One::weighted && weighs) || gate_.is_shut(); }

  // The verdict of the gate on a reading that is linearised at the prediction, whose P in those
  // columns has this factor. Sets what the options multiply its R by.
  template <class Linearisation, class AnyFactor>
  Status judge(const One& one, const Linearisation& linear, const AnyFactor& factor,
               T& noise_factor) {
    const int dof = linear.present.count();
    if (linear.status != Status::ok || dof == 0) return linear.status;
    const auto admits = [&](T nis) {
      noise_factor = std::apply(
          [&](const auto&... own) { return detail::noise_factor(nis, own...); }, one.options);
      return gate_.admits(nis, dof);
    };
    // The NIS is at most y' R^-1 y.
    const T bound = squared_distance(linear.residual, factor_of<T>(linear.noise));
    if (is_finite(bound) && admits(bound) && noise_factor == 1) return Status::ok;
    const T nis = squared_distance(linear.residual, residual_covariance(linear, factor));
    return is_finite(nis) ? require(admits(nis), Status::gated) : Status::not_finite;
  }

 private:
  const Method& method_;
  Range& range_;
  const ToReading& to_reading_;
  RememberingGate<T, m> gate_;
  std::optional<std::int64_t> count_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
