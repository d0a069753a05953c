// One 5G-LENA cell with XR headsets, under any scheduler. It prints a line of JSON.
// Positions, channels and traffic depend on the seed alone. See docs/results/ns3.md.

#include <ns3/boolean.h>
#include <ns3/cc-bwp-helper.h>
#include <ns3/command-line.h>
#include <ns3/config.h>
#include <ns3/constant-velocity-mobility-model.h>
#include <ns3/double.h>
#include <ns3/ideal-beamforming-helper.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/nr-channel-helper.h>
#include <ns3/nr-gnb-net-device.h>
#include <ns3/nr-helper.h>
#include <ns3/nr-point-to-point-epc-helper.h>
#include <ns3/pointer.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/string.h>
#include <ns3/three-gpp-antenna-model.h>
#include <ns3/uinteger.h>

#include <cmath>
#include <deque>
#include <iostream>

#include "../counters-json.h"
#include "bearers.h"
#include "nr-mac-scheduler-tdma-mrr.h"
#include "xr-flow.h"

using namespace ns3;

namespace {

// The three kinds of 5G-LENA's XR example, with TR 38.838's budgets and 5QIs that have them.
const std::vector<mrr::XrClass> kDownlinkClasses = {
    {"ar", AR_M3, 88, 10, 5, 30},
    {"vr", VR_DL1, 88, 10, 30, 60},
    {"cg", CG_DL1, 89, 15, 20, 60},
};
// In TR 38.838's uplink an AR headset sends video, and a VR headset its pose.
const mrr::XrClass kUplinkVideo = {"video", VR_DL1, 84, 30, 10, 60};
const mrr::XrClass kPose = {"pose", VR_UL, 88, 10, 0, 250};
constexpr uint16_t kFirstPort = 5000;
constexpr int kAttachMs = 100;  // before the traffic
constexpr int kDrainMs = 5;     // after it and the longest budget
constexpr double kNearestMetres = 35;
constexpr double kWalkMetresPerSecond = 3 / 3.6;

struct Options {
  std::string scheduler = "ns3::NrMacSchedulerTdmaMrr";
  uint32_t seed = 1;
  uint32_t ues = 6;
  uint32_t layers = 1;
  uint32_t fiveQi = 0;
  uint32_t poseFiveQi = 0;
  bool uplink = false;
  bool twoBearers = false;
  double seconds = 1;
  double radiusMetres = 250;
  double guaranteedMbps = 0;
  double maxMbps = 0;
};

// The command line comes after these, so it can overrule any of them.
void SetDefaults() {
  mrr::SetBearerDefaults();
  Config::SetDefault("ns3::NrGnbPhy::TxPower", DoubleValue(41));
  Config::SetDefault("ns3::NrGnbPhy::Numerology", UintegerValue(1));
  Config::SetDefault("ns3::NrGnbPhy::Pattern", StringValue("DL|DL|DL|S|UL|"));
  Config::SetDefault("ns3::IdealBeamformingHelper::BeamformingMethod",
                     StringValue("ns3::DirectPathBeamforming"));
  Config::SetDefault("ns3::NrUePhy::TxPower", DoubleValue(23));
  Config::SetDefault("ns3::NrUePhy::NoiseFigure", DoubleValue(7));
  Config::SetDefault("ns3::NrRlcUm::MaxTxBufferSize", UintegerValue(999999999));
  // Long enough for three retransmissions. The default, 100 ms, is ten budgets.
  Config::SetDefault("ns3::NrRlcUm::ReorderingTimer", TimeValue(MilliSeconds(15)));
  // CQI from CSI-RS, so that a UE that is not being served still reports its channel.
  Config::SetDefault("ns3::NrHelper::CsiFeedbackFlags", UintegerValue(CQI_CSI_RS));
  Config::SetDefault("ns3::NrMacSchedulerNs3::EnableSrsInUlSlots", BooleanValue(false));
  Config::SetDefault("ns3::NrMacSchedulerNs3::EnableSrsInFSlots", BooleanValue(false));
}

Options Parse(int argc, char** argv) {
  Options options;
  CommandLine line;
  line.AddValue("scheduler", "The scheduler's TypeId", options.scheduler);
  line.AddValue("seed", "Picks positions, channels and traffic", options.seed);
  line.AddValue("ues", "Headsets in the cell: AR, VR and cloud gaming in turn", options.ues);
  line.AddValue("layers", "The most layers: 1, or 2 on crossed antennas", options.layers);
  line.AddValue("fiveQi", "Every video's 5QI; zero means each kind's own", options.fiveQi);
  line.AddValue("poseFiveQi", "The same for the uplink's poses", options.poseFiveQi);
  line.AddValue("uplink", "The headsets send instead: AR video and poses in turn", options.uplink);
  line.AddValue("twoBearers", "In the uplink, each headset sends both", options.twoBearers);
  line.AddValue("seconds", "How long the traffic lasts", options.seconds);
  line.AddValue("radiusMetres", "The sector's radius", options.radiusMetres);
  line.AddValue("guaranteedMbps", "Each bearer's guaranteed rate", options.guaranteedMbps);
  line.AddValue("maxMbps", "Each bearer's maximum rate; zero means none", options.maxMbps);
  line.Parse(argc, argv);
  NS_ABORT_MSG_IF(options.ues < 1, "--ues must be at least 1");
  NS_ABORT_MSG_IF(options.layers < 1 || options.layers > 2, "--layers must be 1 or 2");
  NS_ABORT_MSG_IF(options.seconds <= 0, "--seconds must be above zero");
  NS_ABORT_MSG_IF(options.radiusMetres < kNearestMetres, "--radiusMetres must be at least 35");
  NS_ABORT_MSG_IF(options.guaranteedMbps < 0 || options.maxMbps < 0, "a rate is negative");
  return options;
}

// A panel of 4 x 8 elements that steers one beam at a time, as in 5G-LENA's XR example.
void SetRadios(NrHelper& nr, uint32_t layers) {
  const BooleanValue crossed(layers > 1);
  nr.SetGnbAntennaAttribute("NumRows", UintegerValue(4));
  nr.SetGnbAntennaAttribute("NumColumns", UintegerValue(8));
  nr.SetGnbAntennaAttribute("AntennaVerticalSpacing", DoubleValue(0.8));
  nr.SetGnbAntennaAttribute("AntennaElement", PointerValue(CreateObject<ThreeGppAntennaModel>()));
  nr.SetGnbAntennaAttribute("IsDualPolarized", crossed);
  nr.SetUeAntennaAttribute("NumRows", UintegerValue(1));
  nr.SetUeAntennaAttribute("NumColumns", UintegerValue(1));
  nr.SetUeAntennaAttribute("IsDualPolarized", crossed);
  nr.SetBeamformingHelper(CreateObject<IdealBeamformingHelper>());
  nr.SetDlErrorModel("ns3::NrEesmIrT2");  // up to 256QAM
  nr.SetUlErrorModel("ns3::NrEesmIrT2");
  // Even for one layer: without MIMO feedback, some UEs never report on CSI-RS and stay at MCS 0.
  NrHelper::MimoPmiParams feedback;
  feedback.rankLimit = layers;
  feedback.subbandSize = 16;
  nr.SetupMimoPmi(feedback);
}

void Move(Ptr<Node> node, const Vector& position, const Vector& velocity) {
  const auto mobility = CreateObject<ConstantVelocityMobilityModel>();
  mobility->SetPosition(position);
  mobility->SetVelocity(velocity);
  node->AggregateObject(mobility);
}

// Uniform over the area of the 120 degrees that the panel faces, and walking any way.
void Place(const NodeContainer& ues, double radiusMetres, UniformRandomVariable& uniform) {
  for (auto ue = ues.Begin(); ue != ues.End(); ++ue) {
    const double metres =
        std::sqrt(uniform.GetValue(std::pow(kNearestMetres, 2), std::pow(radiusMetres, 2)));
    const double bearing = uniform.GetValue(-M_PI / 3, M_PI / 3);
    const double heading = uniform.GetValue(0, 2 * M_PI);
    Move(*ue, {metres * std::cos(bearing), metres * std::sin(bearing), 1.5},
         {kWalkMetresPerSecond * std::cos(heading), kWalkMetresPerSecond * std::sin(heading), 0});
  }
}

std::vector<const mrr::XrClass*> ClassesOf(uint32_t ue, const Options& options) {
  if (!options.uplink) return {&kDownlinkClasses[ue % kDownlinkClasses.size()]};
  // Not the default, because 5G-LENA's UE then wastes half of a block and starves one bearer.
  if (options.twoBearers) return {&kUplinkVideo, &kPose};
  return {ue % 2 == 0 ? &kUplinkVideo : &kPose};
}

void AddBearer(NrHelper& nr, Ptr<NetDevice> ue, const mrr::XrClass& kind, uint16_t firstPort,
               const Options& options) {
  const uint16_t lastPort = firstPort + mrr::XrFlow::kPorts - 1;
  NrGbrQosInformation rates;
  mrr::PacketFilters::PacketFilter filter;
  if (options.uplink) {
    rates.gbrUl = options.guaranteedMbps * 1e6;
    rates.mbrUl = options.maxMbps * 1e6;
    filter.remotePortStart = firstPort;
    filter.remotePortEnd = lastPort;
  } else {
    rates.gbrDl = options.guaranteedMbps * 1e6;
    rates.mbrDl = options.maxMbps * 1e6;
    filter.localPortStart = firstPort;
    filter.localPortEnd = lastPort;
  }
  const auto filters = Create<mrr::PacketFilters>();
  filters->Add(filter);
  const uint32_t chosen = &kind == &kPose ? options.poseFiveQi : options.fiveQi;
  mrr::ActivateBearer(nr, ue, chosen > 0 ? chosen : kind.fiveQi, rates, filters);
}

void Report(const std::deque<mrr::XrFlow>& flows, Ptr<NrMacScheduler> scheduler) {
  std::cout << R"({"time_ms":)" << Simulator::Now().GetMilliSeconds();
  if (const auto adapter = DynamicCast<NrMacSchedulerTdmaMrr>(scheduler)) {
    mrr::WriteJson(std::cout << R"(,"adapter":)", adapter->GetCounters());
    mrr::WriteJson(std::cout << R"(,"uplink":)", adapter->GetUplinkCounters());
  }
  const char* separator = R"(,"flows":[)";
  for (const mrr::XrFlow& flow : flows) {
    flow.WriteJson(std::cout << separator);
    separator = ",";
  }
  std::cout << "]}" << std::endl;
}

}  // namespace

int main(int argc, char** argv) {
  SetDefaults();
  const Options options = Parse(argc, argv);
  RngSeedManager::SetRun(options.seed);
  const auto uniform = CreateObject<UniformRandomVariable>();
  uniform->SetStream(0);

  const auto nr = CreateObject<NrHelper>();
  const auto core = CreateObject<NrPointToPointEpcHelper>();
  nr->SetEpcHelper(core);
  nr->SetSchedulerTypeId(TypeId::LookupByName(options.scheduler));
  SetRadios(*nr, options.layers);

  OperationBandInfo band = CcBwpCreator().CreateOperationBandContiguousCc({4e9, 40e6, 1});
  const auto channels = CreateObject<NrChannelHelper>();
  channels->ConfigureFactories("UMa", "Default", "ThreeGpp");
  channels->AssignChannelsToBands({band});
  const BandwidthPartInfoPtrVector parts = CcBwpCreator::GetAllBwps({band});

  const NodeContainer gnb(1), ues(options.ues);
  Move(gnb.Get(0), {0, 0, 25}, {});
  Place(ues, options.radiusMetres, *uniform);
  const NetDeviceContainer gnbDevices = nr->InstallGnbDevice(gnb, parts);
  const NetDeviceContainer ueDevices = nr->InstallUeDevice(ues, parts);
  nr->AssignStreams(NetDeviceContainer(gnbDevices, ueDevices), 10000);
  // The core adds no delay, so that all of a frame's delay is the radio's.
  const Ptr<Node> host = core->SetupRemoteHost("100Gb/s", 1500, Seconds(0)).first;
  InternetStackHelper().Install(ues);
  core->AssignUeIpv4Address(ueDevices);
  nr->AttachToClosestGnb(ueDevices, gnbDevices);

  const Time until = MilliSeconds(kAttachMs) + Seconds(options.seconds);
  std::deque<mrr::XrFlow> flows;
  double longestBudgetMs = 0;
  for (uint32_t ue = 0; ue < options.ues; ++ue) {
    const Ptr<Node> sender = options.uplink ? ues.Get(ue) : host;
    const Ptr<Node> receiver = options.uplink ? host : ues.Get(ue);
    for (const mrr::XrClass* kind : ClassesOf(ue, options)) {
      const uint16_t firstPort = kFirstPort + flows.size() * mrr::XrFlow::kPorts;
      AddBearer(*nr, ueDevices.Get(ue), *kind, firstPort, options);
      const Time from =
          MilliSeconds(kAttachMs) + Seconds(uniform->GetValue() / kind->framesPerSecond);
      flows.emplace_back(*kind, firstPort).Start(sender, receiver, from, until);
      longestBudgetMs = std::max(longestBudgetMs, kind->budgetMs);
    }
  }

  Simulator::Stop(until + Seconds((longestBudgetMs + kDrainMs) / 1000));
  Simulator::Run();
  Report(flows, NrHelper::GetScheduler(gnbDevices.Get(0), 0));
  Simulator::Destroy();
}
