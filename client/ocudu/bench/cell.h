#pragma once

#include <memory>

#include "ocudu/scheduler/config/scheduler_expert_config.h"
#include "ocudu/scheduler/mac_scheduler.h"
#include "ocudu/scheduler/rrm/pucch_resource_manager.h"
#include "scenario.h"

namespace mrr::bench {

constexpr ocudu::du_cell_index_t kCell = ocudu::to_du_cell_index(0);
constexpr ocudu::subcarrier_spacing kSpacing = ocudu::subcarrier_spacing::kHz30;
constexpr double kSlotSeconds = 0.0005;
constexpr uint32_t kLayers = 2;  // in the downlink
constexpr ocudu::lcid_t kChannel = ocudu::LCID_MIN_DRB;
constexpr ocudu::lcg_id_t kGroup = ocudu::uint_to_lcg_id(2);
constexpr uint32_t kFirstRnti = 0x4601;

// OCUDU's scheduler, set up for one cell of 100 MHz with the TDD pattern DDDSU.
class Cell : private ocudu::sched_configuration_notifier {
 public:
  explicit Cell(const Scenario& scenario);

  void AddUe(uint32_t index, uint32_t five_qi, double guaranteed_bps);

  ocudu::mac_scheduler& scheduler() { return *scheduler_; }
  const ocudu::ran_cell_config& config() const { return config_; }

 private:
  void on_ue_config_complete(ocudu::du_ue_index_t ue, bool created) override;
  void on_ue_deletion_completed(ocudu::du_ue_index_t) override {}

  const ocudu::scheduler_expert_config expert_;
  const ocudu::ran_cell_config config_;
  ocudu::pucch_resource_manager pucch_;
  const std::unique_ptr<ocudu::mac_scheduler> scheduler_;
};

}  // namespace mrr::bench
