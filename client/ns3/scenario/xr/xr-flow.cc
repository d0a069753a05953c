#include "xr-flow.h"

#include <ns3/double.h>
#include <ns3/inet-socket-address.h>
#include <ns3/ipv4.h>
#include <ns3/simulator.h>
#include <ns3/timestamp-tag.h>
#include <ns3/traffic-generator-3gpp-generic-video.h>
#include <ns3/udp-socket-factory.h>
#include <ns3/uinteger.h>

namespace mrr {

using namespace ns3;

void XrFlow::Start(Ptr<Node> sender, Ptr<Node> receiver, Time from, Time until) {
  const uint32_t afterLoopback = 1;
  const Ipv4Address address = receiver->GetObject<Ipv4>()->GetAddress(afterLoopback, 0).GetLocal();
  std::vector<Address> destinations;
  for (uint16_t port = firstPort_; port < firstPort_ + kPorts; ++port) {
    destinations.emplace_back(InetSocketAddress(address, port));
    const Ptr<Socket> socket = Socket::CreateSocket(receiver, UdpSocketFactory::GetTypeId());
    socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), port));
    socket->SetRecvCallback(MakeCallback(&XrFlow::Receive, this));
  }

  XrTrafficMixerHelper mixer;
  mixer.ConfigureXr(kind_.streams);
  ApplicationContainer streams = mixer.Install("ns3::UdpSocketFactory", destinations, sender);
  for (auto stream = streams.Begin(); stream != streams.End(); ++stream) {
    if (kind_.videoMbps > 0) {
      if (!DynamicCast<TrafficGenerator3gppGenericVideo>(*stream)) continue;
      (*stream)->SetAttribute("DataRate", DoubleValue(kind_.videoMbps));
      (*stream)->SetAttribute("Fps", UintegerValue(kind_.framesPerSecond));
    }
    (*stream)->TraceConnectWithoutContext("Tx", MakeCallback(&XrFlow::Stamp, this));
  }
  streams.Start(from);
  streams.Stop(until);
}

// A frame is one datagram. A tag on its bytes outlives IP's fragments and RLC's segments.
void XrFlow::Stamp(Ptr<const Packet> frame) {
  frame->AddByteTag(TimestampTag(Simulator::Now()), 0, 1);
  ++sent_;
}

void XrFlow::Receive(Ptr<Socket> socket) {
  while (const Ptr<Packet> datagram = socket->Recv()) {
    receivedBytes_ += datagram->GetSize();
    TimestampTag sent;
    if (!datagram->FindFirstMatchingByteTag(sent)) continue;
    ++received_;
    onTime_ += Simulator::Now() - sent.GetTimestamp() <= Seconds(kind_.budgetMs / 1000);
  }
}

void XrFlow::WriteJson(std::ostream& out) const {
  out << R"({"class":")" << kind_.name << R"(","sent":)" << sent_ << R"(,"received":)" << received_
      << R"(,"on_time":)" << onTime_ << R"(,"received_bytes":)" << receivedBytes_ << '}';
}

}  // namespace mrr
