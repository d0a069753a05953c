// The closed loop: OCUDU's scheduler grants, the UEs answer, and the clock moves on by a slot.

#include <chrono>
#include <deque>

#include "cell.h"
#include "scenario.h"
#include "ue.h"

namespace mrr::bench {
namespace {

using namespace ocudu;

constexpr uint32_t kDownloadFiveQi = 9;
constexpr uint64_t kFeedbackSlots = 6;  // the MAC runs five slots ahead, and decoding takes one
// Traffic waits for the UEs' first channel reports, and the score for the outer loop and averages.
constexpr double kAttachSeconds = 0.1;
constexpr double kWarmUpSeconds = 1;

// What the gNB received in one slot.
struct Feedback {
  uci_indication uci;
  ul_crc_indication crc;
  std::vector<ul_bsr_indication_message> reports;
};

class Loop {
 public:
  explicit Loop(const Scenario& scenario);
  Outcome Run();

 private:
  void RunUntil(double seconds);
  void ReportQueues();
  void DeliverFeedback();
  const sched_result& Schedule();
  void CarryOut(const sched_result& result);
  void CountBlock(const vrb_alloc& rbs, bool decoded);
  Ue& UeOf(rnti_t rnti) { return ues_.at(to_value(rnti) - kFirstRnti); }
  slot_point_extended Now() const;

  // These start again after the warm-up.
  struct Counts {
    uint64_t prbs = 0;
    uint64_t used_prbs = 0;
    uint64_t blocks = 0;
    uint64_t failed_blocks = 0;
    std::vector<double> slot_us;
  };

  const Scenario scenario_;
  Cell cell_;
  std::vector<Ue> ues_;
  std::deque<Feedback> feedback_;
  uint64_t slot_ = 0;
  Counts counts_;
};

Loop::Loop(const Scenario& scenario) : scenario_(scenario), cell_(scenario) {
  const double video_seconds = kWarmUpSeconds + scenario.seconds + 1;
  for (uint32_t index = 0; index < scenario.videos + scenario.downloads; ++index) {
    std::seed_seq channel_seed{scenario.seed, index, 0u};
    std::seed_seq traffic_seed{scenario.seed, index, 1u};
    const Channel channel(channel_seed, kSlotSeconds);
    if (index < scenario.videos) {
      cell_.AddUe(index, scenario.video_five_qi, scenario.guaranteed_mbps * 1e6);
      const Traffic video(traffic_seed, scenario.video_mbps * 1e6, kAttachSeconds, video_seconds);
      ues_.emplace_back(index, channel, video, scenario.uplink);
    } else {
      cell_.AddUe(index, kDownloadFiveQi, 0);
      ues_.emplace_back(index, channel, Traffic(), scenario.uplink);
    }
  }
}

Outcome Loop::Run() {
  RunUntil(kWarmUpSeconds);
  const std::vector<Ue> warm = ues_;
  counts_ = {};
  const double end_seconds = kWarmUpSeconds + scenario_.seconds;
  RunUntil(end_seconds);

  Outcome outcome;
  outcome.used_prb_share = 1.0 * counts_.used_prbs / counts_.prbs;
  outcome.block_error_rate = 1.0 * counts_.failed_blocks / std::max<uint64_t>(counts_.blocks, 1);
  outcome.slot_us = counts_.slot_us;
  for (uint32_t index = scenario_.videos; index < ues_.size(); ++index) {
    const uint64_t bytes =
        ues_[index].traffic().received_bytes() - warm[index].traffic().received_bytes();
    outcome.download_mbps.push_back(bytes * 8e-6 / scenario_.seconds);
  }
  if (scenario_.videos == 0) return outcome;

  // The last frames get their whole budget too.
  const auto* qos =
      get_5qi_to_qos_characteristics_mapping(uint_to_five_qi(scenario_.video_five_qi));
  const double budget_seconds = qos->packet_delay_budget_ms / 1e3;
  RunUntil(end_seconds + budget_seconds);
  for (const Ue& ue : ues_) {
    for (const double delay_seconds : ue.traffic().FrameDelays(kWarmUpSeconds, end_seconds)) {
      ++outcome.frames;
      if (delay_seconds > budget_seconds) ++outcome.late_frames;
    }
  }
  return outcome;
}

void Loop::RunUntil(double seconds) {
  for (; slot_ * kSlotSeconds < seconds; ++slot_) {
    for (Ue& ue : ues_) ue.BeginSlot(slot_);
    if (!scenario_.uplink && slot_ * kSlotSeconds >= kAttachSeconds) ReportQueues();
    DeliverFeedback();
    CarryOut(Schedule());
  }
}

// OCUDU's DU gives its scheduler no arrival time for the head of a queue, so neither does this.
void Loop::ReportQueues() {
  for (uint32_t index = 0; index < ues_.size(); ++index) {
    const uint32_t bytes = ues_[index].traffic().queued_bytes();
    if (bytes == 0) continue;  // the scheduler has seen the queue empty by its own grants
    cell_.scheduler().handle_dl_buffer_state_indication(
        {to_du_ue_index(index), kChannel, bytes, {}});
  }
}

void Loop::DeliverFeedback() {
  if (feedback_.size() < kFeedbackSlots) return;
  const Feedback& due = feedback_.front();
  if (!due.uci.ucis.empty()) cell_.scheduler().handle_uci_indication(due.uci);
  if (!due.crc.crcs.empty()) cell_.scheduler().handle_crc_indication(due.crc);
  for (const auto& report : due.reports) cell_.scheduler().handle_ul_bsr_indication(report);
  feedback_.pop_front();
}

const sched_result& Loop::Schedule() {
  const auto start = std::chrono::steady_clock::now();
  const sched_result& result = cell_.scheduler().slot_indication(Now(), kCell);
  const std::chrono::duration<double, std::micro> took = std::chrono::steady_clock::now() - start;
  const bool grants =
      scenario_.uplink ? !result.dl.ul_pdcchs.empty() : !result.dl.ue_grants.empty();
  if (grants) counts_.slot_us.push_back(took.count());
  return result;
}

void Loop::CarryOut(const sched_result& result) {
  const uint32_t symbols = scenario_.uplink ? result.ul.nof_ul_symbols : result.dl.nof_dl_symbols;
  if (symbols > 0)
    counts_.prbs += cell_.config().dl_cfg_common.init_dl_bwp.generic_params.crbs.length();

  for (const dl_msg_alloc& grant : result.dl.ue_grants) {
    CountBlock(grant.pdsch_cfg.rbs, UeOf(grant.pdsch_cfg.rnti).ReceivePdsch(grant));
  }

  Feedback& feedback = feedback_.emplace_back();
  feedback.uci.cell_index = kCell;
  feedback.uci.slot_rx = Now().without_hyper_sfn();
  feedback.crc.cell_index = kCell;
  feedback.crc.sl_rx = Now().without_hyper_sfn();
  for (const pucch_info& pucch : result.ul.pucchs) {
    feedback.uci.ucis.push_back(UeOf(pucch.crnti).SendPucch(pucch));
  }
  for (const ul_sched_info& grant : result.ul.puschs) {
    const Ue::Pusch pusch = UeOf(grant.pusch_cfg.rnti).SendPusch(grant);
    CountBlock(grant.pusch_cfg.rbs, pusch.crc.tb_crc_success);
    feedback.crc.crcs.push_back(pusch.crc);
    if (pusch.report) feedback.reports.push_back(*pusch.report);
    if (pusch.uci) feedback.uci.ucis.push_back(*pusch.uci);
  }
}

void Loop::CountBlock(const vrb_alloc& rbs, bool decoded) {
  counts_.used_prbs += rbs.type1().length();
  ++counts_.blocks;
  if (!decoded) ++counts_.failed_blocks;
}

slot_point_extended Loop::Now() const { return {kSpacing, static_cast<uint32_t>(slot_)}; }

}  // namespace

Outcome Run(const Scenario& scenario) { return Loop(scenario).Run(); }

}  // namespace mrr::bench
