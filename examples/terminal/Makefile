# make                 build/terminal
# make sanitized       build/terminal-sanitized, with AddressSanitizer and UndefinedBehaviorSanitizer if CC has them
# make check           the protocol campaign on the sanitized build
# make coverage        the same campaign, then the share of each file that it ran. build/*.gcov marks the rest #####
#
# With PORT=interrupts, each builds the interrupt-driven terminal instead, in build/interrupts.
SDK = $(or $(shell emvl1 sdk),$(error emvl1 is not on PATH. Activate the environment that has pytest-emvl1))
BUILD := build
CFLAGS := -O2
GCOV := gcov
WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow
SOURCES := main.c t0.c t1.c atr.c
KIT := emvl1_hal.c emvl1_loopback.c

ifeq ($(PORT),interrupts)
BUILD := build/interrupts
SOURCES += interrupts/driver.c interrupts/port.c
KIT += emvl1_uart.c
else ifeq ($(origin PORT),command line)
$(error PORT=$(PORT) is unknown. Give PORT=interrupts, or leave it out)
else
SOURCES += slot.c
endif

# make's default, cc, is missing from many MinGW installations.
ifeq ($(origin CC),default)
CC := $(if $(shell command -v cc),cc,gcc)
endif
EXE := $(if $(filter %-mingw32 %-windows-gnu %-windows-msvc %-cygwin %-msys,$(shell $(CC) -dumpmachine)),.exe)
INPUTS := $(SOURCES) $(wildcard *.h interrupts/*.h)
COMPILE = $(CC) $(WARNINGS) $(CFLAGS) -I. -I"$(SDK)" $(SOURCES) $(addprefix "$(SDK)"/,$(KIT)) -o $@
CAMPAIGN = emvl1 run --emvl1-ics=ics.toml --emvl1-bench=exec:$< -m "not electrical and not mechanical"

SANITIZE := -fsanitize=address,undefined -fno-omit-frame-pointer
CAN_SANITIZE = $(shell echo 'int main(void){return 0;}' | $(CC) $(SANITIZE) -x c - -o $@ 2>/dev/null && rm $@ && echo yes)
SANITIZERS = $(if $(CAN_SANITIZE),$(SANITIZE),$(warning $(CC) has no sanitizers: building without them))

.PHONY: all sanitized check coverage clean
all: $(BUILD)/terminal$(EXE)
sanitized: $(BUILD)/terminal-sanitized$(EXE)

$(BUILD):
	mkdir -p $@

$(BUILD)/terminal$(EXE): $(INPUTS) | $(BUILD)
	$(COMPILE)

$(BUILD)/terminal-sanitized$(EXE): $(INPUTS) | $(BUILD)
	$(COMPILE) -g $(SANITIZERS)

$(BUILD)/terminal-coverage$(EXE): $(INPUTS) | $(BUILD)
	$(COMPILE) -O0 --coverage

# The stack has no heap, and the search for leaks would take most of the time.
check: $(BUILD)/terminal-sanitized$(EXE)
	ASAN_OPTIONS="detect_leaks=0:$$ASAN_OPTIONS" $(CAMPAIGN)

coverage: $(BUILD)/terminal-coverage$(EXE)
	$(RM) $(BUILD)/*.gcda
	-$(CAMPAIGN)
	$(GCOV) $(foreach source,$(notdir $(SOURCES:.c=)),$(BUILD)/*-$(source).gcda)
	mv *.gcov $(BUILD)

clean:
	$(RM) $(BUILD)/terminal $(BUILD)/terminal.exe $(BUILD)/terminal-* $(BUILD)/*.gcov
