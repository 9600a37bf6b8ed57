"""The tester: it queues steps on a probe, judges what comes back and records it."""
