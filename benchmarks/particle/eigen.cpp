// The textbook bootstrap filter as plain loops, which know that Q and R are diagonal, check nothing
// and give no NIS. `eigen` borrows the library's random numbers, so that the particles are the
// same; `eigen_std` takes the standard library's.

#include <kalman/filters/particle/draws.hpp>
#include <random>

#include "ekf/problem.hpp"

namespace bench {
namespace {

struct StandardDraws {
  std::mt19937_64 engine;
  std::normal_distribution<double> gauss;

  explicit StandardDraws(std::uint64_t seed) : engine(seed) {}
  double uniform() { return std::uniform_real_distribution<double>()(engine); }
  double normal() { return gauss(engine); }
};

template <class Draws>
class HandParticles : public Contender, Tracking {
 public:
  HandParticles(const Problem& problem, std::size_t count)
      : noise_(problem.readings), start_(count, x0), spare_(count) {
    for (State& x : start_) {
      for (double& entry : x) entry += first_draws_.normal();
    }
  }

  void run(int steps) override {
    particles_ = start_;
    draws_ = first_draws_;
    level();
    for (int k = 0; k < steps; ++k) {
      if (2 * effective_ < filters()) resample();
      step(reading(noise_.col(k % Problem::period)));
      touch(this);
    }
  }

  std::vector<double> estimate() const override {
    if (std::is_same_v<Draws, StandardDraws>) return {};
    Square P = Square::Zero();
    for (std::size_t i = 0; i < start_.size(); ++i) {
      const State d = particles_[i] - mean_;
      P.noalias() += weights_[i] * d * d.transpose();
    }
    return flatten(mean_, P);
  }
  double filters() const override { return static_cast<double>(start_.size()); }
  int batch() const override { return 8; }

 private:
  using State = Eigen::Matrix<double, 6, 1>;
  using Square = Eigen::Matrix<double, 6, 6>;

  void level() {
    logs_.assign(start_.size(), 0);
    weights_.resize(start_.size());
    effective_ = filters();
  }

  void resample() {
    const double offset = draws_.uniform();
    double sum = weights_[0];
    for (std::size_t i = 0, parent = 0; i < start_.size(); ++i) {
      const double mark = (static_cast<double>(i) + offset) / filters();
      while (sum <= mark && parent + 1 < start_.size()) sum += weights_[++parent];
      spare_[i] = particles_[parent];
    }
    particles_.swap(spare_);
    level();
  }

  [[gnu::flatten]] void step(const Reading& z) {
    const Radar h{site};
    const State spread = q.cwiseSqrt();
    const Reading inverse_sd = sd.cwiseInverse();
    for (State& x : particles_) {
      x = (F_ * x).eval();
      for (int j = 3; j < 6; ++j) x[j] += spread[j] * draws_.normal();
    }
    double peak = std::numeric_limits<double>::lowest();
    for (std::size_t i = 0; i < start_.size(); ++i) {
      logs_[i] -= (z - h(particles_[i])).cwiseProduct(inverse_sd).squaredNorm() / 2;
      peak = std::max(peak, logs_[i]);
    }
    double sum = 0;
    for (std::size_t i = 0; i < start_.size(); ++i) sum += weights_[i] = std::exp(logs_[i] -= peak);
    const double scale = 1 / sum;
    double squares = 0;
    State mean = State::Zero();
    for (std::size_t i = 0; i < start_.size(); ++i) {
      const double w = weights_[i] *= scale;
      squares += w * w;
      mean += w * particles_[i];
    }
    mean_ = mean;
    effective_ = 1 / squares;
  }

  Eigen::Matrix3Xd noise_;
  Square F_ = transition();
  Draws first_draws_{1};
  Draws draws_{1};
  std::vector<State> start_, particles_, spare_;
  std::vector<double> logs_, weights_;
  State mean_ = x0;
  double effective_ = 0;
};

template <class Draws>
void add_particles(const std::string& name, std::size_t count) {
  add("particle_" + std::to_string(count), 6, 3, name,
      {[count] { return std::make_unique<HandParticles<Draws>>(dense_problem(6, 3), count); }},
      count > 1000);
}

[[maybe_unused]] const bool cases = [] {
  for (const std::size_t count : {1000U, 100000U}) {
    add_particles<kalman::detail::Draws>("eigen", count);
    add_particles<StandardDraws>("eigen_std", count);
  }
  return true;
}();

}  // namespace
}  // namespace bench
