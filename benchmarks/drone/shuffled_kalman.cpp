// The drone with 20 states in double and its parts in another order.

#include "drone/ours.hpp"

namespace bench {
namespace {

template <class T>
struct Shuffled {
  kalman::Vector<T, 3> accel_bias, position;
  kalman::Vector<T, 5> spare;
  kalman::Rotation<T> to_body;
  kalman::Vector<T, 3> gyro_bias, velocity;
  static constexpr auto parts =
      kalman::parts(&Shuffled::accel_bias, &Shuffled::position, &Shuffled::spare,
                    &Shuffled::to_body, &Shuffled::gyro_bias, &Shuffled::velocity);
  static constexpr std::array<int, 6> starts{11, 17, 3, 14, 0, 6};
};

[[maybe_unused]] const bool cases = (add_our_drone<Shuffled<double>>(), true);

}  // namespace
}  // namespace bench
