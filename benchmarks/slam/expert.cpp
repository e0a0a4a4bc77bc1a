// SLAM by hand, with the short update. Columns are padded to whole vectors.

#include "slam/problem.hpp"

namespace bench {
namespace {

template <class T, int N>
struct ExpertSlam : Slam<T, N> {
  static constexpr int lanes = 32 / sizeof(T);
  static constexpr int rows = (N + lanes - 1) / lanes * lanes;
  using Reading = Eigen::Matrix<T, 2, 1>;
  using Column = Eigen::Matrix<T, rows, 1>;

  alignas(64) Eigen::Matrix<T, rows, N> P = Eigen::Matrix<T, rows, N>::Zero();
  Column x = Column::Zero();

  explicit ExpertSlam(const Problem& p) {
    P.template topRows<N>() = fixed<Eigen::Matrix<T, N, N>>(p.P0);
    x.template head<N>() = this->first_state();
  }

  void predict(const Reading& u) {
    const T heading = x[2] + u[1] / 2;
    const T cosine = std::cos(heading);
    const T sine = std::sin(heading);
    const T dx = u[0] * cosine;
    const T dy = u[0] * sine;
    x[0] += dx;
    x[1] += dy;
    x[2] += u[1];

    Eigen::Matrix<T, 3, 3> corner = P.template topLeftCorner<3, 3>();
    corner.col(0) -= dy * corner.col(2);
    corner.col(1) += dx * corner.col(2);
    corner.row(0) -= dy * corner.row(2);
    corner.row(1) += dx * corner.row(2);
    const Eigen::Matrix<T, 3, 1> by_distance(cosine, sine, 0);
    const Eigen::Matrix<T, 3, 1> by_turn(-dy / 2, dx / 2, 1);
    corner.noalias() += (this->W(0, 0) * by_distance).lazyProduct(by_distance.transpose()) +
                        (this->W(1, 1) * by_turn).lazyProduct(by_turn.transpose());

    P.col(0) -= dy * P.col(2);
    P.col(1) += dx * P.col(2);
    for (int j = 3; j < N; ++j) {
      P(0, j) = P(j, 0);
      P(1, j) = P(j, 1);
    }
    P.template topLeftCorner<3, 3>() = corner;
  }

  void update(int at, const Reading& z) {
    const T dx = x[at] - x[0];
    const T dy = x[at + 1] - x[1];
    const T range = std::sqrt(dx * dx + dy * dy);
    const T inverse = 1 / range;
    const T ux = dx * inverse;
    const T uy = dy * inverse;
    const Reading y = z - Reading(range, std::atan2(dy, dx) - x[2]);

    // The two columns of C = P H', and S = H C + R.
    const Column along_x = P.col(at) - P.col(0);
    const Column along_y = P.col(at + 1) - P.col(1);
    const Column c0 = ux * along_x + uy * along_y;
    const Column c1 = inverse * (ux * along_y - uy * along_x) - P.col(2);
    const T s00 = ux * (c0[at] - c0[0]) + uy * (c0[at + 1] - c0[1]) + this->R(0, 0);
    const T s01 = ux * (c1[at] - c1[0]) + uy * (c1[at + 1] - c1[1]);
    const T s11 =
        inverse * (ux * (c1[at + 1] - c1[1]) - uy * (c1[at] - c1[0])) - c1[2] + this->R(1, 1);

    // The bearing is made independent of the range and both are whitened, so that P loses U U'.
    const T tie = s01 / s00;
    const T w0 = 1 / std::sqrt(s00);
    const T w1 = 1 / std::sqrt(s11 - tie * s01);
    const Column u0 = w0 * c0;
    const Column u1 = w1 * (c1 - tie * c0);
    x += u0 * (w0 * y[0]) + u1 * (w1 * (y[1] - tie * y[0]));
    for (int j = 0; j < N; ++j) P.col(j) = P.col(j) - u0 * u0[j] - u1 * u1[j];
  }

  template <Half half>
  [[gnu::flatten]] void step(const Reading& noise) {
    if constexpr (half == Half::predict) {
      predict(this->odometry(noise));
    } else {
      const int at = this->next_landmark();
      update(at, this->reading(noise));
    }
  }

  std::vector<double> estimate() const {
    return flatten(x.template head<N>().eval(), P.template topRows<N>().eval());
  }
};

template <class T, int N>
void add_expert() {
  const std::string name = named<T>("expert");
  add_loop<N, 2, Half::predict, ExpertSlam<T, N>>("slam_predict", name, dense_problem);
  add_loop<N, 2, Half::update, ExpertSlam<T, N>>("slam_update", name, dense_problem);
}

[[maybe_unused]] const bool cases = (add_expert<double, 33>(), add_expert<float, 23>(), true);

}  // namespace
}  // namespace bench
