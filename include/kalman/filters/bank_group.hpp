// The filters that share a SIMD vector, one in each lane. They run the single filter's equations
// with a vector for an element, and each lane is committed or refused on its own.
#pragma once

#include <kalman/covariance/equations.hpp>
#include <kalman/filters/bank_tracks.hpp>
#include <kalman/models/linear.hpp>

namespace kalman::detail {

// The lanes that a step refused, by cause.
struct Refusals {
  unsigned not_finite = 0;
  unsigned singular = 0;
  unsigned gated = 0;

  unsigned any() const { return not_finite | singular | gated; }
  Status of(unsigned lane) const {
    const auto in = [lane](unsigned lanes) { return (lanes >> lane & 1U) != 0; };
    return in(not_finite) ? Status::not_finite
           : in(singular) ? Status::singular
           : in(gated)    ? Status::gated
                          : Status::ok;
  }
};

template <class T, int N>
struct Group {
  using V = Lanes<T>;
  using With = Arithmetic<V, 1>;

  Scalars<V, N> x;
  V triangle[std::size_t{N * (N + 1) / 2}];

  static constexpr int index(int i, int j) { return i * (i + 1) / 2 + j; }

  KALMAN_INLINE auto lower() const {
    return view<N, N>([this](int i, int j) KALMAN_LAMBDA { return triangle[index(i, j)]; });
  }

  template <class Process, class... Control>
  KALMAN_INLINE void predict(unsigned lanes, Refusals& refusals, const Process& process,
                             const Control&... u) {
    if (process.idle) return;
    auto P = propagate<With>(lower(), process.F, process.Q);
    refusals.not_finite |= keep(lanes, advance<With>(process, x, u...), P);
  }

  template <class Form, class Sensor, class Reading>
  KALMAN_INLINE void update(unsigned lanes, Refusals& refusals, const Sensor& sensor,
                            const Reading& z, T limit) {
    const auto stored = lower();
    const auto P = symmetric(stored);
    const auto innovation = innovate<With>(P, sensor.H, sensor.R);
    const auto y = linear_residual<With>(sensor, z, product<With>(sensor.H, x));
    const auto w = innovation.decorrelated(y);
    const V nis = innovation.nis(w);

    const unsigned passed = innovation.sound & finite_lanes(nis) & set_lanes(nis <= limit);
    if (KALMAN_RARELY(lanes & ~passed)) {
      const unsigned singular = ~innovation.sound & finite_lanes(innovation.checksum(y));
      const unsigned gated = innovation.sound & finite_lanes(nis) & ~passed;
      refusals.singular |= lanes & singular;
      refusals.gated |= lanes & gated;
      refusals.not_finite |= lanes & ~(passed | singular | gated);
    }

    auto next = correct<With, Form>(P, innovation, sensor.H, sensor.R);
    refusals.not_finite |=
        keep(lanes & passed, add_product<With>(x, innovation.V, transposed(w)), next);
  }

  // Calls found(k, nis) for each candidate reading; S is factorised once for all of them.
  template <class Sensor, class Candidates, class Found>
  KALMAN_INLINE void score(unsigned lanes, const Sensor& sensor, const Candidates& candidates,
                           const Found& found) const {
    const auto stored = lower();
    const auto innovation = innovate<With>(symmetric(stored), sensor.H, sensor.R);
    const auto Hx = product<With>(sensor.H, x);
    for (Eigen::Index k = 0; k < candidates.cols(); ++k) {
      const auto z = [&](int j) KALMAN_LAMBDA { return candidates(j, k); };
      const V nis = innovation.nis(innovation.decorrelated(linear_residual<With>(sensor, z, Hx)));
      found(k,
            mask_of(lanes & innovation.sound & finite_lanes(nis)) ? nis : spread<V>(infinity<T>));
    }
  }

 private:
  KALMAN_INLINE static Mask<V> mask_of(unsigned lanes) {
    using Integers = Pack<Bits<T>, widest<T>>;
    const auto bits = make_lanes<Integers>([](int i) KALMAN_LAMBDA { return Bits<T>{1} << i; });
    return (bits & lanes) == bits;
  }

  // Commits those of `lanes` that are finite, and returns the others.
  template <class Square>
  KALMAN_INLINE unsigned keep(unsigned lanes, const Scalars<V, N>& next, Square& P) {
    const unsigned finite = vet(P, sum_of<N>(next));
    const auto store = [&](const auto& choose) KALMAN_LAMBDA {
      repeat<N>([&](int i) KALMAN_LAMBDA { x(i) = choose(next(i), x(i)); });
      Square::each_lower([&](int i, int j) KALMAN_LAMBDA {
        triangle[index(i, j)] = choose(P(i, j), triangle[index(i, j)]);
      });
    };
    if (KALMAN_RARELY((lanes & finite) != all_lanes<V>)) {
      const Mask<V> mask = mask_of(lanes & finite);
      store([&](const V& fresh, const V& old) KALMAN_LAMBDA { return mask ? fresh : old; });
    } else {
      store([](const V& fresh, const V&) KALMAN_LAMBDA { return fresh; });
    }
    return lanes & ~finite;
  }
};

}  // namespace kalman::detail
