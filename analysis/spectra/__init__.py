"""Spectra of one probe against frequency or order, maps of them, and full spectra of an orbit."""

from analysis.spectra.maps import SpectralMap, spectral_map, useful_bandwidth_hz
from analysis.spectra.orders import OrderSpectrum, order_spectrum
from analysis.spectra.spectrum import Spectrum, amplitude_spectrum, full_spectrum

__all__ = [
    "OrderSpectrum",
    "SpectralMap",
    "Spectrum",
    "amplitude_spectrum",
    "full_spectrum",
    "order_spectrum",
    "spectral_map",
    "useful_bandwidth_hz",
]
