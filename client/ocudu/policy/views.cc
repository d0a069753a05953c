#include "views.h"

#include <algorithm>

#include "lib/scheduler/support/dmrs_helpers.h"
#include "lib/scheduler/ue_scheduling/grant_params_selector.h"

namespace mrr {
namespace {

using namespace ocudu;

// From the slot that carries an acknowledgement to the first slot that can answer it. By default
// OCUDU's MAC runs five slots ahead of the radio, and decoding takes one more.
constexpr uint32_t kFeedbackSlots = 6;
constexpr uint32_t kFirstConfiguredSlice = 2;  // after those for signalling and for other data
constexpr five_qi_t kDefaultFiveQi = uint_to_five_qi(9);

// What OCUDU would give a UE in this slot.
struct Transmission {
  float bits_per_re = 0;
  uint32_t layers = 0;
  uint32_t data_res_per_prb = 0;
  uint32_t max_prbs = 0;
};

template <typename Table>
uint32_t TableNumber(Table table) {
  if (table == Table::qam256) return 2;
  return table == Table::qam64LowSe ? 3 : 1;
}

// A request has one MCS table, and a UE may be on another, as one that lacks 256QAM is.
uint32_t HighestMcsWithin(float bits_per_re, uint32_t table_number) {
  constexpr pdsch_mcs_table kTables[] = {pdsch_mcs_table::qam64, pdsch_mcs_table::qam256,
                                         pdsch_mcs_table::qam64LowSe};
  const pdsch_mcs_table table = kTables[table_number - 1];
  uint32_t mcs = table == pdsch_mcs_table::qam256 ? 27 : 28;
  while (mcs > 0 && pdsch_mcs_get_config(table, mcs).get_spectral_efficiency() > bits_per_re) --mcs;
  return mcs;
}

template <typename Config>
uint32_t DataResPerPrb(const Config& config) {
  const uint32_t res = config.symbols.length() * NOF_SUBCARRIERS_PER_RB;
  return res - calculate_nof_dmrs_per_rb(config.dmrs) - config.nof_oh_prb;
}

std::optional<Transmission> Downlink(const ue_newtx_candidate& candidate, slot_point pdcch_slot,
                                     slot_point pdsch_slot) {
  const auto context = sched_helper::get_newtx_dl_sched_context(
      *candidate.ue, pdcch_slot, pdsch_slot, false, candidate.pending_bytes);
  if (!context) return std::nullopt;
  const search_space_info& space = candidate.ue->get_cc().cfg().search_space(context->ss_id);
  const pdsch_config_params& pdsch =
      space.get_pdsch_config(context->pdsch_td_res_index, context->recommended_ri);
  const sch_mcs_description mcs = pdsch_mcs_get_config(pdsch.mcs_table, context->recommended_mcs);
  return Transmission{mcs.get_spectral_efficiency(), pdsch.nof_layers, DataResPerPrb(pdsch),
                      space.dl_crb_lims.length()};
}

std::optional<Transmission> Uplink(const ue_newtx_candidate& candidate, slot_point pdcch_slot,
                                   slot_point pusch_slot) {
  const auto context = sched_helper::get_newtx_ul_sched_context(
      *candidate.ue, pdcch_slot, pusch_slot, 0, candidate.pending_bytes,
      {0, NOF_OFDM_SYM_PER_SLOT_NORMAL_CP});
  if (!context) return std::nullopt;
  const pusch_config_params& pusch = context->pusch_cfg;
  const sch_mcs_description mcs =
      pusch_mcs_get_config(pusch.mcs_table, context->recommended_mcs, pusch.use_transform_precoder,
                           pusch.tp_pi2bpsk_present);
  const pusch_power_controller& power = candidate.ue->get_cc().get_pusch_power_controller();
  return Transmission{mcs.get_spectral_efficiency(), pusch.nof_layers, DataResPerPrb(pusch),
                      power.adapt_pusch_prbs_to_phr(context->nof_rb_lims.stop())};
}

// OCUDU's scheduler keeps what a bearer's 5QI means, and not its number.
uint32_t FiveQi(const standardized_qos_characteristics& qos) {
  static const auto known = [] {
    std::vector<std::pair<uint32_t, standardized_qos_characteristics>> pairs;
    for (uint32_t number = 1; number <= UINT8_MAX; ++number) {
      const auto* meaning = get_5qi_to_qos_characteristics_mapping(uint_to_five_qi(number));
      if (meaning) pairs.emplace_back(number, *meaning);
    }
    return pairs;
  }();
  for (const auto& [number, meaning] : known) {
    if (meaning == qos) return number;
  }
  return 0;
}

// A channel whose 5QI OCUDU does not know has no QoS there, and counts as the default bearer.
QueueView ViewQos(const logical_channel_config& channel, bool uplink) {
  const standardized_qos_characteristics& qos =
      channel.qos ? channel.qos->qos : *get_5qi_to_qos_characteristics_mapping(kDefaultFiveQi);
  QueueView queue;
  queue.five_qi = FiveQi(qos);
  queue.priority_level = qos.priority.value();
  queue.delay_budget_ms = qos.packet_delay_budget_ms;
  if (channel.qos && channel.qos->gbr_qos_info) {
    const gbr_qos_flow_information& rates = *channel.qos->gbr_qos_info;
    queue.guaranteed_bps = uplink ? rates.gbr_ul : rates.gbr_dl;
    queue.max_bps = uplink ? rates.max_br_ul : rates.max_br_dl;
  }
  return queue;
}

void ViewChannels(const slice_ue& ue, std::vector<QueueView>& queues) {
  for (const logical_channel_config_ptr& channel : *ue.logical_channels()) {
    if (!ue.contains(channel->lcid)) continue;
    QueueView& queue = queues.emplace_back(ViewQos(*channel, false));
    queue.id = channel->lcid;
    const uint32_t with_subheader = ue.pending_dl_newtx_bytes(channel->lcid);
    queue.queued_bytes = with_subheader == 0 ? 0 : get_mac_sdu_payload_size(with_subheader);
  }
}

// A group has the QoS of its most important channel, and the sum of its channels' rates.
void Merge(const QueueView& channel, QueueView& group) {
  const bool has_ceiling = channel.max_bps > 0 && group.max_bps > 0;
  group.max_bps = has_ceiling ? group.max_bps + channel.max_bps : 0;
  group.guaranteed_bps += channel.guaranteed_bps;
  if (channel.priority_level < group.priority_level) {
    group.five_qi = channel.five_qi;
    group.priority_level = channel.priority_level;
    group.delay_budget_ms = channel.delay_budget_ms;
  }
}

void ViewGroups(const ue_newtx_candidate& candidate, std::vector<QueueView>& groups) {
  const slice_ue& ue = *candidate.ue;
  uint32_t reported_bytes = 0;
  for (const logical_channel_config_ptr& channel : *ue.logical_channels()) {
    if (!ue.contains(channel->lc_group)) continue;
    QueueView queue = ViewQos(*channel, true);
    queue.id = channel->lc_group;
    queue.queued_bytes = ue.pending_ul_unacked_bytes(channel->lc_group);
    const auto same_group = [&](const QueueView& group) { return group.id == queue.id; };
    const auto group = std::find_if(groups.begin(), groups.end(), same_group);
    if (group != groups.end()) {
      Merge(queue, *group);
      continue;
    }
    groups.push_back(queue);
    reported_bytes += queue.queued_bytes;
  }

  // OCUDU knows what is granted only for the UE as a whole, which fills its blocks by priority.
  std::sort(groups.begin(), groups.end(), [](const QueueView& a, const QueueView& b) {
    return std::tie(a.priority_level, a.id) < std::tie(b.priority_level, b.id);
  });
  uint32_t granted_bytes =
      reported_bytes - std::min(reported_bytes, candidate.pending_bytes.value());
  for (QueueView& group : groups) {
    group.granted_bytes = std::min(granted_bytes, group.queued_bytes);
    granted_bytes -= group.granted_bytes;
  }
}

}  // namespace

CellView ViewCell(const cell_configuration& cell, ran_slice_id_t slice, bool uplink) {
  const scheduler_ue_expert_config& expert = cell.expert_cfg.ue;
  const bwp_builder_params& bwp = cell.params.init_bwp;
  CellView view;
  view.uplink = uplink;
  view.slot_seconds = 1e-3 / get_nof_slots_per_subframe(cell.scs_common());
  if (uplink) {
    view.prbs = (expert.pusch_crb_limits & crb_interval{0, cell.nof_ul_prbs}).length();
    view.mcs_table = TableNumber(bwp.pusch.mcs_table);
    view.harq_slots = bwp.pusch.min_k2 + kFeedbackSlots;
    view.block_error_rate = expert.olla_ul_target_bler;
  } else {
    view.prbs = (expert.pdsch_crb_limits & crb_interval{0, cell.nof_dl_prbs}).length();
    view.mcs_table = TableNumber(bwp.pdsch.mcs_table);
    view.harq_slots = bwp.pucch.min_k1 + kFeedbackSlots;
    view.block_error_rate = expert.olla_dl_target_bler;
  }
  if (slice.value() >= kFirstConfiguredSlice) {
    const auto& limits = cell.rrm_policy_members.at(slice.value() - kFirstConfiguredSlice).rbs;
    view.prbs = std::min(view.prbs, limits.max());
  }
  if (cell.is_tdd()) {
    const uint32_t period_slots = nof_slots_per_tdd_period(*cell.params.tdd_cfg);
    for (uint32_t index = 0; index < period_slots; ++index) {
      const slot_point slot(cell.scs_common(), index);
      // OCUDU puts no PUSCH in a slot that is only partly uplink.
      const uint32_t uplink_symbols =
          cell.is_fully_ul_enabled(slot) ? cell.get_nof_ul_symbol_per_slot(slot) : 0;
      view.symbols.push_back(uplink ? uplink_symbols : cell.get_nof_dl_symbol_per_slot(slot));
    }
    view.harq_slots += period_slots / 2;  // the mean wait for a slot of the other direction
  }
  return view;
}

bool ViewUe(const ue_newtx_candidate& candidate, const CellView& cell, slot_point pdcch_slot,
            slot_point data_slot, UeView& view) {
  const std::optional<Transmission> transmission = cell.uplink
                                                       ? Uplink(candidate, pdcch_slot, data_slot)
                                                       : Downlink(candidate, pdcch_slot, data_slot);
  if (!transmission) return false;
  view.id = candidate.ue->ue_index();
  view.mcs = HighestMcsWithin(transmission->bits_per_re, cell.mcs_table);
  view.layers = transmission->layers;
  view.data_res_per_prb = transmission->data_res_per_prb;
  view.max_prbs = std::min(transmission->max_prbs, cell.prbs);
  view.bytes_per_prb = transmission->bits_per_re * view.layers * view.data_res_per_prb / 8;

  const unique_ue_harq_entity& harqs = candidate.ue->get_cc().harqs;
  view.free_harq_processes = cell.uplink ? harqs.nof_empty_ul_harqs() : harqs.nof_empty_dl_harqs();
  view.queues.clear();
  if (cell.uplink) {
    ViewGroups(candidate, view.queues);
  } else {
    ViewChannels(*candidate.ue, view.queues);
  }
  const auto has_bytes = [](const QueueView& q) { return q.queued_bytes > q.granted_bytes; };
  return std::any_of(view.queues.begin(), view.queues.end(), has_bytes);
}

}  // namespace mrr
