// Do a filter's residuals follow each other? Those of a right model do not, whatever their size.
//
//   kalman::Whiteness whiteness(20);  // lags
//   whiteness.add(kf.update(z));
//   if (!whiteness.white()) printf("correlation %g", whiteness.correlation(1));
//
// This is the Ljung-Box test. With S = L L', the components of w = L^-1 y are independent and of
// variance 1. Over n values of one of them, r = sum w(t) w(t - k) / sum w(t)^2 has the variance
// pairs / (n (n + 2)), where `pairs` counts the terms above the line: n - k if none is missing. So
// the sum of r^2 over that variance, for all lags and components, is close to chi-square. No mean
// is taken off, since it should be zero: a bias shows as a correlation at every lag.
#pragma once

#include <algorithm>
#include <kalman/core/chi_square.hpp>
#include <kalman/core/update_result.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// Tests whether the residuals of one sensor are uncorrelated in time. It needs ten times as many
/// readings as lags, or more. It allocates when it first meets a reading of so many components.
class Whiteness {
 public:
  /// Looks at 1 to `lags` updates apart. A right model passes with this probability, in (0, 1).
  explicit Whiteness(int lags, double probability = 0.99)
      : lags_(static_cast<std::size_t>(detail::greater(lags, 0))), probability_(probability) {}

  /// Adds the next update. A gated reading counts, but no residual for more than five times the RMS
  /// of those before. What was missing or refused leaves a gap.
  template <class Scalar, int Measurements, int GainRows>
  void add(const UpdateResult<Scalar, Measurements, GainRows>& result) {
    if (lags_ == 0) return;
    while (series_.size() < std::size_t{Measurements}) series_.emplace_back(lags_);
    const auto w = normalised(result);
    for (std::size_t c = 0; c < series_.size(); ++c)
      series_[c].add(c < w.size() ? w[c] : std::nullopt, count_);
    ++count_;
  }

  /// Whether the residuals pass. False while no two of them can be compared, or if the
  /// constructor's arguments were bad.
  bool white() const {
    double statistic = 0;
    std::int64_t dof = 0;
    for (const Series& series : series_) {
      for (const Lag& lag : series.lags) {
        if (lag.pairs == 0 || series.squares == 0) continue;
        const double r = lag.products / series.squares;
        statistic += r * r * series.count * (series.count + 2) / lag.pairs;
        ++dof;
      }
    }
    const double bound = chi_square_quantile(probability_, dof);
    return detail::is_finite(statistic + bound) && statistic <= bound;
  }

  /// The correlation of residuals that lie `lag` updates apart, averaged over the components.
  /// NaN unless 1 <= lag <= lags and there is such a pair.
  double correlation(int lag) const {
    double sum = 0;
    double pairs = 0;
    for (const Series& series : series_) {
      if (lag < 1 || static_cast<std::size_t>(lag) > lags_ || series.squares == 0) continue;
      const Lag& at = series.lags[static_cast<std::size_t>(lag - 1)];
      sum += at.products / series.squares * series.count;
      pairs += at.pairs;
    }
    if (pairs == 0) return detail::not_a_number<double>;
    return detail::lesser(detail::greater(sum / pairs, -1.0), 1.0);
  }

 private:
  using Sample = std::optional<double>;

  struct Lag {
    double products = 0;
    double pairs = 0;
  };

  struct Early {
    double w;
    std::uint64_t time;
  };

  // One component.
  struct Series {
    static constexpr std::size_t early_count = 16;

    std::array<Early, early_count> early{};
    std::vector<Sample> ring;
    std::vector<Lag> lags;
    double squares = 0;
    double count = 0;

    explicit Series(std::size_t size) : ring(size), lags(size) {}

    void add(Sample w, std::uint64_t time) {
      const auto slot = static_cast<std::size_t>(time % ring.size());
      if (w) {
        if (count >= early_count) w = clipped(*w, std::sqrt(squares / count));
        for (std::size_t k = 1; k <= lags.size(); ++k) {
          const Sample& earlier = ring[slot >= k ? slot - k : slot + ring.size() - k];
          if (!earlier) continue;
          lags[k - 1].products += *w * *earlier;
          lags[k - 1].pairs += 1;
        }
        squares += *w * *w;
        count += 1;
      }
      ring[slot] = w;
      if (w && count <= early_count) early[static_cast<std::size_t>(count) - 1] = {*w, time};
      if (w && count == early_count) clip_early(time);
    }

    // One wild reading would swamp the squares, and so hide every correlation.
    static double clipped(double w, double rms) {
      return rms > 0 ? detail::lesser(detail::greater(w, -5 * rms), 5 * rms) : w;
    }

    // The first few have no RMS before them. They are summed again, clipped by their median size.
    void clip_early(std::uint64_t now) {
      std::array<double, early_count> sizes{};
      for (std::size_t i = 0; i < early_count; ++i) sizes[i] = detail::magnitude(early[i].w);
      std::nth_element(sizes.begin(), sizes.begin() + early_count / 2, sizes.end());
      const double rms = sizes[early_count / 2] / 0.6745;  // as for a normal distribution
      squares = 0;
      for (Lag& lag : lags) lag.products = 0;
      for (std::size_t i = 0; i < early_count; ++i) {
        const double w = early[i].w = clipped(early[i].w, rms);
        squares += w * w;
        for (std::size_t j = 0; j < i; ++j) {
          const std::uint64_t lag = early[i].time - early[j].time;
          if (lag <= lags.size())
            lags[static_cast<std::size_t>(lag) - 1].products += w * early[j].w;
        }
        if (now - early[i].time < ring.size())
          ring[static_cast<std::size_t>(early[i].time % ring.size())] = w;
      }
    }
  };

  // w = L^-1 y. A component that the earlier ones explain but for rounding says nothing new.
  template <class Scalar, int M, int GainRows>
  static std::array<Sample, std::size_t{M}> normalised(
      const UpdateResult<Scalar, M, GainRows>& result) {
    Vector<double, M> y = result.residual().template cast<double>();
    Matrix<double, M> S = result.covariance().template cast<double>();
    std::array<Sample, std::size_t{M}> w{};
    for (int j = 0; j < M; ++j) {
      const Scalar rounding = 16 * M * detail::epsilon<Scalar> * result.covariance()(j, j);
      if (!result.used(j) || S(j, j) <= static_cast<double>(rounding)) continue;
      w[static_cast<std::size_t>(j)] = y[j] / std::sqrt(S(j, j));
      for (int i = j + 1; i < M; ++i) {
        const double share = S(i, j) / S(j, j);
        y[i] -= share * y[j];
        for (int k = j + 1; k <= i; ++k) S(i, k) -= share * S(k, j);
      }
    }
    return w;
  }

  std::size_t lags_;
  double probability_;
  std::vector<Series> series_;
  std::uint64_t count_ = 0;
};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
