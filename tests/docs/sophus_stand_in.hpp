// The calls of Sophus::SE3 that the manual's recipe makes, so that it compiles without Sophus. Its
// steps have the rotation first, where Sophus's have it last.
#pragma once

#include <kalman/spaces/pose.hpp>

namespace Sophus {  // NOLINT(readability-identifier-naming)

template <class T>
struct SE3 {
  kalman::Pose3<T> pose;

  static SE3 exp(const kalman::Vector<T, 6>& step) { return {kalman::Pose3<T>::exp(step)}; }
  kalman::Vector<T, 6> log() const { return pose.log(); }
  SE3 inverse() const { return {pose.inverse()}; }
  SE3 operator*(const SE3& other) const { return {pose * other.pose}; }

  template <class U>
  SE3<U> cast() const {
    return {{pose.attitude, pose.position.template cast<U>()}};
  }
};

}  // namespace Sophus
