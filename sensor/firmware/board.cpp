#include "board.h"

#include <avr/cpufunc.h>
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

// 115200 baud is 2.1% off at 16 MHz, which receivers take.
#define BAUD_TOL 3
#include <util/setbaud.h>

namespace bbox {
namespace board {
namespace {

constexpr uint8_t kLed = _BV(PB5);
constexpr uint8_t kShutdownRequest = _BV(PD2);
constexpr uint8_t kReadyForPowerOff = _BV(PD3);

constexpr uint8_t kBandgapChannel = 14;
constexpr uint32_t kBandgapMillivolts = 1100;

volatile bool byte_sent = false;
volatile bool second_passed = false;

// Interrupts are on only in here, so none is missed between the test and the sleep, and none adds
// to the stack at its deepest.
template <class Condition>
void sleep_until(uint8_t mode, Condition condition) {
  SMCR = mode | _BV(SE);
  while (!condition()) {
    sei();
    sleep_cpu();
    _NOP();  // simavr takes an interrupt that was already pending one instruction late
    cli();
  }
  SMCR = 0;
}

void set_watchdog(uint8_t control) {
  asm volatile("wdr");  // restarts the watchdog
  WDTCSR = _BV(WDCE) | _BV(WDE);
  WDTCSR = control;
}

uint16_t convert(uint8_t channel) {
  ADMUX = _BV(REFS0) | channel;
  ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADIE) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);  // at 125 kHz
  sleep_until(SLEEP_MODE_IDLE, [] { return (ADCSRA & _BV(ADSC)) == 0; });
  return ADC;
}

template <class Condition>
void power_down_until(Condition condition) {
  ADCSRA = 0;
  sleep_until(SLEEP_MODE_PWR_DOWN, condition);
}

}  // namespace

void start() {
  MCUSR = 0;
  set_watchdog(0);
  PRR = _BV(PRTWI) | _BV(PRTIM0) | _BV(PRTIM1) | _BV(PRTIM2) | _BV(PRSPI);
  ACSR = _BV(ACD);
  DIDR0 = _BV(kAnalogInputs) - 1;

  DDRB = kLed;
  DDRD = kReadyForPowerOff;
  PORTD = kShutdownRequest;  // its pull-up
  PCMSK2 = kShutdownRequest;
  PCICR = _BV(PCIE2);

  UCSR0A = USE_2X << U2X0;
  UBRR0H = UBRRH_VALUE;
  UBRR0L = UBRRL_VALUE;
  UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
  UCSR0B = _BV(TXEN0) | _BV(TXCIE0);
}

uint16_t read_analog(uint8_t input) { return convert(input); }

uint16_t supply_millivolts() {
  // The reference is a weak source, and takes about a millisecond to charge the converter's input.
  uint16_t level = 0;
  for (uint8_t i = 0; i < 10; ++i) level = convert(kBandgapChannel);
  constexpr uint32_t kProduct = kBandgapMillivolts * 1023;
  return level <= kProduct / 9999 ? 9999 : static_cast<uint16_t>(kProduct / level);
}

void transmit(uint8_t byte) {
  byte_sent = false;
  UDR0 = byte;
  sleep_until(SLEEP_MODE_IDLE, [] { return byte_sent; });
}

void set_led(bool lit) { PORTB = lit ? kLed : 0; }

bool shutdown_requested() { return (PIND & kShutdownRequest) == 0; }

void await_power_off() {
  PORTD |= kReadyForPowerOff;
  power_down_until([] { return !shutdown_requested(); });
  PORTD &= static_cast<uint8_t>(~kReadyForPowerOff);
}

void sleep_seconds(uint16_t seconds) {
  for (; seconds > 0; --seconds) {
    set_watchdog(_BV(WDIE) | _BV(WDP2) | _BV(WDP1));
    second_passed = false;
    power_down_until([] { return second_passed || shutdown_requested(); });
  }
  set_watchdog(0);
}

}  // namespace board
}  // namespace bbox

ISR(USART_TX_vect) { bbox::board::byte_sent = true; }
ISR(WDT_vect) { bbox::board::second_passed = true; }
EMPTY_INTERRUPT(ADC_vect)
EMPTY_INTERRUPT(PCINT2_vect)
