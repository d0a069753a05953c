#include "nr-mac-scheduler-tdma-mrr.h"

#include <ns3/boolean.h>
#include <ns3/nr-gnb-net-device.h>
#include <ns3/nr-gnb-phy.h>
#include <ns3/nr-gnb-rrc.h>
#include <ns3/nr-radio-bearer-info.h>
#include <ns3/nr-rlc-am.h>

#include <set>
#include <sstream>

#include "cell/devices.h"
#include "cell/rlc-setup.h"
#include "nr/nr-radio.h"
#include "nr/nr-uplink.h"

namespace ns3 {
namespace {

// 5G-LENA v4.2 renamed the field.
template <typename ChannelConfig>
uint8_t FiveQiOf(const ChannelConfig& config) {
  if constexpr (requires { config.m_fiveQi; }) {
    return config.m_fiveQi;
  } else {
    return config.m_qci;
  }
}

// 5G-LENA's own schedulers never read the maximum, so a script may have it too low.
mrr::Rates RatesOf(double guaranteedBps, double maxBps) {
  return {guaranteedBps, maxBps > 0 ? std::max(maxBps, guaranteedBps) : 0};
}

}  // namespace

NS_OBJECT_ENSURE_REGISTERED(NrMacSchedulerTdmaMrr);

// Stands between PF and the MAC. PF sees no downlink buffer, so its slots come with control
// symbols and retransmissions only, and the new data is added here.
class NrMacSchedulerTdmaMrr::ResultTap : public NrMacSchedSapUser {
 public:
  ResultTap(NrMacSchedSapUser& mac, mrr::NrRadio& radio, mrr::NrUplink* uplink)
      : m_mac(mac), m_radio(radio), m_uplink(uplink) {}

  void SchedConfigInd(const SchedConfigIndParameters& params) override {
    SchedConfigIndParameters filled = params;
    m_radio.Fill(filled.m_slotAllocInfo);
    if (m_uplink && filled.m_slotAllocInfo.m_type == SlotAllocInfo::UL) {
      m_uplink->Note(filled.m_slotAllocInfo);
    }
    m_mac.SchedConfigInd(filled);
  }

  Ptr<const SpectrumModel> GetSpectrumModel() const override { return m_mac.GetSpectrumModel(); }
  uint32_t GetNumRbPerRbg() const override { return m_mac.GetNumRbPerRbg(); }
  uint8_t GetNumHarqProcess() const override { return m_mac.GetNumHarqProcess(); }
  uint16_t GetBwpId() const override { return m_mac.GetBwpId(); }
  uint16_t GetCellId() const override { return m_mac.GetCellId(); }
  uint32_t GetSymbolsPerSlot() const override { return m_mac.GetSymbolsPerSlot(); }
  Time GetSlotPeriod() const override { return m_mac.GetSlotPeriod(); }
  void BuildRarList(SlotAllocInfo& slot) override { m_mac.BuildRarList(slot); }

 private:
  NrMacSchedSapUser& m_mac;
  mrr::NrRadio& m_radio;
  mrr::NrUplink* m_uplink;
};

TypeId NrMacSchedulerTdmaMrr::GetTypeId() {
  // A frame's packets come this close together over links of 1 Gbit/s and more.
  const Time frameGap = MicroSeconds(20);
  static const TypeId id =
      AddAttributes(TypeId("ns3::NrMacSchedulerTdmaMrr").SetParent<NrMacSchedulerTdmaPF>(),
                    frameGap)
          .SetGroupName("Nr")
          .AddConstructor<NrMacSchedulerTdmaMrr>()
          .AddAttribute("Uplink", "Have the service plan the uplink too.", BooleanValue(false),
                        MakeBooleanAccessor(&NrMacSchedulerTdmaMrr::m_planUplink),
                        MakeBooleanChecker());
  return id;
}

NrMacSchedulerTdmaMrr::NrMacSchedulerTdmaMrr() = default;
NrMacSchedulerTdmaMrr::~NrMacSchedulerTdmaMrr() = default;

mrr::Counters NrMacSchedulerTdmaMrr::GetUplinkCounters() const {
  return m_uplink ? m_uplink->service().counters() : mrr::Counters{};
}

std::pair<Ptr<NrGnbNetDevice>, uint8_t> NrMacSchedulerTdmaMrr::FindGnb() const {
  for (const auto& gnb : mrr::AllDevices<NrGnbNetDevice>()) {
    for (uint8_t part = 0; part < gnb->GetCcMapSize(); ++part) {
      if (PeekPointer(gnb->GetScheduler(part)) == this) return {gnb, part};
    }
  }
  NS_FATAL_ERROR("NrMacSchedulerTdmaMrr: it belongs to no gNB");
}

mrr::NrCarrier NrMacSchedulerTdmaMrr::DescribeCarrier(Ptr<const NrAmc> amc,
                                                      std::vector<bool> notchedRbgs) const {
  mrr::NrCarrier carrier;
  carrier.amc = amc;
  carrier.slot = m_phy->GetSlotPeriod();
  carrier.decodeLatency = m_phy->GetTbDecodeLatency();
  std::istringstream pattern(m_phy->GetPattern());
  for (std::string kind; std::getline(pattern, kind, '|');) carrier.pattern.push_back(kind);
  carrier.rbgs = std::move(notchedRbgs);
  carrier.rbgs.resize(GetBandwidthInRbg(), true);
  carrier.prbsPerRbg = GetNumRbPerRbg();
  carrier.symbols = m_phy->GetSymbolsPerSlot();
  carrier.downlinkControlSymbols = GetDlCtrlSyms();
  carrier.uplinkControlSymbols = GetUlCtrlSyms();
  carrier.bwpId = FindGnb().second;
  carrier.tpc = GetTpc();
  carrier.harqProcesses = m_macSchedSapUser->GetNumHarqProcess();
  carrier.harqEnabled = IsHarqReTxEnable();
  return carrier;
}

void NrMacSchedulerTdmaMrr::DoCschedCellConfigReq(
    const Config::CschedCellConfigReqParameters& params) {
  NrMacSchedulerTdmaPF::DoCschedCellConfigReq(params);
  const auto [gnb, part] = FindGnb();
  m_phy = gnb->GetPhy(part);

  mrr::NrCarrier carrier = DescribeCarrier(GetDlAmc(), GetDlNotchedRbgMask());
  // A slot is planned some slots ahead, and its blocks take a while to decode.
  const Time deliveryDelay = carrier.slot * m_phy->GetL1L2CtrlLatency() + carrier.decodeLatency;
  Start("NrMacSchedulerTdmaMrr", mrr::NrBand(carrier), deliveryDelay);
  m_radio = std::make_unique<mrr::NrRadio>(*m_downlink, std::move(carrier));
  if (m_planUplink) StartUplink();
  m_resultTap = std::make_unique<ResultTap>(*m_macSchedSapUser, *m_radio, m_uplink.get());
  SetMacSchedSapUser(m_resultTap.get());
}

// The uplink has the downlink's settings, on a connection of its own.
void NrMacSchedulerTdmaMrr::StartUplink() {
  mrr::Service::Settings settings = m_downlink->service().settings();
  settings.name += "'s uplink";
  const Time grantDelay =
      m_phy->GetSlotPeriod() * (m_phy->GetL1L2CtrlLatency() + m_phy->GetN2Delay());
  m_uplink = std::make_unique<mrr::NrUplink>(
      std::move(settings), DescribeCarrier(GetUlAmc(), GetUlNotchedRbgMask()), grantDelay);
}

UePtr NrMacSchedulerTdmaMrr::CreateUeRepresentation(
    const Config::CschedUeConfigReqParameters& params) const {
  const UePtr ue = NrMacSchedulerTdmaPF::CreateUeRepresentation(params);
  m_radio->AddSubscriber(ue);
  if (m_uplink) m_uplink->AddSubscriber(ue);
  return ue;
}

void NrMacSchedulerTdmaMrr::DoCschedUeReleaseReq(
    const Config::CschedUeReleaseReqParameters& params) {
  m_radio->RemoveSubscriber(params.m_rnti);
  if (m_uplink) m_uplink->RemoveSubscriber(params.m_rnti);
  NrMacSchedulerTdmaPF::DoCschedUeReleaseReq(params);
}

void NrMacSchedulerTdmaMrr::DoCschedLcConfigReq(const Config::CschedLcConfigReqParameters& params) {
  NrMacSchedulerTdmaPF::DoCschedLcConfigReq(params);
  for (const auto& config : params.m_logicalChannelConfigList) {
    const uint8_t channel = config.m_logicalChannelIdentity;
    const bool isSignalling = channel < mrr::kFirstDataChannel;
    const mrr::Qos qos = isSignalling ? mrr::kSignalling : QosOf(FiveQiOf(config));
    if (m_uplink) {
      const mrr::Rates rates =
          isSignalling ? mrr::Rates{}
                       : RatesOf(config.m_eRabGuaranteedBitrateUl, config.m_eRabMaximulBitrateUl);
      m_uplink->AddChannel(params.m_rnti, channel, {config.m_logicalChannelGroup, qos, rates});
    }
    if (isSignalling) continue;  // the downlink serves it before it asks the service
    const auto rlc = mrr::RlcSetupOf<NrDataRadioBearerInfo, NrRlcAm>(
        *FindGnb().first->GetRrc()->GetUeManager(params.m_rnti), channel);
    mrr::Bearer& bearer = m_downlink->AddBearer(params.m_rnti, channel, qos, rlc);
    bearer.rates = RatesOf(config.m_eRabGuaranteedBitrateDl, config.m_eRabMaximulBitrateDl);
  }
}

void NrMacSchedulerTdmaMrr::DoCschedLcReleaseReq(
    const Config::CschedLcReleaseReqParameters& params) {
  for (const uint8_t channel : params.m_logicalChannelIdentity) {
    m_downlink->RemoveBearer(params.m_rnti, channel);
    if (m_uplink) m_uplink->RemoveChannel(params.m_rnti, channel);
  }
  NrMacSchedulerTdmaPF::DoCschedLcReleaseReq(params);
}

void NrMacSchedulerTdmaMrr::DoSchedDlRlcBufferReq(
    const Request::SchedDlRlcBufferReqParameters& params) {
  m_downlink->ReportBuffer(params);
}

void NrMacSchedulerTdmaMrr::DoSchedDlTriggerReq(
    const Request::SchedDlTriggerReqParameters& params) {
  for (const DlHarqInfo& feedback : params.m_dlHarqInfoList) {
    m_radio->Report(feedback, params.m_snfSf);
  }
  NrMacSchedulerTdmaPF::DoSchedDlTriggerReq(params);
}

void NrMacSchedulerTdmaMrr::DoSchedUlSrInfoReq(const Request::SchedUlSrInfoReqParameters& params) {
  if (!m_uplink) return NrMacSchedulerTdmaPF::DoSchedUlSrInfoReq(params);
  for (const uint16_t rnti : params.m_srList) m_uplink->ReportRequest(rnti);
}

void NrMacSchedulerTdmaMrr::DoSchedUlMacCtrlInfoReq(
    const Request::SchedUlMacCtrlInfoReqParameters& params) {
  if (!m_uplink) return NrMacSchedulerTdmaPF::DoSchedUlMacCtrlInfoReq(params);
  for (const MacCeElement& element : params.m_macCeList) {
    if (element.m_macCeType != MacCeElement::BSR) continue;
    m_uplink->ReportBuffers(element.m_rnti, element.m_macCeValue.m_bufferStatus);
  }
}

void NrMacSchedulerTdmaMrr::DoSchedUlTriggerReq(
    const Request::SchedUlTriggerReqParameters& params) {
  if (m_uplink) {
    const uint64_t slot = params.m_snfSf.Normalize();
    const uint32_t leadSlots = slot - m_phy->GetCurrentSfnSf().Normalize();
    m_uplink->StartSlot(slot, leadSlots, params.m_ulHarqInfoList);
  }
  NrMacSchedulerTdmaPF::DoSchedUlTriggerReq(params);
}

NrMacSchedulerNs3::BeamSymbolMap NrMacSchedulerTdmaMrr::AssignULRBG(
    uint32_t symbols, const ActiveUeMap& active) const {
  if (m_uplink) {
    if (const auto planned = m_uplink->Assign(symbols, active)) return *planned;
  }
  return NrMacSchedulerTdmaPF::AssignULRBG(symbols, active);
}

// Left to itself, PF would spread a retransmission over the whole slot, however small it is. Here
// each is offered just the symbols that it had, oldest first, and one for a UE.
uint8_t NrMacSchedulerTdmaMrr::ScheduleDlHarq(PointInFTPlane* start, uint8_t symbols,
                                              const ActiveHarqMap&,
                                              const std::unordered_map<uint16_t, UePtr>& ues,
                                              std::vector<DlHarqInfo>* waiting,
                                              const std::vector<DlHarqInfo>& feedback,
                                              SlotAllocInfo* slot) const {
  uint8_t used = 0;
  std::set<uint16_t> served;
  for (const DlHarqInfo& failure : feedback) {
    const UePtr& ue = ues.at(failure.m_rnti);
    const auto process = ue->m_dlHarq.Find(failure.m_harqProcessId);
    const uint8_t needed = process->second.m_dciElement->m_numSym;
    if (used + needed > symbols || !served.insert(failure.m_rnti).second) {
      waiting->push_back(failure);
      continue;
    }
    used += NrMacSchedulerTdmaPF::ScheduleDlHarq(start, needed, {{ue->m_beamId, {process}}}, ues,
                                                 waiting, {failure}, slot);
  }
  return used;
}

void NrMacSchedulerTdmaMrr::DoDispose() {
  Stop();
  if (m_uplink) m_uplink->service().Stop();
  m_phy = nullptr;
  NrMacSchedulerTdmaPF::DoDispose();
}

}  // namespace ns3
