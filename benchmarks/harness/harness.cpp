#include "harness/harness.hpp"

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <map>

namespace bench {
namespace {

struct Entry {
  std::vector<Factory> ways;
  std::unique_ptr<Contender> chosen = nullptr;
  bool agrees = true;
};

std::map<std::string, Entry>& entries() {
  static std::map<std::string, Entry> all;
  return all;
}

std::unique_ptr<Contender> fastest(const std::vector<Factory>& ways) {
  std::vector<std::unique_ptr<Contender>> contenders(ways.size());
  std::transform(ways.begin(), ways.end(), contenders.begin(),
                 [](const Factory& make) { return make(); });
  std::size_t winner = 0;
  auto best = std::chrono::steady_clock::duration::max();
  for (std::size_t lap = 0; ways.size() > 1 && lap < 30 * ways.size(); ++lap) {
    Contender& contender = *contenders[lap % ways.size()];
    const auto start = std::chrono::steady_clock::now();
    contender.run(contender.batch());
    const auto time = std::chrono::steady_clock::now() - start;
    if (time < best) winner = lap % ways.size();
    best = std::min(best, time);
  }
  return std::move(contenders[winner]);
}

const Entry* rival_of(const std::string& group) {
  for (const char* name : {"eigen", "expert", "expert_float"}) {
    const auto found = entries().find(group + name);
    if (found != entries().end()) return &found->second;
  }
  return nullptr;
}

bool agree(Contender& contender, Contender& baseline, bool single) {
  constexpr int steps = 12;
  const double tolerance = std::max(baseline.tolerance(), single ? 1e-4 : 0.0);
  contender.run(steps);
  baseline.run(steps);
  const std::vector<double> a = contender.estimate();
  const std::vector<double> b = baseline.estimate();
  return a.empty() || std::equal(a.begin(), a.end(), b.begin(), b.end(), [&](double u, double v) {
           return std::abs(u - v) <= tolerance * (1 + std::abs(v));
         });
}

void measure(benchmark::State& state, const std::string& group, const std::string& name) {
  Entry& entry = entries().at(group + name);
  if (!entry.chosen) {
    entry.chosen = fastest(entry.ways);
    if (const Entry* rival = rival_of(group)) {
      const bool single = name.find("float") != std::string::npos;
      entry.agrees = std::all_of(entry.ways.begin(), entry.ways.end(), [&](const Factory& make) {
        return agree(*make(), *rival->ways[0](), single);
      });
    }
  }
  if (!entry.agrees) return state.SkipWithError("its estimate differs from its rival's");
  const int steps = entry.chosen->batch();
  const auto items = static_cast<benchmark::IterationCount>(steps * entry.chosen->filters());
  while (state.KeepRunningBatch(items)) entry.chosen->run(steps);
}

}  // namespace

void add(const std::string& kind, int states, int readings, const std::string& name,
         std::vector<Factory> ways, bool lengthy) {
  const std::string group =
      kind + "/" + std::to_string(states) + "x" + std::to_string(readings) + "/";
  entries()[group + name].ways = std::move(ways);
  auto* const registered =
      benchmark::RegisterBenchmark((group + name).c_str(), measure, group, name);
  if (lengthy) registered->Repetitions(5);
}

bool all_agreed() {
  return std::all_of(entries().begin(), entries().end(),
                     [](const auto& entry) { return entry.second.agrees; });
}

void touch_memory(const void* object) { benchmark::DoNotOptimize(object); }

}  // namespace bench
