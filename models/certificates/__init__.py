"""What a solve writes down for the checker. docs/certificates.md has the format."""
