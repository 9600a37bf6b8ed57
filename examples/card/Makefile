# make                 build/card
# make sanitized       build/card-sanitized, with AddressSanitizer and UndefinedBehaviorSanitizer
# make check           the campaign on the sanitized build
SDK = $(or $(shell emvl1 sdk),$(error emvl1 is not on PATH. Activate the environment that has pytest-emvl1))
BUILD := build
CFLAGS := -O2
WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow
SOURCES := card.c uart.c
COMPILE = mkdir -p $(BUILD) && $(CC) $(WARNINGS) $(CFLAGS) -I"$(SDK)" $(SOURCES) "$(SDK)/emvl1_hal.c" -o $@

.PHONY: all sanitized check clean
all: $(BUILD)/card
sanitized: $(BUILD)/card-sanitized

$(BUILD)/card: $(SOURCES) $(wildcard *.h)
	$(COMPILE)

$(BUILD)/card-sanitized: $(SOURCES) $(wildcard *.h)
	$(COMPILE) -g -fsanitize=address,undefined -fno-omit-frame-pointer

check: $(BUILD)/card-sanitized
	emvl1 run --emvl1-ics=ics.toml --emvl1-bench=exec:$<

clean:
	$(RM) $(BUILD)/card $(BUILD)/card-sanitized
