// An ATmega328P at 16 MHz in simavr, wired as sensor/firmware/board.h expects. Its time is
// simulated, so every figure repeats exactly.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "core/file.h"
#include "core/random.h"
#include "core/time.h"

struct avr_t;

namespace bbox::test {

using Cycles = std::chrono::duration<int64_t, std::ratio<1, 16'000'000>>;

inline Path avr_program(const std::string& name) { return Path(BBOX_AVR_PROGRAMS) / name; }

// By simavr's reader, which checks the checksums.
Bytes read_intel_hex(const Path& file);

// Throws if the program crashes, or does what the data sheet forbids with the EEPROM.
class Board {
 public:
  // The data sheet's typical time.
  static constexpr Cycles kEepromWriteTime = 3'300us;

  // A time for which the LED was lit: in the firmware, one call to sign.
  struct Flash {
    Cycles start;
    Cycles computing;
    Cycles writing;  // the EEPROM
  };

  // With the power on.
  explicit Board(Bytes eeprom, const Path& elf = avr_program("firmware.elf"));
  Board(const Board&) = delete;
  Board& operator=(const Board&) = delete;
  ~Board();

  // Cuts the power and restores it. RAM is then noise, and so is a cell that was being written.
  void power_cycle();

  void run_for(Cycles time);
  // Whether the condition came true within the limit.
  bool run_until(const std::function<bool()>& condition, Cycles limit = 60s);
  // What it transmits next, up to and with a zero byte. Throws if that takes a minute.
  Bytes next_packet();
  // The same, decoded. Throws if it is no frame.
  Bytes next_frame();

  void set_analog(int input, uint32_t millivolts);
  void request_shutdown(bool requested);
  bool ready_for_power_off() const;
  bool lit() const { return lit_.has_value(); }

  // Since the power came on.
  Cycles uptime() const;
  Cycles time_asleep() const { return asleep_; }
  const std::vector<Flash>& flashes() const { return flashes_; }

  const Bytes& output() const { return output_; }
  Bytes take_output() { return std::exchange(output_, {}); }

  const Bytes& eeprom() const { return eeprom_; }
  uint64_t eeprom_writes() const { return writes_; }
  std::optional<uint16_t> cell_being_written() const;

  ByteView program() const;
  // Static data, and the stack at the deepest that it has been in this board's life.
  size_t peak_ram() const;

 private:
  struct Write {
    uint16_t address;
    Cycles done;
  };

  Cycles now() const;
  bool writing_eeprom() const;
  void wire();
  void control_eeprom(uint8_t value);
  uint8_t eeprom_status();
  void set_led(bool lit);

  avr_t* avr_;
  size_t program_size_ = 0;
  size_t static_ram_ = 0;
  size_t earlier_peak_ram_ = 0;
  Bytes ram_at_power_on_;
  Random noise_{1};

  Cycles powered_on_{};
  Cycles deadline_{};
  Cycles asleep_{};
  std::string fault_;

  Bytes output_;
  std::vector<Flash> flashes_;
  std::optional<std::pair<Cycles, uint64_t>> lit_;  // since when, and writes_ then

  Bytes eeprom_;
  Cycles write_enabled_until_{-1};
  Write last_write_{};
  uint64_t writes_ = 0;
};

}  // namespace bbox::test
