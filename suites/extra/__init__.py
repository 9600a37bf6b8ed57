"""Cases for real faults that no official subcase can catch. They run with --emvl1-extra."""
