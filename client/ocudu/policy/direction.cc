#include "direction.h"

#include <algorithm>

#include "ocudu/ocudulog/ocudulog.h"

namespace mrr {

using namespace ocudu;

bool Direction::Order(slot_point pdcch_slot, slot_point data_slot,
                      span<ue_newtx_candidate> candidates) {
  if (candidates.empty()) return false;
  const ran_slice_id_t slice = candidates.front().ue->ran_slice_id();
  if (!IsOurs(slice)) return false;
  if (!planner_) Start(slice);

  slot_view_.grant_delay_slots = data_slot - pdcch_slot;
  slot_view_.slot = Unwrap(pdcch_slot) + slot_view_.grant_delay_slots;
  std::vector<UeView>& ues = slot_view_.ues;
  ues.resize(candidates.size());
  size_t viewed = 0;
  for (const ue_newtx_candidate& candidate : candidates) {
    if (ViewUe(candidate, cell_view_, pdcch_slot, data_slot, ues[viewed])) ++viewed;
  }
  ues.resize(viewed);
  if (ues.empty()) return false;

  const std::optional<std::vector<Ask>> asks = planner_->Plan(slot_view_);
  if (!asks) return false;

  for (ue_newtx_candidate& candidate : candidates) {
    const uint32_t id = candidate.ue->ue_index();
    const auto ask = std::find_if(asks->begin(), asks->end(), [id](Ask a) { return a.ue == id; });
    const auto is_it = [id](const UeView& ue) { return ue.id == id; };
    if (ask != asks->end()) {
      candidate.priority = asks->end() - ask;
      candidate.pending_bytes = units::bytes{ask->bytes};
    } else if (std::any_of(ues.begin(), ues.end(), is_it)) {
      candidate.priority = forbid_sched_priority;
    } else {
      candidate.priority = max_sched_priority;  // it has only signalling to send
    }
  }
  return true;
}

bool Direction::IsOurs(ran_slice_id_t slice) const {
  if (uplink_ && !settings_.uplink) return false;
  return slice != SRB_RAN_SLICE_ID || settings_.test_mode;
}

void Direction::Start(ran_slice_id_t slice) {
  ocudulog::basic_logger& logger = ocudulog::fetch_basic_logger("MRR", false);
  logger.set_level(ocudulog::basic_levels::info);
  const std::string name = fmt::format("cell={} slice={} {}", fmt::underlying(cell_.cell_index),
                                       slice.value(), uplink_ ? "uplink" : "downlink");
  const Log log = [&logger, name](const std::string& line) { logger.info("{}: {}", name, line); };
  log("Asking " + settings_.socket + " for plans by " + settings_.policy + ".");
  cell_view_ = ViewCell(cell_, slice, uplink_);
  planner_.emplace(settings_, cell_view_, log);
}

// OCUDU's slot number wraps every 10.24 s, which every TDD period divides. A slice that is idle for
// longer loses whole turns of that clock, and had nothing queued to age in them.
uint64_t Direction::Unwrap(slot_point pdcch_slot) {
  const uint64_t turn_slots = pdcch_slot.nof_slots_per_hyper_system_frame();
  pdcch_slots_ += (pdcch_slot.count() + turn_slots - pdcch_slots_ % turn_slots) % turn_slots;
  return pdcch_slots_;
}

}  // namespace mrr
