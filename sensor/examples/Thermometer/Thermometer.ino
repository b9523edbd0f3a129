// Signs the temperature of a TMP36 on A0 once a second, and writes each frame to the serial port.
// The EEPROM must hold an image from `bbox sensor provision`.
#include <BboxSensor.h>

using bbox::sensor::Status;

constexpr size_t kMaxText = 8;

bbox::sensor::AvrEeprom eeprom;
bbox::sensor::Sensor<> sensor(eeprom);

void setup() {
  pinMode(LED_BUILTIN, OUTPUT);
  Serial.begin(9600);
  sensor.start();  // if this fails, sign() fails with the same status
}

void loop() {
  const long millivolts = analogRead(A0) * 5000L / 1023;
  char text[kMaxText];
  dtostrf((millivolts - 500) / 10.0, 1, 1, text);

  // Room for a sealed frame is room for any kind: the image decides which it is.
  uint8_t frame[bbox::sensor::frame_size(bbox::sensor::kSealed, kMaxText)];
  const auto result =
      sensor.sign(reinterpret_cast<const uint8_t*>(text), strlen(text), frame, sizeof frame);
  if (result.status == Status::ok) {
    bbox::sensor::write_cobs(frame, result.size, [](uint8_t byte) { Serial.write(byte); });
  } else {
    digitalWrite(LED_BUILTIN, HIGH);
  }
  delay(1000);
}
