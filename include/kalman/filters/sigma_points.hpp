// The unscented transform, written as a linearisation.
//
// With P = L D L', the sigma points lie a distance g to either side of x along each column of
// L sqrt(D). Their images give each column a slope a_j and a curvature b_j, and the transform's
// weighted sums become
//
//   mean        f(x) + m,  where m is the sum of the b_j
//   covariance  sum a_j a_j'  +  g^2 sum (b_j - m/n)(b_j - m/n)'  +  (g^2/n + beta - alpha^2) m m'.
//
// The first sum is F P F' for a slope F; the rest is the error of that line, and joins the noise.
// So the ordinary predict and update finish the step, and no weight is negative.
#pragma once

#include <kalman/covariance/factored.hpp>
#include <kalman/models/evaluate.hpp>

namespace kalman {

/// Where the sigma points lie and how they are weighted, in van der Merwe's scaled form. The
/// defaults put them sqrt(States) standard deviations out, which is sound in float. The often
/// quoted alpha = 0.001 is not: it multiplies rounding error by a million.
template <class Scalar>
struct SigmaPoints {
  Scalar alpha = 1;  ///< Scales the distance, which is alpha sqrt(States + kappa) deviations.
  Scalar beta = 2;   ///< The weight of the centre in the covariance; 2 is right for a Gaussian.
  Scalar kappa = 0;  ///< Adds to the number of states in the distance.
};

namespace detail {

template <class T>
struct BySigmaPoints {
  static constexpr bool takes_functions = true;
  static constexpr bool needs_factor = true;
  SigmaPoints<T> points;

  template <class In, class Out, class Model, class Covariance, class Then, class... Args>
  Status linearise(const Model& model, const typename In::Point& x, const Covariance& P,
                   const Then& then, const Args&... args) const {
    const auto& additive = additive_noise<T, Out::dof>(model, x, args...);
    Status status = additive.status;
    if (status != Status::ok) return status;

    const typename Out::Point centre = as_point<Out>(model.function(x, args...));
    Tangent<Out> shift;
    fill(shift, 0);
    Factor<T, Out::dof> noise = factor_of<T>(additive.matrix);
    const auto slope =
        transform<In, Out>(of_state(model, args...), x, P.factor(), centre, shift, noise);

    if constexpr (!is_absent<decltype(model.W)>) {
      // Sigma points of the control as well. All of their spread is noise.
      const auto add = [&](const auto& of_control, const auto& u, const auto& W) {
        if (W.status != Status::ok) return W.status;
        const auto root = factor_of<T>(W.matrix);
        using Controls = SpaceOfGiven<std::decay_t<decltype(u)>>;
        const auto G = transform<Controls, Out>(of_control, u, root, centre, shift, noise);
        noise = add_columns(noise, G, root.d);
        return Status::ok;
      };
      status = with_noisy_control<In>(model, x, add, args...);
    }
    return status == Status::ok ? then(Out::plus(centre, shift), slope, noise) : status;
  }

 private:
  // Returns the slope along L, adds m to `shift` and the error of the line to `noise`.
  template <class In, class Out, class Function>
  AlongFactor<T, Out::dof, In::dof> transform(const Function& f, const typename In::Point& x,
                                              const Factor<T, In::dof>& P,
                                              const typename Out::Point& centre,
                                              Tangent<Out>& shift,
                                              Factor<T, Out::dof>& noise) const {
    constexpr int n = In::dof;
    constexpr int m = Out::dof;
    const T alpha2 = points.alpha * points.alpha;
    // kappa suits the state. A control may have too few entries for a negative one.
    const T g2 = alpha2 * (n + points.kappa > 0 ? n + points.kappa : T(n));
    const Tangent<Out> sizes = Out::sizes(centre);

    AlongFactor<T, m, n> slopes{};
    Block<T, m, n + 1> bends{};  // the b_j, and m last
    for (int j = 0; j < n; ++j) {
      if (P.d(j) < smallest<T>) continue;
      const T deviation = std::sqrt(P.d(j));
      const auto step = [&](T distance) {
        return to_eigen<T>(
            view<n, 1>([&](int i, int) { return P.L(i, j) * deviation * distance; }));
      };
      const auto image = [&](T distance) -> Tangent<Out> {
        const typename In::Point point = In::plus(x, step(distance));
        return Out::minus(as_point<Out>(f(point)), centre);
      };

      // A point more than half a turn away would be taken for one on the other side. So where an
      // angle is that uncertain, slope and bend are measured closer in. The bend is not scaled up
      // to the full distance, since a function of an angle is bounded. How far the image
      // turns is found by a probe, as short as rounding allows, so that it does not wrap itself.
      constexpr T most_turn = 2;
      constexpr T probes = sizeof(T) == 4 ? 1 << 8 : 1 << 20;
      T distance = std::sqrt(g2);
      T turn = In::turn(step(distance));
      if constexpr (Out::wraps) turn = greater(turn, probes * Out::turn(image(distance / probes)));
      if (turn > most_turn) distance *= most_turn / turn;

      const Tangent<Out> ahead = image(distance);
      const Tangent<Out> behind = image(-distance);
      for (int i = 0; i < m; ++i) {
        slopes(i, j) = (ahead[i] - behind[i]) / (2 * distance * deviation);
        // A bend below the resolution of the value is rounding, and would make the mean drift.
        const T bend = ahead[i] + behind[i];
        if (magnitude(bend) > epsilon<T> * sizes[i]) bends(i, j) = bend / (2 * g2);
        bends(i, n) += bends(i, j);
      }
    }

    for (int i = 0; i < m; ++i) {
      shift[i] += bends(i, n);
      for (int j = 0; j < n; ++j) bends(i, j) -= bends(i, n) / n;
    }
    const T centre_weight = greater(g2 / n + points.beta - alpha2, T(0));
    noise = add_columns(noise, bends, [&](int j) { return j < n ? g2 : centre_weight; });
    return slopes;
  }
};

}  // namespace detail
}  // namespace kalman
