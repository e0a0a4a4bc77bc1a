// Runs the benchmarks and prints them as a table of ratios. Takes Google Benchmark's flags, such as
// --benchmark_filter=dense/6x3; with --benchmark_format it prints that format instead.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <cstdio>
#include <map>
#include <numeric>
#include <tuple>

#include "harness/harness.hpp"

namespace {

class RatioTable : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& context) override {
    PrintBasicContext(&GetErrorStream(), context);
    return true;
  }

  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      if (run.run_type != Run::RT_Iteration) continue;
      char kind[64];
      char name[64];
      int states = 0;
      int readings = 0;
      const std::string full = run.benchmark_name();
      if (std::sscanf(full.c_str(), "%63[^/]/%dx%d/%63[^/]", kind, &states, &readings, name) != 4)
        continue;
      if (run.real_accumulated_time > 0) {
        times_[{kind, states, readings}][name].push_back(run.GetAdjustedRealTime());
      } else {
        std::fprintf(stderr, "%s failed\n", full.c_str());
      }
    }
  }

  void Finalize() override {
    std::printf("\nMean ns per filter and step, and how many times faster than each baseline.\n\n");
    std::printf("%-24s %-24s %10s %8s %8s %13s %8s %8s\n", "case", "contender", "ns", "expert",
                "eigen", "eigen_joseph", "opencv", "copy");
    for (auto& [key, contenders] : times_) {
      const auto& [kind, states, readings] = key;
      const std::string label =
          kind + "/" + std::to_string(states) + "x" + std::to_string(readings);
      for (auto& [name, times] : contenders) {
        std::printf("%-24s %-24s %10.2f", label.c_str(), name.c_str(), typical(times));
        // A float filter is compared with its baselines in float.
        const std::string type = name.find("float") != std::string::npos ? "_float" : "";
        for (const std::string baseline : {"expert", "eigen", "eigen_joseph", "opencv", "copy"}) {
          const auto found = contenders.find(baseline + type);
          const int width = baseline == "eigen_joseph" ? 13 : 8;
          if (name.rfind("kalman", 0) == 0 && found != contenders.end()) {
            std::printf(" %*.2f", width, typical(found->second) / typical(times));
          } else {
            std::printf(" %*s", width, "");
          }
        }
        std::printf("\n");
      }
      std::printf("\n");
    }
  }

 private:
  // The mean without the slowest and fastest tenth. A shared core runs at two speeds, and a median
  // would jump between them.
  static double typical(std::vector<double>& times) {
    std::sort(times.begin(), times.end());
    const auto tenth = static_cast<std::ptrdiff_t>(times.size() / 10);
    const auto first = times.begin() + tenth;
    const auto last = times.end() - tenth;
    return std::accumulate(first, last, 0.0) / static_cast<double>(last - first);
  }

  std::map<std::tuple<std::string, int, int>, std::map<std::string, std::vector<double>>> times_;
};

}  // namespace

int main(int argc, char** argv) {
  std::vector<std::string> words(argv, argv + argc);
  const bool table = std::none_of(words.begin(), words.end(), [](const std::string& word) {
    return word.rfind("--benchmark_format", 0) == 0;
  });
  // Many short runs in shuffled order, so that a noisy machine treats all contenders alike. The
  // user's own flags come later and win.
  if (table) {
    words.insert(words.begin() + 1,
                 {"--benchmark_min_time=0.001" KALMAN_SECONDS, "--benchmark_repetitions=200",
                  "--benchmark_enable_random_interleaving=true"});
  }
  std::vector<char*> arguments(words.size());
  std::transform(words.begin(), words.end(), arguments.begin(),
                 [](std::string& word) { return word.data(); });
  auto count = static_cast<int>(arguments.size());
  benchmark::Initialize(&count, arguments.data());
  if (benchmark::ReportUnrecognizedArguments(count, arguments.data())) return 2;

  RatioTable ratios;
  const std::size_t ran =
      table ? benchmark::RunSpecifiedBenchmarks(&ratios) : benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
  return ran > 0 && bench::all_agreed() ? 0 : 1;
}
