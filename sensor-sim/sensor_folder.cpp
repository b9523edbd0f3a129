#include "sensor-sim/sensor_folder.h"

#include "core/random.h"
#include "ledger/blocks/enrolment.h"
#include "sensor-sim/intel_hex.h"
#include "sensor-sim/label.h"
#include "sensor-sim/qr_code.h"

namespace bbox::sim {

Result<SensorFolder> SensorFolder::create(const Path& folder, pb::Enrolment wanted,
                                          const SecretKey& group_key,
                                          const Device::Progress& progress) {
  for (const auto name : {kState, kImage, kTagKey, kLabelText, kLabelPicture}) {
    if (path_exists(folder / name))
      return fail("{} already exists; choose another folder", (folder / name).string());
  }
  BBOX_TRY(create_folder(folder));
  SensorFolder made(folder, std::move(wanted));
  if (const Result<void> filled = made.fill(group_key, progress); !filled) {
    made.remove_files();
    return filled.error();
  }
  return made;
}

Result<void> SensorFolder::fill(const SecretKey& group_key, const Device::Progress& progress) {
  progress(0);
  const Device device(ChainKey::read(secure_random(ChainKey::kSize)), enrolment_.length(),
                      static_cast<uint8_t>(enrolment_.flags()), group_key, progress);
  enrolment_.set_public_key(device.public_key().copy());
  BBOX_TRY(StateFile::create(folder_ / kState, device));
  files_.push_back(folder_ / kState);

  if (sensor::is_keyed(device.flags())) {
    tag_key_ = ledger::set_tag_key(device.tag_key(), enrolment_).key;
    BBOX_TRY(add(kTagKey, device.tag_key().hex() + "\n", Readers::owner));
  }
  if (const auto image = device.storage_image()) {
    BBOX_TRY(add(kImage, to_intel_hex(*image), Readers::owner));
  } else {
    image_ = image.error();
  }
  const std::string label = label_of(enrolment_);
  BBOX_TRY(add(kLabelText, label + "\n", Readers::anyone));
  return add(kLabelPicture, BBOX_TRY(qr_code_png(label)), Readers::anyone);
}

Result<void> SensorFolder::add(std::string_view name, ByteView contents, Readers readers) {
  BBOX_TRY(create_file(folder_ / name, contents, readers));
  files_.push_back(folder_ / name);
  return {};
}

void SensorFolder::remove_files() const {
  std::error_code ignored;
  for (const Path& file : files_) std::filesystem::remove(file, ignored);
}

}  // namespace bbox::sim
