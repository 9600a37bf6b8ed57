"""EMVCo Type Approval Terminal Level 1 Test Cases, version 2.1."""
