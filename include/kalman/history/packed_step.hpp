// A past step as a smoother remembers it. A large one is packed, without its padding and the zeros
// of its triangles. For a small one that would cost more time than the memory is worth.
#pragma once

#include <kalman/history/linked_estimate.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnyEstimate>
class PackedStep {
  using In = typename AnyEstimate::In;
  using T = typename In::Scalar;
  using Covariance = typename AnyEstimate::Covariance;
  static constexpr int n = In::dof;

 public:
  explicit PackedStep(const AnyEstimate& step) : x_(step.x), origin_(step.origin) { *this = step; }

  PackedStep& operator=(const AnyEstimate& step) {
    x_ = step.x;
    origin_ = step.origin;
    T* next = numbers_;
    Covariance::each_run(step.P, step.P.factor(),
                         [&](const T* run, int count) { next = std::copy_n(run, count, next); });
    return *this;
  }

  AnyEstimate unpacked() const {
    AnyEstimate step{{{}, x_, Status::ok}, origin_};
    Factor<T, n> factor = step.P.factor();
    const T* next = numbers_;
    Covariance::each_run(step.P, factor, [&](T* run, int count) {
      std::copy_n(next, count, run);
      next += count;
    });
    step.P.assign(factor);
    return step;
  }

 private:
  typename In::Point x_;
  decltype(AnyEstimate::origin) origin_;
  T numbers_[std::size_t{Covariance::numbers}];
};

template <class AnyEstimate>
using PastStep =
    std::conditional_t<packs_steps<AnyEstimate::In::dof>, PackedStep<AnyEstimate>, AnyEstimate>;

template <class AnyEstimate>
const AnyEstimate& unpacked(const AnyEstimate& step) {
  return step;
}
template <class AnyEstimate>
AnyEstimate unpacked(const PackedStep<AnyEstimate>& step) {
  return step.unpacked();
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
