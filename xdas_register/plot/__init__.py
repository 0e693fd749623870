"""Figures."""

from xdas_register.plot._sections import plot_bandpass_test, plot_image, plot_wiggles
from xdas_register.plot._spectra import plot_fk, plot_spectra

__all__ = ["plot_bandpass_test", "plot_fk", "plot_image", "plot_spectra", "plot_wiggles"]
