// The unscented transform, written as a linearisation.
//
// With P = L D L', the sigma points lie a distance g to either side of x along each column of
// L sqrt(D). Their images give each column a first difference a_j and a second b_j, and the
// transform's weighted sums become
//
//   mean        f(x) + m,  where m is the sum of the b_j
//   covariance  sum a_j a_j'  +  g^2 sum (b_j - m/n)(b_j - m/n)'  +  (g^2/n + beta - alpha^2) m m'.
//
// The first sum is F P F' for a Jacobian F; the rest is the error of that linearisation, and joins
// the noise. So the ordinary predict and update finish the step, and no weight is negative.
#pragma once

#include <kalman/filters/linearise/linearise.hpp>
#include <kalman/filters/linearise/wide_transform.hpp>
#include <kalman/filters/sigma_points.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Sigma points couple axes through the error of their linearisation, so theirs is not checked for
// it.
template <int Axes, class Point, class T, int N>
Status check(const LinearisedProcess<Point, AlongFactor<T, N, N>, Factor<T, N>>& linear) {
  return linear.status;
}
template <int Axes, class T, int M, int N>
Status check(const LinearisedSensor<T, AlongFactor<T, M, N>, Factor<T, M>>& linear) {
  return linear.status;
}

template <class T>
class BySigmaPoints {
 public:
  static constexpr bool accepts_functions = true;
  static constexpr bool needs_factor = true;
  SigmaPoints<T> points;

  template <class In, class Terms, class Covariance, class... Args>
  auto linearise_process(const Terms& process, const typename In::Point& x, const Covariance& P,
                         const Args&... args) const {
    static constexpr int n = In::dof;
    const auto f = [&](const auto& at) { return as_point<In>(call(process, at, args...)); };
    const auto& Q = process.template noise<T, n>(x, args...);
    LinearisedProcess<typename In::Point, AlongFactor<T, n, n>, Factor<T, n>> linear{
        f(x), {}, {}, status_of(Q)};
    if (linear.status != Status::ok) return linear;

    Spread<In> spread{linear.value, Presence<n>::all(), Q};
    linear.slope = transform<In, In::wraps>(f, x, P.factor(), spread);
    if constexpr (has_control_noise<Terms>)
      linear.status = add_control<In>(spread, process, x, args...);
    linear.value = In::plus(linear.value, spread.shift);
    overwrite(linear.noise, spread.noise);
    return linear;
  }

  // If there is a place for it, the error of the linearisation also goes there, as n + 1 columns
  // of a square root that all readings share. With a wide angle those cannot hold all of it, and
  // the rest joins R in `unshared`.
  template <class In, class Terms, class Covariance, class AnyReading>
  auto linearise_sensor(const Terms& sensor, const typename In::Point& x, const Covariance& P,
                        const AnyReading& reading, T* error = nullptr,
                        Factor<T, AnyReading::m>* unshared = nullptr) const {
    using Out = typename AnyReading::Out;
    const auto h = [&](const auto& at) { return as_point<Out>(call(sensor, at)); };
    const auto& R = reading.noise(sensor, x);
    LinearisedSensor<T, AlongFactor<T, Out::dof, In::dof>, Factor<T, Out::dof>> linear{
        {}, {}, {}, status_of(R)};
    if (linear.status != Status::ok) return linear;

    Spread<Out> spread{h(x), reading.present, R};
    spread.error = error;
    spread.unshared = unshared;
    if (unshared != nullptr) *unshared = spread.noise;
    const bool exact = is_exact(R);
    if (KALMAN_RARELY(exact)) size_terms<In>(spread, h, x, P.factor());
    linear.jacobian = transform<In, In::wraps>(h, x, P.factor(), spread);
    if constexpr (Out::flat && !angles_of<In>().empty()) {
      if (KALMAN_RARELY(spread.wide || may_have_jumped<In>(linear.jacobian, P.factor(), spread)))
        transform_unwrapped<In>(linear.jacobian, spread, sensor, x, P.factor(), factor_of<T>(R));
    }
    linear.residual = reading.residual(Out::plus(spread.centre, spread.shift));
    if (KALMAN_RARELY(exact) && is_finite(sum_all(linear.residual))) {
      linear.status = check_resolved(linear.jacobian, P.factor(), spread);
      keep_exact(spread.noise);
    }
    overwrite(linear.noise, spread.noise);
    return linear;
  }

 private:
  // What is known of the images, other than their Jacobian.
  template <class Out>
  struct Spread {
    typename Out::Point centre;
    Presence<Out::dof> present;
    Factor<T, Out::dof> noise;
    T* error = nullptr;
    Factor<T, Out::dof>* unshared = nullptr;
    Tangent<Out> sizes = Out::sizes(centre);  // that their rounding is relative to
    Tangent<Out> sizes_at_centre = sizes;     // the same, without the spread of the state
    Tangent<Out> shift = Tangent<Out>::Zero();
    const Tangent<Out>* periods = nullptr;  // of components that wrap though Out does not say so
    bool wide = false;

    // As an aggregate, GCC would first clear all of it.
    template <class Covariance>
    Spread(const typename Out::Point& at, const Presence<Out::dof>& there, const Covariance& R)
        : centre(at), present(there), noise(factor_of<T>(R)) {}
  };

  // g^2. kappa suits the state; a control may have too few entries for a negative one.
  T distance_squared(int count) const {
    const auto n = static_cast<T>(count);
    return points.alpha * points.alpha * (n + points.kappa > 0 ? n + points.kappa : n);
  }

  // Whether the mean has moved as far as a jump by a whole turn would move it, in any unit. With a
  // period p, that is p / (2 g^2). The variance is then at most p^2 / (4 g^2) from the jump, and
  // that of a radian, p / (2 pi), for each angle and for what else the component reads.
  template <class In, int M, int N, class Out>
  bool may_have_jumped(const AlongFactor<T, M, N>& jacobian, const Factor<T, N>& P,
                       const Spread<Out>& spread) const {
    const T g2 = distance_squared(N);
    const T turns = (1 + sum_of<N>([](int a) { return T(In::is_angle(a)); })) / (2 * pi<T>);
    bool jumped = false;
    repeat<M>([&](int i) {
      const T period = 4 * g2 * spread.shift[i];  // doubled, as a bend may hide part of the jump
      const T variance = sum_of<N>([&](int j) { return jacobian(i, j) * P.d(j) * jacobian(i, j); });
      jumped |= variance < period * period * (1 / (4 * g2) + turns * turns);
    });
    return jumped;
  }

  // The transform again, for a function that reads an angle of the state and wraps it itself.
  template <class In, class Jacobian, class Out, class Terms>
  KALMAN_COLD void transform_unwrapped(Jacobian& jacobian, Spread<Out>& spread, const Terms& sensor,
                                       const typename In::Point& x, const Factor<T, In::dof>& P,
                                       const Factor<T, Out::dof>& R) const {
    Tangent<Out> periods;
    FactoredCovariance<T, In::dof> covariance;
    covariance.assign(P);
    for (int i = 0; i < Out::dof; ++i)
      periods[i] = inferred_period<In, Out>(sensor, x, covariance, variances_of(R)[i], i);
    if (periods.maxCoeff() == 0) return;
    const auto h = [&, centre = spread.centre](const auto& at) {
      auto y = as_point<Out>(call(sensor, at));
      for (int i = 0; i < Out::dof; ++i) {
        if (periods[i] > 0) y[i] = centre[i] + std::remainder(y[i] - centre[i], periods[i]);
      }
      return y;
    };
    spread.noise = R;
    if (spread.unshared != nullptr) *spread.unshared = R;
    fill(spread.shift, 0);
    spread.periods = &periods;
    jacobian = transform<In, In::wraps>(h, x, P, spread);
    spread.periods = nullptr;
  }

  // For an exact reading, rounding must not pass for spread. It is relative to the terms that h
  // adds up, which a short step in each entry shows.
  template <class In, class Out, class Function>
  KALMAN_COLD static void size_terms(Spread<Out>& spread, const Function& h,
                                     const typename In::Point& x, const Factor<T, In::dof>& P) {
    const Tangent<In> at_centre = In::sizes(x);
    const Tangent<In> sizes = at_centre + variances_of(P).cwiseSqrt();
    for (int j = 0; j < In::dof; ++j) {
      const Tangent<In> step = root_epsilon<T> * sizes[j] * Tangent<In>::Unit(j);
      const Tangent<Out> term =
          Out::minus(h(In::beside(x, step)), spread.centre).cwiseAbs() / root_epsilon<T>;
      spread.sizes += term;
      spread.sizes_at_centre += term * (at_centre[j] * reciprocal_or_zero(sizes[j]));
    }
  }

  // An exact reading of what is known exactly is singular: its images differ by rounding alone. Any
  // other has its Jacobian marked with how little they can show.
  template <int M, int N, class Out>
  KALMAN_COLD Status check_resolved(AlongFactor<T, M, N>& jacobian, const Factor<T, N>& P,
                                    const Spread<Out>& spread) const {
    const Tangent<Out> noise = variances_of(spread.noise);
    for (int i = 0; i < M; ++i) {
      if (!spread.present[i]) continue;
      T variance = noise[i];
      for (int j = 0; j < N; ++j) variance += jacobian(i, j) * P.d(j) * jacobian(i, j);
      if (std::sqrt(variance) < rounding<T, N> * spread.sizes[i]) return Status::singular;
      jacobian.resolution(i) =
          2 * epsilon<T> * spread.sizes_at_centre[i] / std::sqrt(distance_squared(N));
    }
    return Status::ok;
  }

  // Sigma points of the control as well. All of their spread is noise.
  template <class In, class Terms, class Control, class... Rest>
  Status add_control(Spread<In>& spread, const Terms& process, const typename In::Point& x,
                     const Control& control, const Rest&... rest) const {
    const auto& W = process.template control_noise<T>(x, control, rest...);
    static constexpr int c = std::decay_t<decltype(W)>::rows;
    Status status = W.status;
    const Vector<T, c> u = varied<c, T>(control, status).u;
    if (status != Status::ok) return status;

    const auto whole = [&](const auto&... all) { return as_point<In>(call(process, all...)); };
    const Factor<T, c> root = W.factor();
    const auto G = transform<VectorSpace<T, c>, In::wraps>(
        of_control<In, Control>(whole, x, rest...), u, root, spread);
    spread.noise = add_columns(spread.noise, G, root.d);
    return Status::ok;
  }

  // Does the work of `transform`, if an angle is wide.
  template <class In, class Out, class Function>
  KALMAN_COLD static bool transform_wide(AlongFactor<T, Out::dof, In::dof>& jacobian,
                                         const SigmaImages<In, Out, Function>& images,
                                         const Factor<T, In::dof>& P, Spread<Out>& spread) {
    static constexpr int n = In::dof;
    static constexpr int m = Out::dof;
    const Tangent<Out> periods = spread.periods != nullptr ? *spread.periods : Tangent<Out>::Zero();
    WideTransform<In, Out, Function> wide(images, P, spread.sizes, periods);
    // Readings can share their errors only on the same points, which the state alone must choose.
    spread.wide = wide.state_is_wide() || (spread.error == nullptr && wide.image_is_wide());
    if (!spread.wide) return false;
    wide.regress();

    jacobian = {copy_as<Block<T, m, n>>(view<m, n>(
        [&](int i, int j) { return wide.trend(i, j) * reciprocal_or_zero(wide.sd(j)); }))};
    for (int i = 0; i < m; ++i) spread.shift[i] += wide.mean[i];
    const auto shared = copy_as<Block<T, m, n + 1>>(view<m, n + 1>(
        [&](int i, int j) { return j < WidePoints<T, n>::harmonics ? wide.shared(i, j) : T(0); }));
    const Factor<T, m> rest = factor_of<T>(to_block(wide.error));
    spread.noise = add_columns(spread.noise, rest.L, rest.d);
    if (spread.unshared != nullptr) *spread.unshared = spread.noise;
    spread.noise = add_columns(spread.noise, shared, [](int) { return T(1); });
    for (int k = 0; spread.error != nullptr && k < m * (n + 1); ++k)
      spread.error[k] = shared(k % m, k / m);
    return true;
  }

  // Returns the Jacobian along L, and adds m and the error of the linearisation to `spread`.
  // Only a state that `HasAngles` can be wide: the bearing of a vague position is left as it is.
  template <class In, bool HasAngles, class Out, class Function>
  KALMAN_NOINLINE AlongFactor<T, Out::dof, In::dof> transform(Function f,
                                                              const typename In::Point& x,
                                                              const Factor<T, In::dof>& P,
                                                              Spread<Out>& spread) const {
    static constexpr int n = In::dof;
    static constexpr int m = Out::dof;
    const T alpha2 = points.alpha * points.alpha;
    const T g2 = distance_squared(n);
    const SigmaImages<In, Out, Function> images(f, x, P, spread.centre, spread.present,
                                                std::sqrt(g2));
    using Column = Block<T, m, 1>;
    using Vec = typename Column::Vec;
    const Column sizes = to_block(spread.sizes);
    const auto size_of = [](const Vec& v) { return v < 0 ? -v : v; };

    AlongFactor<T, m, n> jacobian;
    if constexpr (HasAngles) {
      if (KALMAN_RARELY(images.may_be_wide(g2)) && transform_wide(jacobian, images, P, spread))
        return jacobian;
    }
    Block<T, m, n + 1> bends;  // the b_j, and m last
    Column::down([&](int i) {
      Vec mean{};
      repeat<n, (n <= 8)>([&](int j) {
        const T reach = images[j].reach;
        const Vec ahead = reach == 0 ? Vec{} : load<Column>(view(images[j].ahead), i, 0);
        const Vec behind = reach == 0 ? Vec{} : load<Column>(view(images[j].behind), i, 0);
        jacobian.set_pack(i, j, (ahead - behind) * reciprocal_or_zero(2 * reach));
        // A bend below the resolution of the images is rounding. It would make the mean drift, and
        // an exact reading inexact.
        const Vec resolution = 4 * epsilon<T> * (sizes.pack(i, 0) + size_of(ahead));
        const Vec bend =
            size_of(ahead + behind) > resolution ? (ahead + behind) * (1 / (2 * g2)) : Vec{};
        bends.set_pack(i, j, bend);
        mean += bend;
      });
      repeat<n, (n <= 8)>(
          [&](int j) { bends.set_pack(i, j, bends.pack(i, j) - mean * (T(1) / n)); });
      bends.set_pack(i, n, mean);
    });
    repeat<m>([&](int i) { spread.shift[i] += bends(i, n); });
    const T centre_weight = greater(g2 / n + points.beta - alpha2, T(0));
    const auto weight = [&](int j) { return j < n ? g2 : centre_weight; };
    overwrite(spread.noise, add_columns(spread.noise, bends, weight));
    for (int k = 0; spread.error != nullptr && k < m * (n + 1); ++k)
      spread.error[k] = bends(k % m, k / m) * std::sqrt(weight(k / m));
    return jacobian;
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
