/* The numbers of the wire protocol. docs/reference/probe-protocol.md says what they mean. */
#pragma once

#define PROTOCOL_VERSION 1
#define BAUD_RATE 500000UL
#define CRC_START 0xFFFF

#define NO_FAULT 0
#define FAULT_CORRUPT 1
#define FAULT_BAD_STEP 2
#define FAULT_LINK_OVERRUN 3
#define FAULT_LINE_OVERRUN 4
#define FAULT_LATE 5
#define FAULT_HOST_LOST 6
#define FAULT_GLITCH 7
#define FAULT_NO_ECHO 8
#define FAULT_COLLISION 9

#ifndef __ASSEMBLER__
enum { FRAME_END = 0x7E, FRAME_ESCAPE = 0x7D, ESCAPED_BIT = 0x20 };

enum command { COMMAND_RESET = 1, COMMAND_STEPS, COMMAND_INSERT, COMMAND_PING };

enum step { STEP_CONFIGURE = 1, STEP_SEND, STEP_RECEIVE, STEP_AWAIT };
enum { RUN_LENGTH = 0x7F, RUN_ODD = 0x80, NO_LENGTH_AT = 0xFF };

enum record {
    RECORD_HELLO = 1,
    RECORD_ARMED,
    RECORD_BEGUN,
    RECORD_LEVELS,
    RECORD_BEAT,
    RECORD_CLOCK,
    RECORD_CREDIT,
    RECORD_OUTCOME,
    RECORD_SENT,
    RECORD_FAULT,
    RECORD_CHARACTER = 0x80,
};
enum { CHARACTER_PARITY_HIGH = 0x10 };

enum level { IO = 1, CLK = 2, RST = 4, VCC = 8, VPP = 16 };

enum ending { ENDING_COMPLETE, ENDING_TIMEOUT, ENDING_CHARACTER, ENDING_CONTACT };
#endif
