/* The interrupt handlers that run for every edge and every byte. At D = 4 and 5 MHz a bit lasts 298 CPU cycles, and
 * a byte from the host 320.
 *
 * RST and VCC are timestamped by an interrupt, so its latency is the probe's accuracy. Therefore a handler
 * enables interrupts at once, and nothing disables them for more than a few cycles. */
#include "handlers.h"
#include "protocol.h"

#define FLAGS _SFR_IO_ADDR(GPIOR0)
#define PINS _SFR_IO_ADDR(PINB)

.macro handler name
    .global \name
\name:
.endm

/* After r24 has been pushed. */
.macro save
    in r24, _SFR_IO_ADDR(SREG)
    push r24
    push r30
    push r31
.endm

.macro leave
    pop r31
    pop r30
    pop r24
    out _SFR_IO_ADDR(SREG), r24
    pop r24
    reti
.endm

/* Z = ring + r30 */
.macro point_into ring
    ldi r31, 0
    subi r30, lo8(-(\ring))
    sbci r31, hi8(-(\ring))
.endm

.macro advance_head ring, size, step, fault
    lds r30, \ring\()_head
    subi r30, -\step
    andi r30, \size - 1
    lds r24, \ring\()_tail
    cp r24, r30
    brne 8f
    raise \fault
    rjmp 9f
8:  sts \ring\()_head, r30
9:
.endm

.macro raise fault
    ldi r24, \fault
    sts pending_fault, r24
    sbi FLAGS, WAKE
.endm

/* The pins, then Timer1, so that the count is not older than any change. contacts.c does the rest. */
handler PCINT0_vect
    push r24
    ldi r24, ALL_PINS /* If RST has fallen, I/O is a contact like the others from now on. */
    sts PCMSK0, r24
    in r24, PINS
    sts changed_pins, r24
    lds r24, TCNT1L
    out _SFR_IO_ADDR(GPIOR1), r24
    lds r24, TCNT1H
    out _SFR_IO_ADDR(GPIOR2), r24
    pop r24
    jmp __vector_contact_changed

handler TIMER1_COMPB_vect
    sei
    sbi FLAGS, WAKE
    reti

/* While we send, the UART is left to the main loop: with it, the handlers together could outlast a bit. */
handler USART_TX_vect
    sei
    sbis FLAGS, ARMED
    jmp __vector_transmitted
    push r24
    ldi r24, UART_IDLE
    sts uart_state, r24
    pop r24
    sbi FLAGS, WAKE
    reti

/* An edge on I/O: keep its time, and capture the opposite edge next. The echo of our own fall is only noted.
 * For the terminal's edges interrupts stay off, since it does not move RST while it sends. */
handler TIMER1_CAPT_vect
    sbic FLAGS, IO_LOW
    rjmp 1f
    sbis PINS, DRIVE_BIT
    rjmp 1f
    sei
    sbi FLAGS, HEARD
    reti
1:  sbi FLAGS, HEARD
    push r24
    save
    lds r30, captured_head
    point_into captured
    lds r24, ICR1L
    st Z+, r24
    lds r24, ICR1H
    st Z, r24
    advance_head captured, CAPTURED_SIZE, 2, FAULT_LINE_OVERRUN
    /* r30 is for TCCR1B, and r31 what the pins read if the opposite edge has come too soon to be captured. */
    sbic FLAGS, IO_LOW
    rjmp 3f
    sbis FLAGS, GUARDED
    rjmp 2f
    sbi FLAGS, HELD
    ldi r24, RELEASE_ON_MATCH
    sts TCCR1A, r24
2:  sbi FLAGS, IO_LOW
    ldi r30, CAPTURE_RISE
    ldi r31, _BV(RST_BIT) | _BV(IO_BIT)
    rjmp 4f
3:  cbi FLAGS, IO_LOW
    ldi r30, CAPTURE_FALL
    ldi r31, _BV(RST_BIT)
4:  sts TCCR1B, r30
    ldi r24, _BV(ICF1)
    out _SFR_IO_ADDR(TIFR1), r24
    in r24, PINS
    andi r24, _BV(RST_BIT) | _BV(IO_BIT) | _BV(DRIVE_BIT)
    cp r24, r31
    brne 5f
    raise FAULT_GLITCH
5:  sbis FLAGS, IN_CHARACTER
    sbi FLAGS, WAKE
    leave

/* Output compare has made an edge: load the next. */
handler TIMER1_COMPA_vect
    sei
    sbis FLAGS, ARMED
    reti
    sbic FLAGS, HELD
    reti
    push r24
    save
    lds r30, output_tail
    sbrs r30, RISE_BIT
    rjmp 2f
    sbic FLAGS, HEARD
    rjmp 1f
    sbi FLAGS, UNHEARD
    sbi FLAGS, WAKE
1:  cbi FLAGS, HEARD
2:  subi r30, -2
    andi r30, OUTPUT_SIZE - 1
    sts output_tail, r30
    lds r24, output_head
    cp r24, r30
    brne load_edge
    cbi FLAGS, ARMED
    leave

/* C calls this to load the edge at the tail. Interrupts are on, so reti is a plain return. */
handler output_load
    push r24
    save
    lds r30, output_tail
load_edge:
    bst r30, RISE_BIT
    point_into output
    ld r24, Z+
    ld r31, Z
    ldi r30, _BV(OCF1A)
    cli
    sts OCR1AH, r31
    sts OCR1AL, r24
    sei
    out _SFR_IO_ADDR(TIFR1), r30
    sbi FLAGS, ARMED
    ldi r30, PULL_ON_MATCH
    brtc 1f
    ldi r30, RELEASE_ON_MATCH
1:  cli
    sbis FLAGS, HELD
    sts TCCR1A, r30
    sei
    nop /* A contact's interrupt gets in only after the instruction that follows sei. */
    cli
    lds r30, TCNT1L
    sub r24, r30
    lds r30, TCNT1H
    sei
    sbc r31, r30
    brpl 2f
    raise FAULT_LATE
2:  leave

/* A byte from the host. Its flag stays set until the byte is read, so mask it before enabling interrupts. */
handler USART_RX_vect
    push r24
    ldi r24, UART_ON
    sts UCSR0B, r24
    sei
    save
    lds r24, UCSR0A
    sbrs r24, DOR0
    rjmp 1f
    raise FAULT_LINK_OVERRUN
1:  lds r30, incoming_head
    point_into incoming
    lds r24, UDR0
    st Z, r24
    advance_head incoming, INCOMING_SIZE, 1, FAULT_LINK_OVERRUN
    sbi FLAGS, WAKE
    ldi r24, UART_ON | _BV(RXCIE0)
    sts UCSR0B, r24
    leave
