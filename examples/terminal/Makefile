# make                 build/terminal
# make sanitized       build/terminal-sanitized, with AddressSanitizer and UndefinedBehaviorSanitizer
# make check           the protocol campaign on the sanitized build
SDK = $(or $(shell emvl1 sdk),$(error emvl1 is not on PATH. Activate the environment that has pytest-emvl1))
BUILD := build
CFLAGS := -O2
WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow
SOURCES := main.c loopback.c t0.c t1.c atr.c slot.c
COMPILE = mkdir -p $(BUILD) && $(CC) $(WARNINGS) $(CFLAGS) -I"$(SDK)" $(SOURCES) "$(SDK)/emvl1_hal.c" -o $@

.PHONY: all sanitized check clean
all: $(BUILD)/terminal
sanitized: $(BUILD)/terminal-sanitized

$(BUILD)/terminal: $(SOURCES) $(wildcard *.h)
	$(COMPILE)

$(BUILD)/terminal-sanitized: $(SOURCES) $(wildcard *.h)
	$(COMPILE) -g -fsanitize=address,undefined -fno-omit-frame-pointer

check: $(BUILD)/terminal-sanitized
	emvl1 run --emvl1-ics=ics.toml --emvl1-bench=exec:$< -m "not electrical and not mechanical"

clean:
	$(RM) $(BUILD)/terminal $(BUILD)/terminal-sanitized
