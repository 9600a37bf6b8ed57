# make                  build/card.elf for an ATmega328P, and build/emulator, which runs it in simavr
# make check            the campaign on that binary
# make check LATE_BIT=4 the same with one bit 0.3 etu late
# Debian and Ubuntu: apt install gcc-avr avr-libc libsimavr-dev libelf-dev
SDK = $(or $(shell emvl1 sdk),$(error emvl1 is not on PATH. Activate the environment that has pytest-emvl1))
BUILD := build
CFLAGS := -O2
# The operating system is that of the card example.
OS := $(if $(wildcard card.c),.,../card)
IMAGE := $(BUILD)/card$(if $(LATE_BIT),-late-bit-$(LATE_BIT)).elf

.PHONY: all check clean
all: $(IMAGE) $(BUILD)/emulator

$(IMAGE): $(OS)/card.c $(OS)/uart.h uart.c
	mkdir -p $(BUILD)
	avr-gcc -mmcu=atmega328p -Os -Wall -Wextra -I$(OS) $(if $(LATE_BIT),-DLATE_BIT=$(LATE_BIT)) $(OS)/card.c uart.c -o $@

$(BUILD)/emulator: emulator.c
	mkdir -p $(BUILD)
	$(CC) -Wall $(CFLAGS) -I"$(SDK)" $< "$(SDK)/emvl1_hal.c" -lsimavr -o $@

check: all
	emvl1 run --emvl1-ics=ics.toml --emvl1-bench="exec:$(BUILD)/emulator $(IMAGE)"

clean:
	$(RM) $(BUILD)/emulator $(BUILD)/card*.elf
