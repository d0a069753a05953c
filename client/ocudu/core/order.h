#pragma once

#include <cstdint>
#include <vector>

#include "mrr/v1/scheduler.pb.h"
#include "view.h"

namespace mrr {

// OCUDU shares the band evenly among a quarter of the UEs that it is offered, however much the
// first of them asks for. With up to seven, that quarter is one UE.
constexpr uint32_t kMostUesOffered = 7;

// Turns a reply's ranking into the asks, in order, that make OCUDU carry out the plan.
//
// OCUDU goes down the list until the asks fill the band, and passes over a UE for which it has no
// PDCCH or PUCCH. It then gives each UE that it took an equal share of the PRBs, plus what those
// before it left unused. A block larger than that share is thus whole only after the smaller ones.
// So the planned blocks go from the smallest to the largest, and the runners-up follow them.
std::vector<Ask> OrderAsks(const v1::DecideResponse& reply, const SlotView& slot,
                           uint32_t band_prbs);

}  // namespace mrr
