#include "msp/identity.h"

namespace bbox::msp {
namespace {

std::string_view label(Purpose purpose) {
  switch (purpose) {
    case Purpose::block:
      return "bbox/1/block";
    case Purpose::endorsement:
      return "bbox/1/endorsement";
    case Purpose::approval:
      return "bbox/1/approval";
    case Purpose::join:
      return "bbox/1/join";
    case Purpose::prepare:
      return "bbox/1/prepare";
    case Purpose::commit:
      return "bbox/1/commit";
    case Purpose::checkpoint:
      return "bbox/1/checkpoint";
    case Purpose::view_change:
      return "bbox/1/view-change";
    case Purpose::new_view:
      return "bbox/1/new-view";
    case Purpose::status:
      return "bbox/2/status";
  }
  invariant_broken("a known purpose", __FILE__, __LINE__);
}

Bytes in_context(const NetworkId& network, Purpose purpose, ByteView bytes) {
  return Bytes(label(purpose)).append(1, '\0').append(network.view()).append(bytes);
}

}  // namespace

Bytes Identity::sign(Purpose purpose, ByteView bytes) const {
  return key_.sign(in_context(network_, purpose, bytes));
}

bool verify(const PublicKey& signer, const NetworkId& network, Purpose purpose, ByteView bytes,
            ByteView signature) {
  return verify_signature(signer, in_context(network, purpose, bytes), signature);
}

}  // namespace bbox::msp
