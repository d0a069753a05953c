#include "cell.h"

#include "ocudu/scheduler/config/logical_channel_config_factory.h"
#include "ocudu/scheduler/config/ran_cell_config_helper.h"
#include "ocudu/scheduler/config/serving_cell_config_factory.h"
#include "ocudu/scheduler/scheduler_factory.h"
#include "ocudu/support/error_handling.h"

namespace mrr::bench {
namespace {

using namespace ocudu;

constexpr uint32_t kArfcn = 632628;  // 3,489 MHz, in band n78
constexpr uint32_t kSib1Bytes = 100;
constexpr uint8_t kArpLevel = 8;  // the same for all, so that it favours none

// Where the gnb program's defaults differ from those of the scheduler's library, these take the
// program's, which is what a user runs.
scheduler_expert_config ExpertConfig(const Scenario& scenario) {
  scheduler_expert_config config;
  config.ue.pre_policy_rr_ue_group_size = 1024;
  config.ue.dl_harq_la_cqi_drop_threshold = 3;
  if (scenario.max_blocks > 0) {
    (scenario.uplink ? config.ue.max_puschs_per_slot : config.ue.max_pdschs_per_slot) =
        scenario.max_blocks;
  }
  time_qos_scheduler_config qos;
  qos.pf_fairness_coeff = scenario.fairness;
  if (scenario.geometric_mean) {
    qos.combine_function = time_qos_scheduler_config::combine_function_type::geometric_mean;
  }
  config.ue.policy_cfg = qos;
  if (scenario.round_robin) config.ue.policy_cfg = time_rr_scheduler_config{};
  return config;
}

ran_cell_config CellConfig() {
  cell_config_builder_params params;
  params.scs_common = kSpacing;
  params.dl_carrier = {bs_channel_bandwidth::MHz100, kArfcn, nr_band::n78, kLayers};
  tdd_ul_dl_config_common& tdd = params.tdd_ul_dl_cfg_common.emplace();
  tdd.ref_scs = kSpacing;
  tdd.pattern1.dl_ul_tx_period_nof_slots = 5;
  tdd.pattern1.nof_dl_slots = 3;
  tdd.pattern1.nof_dl_symbols = 10;
  tdd.pattern1.nof_ul_slots = 1;
  tdd.pattern1.nof_ul_symbols = 0;

  ran_cell_config config = config_helpers::make_default_ran_cell_config(params);
  config.init_bwp.pusch.mcs_table = pusch_mcs_table::qam256;
  config.init_bwp.pucch.sr_period = sr_periodicity::sl_40;
  pucch_resource_builder_params& pucch = config.init_bwp.pucch.resources;
  pucch.res_set_size = 8;
  pucch.nof_cell_res_set_configs = 2;
  pucch.nof_cell_sr_resources = 8;
  pucch.nof_cell_csi_resources = 8;
  std::get<pucch_f1_params>(pucch.f0_or_f1_params).nof_cyc_shifts = pucch_nof_cyclic_shifts::two;
  std::get<pucch_f2_params>(pucch.f2_or_f3_or_f4_params).max_code_rate =
      max_pucch_code_rate::dot_35;
  return config;
}

logical_channel_config Bearer(uint32_t five_qi, double guaranteed_bps) {
  const auto* meaning = get_5qi_to_qos_characteristics_mapping(uint_to_five_qi(five_qi));
  report_error_if_not(meaning != nullptr, "OCUDU does not know 5QI {}", five_qi);
  const bool is_gbr = meaning->res_type != qos_flow_resource_type::non_gbr;
  report_error_if_not(is_gbr || guaranteed_bps == 0, "5QI {} cannot have a guarantee", five_qi);

  logical_channel_config channel = config_helpers::create_default_logical_channel_config(kChannel);
  channel.lc_group = kGroup;
  channel.qos.emplace();
  channel.qos->qos = *meaning;
  channel.qos->arp_priority = kArpLevel;
  if (guaranteed_bps > 0) {
    gbr_qos_flow_information& rates = channel.qos->gbr_qos_info.emplace();
    rates.gbr_dl = guaranteed_bps;
    rates.gbr_ul = guaranteed_bps;
  }
  return channel;
}

}  // namespace

Cell::Cell(const Scenario& scenario)
    : expert_(ExpertConfig(scenario)),
      config_(CellConfig()),
      pucch_(expert_.ue.max_pucchs_per_slot),
      scheduler_(create_scheduler({expert_, *this})) {
  sched_cell_configuration_request_message request{};
  request.cell_index = kCell;
  request.ran = config_;
  request.si_scheduling.sib1_payload_size = units::bytes{kSib1Bytes};
  const bool accepted = scheduler_->handle_cell_configuration_request(request);
  report_error_if_not(accepted, "OCUDU refused the cell");
  pucch_.add_cell(kCell, config_);
}

void Cell::AddUe(uint32_t index, uint32_t five_qi, double guaranteed_bps) {
  ue_cell_config serving = config_helpers::make_default_ue_cell_config(config_);
  const bool has_pucch = pucch_.alloc_resources(serving);
  report_error_if_not(has_pucch, "The cell has PUCCH resources for only {} UEs", index);

  sched_ue_creation_request_message request{};
  request.ue_index = to_du_ue_index(index);
  request.crnti = to_rnti(kFirstRnti + index);
  request.cfg.cells = {serving};
  request.cfg.lc_config_list = {config_helpers::create_default_logical_channel_config(LCID_SRB0),
                                config_helpers::create_default_logical_channel_config(LCID_SRB1),
                                Bearer(five_qi, guaranteed_bps)};
  scheduler_->handle_ue_creation_request(request);
}

void Cell::on_ue_config_complete(du_ue_index_t ue, bool created) {
  report_error_if_not(created, "OCUDU refused UE {}", fmt::underlying(ue));
}

}  // namespace mrr::bench
