# make                 build/card
# make sanitized       build/card-sanitized, with AddressSanitizer and UndefinedBehaviorSanitizer if CC has them
# make check           the campaign on the sanitized build
SDK = $(or $(shell emvl1 sdk),$(error emvl1 is not on PATH. Activate the environment that has pytest-emvl1))
BUILD := build
CFLAGS := -O2
WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow
SOURCES := card.c uart.c

# make's default, cc, is missing from many MinGW installations.
ifeq ($(origin CC),default)
CC := $(if $(shell command -v cc),cc,gcc)
endif
EXE := $(if $(filter %-mingw32 %-windows-gnu %-windows-msvc %-cygwin %-msys,$(shell $(CC) -dumpmachine)),.exe)
COMPILE = $(CC) $(WARNINGS) $(CFLAGS) -I"$(SDK)" $(SOURCES) "$(SDK)/emvl1_hal.c" -o $@

SANITIZE := -fsanitize=address,undefined -fno-omit-frame-pointer
CAN_SANITIZE = $(shell echo 'int main(void){return 0;}' | $(CC) $(SANITIZE) -x c - -o $@ 2>/dev/null && rm $@ && echo yes)
SANITIZERS = $(if $(CAN_SANITIZE),$(SANITIZE),$(warning $(CC) has no sanitizers: building without them))

.PHONY: all sanitized check clean
all: $(BUILD)/card$(EXE)
sanitized: $(BUILD)/card-sanitized$(EXE)

$(BUILD):
	mkdir -p $@

$(BUILD)/card$(EXE): $(SOURCES) $(wildcard *.h) | $(BUILD)
	$(COMPILE)

$(BUILD)/card-sanitized$(EXE): $(SOURCES) $(wildcard *.h) | $(BUILD)
	$(COMPILE) -g $(SANITIZERS)

# The card has no heap, and the search for leaks would take most of the time.
check: $(BUILD)/card-sanitized$(EXE)
	ASAN_OPTIONS="detect_leaks=0:$$ASAN_OPTIONS" emvl1 run --emvl1-ics=ics.toml --emvl1-bench=exec:$<

clean:
	$(RM) $(BUILD)/card$(EXE) $(BUILD)/card-sanitized$(EXE)
