"""ISO/IEC 7816-3 codecs: characters, ATR, PPS, APDUs and T=1 blocks. No I/O, limits or acceptance rules."""
