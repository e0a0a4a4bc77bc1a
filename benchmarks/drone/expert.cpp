// The drone by hand. A predict changes nine rows and columns of P; the barometer reads one state.

#include "drone/problem.hpp"

namespace bench {
namespace {

// The first row of each part.
constexpr int attitude = 0, velocity = 3, position = 6, gyro_bias = 9, accel_bias = 12;
constexpr int moving = 9;

template <class T, int N, Half which>
struct ExpertDrone : Drone<T> {
  using Drone<T>::dt;
  using Vector3 = Eigen::Matrix<T, 3, 1>;
  using Matrix3 = Eigen::Matrix<T, 3, 3>;
  using Column = Eigen::Matrix<T, N, 1>;
  using Reading = Eigen::Matrix<T, which == Half::predict ? 6 : 1, 1>;

  alignas(64) Eigen::Matrix<T, N, N> P;
  Column x = Column::Zero();  // its attitude rows are not used
  Eigen::Quaternion<T> to_body = this->first_attitude;

  explicit ExpertDrone(const Problem& p) : P(fixed<decltype(P)>(p.P0)) {}

  static Eigen::Quaternion<T> small_turn(const Vector3& angle) {
    const T square = angle.squaredNorm();
    Eigen::Quaternion<T> turn;
    turn.w() = 1 - square * T(0.125);
    turn.vec() = angle * (T(0.5) - square * T(1.0 / 48));
    return turn;
  }

  // One Newton step, which is enough for a quaternion that is a rounding away from unit length.
  void set_attitude(const Eigen::Quaternion<T>& q) {
    to_body.coeffs() = q.coeffs() * (T(1.5) - T(0.5) * q.squaredNorm());
  }

  // The moving rows of F e, where in(i) is entry i of e: a number, or a column of them. D is `span`
  // times the rotation from body to world, and dv the velocity that the specific force adds.
  template <class In, class Out>
  static void transition(const In& in, const Out& out, T span, const Matrix3& D,
                         const Vector3& dv) {
    const auto turned = [&](int i, int part) {
      return D(i, 0) * in(part) + D(i, 1) * in(part + 1) + D(i, 2) * in(part + 2);
    };
    for (int i = 0; i < 3; ++i) out(position + i, in(position + i) + span * in(velocity + i));
    out(velocity, in(velocity) + (dv[1] * in(2) - dv[2] * in(1)) - turned(0, accel_bias));
    out(velocity + 1, in(velocity + 1) + (dv[2] * in(0) - dv[0] * in(2)) - turned(1, accel_bias));
    out(velocity + 2, in(velocity + 2) + (dv[0] * in(1) - dv[1] * in(0)) - turned(2, accel_bias));
    for (int i = 0; i < 3; ++i) out(attitude + i, in(attitude + i) + turned(i, gyro_bias));
  }

  void predict(const typename Drone<T>::Imu& u) {
    const Matrix3 D = dt * to_body.conjugate().toRotationMatrix();
    const Vector3 dv = D * (u.template head<3>() - x.template segment<3>(accel_bias));
    const Vector3 angle = dt * (x.template segment<3>(gyro_bias) - u.template tail<3>());
    set_attitude(small_turn(angle) * to_body);
    x.template segment<3>(position) += dt * x.template segment<3>(velocity);
    x.template segment<3>(velocity) += dv + Vector3(0, 0, dt * this->gravity);

    // P F' by columns. Its transpose is F P, which is final outside the moving corner.
    transition([&](int j) { return P.col(j); }, [&](int j, const auto& to) { P.col(j) = to; }, dt,
               D, dv);
    for (int j = moving; j < N; ++j) {
      for (int i = 0; i < moving; ++i) P(i, j) = P(j, i);
    }
    for (int j = 0; j < moving; ++j) {
      transition([&](int i) { return P(i, j); }, [&](int i, T to) { P(i, j) = to; }, dt, D, dv);
    }
    P.diagonal().template segment<3>(attitude).array() += dt * dt * this->gyro_noise;
    P.diagonal().template segment<3>(velocity).array() += dt * dt * this->accel_noise;
    P.diagonal().template tail<N - moving>().array() += this->wander;
  }

  // Joseph's form, multiplied out: P - K C' - (C - K S) K'.
  void update(T z) {
    constexpr int down = position + 2;
    const Column C = P.col(down);
    const T S = C[down] + this->baro_noise;
    const Column K = C * (1 / S);
    const Column rounding = C - K * S;
    const Column error = K * (z - x[down]);
    x += error;
    set_attitude(to_body * small_turn(error.template head<3>()));
    for (int j = 0; j < N; ++j) P.col(j) = P.col(j) - K * C[j] - rounding * K[j];
  }

  template <Half>
  [[gnu::flatten]] void step(const Reading& noise) {
    if constexpr (which == Half::predict) {
      predict(this->imu(noise));
    } else {
      update(this->height(noise));
    }
  }

  std::vector<double> estimate() const {
    return drone_estimate<T, N>(to_body, x.template tail<N - 3>(), P);
  }
};

// Like most inertial filters, it takes F to first order in the turn of one step.
template <class T, int N, Half half>
class FirstOrder : public Loop<ExpertDrone<T, N, half>, half> {
 public:
  using Loop<ExpertDrone<T, N, half>, half>::Loop;
  double tolerance() const override { return 1e-4; }
};

template <class T, int N>
void add_expert() {
  add("drone_predict", N, 6, named<T>("expert"),
      {[] { return std::make_unique<FirstOrder<T, N, Half::predict>>(dense_problem(N, 6)); }});
  add_loop<N, 1, Half::update, ExpertDrone<T, N, Half::update>>("drone_baro", named<T>("expert"),
                                                                dense_problem);
}

[[maybe_unused]] const bool cases = (add_expert<float, 24>(), add_expert<double, 20>(), true);

}  // namespace
}  // namespace bench
