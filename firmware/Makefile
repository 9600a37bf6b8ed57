# make            builds build/probe.hex
# make flash      writes it to the board at PORT; a Nano with the old bootloader needs BAUD=57600
# make ship       copies it into the package, and notes in shipped.txt what it was built from
# make simulator  builds the simulated board, for `python -m firmware.simulation`

BUILD ?= build
PORT ?= /dev/ttyACM0
BAUD ?= 115200

SOURCES = $(sort $(wildcard *.c *.h *.S)) Makefile
WARNINGS = -Wall -Wextra -Werror
AVR_FLAGS = -mmcu=atmega328p -DF_CPU=16000000UL -std=gnu11 -O2 -flto -fshort-enums $(WARNINGS)

$(BUILD)/probe.hex: $(BUILD)/probe.elf
	avr-objcopy -O ihex -j .text -j .data $< $@

$(BUILD)/probe.elf: $(SOURCES)
	mkdir -p $(BUILD)
	avr-gcc $(AVR_FLAGS) -o $@ $(filter %.c %.S,$^)

$(BUILD)/board.so: $(wildcard simulation/*.c simulation/*.h) protocol.h Makefile
	mkdir -p $(BUILD)
	$(CC) -std=gnu2x -O2 -flto -shared -fPIC -fno-semantic-interposition $(WARNINGS) -o $@ $(filter %.c,$^) -lsimavr

.PHONY: flash ship simulator
flash: $(BUILD)/probe.hex
	avrdude -p atmega328p -c arduino -P $(PORT) -b $(BAUD) -U flash:w:$<:i

ship: $(BUILD)/probe.hex
	cp $< ../pytest_emvl1/_benches/serial/probe.hex
	{ avr-gcc -dumpversion; cat $(SOURCES) | sha256sum | cut -d' ' -f1; } > shipped.txt

simulator: $(BUILD)/probe.hex $(BUILD)/board.so
