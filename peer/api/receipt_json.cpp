#include "peer/api/receipt_json.h"

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "core/strings.h"
#include "peer/api/reading_json.h"

namespace bbox::peer {

namespace json = boost::json;

namespace {

constexpr std::string_view kReceiptKind = "bbox receipt";
// A receipt with no claim is written in version 1.
constexpr uint64_t kReceiptVersion = 2;

json::object to_json(const ledger::Inclusion& inclusion) {
  json::array path;
  for (const auto& [on_the_left, hash] : inclusion.path)
    path.push_back(json::object{{on_the_left ? "left" : "right", hash.hex()}});
  json::array votes;
  for (const pb::Certificate::Vote& vote : inclusion.certificate.votes())
    votes.push_back({{"orderer", vote.orderer()}, {"signature", to_hex(vote.signature())}});
  return {{"header", to_base64(inclusion.header)},
          {"view", inclusion.certificate.view()},
          {"votes", std::move(votes)},
          {"path", std::move(path)},
          {"transaction", to_base64(inclusion.transaction)}};
}

json::object to_json(const ledger::StatusClaim& claim, std::span<const ledger::Attestation> given) {
  json::array rivals;
  for (const auto& [payload, seal] : claim.rivals)
    rivals.push_back({{"payload", to_base64(payload)}, {"seal", to_hex(seal)}});
  json::array attestations;
  for (const auto& [peer, signature] : given)
    attestations.push_back({{"peer", peer.value}, {"signature", to_hex(signature)}});
  return {{"height", claim.height.value},
          {"status", name_of(claim.status)},
          {"rivals", std::move(rivals)},
          {"attestations", std::move(attestations)}};
}

// These throw where a field is missing or of another type. Bytes that do not decode fail later.
Bytes base64_in(const json::value& value) { return from_base64(value.as_string()).value_or(""); }

template <class Fixed>
Fixed hex_in(const json::value& value) {
  return Fixed::parse(value.as_string()).value_or(Fixed());
}

ledger::Inclusion inclusion_in(const json::value& object) {
  ledger::Inclusion inclusion{
      base64_in(object.at("transaction")), {}, base64_in(object.at("header")), {}};
  for (const json::value& step : object.at("path").as_array()) {
    const bool left = step.as_object().contains("left");
    inclusion.path.push_back({left, hex_in<Digest>(step.at(left ? "left" : "right"))});
  }
  inclusion.certificate.set_view(object.at("view").to_number<uint64_t>());
  for (const json::value& given : object.at("votes").as_array()) {
    pb::Certificate::Vote& vote = *inclusion.certificate.add_votes();
    vote.set_orderer(given.at("orderer").to_number<uint32_t>());
    vote.set_signature(from_hex(given.at("signature").as_string()).value_or(""));
  }
  return inclusion;
}

void read_claim(const json::value& object, ledger::Receipt& receipt) {
  ledger::StatusClaim& claim = receipt.claim.emplace();
  claim.height = {object.at("height").to_number<uint64_t>()};
  claim.status = ledger::status_named(object.at("status").as_string()).value_or(claim.status);
  for (const json::value& rival : object.at("rivals").as_array())
    claim.rivals.push_back(
        {base64_in(rival.at("payload")), from_hex(rival.at("seal").as_string()).value_or("")});
  for (const json::value& given : object.at("attestations").as_array()) {
    receipt.attestations.push_back({{given.at("peer").to_number<uint32_t>()},
                                    from_hex(given.at("signature").as_string()).value_or("")});
  }
}

Result<ledger::Receipt> receipt_in(const json::value& file, const ledger::Genesis& genesis) try {
  if (file.at("kind").as_string() != kReceiptKind) return fail("it is not a receipt");
  BBOX_TRY(check_version("it", file.at("version").to_number<uint64_t>(), kReceiptVersion));
  if (hex_in<NetworkId>(file.at("network")) != genesis.tip.network)
    return fail("it is for another network than that of this genesis block");
  const json::value& proof = file.at("proof");
  ledger::Receipt receipt;
  for (const json::value& block : proof.at("config_blocks").as_array())
    receipt.config_blocks.push_back(base64_in(block));
  for (const json::value& enrolment : proof.at("enrolments").as_array())
    receipt.enrolments.push_back(inclusion_in(enrolment));
  receipt.readings = inclusion_in(proof.at("readings"));
  receipt.position = proof.at("position").to_number<uint64_t>();
  if (!proof.at("next_key").is_null()) receipt.next_key = hex_in<ChainKey>(proof.at("next_key"));
  if (file.at("version") != 1) read_claim(proof.at("claim"), receipt);
  return receipt;
} catch (const std::exception&) {
  return fail("it is not a whole receipt: a field is missing, or of another type");
}

// The parser keeps only the last of two fields with one name, and a person might read the first.
size_t count_fields(std::string_view text) {
  size_t colons = 0;
  bool quoted = false;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\\') {
      ++i;
    } else if (text[i] == '"') {
      quoted = !quoted;
    } else if (text[i] == ':' && !quoted) {
      ++colons;
    }
  }
  return colons;
}

std::string_view seal_in(const ledger::ReceiptFacts& facts) {
  constexpr std::array<std::string_view, 3> kNames{"unchecked", "matches", "broken"};
  return facts.sealed ? kNames.at(static_cast<size_t>(facts.seal)) : "none";
}

}  // namespace

json::object to_json(const ledger::Receipt& receipt, const ledger::ReceiptFacts& facts,
                     const ledger::Genesis& genesis) {
  json::object file{{"kind", kReceiptKind},
                    {"version", receipt.claim ? kReceiptVersion : 1},
                    {"network", genesis.tip.network.hex()},
                    {"sensor", facts.sensor},
                    {"index", facts.index}};
  add_payload(facts.payload, facts.encrypted, file);
  file["seal"] = seal_in(facts);
  file["late"] = facts.late;
  file["received_at"] = to_rfc3339(facts.received);
  file["enrolled_by"] = facts.enrolled_by;
  file["group"] = facts.group;
  file["witnesses"] = json::array(facts.witnesses.begin(), facts.witnesses.end());
  file["block"] = facts.header.height.value;
  file["block_hash"] = facts.block.hex();
  file["block_time"] = to_rfc3339(facts.header.time);
  if (receipt.claim) {
    file["confirmed"] = facts.confirmed;
    file["attested_by"] = json::array(facts.attested_by.begin(), facts.attested_by.end());
    json::array& rivals = file["rivals"].emplace_array();
    for (const ledger::StatusClaim::Rival& rival : receipt.claim->rivals)
      add_payload(rival.payload, facts.encrypted, rivals.emplace_back(json::object()).get_object());
  }

  json::array blocks;
  for (const Bytes& block : receipt.config_blocks) blocks.emplace_back(to_base64(block));
  json::array enrolments;
  for (const ledger::Inclusion& inclusion : receipt.enrolments)
    enrolments.push_back(to_json(inclusion));
  file["proof"] = {
      {"position", receipt.position},
      {"next_key", receipt.next_key ? json::value(receipt.next_key->hex()) : json::value()},
      {"readings", to_json(receipt.readings)},
      {"enrolments", std::move(enrolments)},
      {"config_blocks", std::move(blocks)}};
  if (receipt.claim)
    file["proof"].get_object()["claim"] = to_json(*receipt.claim, receipt.attestations);
  return file;
}

Result<VerifiedReceipt> verify_receipt(std::string_view text, const ledger::Genesis& genesis) {
  json::error_code error;
  const json::value file = json::parse(text, error);
  if (error) return fail("it is not a receipt, which is JSON: {}", error.message());
  ledger::Receipt receipt = BBOX_TRY(receipt_in(file, genesis));
  ledger::ReceiptFacts facts = BBOX_TRY(verify(receipt, genesis));
  const json::object proven = to_json(receipt, facts, genesis);
  for (const auto& [one, other] :
       {std::pair(&proven, &file.get_object()), {&file.get_object(), &proven}}) {
    for (const auto& [key, value] : *one) {
      if (!other->contains(key) || other->at(key) != value)
        return fail("its field \"{:.100}\" is not what the proof shows", std::string_view(key));
    }
  }
  if (count_fields(text) != count_fields(json::serialize(proven)))
    return fail("it has a field twice");
  return VerifiedReceipt{std::move(receipt), std::move(facts)};
}

}  // namespace bbox::peer
