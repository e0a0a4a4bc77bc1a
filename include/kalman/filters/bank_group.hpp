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

// A lower triangle with nothing above it, that reads and writes as a Block of width 1 does.
template <class V, int N>
struct Triangle {
  using Element = V;
  using Vec = V;
  using Pattern = Dense;
  static constexpr int rows = N;
  static constexpr int cols = N;
  static constexpr int width = 1;
  V data[std::size_t{N * (N + 1) / 2}];

  KALMAN_INLINE V& operator()(int i, int j) { return data[i * (i + 1) / 2 + j]; }
  KALMAN_INLINE const V& operator()(int i, int j) const { return data[i * (i + 1) / 2 + j]; }
  KALMAN_INLINE V pack(int i, int j) const { return (*this)(i, j); }
  KALMAN_INLINE void set_pack(int i, int j, const V& value) { (*this)(i, j) = value; }
};

// A step writes all the lanes of one group from another, and then puts back those that it must not
// change. So the usual case copies nothing.
template <class T, int N>
struct Group {
  using V = Lanes<T>;
  using With = Arithmetic<V, 1>;

  Scalars<V, N> x;
  Triangle<V, N> P;

  template <class Process, class... Control>
  KALMAN_INLINE void predict(const Group& from, unsigned lanes, Refusals& refusals,
                             const Process& process, const Control&... u) {
    const auto moved = advance<With>(process, from.x, u...);
    repeat<N>([&](int i) KALMAN_LAMBDA { x(i) = moved(i); });
    propagate<With>(P, from.P, process.F, process.Q);
    refusals.not_finite |= settle(from, lanes);
  }

  template <class Form, class Sensor, class Reading>
  KALMAN_INLINE void update(const Group& from, unsigned lanes, Refusals& refusals,
                            const Sensor& sensor, const Reading& z, T limit) {
    const auto innovation = innovate<With>(symmetric(from.P), sensor.H, sensor.R);
    const auto y = linear_residual<With>(sensor, z, product<With>(sensor.H, from.x));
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

    accumulate<With, Part::whole, false>(x, from.x, innovation.V, transposed(w));
    correct<Form, With>(P, symmetric(from.P), innovation, sensor.H, sensor.R);
    refusals.not_finite |= settle(from, lanes & passed);
  }

  // Calls found(k, nis) for each candidate reading; S is factorised once for all of them.
  template <class Sensor, class Candidates, class Found>
  KALMAN_INLINE void score(unsigned lanes, const Sensor& sensor, const Candidates& candidates,
                           const Found& found) const {
    const auto innovation = innovate<With>(symmetric(P), sensor.H, sensor.R);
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

  // Keeps those of `lanes` that are finite, and returns those that are not.
  KALMAN_INLINE unsigned settle(const Group& from, unsigned lanes) {
    const unsigned finite = finite_lanes(checksum_lower(P) + sum_of<N>(x));
    if (KALMAN_RARELY((lanes & finite) != all_lanes<V>)) put_back(from, lanes & finite);
    if (KALMAN_RARELY(has_negative_variance(P))) mend_negative_variances(P);
    return lanes & ~finite;
  }

  KALMAN_COLD void put_back(const Group& from, unsigned except) {
    const Mask<V> kept = mask_of(except);
    for (int i = 0; i < N; ++i) x(i) = kept ? x(i) : from.x(i);
    for (int i = 0; i < N * (N + 1) / 2; ++i) P.data[i] = kept ? P.data[i] : from.P.data[i];
  }
};

}  // namespace kalman::detail
