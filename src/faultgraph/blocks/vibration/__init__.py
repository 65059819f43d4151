"""Spectra, bands, tones and envelopes, in hertz."""
