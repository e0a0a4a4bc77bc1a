// OpenCV's cv::KalmanFilter on the dense cases.

#include <opencv2/video/tracking.hpp>

#include "harness/harness.hpp"

namespace bench {
namespace {

cv::Mat to_opencv(const Eigen::MatrixXd& given) {
  cv::Mat out(static_cast<int>(given.rows()), static_cast<int>(given.cols()), CV_64F);
  for (int i = 0; i < out.rows; ++i) {
    for (int j = 0; j < out.cols; ++j) out.at<double>(i, j) = given(i, j);
  }
  return out;
}

class OpenCv : public Contender {
 public:
  OpenCv(const Problem& p, Half half)
      : filter_(static_cast<int>(p.H.cols()), static_cast<int>(p.H.rows()), 0, CV_64F),
        x0_(to_opencv(p.x0)),
        P0_(to_opencv(p.P0)),
        half_(half) {
    filter_.transitionMatrix = to_opencv(p.F);
    filter_.processNoiseCov = to_opencv(p.Q);
    filter_.measurementMatrix = to_opencv(p.H);
    filter_.measurementNoiseCov = to_opencv(p.R);
    for (int k = 0; k < Problem::period; ++k) readings_[k] = to_opencv(p.readings.col(k));
  }

  void run(int steps) override {
    x0_.copyTo(filter_.statePost);
    P0_.copyTo(filter_.errorCovPost);
    for (int k = 0; k < steps; ++k) {
      if (half_ == Half::update) {
        // correct() starts from the prediction, so the last estimate takes its place.
        cv::swap(filter_.statePre, filter_.statePost);
        cv::swap(filter_.errorCovPre, filter_.errorCovPost);
      } else {
        filter_.predict();
      }
      if (half_ != Half::predict) filter_.correct(readings_[k % Problem::period]);
    }
  }

  int batch() const override { return 64; }

  std::vector<double> estimate() const override {
    std::vector<double> out(filter_.statePost.begin<double>(), filter_.statePost.end<double>());
    out.insert(out.end(), filter_.errorCovPost.begin<double>(), filter_.errorCovPost.end<double>());
    return out;
  }

 private:
  cv::KalmanFilter filter_;
  cv::Mat x0_, P0_;
  cv::Mat readings_[Problem::period];
  Half half_;
};

[[maybe_unused]] const bool main_sizes = for_main_sizes([](auto size) {
  const auto add_half = [&](const std::string& kind, Half half) {
    add(kind, size.n, size.m, "opencv",
        {[=] { return std::make_unique<OpenCv>(dense_problem(size.n, size.m), half); }});
  };
  add_half("dense", Half::both);
  add_half("predict", Half::predict);
  add_half("update", Half::update);
});

}  // namespace
}  // namespace bench
