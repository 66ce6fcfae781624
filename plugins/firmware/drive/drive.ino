// A differential drive on a dual H-bridge (L298N, TB6612 or the like), for bcid's `arduino` actuator.
//
// A frame is five ASCII bytes: a direction (0 stop, 1 forward, 2 left, 3 right, 4 back), a speed from
// 000 to 255, and a newline. Any other line is ignored, and does not keep the motors running.
//
// No pin is driven while the board resets, so tie each enable pin to ground through 10 kOhm.

#ifdef __AVR__
#include <avr/wdt.h>
#endif

struct Motor {
  uint8_t enable;  // PWM
  uint8_t ahead;
  uint8_t astern;
};

const Motor LEFT = {5, 2, 4};
const Motor RIGHT = {6, 7, 8};
const unsigned long BAUD = 115200;
const unsigned long TIMEOUT_MS = 300;

// How the left and the right wheel turn, for each direction. Turns are on the spot.
const int8_t WHEELS[][2] = {{0, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}};
const uint8_t STOP = 0;
const uint8_t DIRECTIONS = sizeof WHEELS / sizeof WHEELS[0];
const uint8_t DIGITS = 4;

uint8_t digits[DIGITS];
uint8_t received = 0;
bool malformed = false;
uint8_t heading = STOP;
unsigned long lastFrameMs = 0;

void attach(const Motor &motor) {
  pinMode(motor.enable, OUTPUT);
  pinMode(motor.ahead, OUTPUT);
  pinMode(motor.astern, OUTPUT);
}

void turn(const Motor &motor, int8_t way, uint8_t speed) {
  digitalWrite(motor.ahead, way > 0);
  digitalWrite(motor.astern, way < 0);
  analogWrite(motor.enable, way == 0 ? 0 : speed);
}

void drive(uint8_t direction, uint8_t speed) {
  if (direction != heading) {  // never switch a bridge that is conducting
    analogWrite(LEFT.enable, 0);
    analogWrite(RIGHT.enable, 0);
    heading = direction;
  }
  turn(LEFT, WHEELS[direction][0], speed);
  turn(RIGHT, WHEELS[direction][1], speed);
}

void endLine() {
  const int speed = 100 * digits[1] + 10 * digits[2] + digits[3];
  if (!malformed && received == DIGITS && digits[0] < DIRECTIONS && speed <= 255) {
    lastFrameMs = millis();
    drive(speed == 0 ? STOP : digits[0], speed);
  }
  received = 0;
  malformed = false;
}

void take(int character) {
  if (character == '\n') {
    endLine();
  } else if (character >= '0' && character <= '9' && received < DIGITS) {
    digits[received++] = character - '0';
  } else {
    malformed = true;
  }
}

void setup() {
  attach(LEFT);
  attach(RIGHT);
  drive(STOP, 0);
  Serial.begin(BAUD);
#ifdef __AVR__
  wdt_enable(WDTO_250MS);  // PWM runs on when a sketch hangs; a reset ends it
#endif
}

void loop() {
#ifdef __AVR__
  wdt_reset();
#endif
  // One byte a turn, so that a flood cannot put off the timeout.
  if (Serial.available()) {
    take(Serial.read());
  }
  if (heading != STOP && millis() - lastFrameMs >= TIMEOUT_MS) {
    drive(STOP, 0);
  }
}
