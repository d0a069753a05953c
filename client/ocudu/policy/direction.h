#pragma once

#include <cstdint>
#include <optional>

#include "core/planner.h"
#include "views.h"

namespace mrr {

// The downlink or the uplink of one slice: takes OCUDU's candidates to the server, and writes the
// plan back into them.
class Direction {
 public:
  Direction(const Settings& settings, const ocudu::cell_configuration& cell, bool uplink)
      : settings_(settings), cell_(cell), uplink_(uplink) {}

  // Returns false, with the candidates untouched, if OCUDU's own policy must order them.
  bool Order(ocudu::slot_point pdcch_slot, ocudu::slot_point data_slot,
             ocudu::span<ocudu::ue_newtx_candidate> candidates);

  // Null until the server has been asked for a plan.
  Ledger* ledger() { return planner_ ? &planner_->ledger() : nullptr; }

 private:
  bool IsOurs(ocudu::ran_slice_id_t slice) const;
  void Start(ocudu::ran_slice_id_t slice);
  uint64_t Unwrap(ocudu::slot_point pdcch_slot);

  const Settings settings_;
  const ocudu::cell_configuration& cell_;
  const bool uplink_;
  CellView cell_view_;
  std::optional<Planner> planner_;  // OCUDU names the slice only with its first candidates
  SlotView slot_view_;
  uint64_t pdcch_slots_ = 0;
};

}  // namespace mrr
