// What a gNB shows of one slot, and what it is told, in types that need nothing of OCUDU's.

#pragma once

#include <cstdint>
#include <vector>

namespace mrr {

// One direction of one cell, or the part of it that a slice may use.
struct CellView {
  bool uplink = false;
  double slot_seconds = 0;
  uint32_t prbs = 0;
  uint32_t mcs_table = 0;         // of TS 38.214, from 1 to 3
  std::vector<uint32_t> symbols;  // this direction's, in each slot of the TDD pattern
  uint32_t harq_slots = 0;
  double block_error_rate = 0;
};

// A logical channel, or in the uplink a logical channel group.
struct QueueView {
  uint32_t id = 0;
  uint32_t queued_bytes = 0;
  uint32_t granted_bytes = 0;  // uplink: the part of queued_bytes that is already granted
  uint32_t five_qi = 0;
  uint32_t priority_level = 0;
  uint32_t delay_budget_ms = 0;
  uint64_t guaranteed_bps = 0;
  uint64_t max_bps = 0;
};

// A UE that could be given a new transport block in this slot.
struct UeView {
  uint32_t id = 0;
  uint32_t mcs = 0;
  uint32_t layers = 0;
  uint32_t data_res_per_prb = 0;
  uint32_t free_harq_processes = 0;
  uint32_t max_prbs = 0;  // fewer than the cell's where the UE is short of power
  double bytes_per_prb = 0;
  std::vector<QueueView> queues;  // in the order in which a block is filled from them
};

struct SlotView {
  uint64_t slot = 0;  // that of the transmission; it never wraps
  uint32_t grant_delay_slots = 0;
  std::vector<UeView> ues;
};

// The gNB is asked to give this UE a block of so many bytes.
struct Ask {
  uint32_t ue = 0;
  uint32_t bytes = 0;
};

}  // namespace mrr
