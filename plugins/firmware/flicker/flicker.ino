// LEDs that flicker at set rates, for bcid's `flicker` actuator. Each goes from a pin, through a resistor
// of 220 Ohm or more, to ground.
//
// A frame is eight ASCII bytes: a pin from 02 to 13, a rate in thousandths of a hertz from 01000 to 60000,
// and a newline. Rate 00000 puts that LED out, and 0000000 all of them. Any other line is ignored. An LED
// goes out one second after its last frame.

const unsigned long BAUD = 115200;
const unsigned long TIMEOUT_US = 1000000;
const unsigned long SLOWEST = 1000, FASTEST = 60000;
const unsigned long PIN_PLACE = 100000;
const uint8_t FIRST_PIN = 2, LAST_PIN = 13;
const uint8_t DIGITS = 7;

struct Led {
  unsigned long halfPeriodUs;  // 0 while it is out
  unsigned long changedUs;
  unsigned long toldUs;
  bool lit;
};

Led leds[LAST_PIN + 1];
unsigned long number = 0;
uint8_t received = 0;
bool malformed = false;

void light(uint8_t pin, bool lit) {
  leds[pin].lit = lit;
  digitalWrite(pin, lit);
}

void putOut(uint8_t pin) {
  leds[pin].halfPeriodUs = 0;
  light(pin, false);
}

void flicker(uint8_t pin, unsigned long rate) {
  Led &led = leds[pin];
  led.toldUs = micros();
  if (led.halfPeriodUs == 0) {  // a repeated frame must not disturb the phase
    pinMode(pin, OUTPUT);
    led.changedUs = led.toldUs;
  }
  led.halfPeriodUs = (500000000UL + rate / 2) / rate;
}

void obey(unsigned long pin, unsigned long rate) {
  const bool known = pin >= FIRST_PIN && pin <= LAST_PIN;
  if (pin == 0 && rate == 0) {
    for (uint8_t each = FIRST_PIN; each <= LAST_PIN; each++) {
      putOut(each);
    }
  } else if (known && rate == 0) {
    putOut(pin);
  } else if (known && rate >= SLOWEST && rate <= FASTEST) {
    flicker(pin, rate);
  }
}

void take(int character) {
  if (character == '\n') {
    if (!malformed && received == DIGITS) {
      obey(number / PIN_PLACE, number % PIN_PLACE);
    }
    number = received = 0;
    malformed = false;
  } else if (character >= '0' && character <= '9' && received < DIGITS) {
    number = 10 * number + (character - '0');
    received++;
  } else {
    malformed = true;
  }
}

void setup() {
  Serial.begin(BAUD);
}

void loop() {
  // One byte a turn, so that a flood cannot hold up the LEDs.
  if (Serial.available()) {
    take(Serial.read());
  }
  const unsigned long now = micros();
  for (uint8_t pin = FIRST_PIN; pin <= LAST_PIN; pin++) {
    Led &led = leds[pin];
    if (led.halfPeriodUs == 0) {
      continue;
    }
    if (now - led.toldUs >= TIMEOUT_US) {
      putOut(pin);
    } else if (now - led.changedUs >= led.halfPeriodUs) {
      led.changedUs += led.halfPeriodUs;  // not `now`, or each late turn would slow the rate
      light(pin, !led.lit);
    }
  }
}
