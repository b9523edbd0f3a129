#include "tests/fuzz/targets.h"

#include "core/crypto/sha256.h"
#include "core/strings.h"
#include "core/text/csv.h"
#include "core/text/encoding.h"
#include "ledger/blocks/authorise.h"
#include "ledger/blocks/genesis.h"
#include "ledger/blocks/grant.h"
#include "net/etcd/gateway_json.h"
#include "net/http/http.h"
#include "net/links/framing.h"
#include "net/sensors/payload_format.h"
#include "net/sensors/serial_decoder.h"
#include "sensor-sim/device.h"
#include "tests/fuzz/field_targets.h"
#include "tests/fuzz/segment_target.h"

namespace bbox::fuzz {
namespace {

std::vector<Bytes> frame_samples() {
  sim::Device plain({}, 10, 0);
  sim::Device sealed({{1}}, 10, sensor::kSealed);
  sim::Device keyed({{2}}, 10, sensor::kKeyed);
  return {plain.sign("21.5") + plain.sign(""), keyed.sign(Bytes(300, 'x')) + keyed.sign(""),
          sealed.sign("21.5")};
}

bool frames(ByteView input) {
  const size_t whole = input.size();
  while (const auto frame = Frame::parse(input)) {
    const Content content = frame->content();
    BBOX_CHECK(frame->bytes().size() == sensor::frame_size(frame->flags(), content.payload.size()));
    BBOX_CHECK(content.seal.size() ==
               ((frame->flags() & sensor::kSealed) != 0 ? sensor::kSealSize : 0));
    const TagKey tag_key;
    SelfCheck check;
    self_check({&*frame, 1}, {&check, 1}, [&](const Frame& /*any*/) { return &tag_key; });
    BBOX_CHECK(check == SelfCheck::of(*frame, &tag_key));
    input.remove_prefix(frame->bytes().size());
  }
  return input.size() < whole;
}

std::vector<Bytes> serial_samples() { return {net::encode_for_serial(frame_samples().back())}; }

bool serial_line(ByteView input) {
  // Whatever came before it, a frame gets through.
  static const Bytes frame = frame_samples().back();
  net::SerialDecoder decoder;
  const net::SerialDecoder::Output heard = decoder.feed(input);
  BBOX_CHECK(heard.noise <= input.size());
  BBOX_CHECK(std::ranges::count(decoder.feed(net::encode_for_serial(frame)).frames, frame) == 1);
  return !heard.frames.empty();
}

std::vector<Bytes> link_samples() {
  Bytes stream = net::Greeting().encode();
  for (const net::Packet& packet : {net::Packet(), net::Packet{net::Channel::query, "/v1/status"}})
    stream.append(packet.header()).append(packet.message);
  return {stream};
}

bool link_stream(ByteView input) {
  const auto greeting =
      input.size() >= net::Greeting::kSize ? net::Greeting::parse(input) : Error();
  if (!greeting) return false;
  Bytes again = greeting->encode();
  ByteView stream = input.substr(net::Greeting::kSize);
  while (true) {
    const auto taken = net::Packet::take(stream);
    const std::optional<net::Packet> packet = taken ? *taken : std::nullopt;
    if (!packet) break;
    again.append(packet->header()).append(packet->message);
  }
  BBOX_CHECK(again + Bytes(stream) == input);
  return true;
}

const msp::Config& network() {
  static const msp::Config config = [] {
    const auto key = [](ByteView name) { return PublicKey{sha256({name}).bytes}; };
    msp::Config made;
    made.name = "fuzz";
    made.msp = msp::Msp::of_one(key("msp"));
    made.groups.push_back({"a", key("a")});
    made.add({{}, "orderer", key("orderer"), {"host", 1}, ""});
    made.add({{}, "peer", key("peer"), {"host", 2}, "a"});
    return made;
  }();
  return config;
}

std::vector<Bytes> transaction_samples() {
  const std::vector<Bytes> heard = frame_samples();
  ledger::ReadingBatch batch{{2}, {}, {}};
  for (const Bytes& frames : heard) batch.add(*Frame::parse(frames), {});
  std::vector<pb::Payload> payloads(3);
  payloads[0].set_version(msp::kKeyedRules);
  *payloads[0].mutable_readings() = batch.pack();
  *payloads[1].mutable_config() = network().encode();
  payloads[1].mutable_config()->set_sequence(1);
  payloads[2].mutable_sensors()->set_group("a");
  pb::Enrolment& enrolment = *payloads[2].mutable_sensors()->mutable_enrol()->add_sensors();
  enrolment.set_name("boiler");
  enrolment.set_public_key(ChainKey().copy());
  enrolment.set_length(10);
  std::vector<Bytes> samples;
  samples.reserve(payloads.size());
  for (const pb::Payload& payload : payloads)
    samples.push_back(ledger::TransactionDraft(payload, Bytes(ledger::kNonceSize, 'n')).bytes());
  return samples;
}

bool transaction(ByteView input) {
  const auto parsed = ledger::Transaction::parse(Bytes(input));
  if (!parsed) return false;
  // Nobody holds the keys of this network.
  BBOX_CHECK(!ledger::authorise(*parsed, network(), {}));
  const ledger::ReadingBatch& batch = parsed->readings();
  for (const ledger::Run& run : batch.runs) {
    uint32_t previous = 1;
    for (size_t i = run.first; i < run.end; ++i) {
      const uint32_t index = batch.readings.at(i).index;
      BBOX_CHECK(index >= std::exchange(previous, index) && index <= run.anchor.index);
    }
  }
  if (!batch.runs.empty()) {
    const pb::Readings packed = batch.pack();
    BBOX_CHECK(ledger::ReadingBatch::unpack(packed)->pack().SerializeAsString() ==
               packed.SerializeAsString());
  }
  return true;
}

std::vector<Bytes> block_samples() {
  return {*ledger::Genesis::make(network(), {}, Bytes(ledger::kNonceSize, 'n'))->bytes};
}

bool block(ByteView input) {
  const auto genesis = ledger::Genesis::parse(Bytes(input));
  BBOX_CHECK(!genesis || !genesis->tip.extend(share(Bytes(input))));
  return static_cast<bool>(genesis);
}

std::vector<Bytes> policy_samples() {
  return {"AND(Majority('own.peer'), OutOf(1, 'a.peer', AtLeast(2, \"any.member\")), OR('b.peer'))",
          "'a.peer'"};
}

bool policy(ByteView input) {
  const auto parsed = msp::Policy::parse(input);
  if (!parsed) return false;
  const msp::Headcount members{{"a", 3}, {"b", 2}};
  const auto with_all = parsed->evaluate({"a", members, members});
  const auto with_some = parsed->evaluate({"a", members, {{"a", 2}}});
  // Fewer signers neither cost more steps nor meet a policy that all of them do not.
  BBOX_CHECK(!with_all || (with_some && (*with_all || !*with_some)));
  BBOX_CHECK(!with_all || !*parsed->evaluate({"a", members, {}}));
  return true;
}

std::vector<Bytes> table_samples() {
  return {"title\r\nName;length\r\n\"a;\"\"b\";1.024\r\n", Bytes("\xff\xfe"
                                                                 "n\0a\0m\0e\0\n\0x\0",
                                                                 14)};
}

bool table(ByteView input) {
  const auto text = decode_text(input);
  if (!text) return false;
  BBOX_CHECK(is_utf8(*text) && text->find('\r') == std::string::npos);
  const auto rows = parse_csv(*text, {"name"}, {"length"});
  if (!rows) return false;
  for (const CsvRow& row : *rows) {
    const auto number = parse_cell_integer(row.cells.begin()->second, 1, 1'000'000);
    BBOX_CHECK(row.cells.contains("name") && (!number || *number <= 1'000'000));
  }
  return true;
}

std::vector<Bytes> target_samples() { return {"/v1/sensors/a%20b/readings?after=1&all=true"}; }

bool request_target(ByteView input) {
  const auto request = net::Request::parse(input);
  if (!request || input.size() > net::Request::kMaxTargetSize / 3) return false;
  std::string again;
  for (const std::string& segment : request->path) again += "/" + net::percent_encode(segment);
  BBOX_CHECK(net::Request::parse(again)->path == request->path);
  return true;
}

std::vector<Bytes> gateway_samples() {
  return {
      R"({"header":{"revision":"7"},"responses":[{"response_range":{"kvs":[{"key":"aw==","value":"dg==","mod_revision":"7"}]}}]})",
      R"({"result":{"header":{"revision":"8"},"events":[{"kv":{"key":"aw==","mod_revision":"8"}}]}})"};
}

bool gateway_answer(ByteView input) {
  const pb::EtcdReply reply = net::gateway_reply(input);
  BBOX_CHECK(is_utf8(reply.error()) && (reply.revision() != 0 || !reply.error().empty()));
  return reply.error().empty();
}

std::vector<Bytes> uplink_samples() {
  return {
      R"({"deviceInfo":{},"data":"EgD7/w==","uplink_message":{"frm_payload":"EgD7_w"},"rx":[1.5,"Eg=="]})",
      "12 00 fb ff"};
}

bool uplink(ByteView input) {
  bool read = false;
  for (const char* name : {"hex", "base64", "chirpstack", "tts", "/rx/1", "raw"}) {
    const auto found = net::PayloadFormat::parse(name)->frames_in(input.substr(0, 30), input);
    BBOX_CHECK(found ? found->value_or("").size() <= input.size() : is_utf8(found.error().message));
    read = read || (found && found->value_or("").size() < input.size() && found->has_value());
  }
  return read;
}

std::vector<Bytes> grant_samples() {
  msp::Config config;
  config.groups.push_back({"g", PrivateKey::from_seed(Bytes(32, 'a')).public_key()});
  pb::SensorChanges changes;
  changes.set_group("g");
  BBOX_CHECK(ledger::add_grant(std::array<ledger::GrantedKey, 2>(), config, {}, changes));
  return {changes.grant()};
}

bool grant(ByteView input) {
  static const BoxOpener opener = BoxOpener::of(PrivateKey::from_seed(Bytes(32, 'a')));
  const auto parsed = ledger::Grant::parse(input);
  if (!parsed) return false;
  const SecretKey wrapping_key = parsed->open(opener).value_or(SecretKey());
  for (size_t position = 0; position < parsed->size(); ++position)
    static_cast<void>(parsed->unwrap(position, wrapping_key));
  return parsed->reaches({&opener.key(), 1}, wrapping_key);
}

std::vector<Bytes> time_samples() { return {"2026-01-05T10:00:00.120+02:00", "2026-01-05", "2h"}; }

bool moment(ByteView input) {
  const auto time = parse_moment(input, from_unix_ms(1'800'000'000'000));
  if (!time) return false;
  BBOX_CHECK(!is_recordable(unix_ms(time->time)) ||
             *parse_rfc3339(to_rfc3339(time->time)) == time->time);
  return true;
}

}  // namespace

const std::vector<Target>& targets() {
  static const std::vector<Target> all{{"frames", frames, frame_samples},
                                       {"serial", serial_line, serial_samples},
                                       {"link", link_stream, link_samples},
                                       {"transaction", transaction, transaction_samples},
                                       {"block", block, block_samples},
                                       {"policy", policy, policy_samples},
                                       {"table", table, table_samples},
                                       {"request_target", request_target, target_samples},
                                       {"time", moment, time_samples},
                                       {"etcd", gateway_answer, gateway_samples},
                                       {"uplink", uplink, uplink_samples},
                                       {"grant", grant, grant_samples},
                                       payload_target(),
                                       log_target(),
                                       segment_target()};
  return all;
}

}  // namespace bbox::fuzz
