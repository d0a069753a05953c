// Reads OCUDU's cell and UEs into the plain views of core/view.h.

#pragma once

#include "core/view.h"
#include "lib/scheduler/config/cell_configuration.h"
#include "lib/scheduler/policy/scheduler_policy.h"
#include "lib/scheduler/slicing/slice_ue_repository.h"

namespace mrr {

CellView ViewCell(const ocudu::cell_configuration& cell, ocudu::ran_slice_id_t slice, bool uplink);

// Returns false for a UE that has nothing for the server to plan, such as one with only a MAC
// control element to send. `view` is an argument so that its memory can be used again.
bool ViewUe(const ocudu::ue_newtx_candidate& candidate, const CellView& cell,
            ocudu::slot_point pdcch_slot, ocudu::slot_point data_slot, UeView& view);

}  // namespace mrr
