// Runs one scenario on OCUDU's scheduler, and prints its outcome as JSON. The plug-in is linked in
// as it is in the gnb program, and reads the same environment. Logs go to stderr.

#include <algorithm>

#include "CLI/CLI11.hpp"
#include "fmt/ranges.h"
#include "ocudu/ocudulog/ocudulog.h"
#include "scenario.h"

namespace {

using mrr::bench::Outcome;
using mrr::bench::Scenario;

void AddOptions(CLI::App& app, Scenario& scenario) {
  app.option_defaults()->always_capture_default();
  app.add_option("--seed", scenario.seed);
  app.add_option("--seconds", scenario.seconds, "Scored, after a second of warm-up")
      ->check(CLI::Range(0.1, 3600.0));
  app.add_flag("--uplink", scenario.uplink, "All the traffic goes up");
  app.add_option("--videos", scenario.videos)->check(CLI::Range(0, 64));
  app.add_option("--downloads", scenario.downloads)->check(CLI::Range(0, 64));
  app.add_option("--video-mbps", scenario.video_mbps)->check(CLI::Range(0.01, 1000.0));
  app.add_option("--video-5qi", scenario.video_five_qi, "It sets when a frame is due")
      ->check(CLI::Range(1, 255));
  app.add_option("--guaranteed-mbps", scenario.guaranteed_mbps, "Each video's; needs a GBR 5QI")
      ->check(CLI::Range(0.0, 1e6));
  app.add_flag("--round-robin", scenario.round_robin, "In place of OCUDU's QoS policy");
  app.add_option("--fairness", scenario.fairness, "That policy's pf_fairness_coeff")
      ->check(CLI::Range(0.0, 10.0));
  app.add_flag("--geometric-mean", scenario.geometric_mean, "That policy's combine_function");
  app.add_option("--max-blocks", scenario.max_blocks, "In a slot; 0 leaves OCUDU's default")
      ->check(CLI::Range(0, 16));
}

void Print(Outcome outcome) {
  std::vector<double>& slot_us = outcome.slot_us;
  if (slot_us.empty()) slot_us = {0};
  std::sort(slot_us.begin(), slot_us.end());
  fmt::print(R"({{"frames": {}, "late_frames": {}, "download_mbps": [{}], "used_prb_share": {}, )"
             R"("block_error_rate": {}, "median_slot_us": {}, "p99_slot_us": {}}})"
             "\n",
             outcome.frames, outcome.late_frames, fmt::join(outcome.download_mbps, ", "),
             outcome.used_prb_share, outcome.block_error_rate, slot_us[slot_us.size() / 2],
             slot_us[slot_us.size() * 99 / 100]);
}

}  // namespace

int main(int argc, char** argv) {
  CLI::App app("Runs videos and downloads through OCUDU's scheduler, on simulated time.");
  Scenario scenario;
  AddOptions(app, scenario);
  CLI11_PARSE(app, argc, argv);

  ocudulog::set_default_sink(ocudulog::fetch_stderr_sink());
  ocudulog::fetch_basic_logger("SCHED", true).set_level(ocudulog::basic_levels::warning);
  ocudulog::init();
  Print(mrr::bench::Run(scenario));
  ocudulog::flush();
}
