# make            builds build/probe.hex
# make flash      writes it to the board at PORT; a Nano with the old bootloader needs BAUD=57600
# make simulator  builds the simulated board, for `python -m firmware.simulation`

BUILD ?= build
PORT ?= /dev/ttyACM0
BAUD ?= 115200

WARNINGS = -Wall -Wextra -Werror
AVR_FLAGS = -mmcu=atmega328p -DF_CPU=16000000UL -std=gnu11 -O2 -flto -fshort-enums $(WARNINGS)

$(BUILD)/probe.hex: $(BUILD)/probe.elf
	avr-objcopy -O ihex -j .text -j .data $< $@

$(BUILD)/probe.elf: $(wildcard *.c *.h *.S) Makefile
	mkdir -p $(BUILD)
	avr-gcc $(AVR_FLAGS) -o $@ $(filter %.c %.S,$^)

$(BUILD)/board.so: $(wildcard simulation/*.c simulation/*.h) protocol.h Makefile
	mkdir -p $(BUILD)
	$(CC) -std=gnu2x -O2 -flto -shared -fPIC -fno-semantic-interposition $(WARNINGS) -o $@ $(filter %.c,$^) -lsimavr

.PHONY: flash simulator
flash: $(BUILD)/probe.hex
	avrdude -p atmega328p -c arduino -P $(PORT) -b $(BAUD) -U flash:w:$<:i

simulator: $(BUILD)/probe.hex $(BUILD)/board.so
