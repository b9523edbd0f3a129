#include "tests/sensor/firmware/board.h"

#include <cstdarg>
#include <stdexcept>

#include <avr_adc.h>
#include <avr_extint.h>
#include <avr_ioport.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>
#include <sim_hex.h>

#include "core/owned.h"
#include "core/strings.h"
#include "net/sensors/serial_decoder.h"

// simavr has no way to free all that it allocates.
extern "C" const char* __lsan_default_suppressions() { return "leak:libsimavr\n"; }
extern "C" const char* __lsan_default_options() { return "print_suppressions=0"; }

namespace bbox::test {
namespace {

// Addresses in the data space, and bits, from the data sheet.
constexpr uint16_t kPortD = 0x2b;
constexpr uint16_t kEepromControl = 0x3f;
constexpr uint16_t kEepromData = 0x40;
constexpr uint16_t kEepromAddress = 0x41;
constexpr uint16_t kRamStart = 0x100;
constexpr size_t kRamSize = 2'048;
constexpr uint8_t kReadEnable = 1;
constexpr uint8_t kWriteEnable = 2;
constexpr uint8_t kMasterWriteEnable = 4;

void quiet_simavr() {
  avr_global_logger_set([](avr_t* /*avr*/, int level, const char* format, va_list arguments) {
    if (level == LOG_ERROR) static_cast<void>(std::vfprintf(stderr, format, arguments));
  });
}

Board& board_at(void* pointer) { return *static_cast<Board*>(pointer); }

}  // namespace

Bytes read_intel_hex(const Path& file) {
  uint32_t size = 0;
  uint32_t start = 0;
  const Owned<uint8_t, std::free> bytes(read_ihex_file(file.c_str(), &size, &start));
  if (!bytes || start != 0) throw std::runtime_error(file.string() + " is not an image");
  return Bytes(view_of(bytes.get(), size));
}

Board::Board(Bytes eeprom, const Path& elf) : eeprom_(std::move(eeprom)) {
  quiet_simavr();
  elf_firmware_t firmware{};
  if (elf_read_firmware(elf.c_str(), &firmware) != 0)
    throw std::runtime_error("cannot load " + elf.string());
  avr_ = avr_make_mcu_by_name("atmega328p");
  avr_init(avr_);
  firmware.frequency = Cycles::period::den;
  firmware.vcc = firmware.avcc = firmware.aref = 5'000;
  avr_load_firmware(avr_, &firmware);
  program_size_ = firmware.flashsize;
  static_ram_ = firmware.datasize + firmware.bsssize;
  wire();
  power_cycle();
}

Board::~Board() { avr_terminate(avr_); }

void Board::wire() {
  avr_->custom.data = this;
  // simavr would sleep in real time.
  avr_->sleep = [](avr_t* avr, avr_cycle_count_t cycles) {
    board_at(avr->custom.data).asleep_ += Cycles(cycles);
  };
  avr_irq_register_notify(
      avr_io_getirq(avr_, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT),
      [](avr_irq_t* /*irq*/, uint32_t byte, void* self) {
        board_at(self).output_.push_back(static_cast<char>(byte));
      },
      this);
  avr_irq_register_notify(
      avr_io_getirq(avr_, AVR_IOCTL_IOPORT_GETIRQ('B'), 5),
      [](avr_irq_t* /*irq*/, uint32_t level, void* self) { board_at(self).set_led(level != 0); },
      this);

  // simavr's own EEPROM finishes a write at once, so power could never fail during one.
  auto& control = avr_->io[AVR_DATA_TO_IO(kEepromControl)];
  control.w = {this, [](avr_t* /*avr*/, avr_io_addr_t /*address*/, uint8_t value, void* self) {
                 board_at(self).control_eeprom(value);
               }};
  control.r = {this, [](avr_t* /*avr*/, avr_io_addr_t /*address*/, void* self) {
                 return board_at(self).eeprom_status();
               }};
}

void Board::power_cycle() {
  if (writing_eeprom()) eeprom_.at(last_write_.address) = noise_.bytes(1).front();
  last_write_ = {};
  if (!ram_at_power_on_.empty()) earlier_peak_ram_ = peak_ram();

  avr_reset(avr_);
  avr_->run_cycle_limit = 1'000;  // instructions run back to back for that long, which is faster
  // Or simavr looks at D2 and D3 in every cycle that they are low, for interrupts that are off.
  for (const uint8_t number : {0, 1}) avr_extint_set_strict_lvl_trig(avr_, number, 0);
  uint32_t no_console = 0;
  avr_ioctl(avr_, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console);
  ram_at_power_on_ = noise_.bytes(kRamSize);
  std::ranges::copy(ram_at_power_on_, avr_->data + kRamStart);
  request_shutdown(false);

  powered_on_ = now();
  asleep_ = {};
  flashes_.clear();
  lit_.reset();
}

void Board::run_for(Cycles time) {
  run_until([] { return false; }, time);
}

bool Board::run_until(const std::function<bool()>& condition, Cycles limit) {
  deadline_ = now() + limit;
  // A timer ends a sleep, or a run of instructions, on time.
  avr_cycle_timer_register(
      avr_, static_cast<avr_cycle_count_t>(limit.count()),
      [](avr_t* /*avr*/, avr_cycle_count_t /*when*/, void* /*self*/) {
        return avr_cycle_count_t{0};
      },
      this);
  while (!condition()) {
    if (now() >= deadline_) return false;
    const int state = avr_run(avr_);
    if (state != cpu_Running && state != cpu_Sleeping) fault_ = "it has crashed or halted";
    if (!fault_.empty())
      throw std::runtime_error(fmt::format("at address {:#x}, {}", avr_->pc, fault_));
  }
  return true;
}

Bytes Board::next_packet() {
  size_t end = 0;
  if (!run_until([&] { return (end = output_.find('\0')) != Bytes::npos; }))
    throw std::runtime_error("the board has been silent for a minute");
  const Bytes packet = output_.substr(0, end + 1);
  output_.erase(0, end + 1);
  return packet;
}

Bytes Board::next_frame() {
  const Bytes packet = next_packet();
  std::vector<Bytes> frames = net::SerialDecoder().feed(packet).frames;
  if (frames.empty() || net::encode_for_serial(frames.front()) != packet)
    throw std::runtime_error("the board has sent " + printable(packet));
  return std::move(frames.front());
}

void Board::set_analog(int input, uint32_t millivolts) {
  avr_raise_irq(avr_io_getirq(avr_, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + input), millivolts);
}

void Board::request_shutdown(bool requested) {
  avr_ioport_external_t driven{.name = 'D', .mask = 1 << 2, .value = requested ? 0U : 1U << 2};
  avr_ioctl(avr_, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &driven);
  avr_irq_t* pin = avr_io_getirq(avr_, AVR_IOCTL_IOPORT_GETIRQ('D'), 2);
  pin->flags |= IRQ_FLAG_INIT;  // or a reset, which clears the register, would filter the level out
  avr_raise_irq(pin, requested ? 0 : 1);
}

bool Board::ready_for_power_off() const { return (avr_->data[kPortD] & 1 << 3) != 0; }

Cycles Board::now() const { return Cycles(avr_->cycle); }
Cycles Board::uptime() const { return now() - powered_on_; }
bool Board::writing_eeprom() const { return now() < last_write_.done; }
ByteView Board::program() const { return view_of(avr_->flash, program_size_); }

std::optional<uint16_t> Board::cell_being_written() const {
  return writing_eeprom() ? std::optional(last_write_.address) : std::nullopt;
}

size_t Board::peak_ram() const {
  const ByteView free = view_of(avr_->data + kRamStart, kRamSize).substr(static_ram_);
  const auto deepest = std::ranges::mismatch(free, ByteView(ram_at_power_on_).substr(static_ram_));
  return std::max(earlier_peak_ram_, static_ram_ + static_cast<size_t>(free.end() - deepest.in1));
}

void Board::control_eeprom(uint8_t value) {
  const auto address =
      static_cast<uint16_t>(avr_->data[kEepromAddress] | avr_->data[kEepromAddress + 1] << 8);
  if ((value & (kReadEnable | kWriteEnable)) == 0) {
    if ((value & kMasterWriteEnable) != 0) write_enabled_until_ = now() + Cycles(4);
  } else if (writing_eeprom() || address >= eeprom_.size()) {
    fault_ = "it uses the EEPROM while that is busy, or past its end";
  } else if ((value & kReadEnable) != 0) {
    avr_->data[kEepromData] = static_cast<uint8_t>(eeprom_[address]);
    avr_->cycle += 4;  // the processor is halted for these
  } else if (now() <= write_enabled_until_) {
    eeprom_[address] = static_cast<char>(avr_->data[kEepromData]);
    last_write_ = {address, now() + kEepromWriteTime};
    ++writes_;
    avr_->cycle += 2;
    avr_->run_cycle_count = 0;  // so that run_until sees every write begin
  }
}

// A program that finds the EEPROM busy only asks again, so the wait is skipped.
uint8_t Board::eeprom_status() {
  if (!writing_eeprom()) return 0;
  avr_->cycle = static_cast<avr_cycle_count_t>(
      std::max(now(), std::min(last_write_.done, deadline_)).count());
  avr_->run_cycle_count = 0;
  return kWriteEnable;
}

void Board::set_led(bool lit) {
  if (lit && !lit_) lit_ = {now(), writes_};
  if (lit || !lit_) return;
  const auto [since, writes_before] = *lit_;
  const Cycles writing = kEepromWriteTime * static_cast<int64_t>(writes_ - writes_before);
  flashes_.push_back({since - powered_on_, now() - since - writing, writing});
  lit_.reset();
}

}  // namespace bbox::test
