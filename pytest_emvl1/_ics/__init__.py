"""The Implementation Conformance Statement: what the vendor declares about the product."""
